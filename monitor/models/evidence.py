"""What is normal for a statistic of a whole receiver, and the limit at which it is evidence.

Each kind of evidence is one `Rule` in the table below. All go through the window that tests a
channel's metrics, which is scaled so that it crosses when its mean passes the limit. The limits lie
between what real attacks and real clean skies show, and no bound is promised for them.
docs/interference.md has the reasons and the figures.
"""

from collections.abc import Callable
from math import nan, sqrt
from typing import Final

from monitor.models import constants
from monitor.models.floats import HUGE, FlatSample, clip, larger
from monitor.models.model import MetricModel, WindowBuffer
from monitor.models.plan import Plan

MEMORY: Final = 300.0
"""Seconds for which the usual value is averaged, or two windows if those are longer."""
NATURAL_SPREAD: Final = 4.2
"""In dB: the standard deviation of one kind's C/N0 under a real sky. A third of it is evidence."""
MORE_POWER: Final = 3.0
POWER_SIGMAS: Final = 4.0
"""The strongest signals must pass their record by this many dB, and by so many times their usual
scatter. Under trees they scatter widely, and gain several dB in the open."""
RECORD_RISE: Final = 1 / 60
"""A record rises by at most so many dB a second, so that a ramp is not learned."""
LEAST_RECORD: Final = 47.0
"""In dB-Hz. Any antenna may reach this once it is out in the open."""
LEAST_DRIFT: Final = 0.3
"""In metres a second. A quiet ionosphere parts code and carrier by a hundredth of that."""
MOST_BENT: Final = 0.7
"""This share of the correlation peaks must be bent, where at most `USUALLY_BENT` used to be."""
USUALLY_BENT: Final = 0.2
LEAST_GAIN_CHANGE: Final = 0.1
"""A share of the usual AGC. A quiet u-blox moves by one step, which is 5 to 8% of its value."""
FEWEST_TO_LOSE: Final = 5.0
"""A group that usually has fewer signals can lose them all behind one building."""

Limits = tuple[float, float]
"""The normal value of a statistic, and the value from which it is evidence."""
UNTESTED = nan, nan


class Usual:
    """What a statistic has been while nothing was suspected."""

    def __init__(self) -> None:
        self.count = 0.0
        self.mean = self.variance = 0.0
        self.highest = nan

    def learn(self, value: float, interval: float, plan: Plan) -> None:
        """The first values are averaged. Later ones move it slowly, as they may be a ramp's."""
        self.count += 1
        is_young = self.count <= plan.learning_samples
        weight = 1 / (self.count if is_young else max(MEMORY / interval, 2.0 * plan.m))
        error = value - self.mean
        self.mean += weight * error
        self.variance = (1 - weight) * (self.variance + weight * error * error)
        reach = value if is_young else min(value, self.highest + RECORD_RISE * interval)
        self.highest = larger(self.highest, reach)


class Rule:
    """One kind of evidence. `limits` is asked once the statistic has a past, if it needs one."""

    def __init__(self, name: str, limits: Callable[[Usual], Limits], needs_past: bool) -> None:
        self.name = name
        self.limits = limits
        self.needs_past = needs_past
        self.number = len(RULES)
        RULES.append(self)


RULES: Final[list[Rule]] = []
"""Every rule, at its number."""


def _spread(usual: Usual) -> Limits:
    normal = min(usual.mean, NATURAL_SPREAD)
    return normal, normal / 3


def _power(usual: Usual) -> Limits:
    record = max(usual.highest, LEAST_RECORD)
    return record, record + max(MORE_POWER, POWER_SIGMAS * sqrt(usual.variance))


def _code_drift(usual: Usual) -> Limits:
    return usual.mean, usual.mean + LEAST_DRIFT


def _bent_peaks(usual: Usual) -> Limits:
    return (0.0, MOST_BENT) if usual.mean <= USUALLY_BENT else UNTESTED


def _three_quarters_lost(usual: Usual) -> Limits:
    return (usual.mean, usual.mean / 4) if usual.mean >= FEWEST_TO_LOSE else UNTESTED


def _half_lost(usual: Usual) -> Limits:
    return (usual.mean, usual.mean / 2) if usual.mean >= FEWEST_TO_LOSE else UNTESTED


def _gain(usual: Usual) -> Limits:
    change = max(LEAST_GAIN_CHANGE * abs(usual.mean), 5 * sqrt(usual.variance))
    return usual.mean, usual.mean - change


def _raised_anew(usual: Usual) -> Limits:
    """Some installations keep the jamming flag up all day, and there it says nothing."""
    return usual.mean, usual.mean + 0.5


def _beyond_one(usual: Usual) -> Limits:
    return 0.0, 1.0


ALIKE: Final = Rule("cn0_alike", _spread, needs_past=True)
ALIKE_AND_STRONG: Final = Rule("cn0_alike", lambda _: (NATURAL_SPREAD, NATURAL_SPREAD / 3), False)
POWER: Final = Rule("excess_power", _power, needs_past=True)
CODE_DRIFT: Final = Rule("code_drift", _code_drift, needs_past=True)
BENT_PEAKS: Final = Rule("bent_peaks", _bent_peaks, needs_past=True)
POSITION_JUMP: Final = Rule("position_jump", _beyond_one, needs_past=False)
TIME_JUMP: Final = Rule("time_jump", _beyond_one, needs_past=False)
ANTENNA_MOVED: Final = Rule("antenna_moved", _beyond_one, needs_past=False)
SPOOFING_FLAG: Final = Rule("spoofing_flag", lambda _: (0.0, 0.5), needs_past=False)
BAND_LOST: Final = Rule("band_lost", _three_quarters_lost, needs_past=True)
SYSTEM_LOST: Final = Rule("system_lost", _three_quarters_lost, needs_past=True)
SIGNALS_LOST: Final = Rule("signals_lost", _half_lost, needs_past=True)
AGC: Final = Rule("agc", _gain, needs_past=True)
JAMMING_FLAG: Final = Rule("jamming_flag", _raised_anew, needs_past=True)
OF_ONE_PASS: Final = POWER, BAND_LOST, SYSTEM_LOST, SIGNALS_LOST
"""What is usual for these depends on the satellites that are up, so a long gap starts it afresh."""


class EvidenceModel(MetricModel):
    """Holds one statistic of one group of signals against its rule."""

    def __init__(self, plan: Plan, rule: Rule) -> None:
        super().__init__(plan, constants.SKY_CALM_FACTOR)
        self.rule = rule
        self.usual = Usual()
        self.tested_at = 0.0
        """When the statistic last had a value, on its receiver's count of seconds."""
        self._interval = 1.0
        self._fit("drop", 1)

    def take_over(self, old: MetricModel) -> bool:
        assert isinstance(old, EvidenceModel)
        self.usual = old.usual
        self.tested_at = old.tested_at
        return True

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        self._interval = interval
        return clip(value, -HUGE, HUGE)

    def learn(self, value: float, scale: float) -> None:
        self.usual.learn(value, self._interval, self.plan)

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        has_past = self.usual.count >= self.plan.learning_samples
        normal, limit = self.rule.limits(self.usual)
        if limit == normal or (self.rule.needs_past and not has_past):
            normal, limit = UNTESTED
        self.forecast = normal
        # The test is for a drop. A limit above the normal value gives a negative sigma, which
        # mirrors it.
        self.base_sigma = (normal - limit) / self.test.crossing(self.plan.m)
