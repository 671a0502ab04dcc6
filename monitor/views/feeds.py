"""What `watch` and the dashboard both say of the feeds, and which channels they show."""

from collections import Counter
from collections.abc import Sequence

from monitor.client.client import Client, FeedState, Verdict
from monitor.client.verdicts import severity
from monitor.config.servers import is_nats
from monitor.messages import State
from monitor.views.text import counted, printable, rounded_up


class Notices:
    """Tells a feed that was lost from one that has not come yet."""

    def __init__(self) -> None:
        self._heard: set[str] = set()

    def about(self, feeds: Sequence[FeedState]) -> list[str]:
        """A sentence for each feed that is not alive, or only in part."""
        self._heard.update(feed.endpoint for feed in feeds if feed.alive)
        return [self._notice(feed) for feed in feeds if feed.problem or not feed.alive]

    def with_channels(self, feeds: Sequence[FeedState], channels: int) -> list[str]:
        """`about`, and what is awaited when a feed lives but has no channel."""
        notices = self.about(feeds)
        if not channels and (alive := [feed.endpoint for feed in feeds if feed.alive]):
            notices.append(
                f"Waiting for samples: the daemon at {printable(', '.join(alive))} has no channels"
                " to show. Feed it with `sam-monitor attach` or `sam-monitor replay --publish`."
            )
        return notices

    def _notice(self, feed: FeedState) -> str:
        endpoint = feed.endpoint
        if feed.alive:
            return printable(f"At {endpoint}, {feed.problem}: their channels are unmonitored.")
        if endpoint in self._heard:
            return f"Lost the feed at {printable(endpoint)}: its channels are unmonitored."
        if is_nats(endpoint):
            problem = feed.problem or "no worker answers. Is `sam-monitor run` listening there?"
            return printable(f"Waiting for the feed at {endpoint}: {problem}")
        return (
            f"Waiting for the feed at {printable(endpoint)}. "
            "Is `sam-monitor run` publishing there, and do any CURVE keys match?"
        )


def feed_line(feed: FeedState) -> str:
    """A feed's endpoint and its daemon's counters."""
    parts = [feed.endpoint, "live" if feed.alive else "silent"]
    if feed.alive and feed.heartbeat:
        parts.append(counted(feed.heartbeat.accepted, "sample"))
        parts += [f"{n:,} rejected ({cause})" for cause, n in feed.heartbeat.rejected.items() if n]
    return printable(" · ".join(parts))


def state_counts(verdicts: Sequence[Verdict]) -> dict[State, int]:
    counts = Counter(verdict.state for verdict in verdicts)
    return {state: counts[state] for state in ("ok", "alarm", "unmonitored")}


def trouble_first(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Alarms, then the unmonitored, then the ok. A satellite that has set is the least news."""
    return sorted(
        verdicts, key=lambda v: (-severity(v), v.reason == "stale", v.receiver, v.channel)
    )


def margin(verdict: Verdict) -> float | None:
    """How far the statistic is below the threshold."""
    if verdict.statistic is None or verdict.threshold is None or verdict.reason == "stale":
        return None
    return verdict.threshold - verdict.statistic


def bounds_in_force(client: Client, verdict: Verdict) -> dict[str, float | None]:
    """The channel's pfa, pmd and least shift, if it is being judged by them."""
    bounds = None if margin(verdict) is None else client.bounds(verdict.channel, verdict.receiver)
    figures = {name: getattr(bounds, name, None) for name in ("pfa", "pmd", "min_shift")}
    return {name: figure and rounded_up(figure) for name, figure in figures.items()}
