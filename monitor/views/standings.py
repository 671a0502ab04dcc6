"""How each receiver stands now, for `watch` and the dashboard."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from monitor.client.client import Client, Verdict
from monitor.messages import Condition, State
from monitor.views.advice import INCIDENTS, REASONS
from monitor.views.feeds import state_counts, trouble_first
from monitor.views.text import printable, satellite_of, some
from monitor.views.threats import grown_threats

NAMED_ALARMS = 4
# A receiver's word, the worst first, and the state whose look it takes.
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

    @property
    def state(self) -> State:
        return _WORDS[self.word]


class SkyMark(NamedTuple):
    """A satellite, with the worst state of its signals."""

    name: str
    state: State
    elevation: float
    azimuth: float


def standings(client: Client, verdicts: Sequence[Verdict]) -> list[Standing]:
    """The worst first, from verdicts in order of name."""
    groups = groupby(verdicts, lambda verdict: verdict.receiver)
    found = [_standing(name, trouble_first([*own]), client.condition(name)) for name, own in groups]
    ranks = list(_WORDS)
    return sorted(found, key=lambda s: (ranks.index(s.word), -s.counts["alarm"] / len(s.verdicts)))


def sky_marks(verdicts: Sequence[Verdict]) -> list[SkyMark]:
    """From one receiver's verdicts, trouble first. A satellite that has set is left out."""
    marks: dict[str, SkyMark] = {}
    for each in verdicts:
        if each.elevation is not None and each.azimuth is not None:
            name = printable(satellite_of(each.channel))
            marks.setdefault(name, SkyMark(name, each.state, max(each.elevation, 0), each.azimuth))
    return list(marks.values())


def threats_in_force(client: Client, verdicts: Sequence[Verdict]) -> list[str]:
    known = (client.bounds(v.channel, v.receiver) for v in verdicts if v.reason != "stale")
    return grown_threats(bounds for bounds in known if bounds)


def _standing(name: str, verdicts: list[Verdict], condition: Condition | None) -> Standing:
    counts = state_counts(verdicts)
    if condition in INCIDENTS:
        return Standing(name, verdicts, counts, condition, *INCIDENTS[condition])
    if counts["alarm"]:
        alarmed = [printable(verdict.channel) for verdict in verdicts[: counts["alarm"]]]
        return Standing(name, verdicts, counts, "alarm", some(alarmed, NAMED_ALARMS), "")
    if not counts["unmonitored"]:
        return Standing(name, verdicts, counts, "ok", "", "")
    reasons = Counter(verdict.reason or "stale" for verdict in verdicts if not verdict.usable)
    [(reason, count)] = reasons.most_common(1)
    trouble, action = f"{count} {reason}: {REASONS[reason].meaning}", REASONS[reason].action
    if counts["ok"] > counts["unmonitored"]:
        return Standing(name, verdicts, counts, "mostly ok", trouble, "")
    word = "mostly unmonitored" if counts["ok"] else "unmonitored"
    return Standing(name, verdicts, counts, word, trouble, action)
