"""What `watch` and the dashboard both say of the feeds, the receivers and their channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from monitor.client.client import Client, FeedState
from monitor.client.health import Health
from monitor.client.positions import Position
from monitor.client.verdicts import Verdict, severity
from monitor.config.servers import is_nats
from monitor.messages import PositionEvent, State
from monitor.views.advice import INCIDENTS, REASONS, UNKNOWN, UNPROTECTED
from monitor.views.diagnosis import action_for, seen, suspicion, trouble_of, urgency
from monitor.views.record.course import Stay
from monitor.views.record.recent import RecentPositions
from monitor.views.text import (
    coordinates,
    counted,
    evidence_beside,
    is_overruled,
    metres,
    printable,
    rounded_up,
    satellite_of,
    some,
)
from monitor.views.threats import is_outranked, sensitivity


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


def grounds(verdict: Verdict) -> str:
    """What a state rests on, in a few words, since the statistic beside it may not show that."""
    if verdict.state == "alarm":
        # An earlier daemon names the metrics only as the alarm rises.
        figures = verdict.metric, verdict.statistic, verdict.threshold
        return ", ".join(evidence_beside(verdict.evidence, *figures)) or "raised earlier"
    if is_overruled(verdict.state, verdict.statistic, verdict.threshold):
        return "by residual"
    return verdict.reason or ""


class BoundsInForce(NamedTuple):
    pfa: float | None = None
    pmd: float | None = None
    min_shift: float | None = None
    by_residual: bool = False
    """The last two are the residual's, as it outranks the channel's metric."""


def bounds_in_force(client: Client, verdict: Verdict) -> BoundsInForce:
    """The channel's pfa, pmd and least shift, if it is being judged by them."""
    bounds = None if margin(verdict) is None else client.bounds(verdict.channel, verdict.receiver)
    if bounds is None:
        return BoundsInForce()
    residual = bounds.residual if is_outranked(bounds, bounds.metric) else None
    deciding = residual or bounds
    shift = deciding.min_shift and rounded_up(deciding.min_shift)
    return BoundsInForce(rounded_up(bounds.pfa), rounded_up(deciding.pmd), shift, bool(residual))


def level_of(position: Position | PositionEvent) -> str:
    """Empty unless the position's state rests on a level."""
    level = Stay.of(position, 0.0, 0.0).level
    return "" if level is None else metres(level)


def position_in_words(position: Position | PositionEvent) -> str:
    """What goes beside its state: the level and its limit, or else the trouble; and the place."""
    parts = []
    if level := level_of(position):
        limit = f" (alert limit {position.alert_limit:g} m)" if position.alert_limit else ""
        parts.append(f"{'protected to' if position.state == 'ok' else 'level'} {level}{limit}")
    elif position.reason == "spoofing":
        parts.append("it may be false")
    elif position.reason in UNPROTECTED:
        parts.append(UNPROTECTED[position.reason])
    if position.latitude is not None and position.longitude is not None:
        parts.append(coordinates(position.latitude, position.longitude))
    return " · ".join(parts)


NAMED_ALARMS = 4
# The word for a receiver with no diagnosis, the worst first, and the state whose look it takes.
_WORDS: dict[str, State] = {
    "silent": "alarm",
    "degraded": "alarm",
    "unmonitored": "unmonitored",
    "alarm": "alarm",
    "mostly unmonitored": "unmonitored",
    "mostly ok": "ok",
    "ok": "ok",
}


@dataclass(frozen=True, slots=True)
class Standing:
    """One receiver in a line."""

    name: str
    verdicts: list[Verdict]
    """Trouble first."""
    counts: dict[State, int]
    word: str
    trouble: str
    action: str
    diagnosis: str | None = None
    position: Position | None = None
    """None if it sends none."""

    @property
    def state(self) -> State:
        return "alarm" if self.diagnosis else _WORDS[self.word]


class SkyMark(NamedTuple):
    """A satellite, with the worst state of its signals."""

    name: str
    state: State
    elevation: float
    azimuth: float


def standings(
    client: Client, verdicts: Sequence[Verdict], positions: RecentPositions
) -> list[Standing]:
    """The worst first, from verdicts in order of name."""
    groups = groupby(verdicts, lambda verdict: verdict.receiver)
    own = {name: trouble_first([*its]) for name, its in groups}
    healths = {each.receiver: each for each in client.receivers()}
    # A receiver that is dead or jammed may have no channel at all.
    names = sorted({*own, *(name for name, each in healths.items() if each.condition in INCIDENTS)})
    found = [_standing(own.get(name, []), healths.get(name) or Health(name)) for name in names]
    return sorted((replace(s, position=positions.present(s.name)) for s in found), key=_rank)


def sky_marks(verdicts: Sequence[Verdict]) -> list[SkyMark]:
    """From one receiver's verdicts, trouble first. A satellite that has set is left out."""
    marks: dict[str, SkyMark] = {}
    for each in verdicts:
        if each.elevation is not None and each.azimuth is not None:
            name = printable(satellite_of(each.channel))
            marks.setdefault(name, SkyMark(name, each.state, max(each.elevation, 0), each.azimuth))
    return list(marks.values())


def sensitivity_in_force(client: Client, verdicts: Sequence[Verdict]) -> list[str]:
    """A sentence, if one is due."""
    known = (client.bounds(v.channel, v.receiver) for v in verdicts if v.usable)
    return [*filter(None, [sensitivity(bounds for bounds in known if bounds)])]


def _rank(standing: Standing) -> tuple[int, int, int, float]:
    word = 0 if standing.diagnosis else list(_WORDS).index(standing.word)
    position = severity(standing.position) if standing.position else 0
    in_alarm = standing.counts["alarm"] / max(len(standing.verdicts), 1)
    return urgency(standing.diagnosis), word, -position, -in_alarm


def _standing(verdicts: list[Verdict], health: Health) -> Standing:
    name, counts, condition = health.receiver, state_counts(verdicts), health.condition
    if condition and (health.diagnosis or condition in INCIDENTS):
        word = suspicion(health.diagnosis) if health.diagnosis else condition
        trouble = trouble_of(condition, health.evidence, health.covers)
        if condition == "silent" and not (verdicts or health.evidence):
            trouble = "no sample is coming"  # it may never have had a signal
        action = action_for(condition, health.diagnosis)
        return Standing(name, verdicts, counts, word, trouble, action, health.diagnosis)
    standing = _by_channels(name, verdicts, counts)
    trouble = "; ".join(filter(None, (standing.trouble, seen(health.evidence))))
    return replace(standing, trouble=trouble)


def _by_channels(name: str, verdicts: list[Verdict], counts: dict[State, int]) -> Standing:
    if counts["alarm"]:
        alarmed = [printable(verdict.channel) for verdict in verdicts[: counts["alarm"]]]
        return Standing(name, verdicts, counts, "alarm", some(alarmed, NAMED_ALARMS), "")
    if not counts["unmonitored"]:
        return Standing(name, verdicts, counts, "ok", "", "")
    reasons = Counter(verdict.reason or "stale" for verdict in verdicts if not verdict.usable)
    [(reason, count)] = reasons.most_common(1)
    meaning, action = REASONS.get(reason, UNKNOWN)
    trouble = f"{count} {printable(reason)}: {meaning}"
    if counts["ok"] > counts["unmonitored"]:
        return Standing(name, verdicts, counts, "mostly ok", trouble, "")
    word = "mostly unmonitored" if counts["ok"] else "unmonitored"
    return Standing(name, verdicts, counts, word, trouble, action)
