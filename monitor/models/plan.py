"""What follows from a channel's settings: their plain values, and the threats that they allow."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from monitor.bounds import Design
from monitor.config.detector import Settings
from monitor.models import constants
from monitor.models.floats import RESIDUAL, clip
from monitor.models.promise import Promise, capped_promise, design_of, given_promise
from monitor.samples import METRICS

ThreatKind = Literal["shift", "shift_with_sigma", "drop", "scatter"]
"""A shift either way, in samples without and with their own sigma; a drop; or more noise."""

# A threat's size in sigmas is a whole power of SIZE_RATIO, so that a few cached thresholds serve
# every channel.
SIZE_RATIO = 1.01
POWERS = range(-500, 1000)
COARSE_STEP = 5
"""A threat that is too small to be promised needs no fine steps, and skips this many powers."""


class Threat:
    """The smallest threat of one kind that can be promised within the budgets of a design."""

    def __init__(self, kind: ThreatKind, variance_ratio: float, design: Design) -> None:
        self._kind = kind
        self._variance_ratio = variance_ratio
        self._design = design
        # The guard falls back on the exact threshold, which is much quicker to find than `tight`.
        search = replace(design, method="exact") if design.guard else design
        found = bisect_left(POWERS[:-1], True, key=lambda n: self._promise_at(n, search).available)
        self._power = POWERS[found]
        self.size = SIZE_RATIO**self._power
        """The smallest size that meets both budgets, in the model's standard deviations."""
        self.promise = self._promise_at(self._power, design)

    def fit(self, needed: float, size: float) -> tuple[float, Promise]:
        """Return a sigma of `needed` or more, and a promise for a threat of exactly `size`.

        Both arguments are in the metric's units, and a size of 0 means the smallest. Where noise
        leaves margin to spare, it goes into a wider sigma. Where it leaves too little, the promise
        says that the miss budget is not met.
        """
        if not size:
            return needed, self.promise
        steps_short = math.log(needed * self.size / size) / math.log(SIZE_RATIO) / COARSE_STEP
        steps = math.ceil(clip(steps_short, 0, len(POWERS)))
        power = max(self._power - COARSE_STEP * steps, POWERS[0])
        return max(needed, size / SIZE_RATIO**power), self._promise_at(power, self._design)

    def _promise_at(self, power: int, design: Design) -> Promise:
        size = SIZE_RATIO**power
        with_sigma = self._kind == "shift_with_sigma"
        outliers = constants.OUTLIERS_WITH_SIGMA if with_sigma else constants.OUTLIERS_TO_ALARM
        if self._kind == "drop":
            return capped_promise(-size, 1.0, 1, outliers, design)
        if self._kind == "scatter":
            return capped_promise(0.0, 1 + size * size, 1, outliers, design)
        return capped_promise(size, self._variance_ratio, 2, outliers, design)


_shared_threat = lru_cache(maxsize=256)(Threat)


class Plan:
    """`Settings` in a form that compiled code reads quickly. Equal settings share one plan.

    It raises SettingError for settings that no threshold can be found for.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.design = design_of(settings)
        self.model = settings.model
        self.m = settings.m
        self.hold = settings.hold
        self.learning_samples = settings.learning_samples
        self.variance_ratio = settings.variance_ratio
        self.pass_gap = settings.pass_gap
        self.buffering = settings.buffering
        self.guard = settings.guard
        self.alert_limit = settings.alert_limit
        self.no_position = settings.no_position
        self.fixed_antenna = settings.fixed_antenna
        self.tests_receiver = not (settings.model or settings.metric)
        """A given model or a stated metric means that one test alone."""
        self.pfa_a_window = settings.pfa / settings.m_alpha
        # Each of these three is 0 unless it was stated.
        self.shift = abs(settings.shift or 0.0)
        self.interval = settings.interval or 0.0
        self.relearn_after = settings.relearn_after or 0.0
        self.metric = METRICS.index(settings.metric) if settings.metric else None
        self._threats: dict[tuple[ThreatKind, int], Threat] = {}
        self._for_residual: Plan | None = None
        # One threshold is found now, so that bad settings fail before the first sample.
        if self.model:
            given_promise(self.model, self.design)
        else:
            self.threat("drop" if settings.metric == "cn0" else "shift", 1)

    def wants(self, metric: int) -> bool:
        """Whether this metric is to be tested. All are, unless the settings state one."""
        if metric == RESIDUAL and self.no_position:
            return False
        return self.metric is None or self.metric == metric

    def for_residual(self) -> "Plan":
        """Return the plan of the residual's window, which is half as long and has its own hold."""
        if self._for_residual is None:
            own = {"m": (self.m + 1) // 2, "hold": self.settings.residual_hold}
            self._for_residual = Plan(self.settings.model_copy(update=own))
        return self._for_residual

    def threat(self, kind: ThreatKind, shares: int) -> Threat:
        """Return the threat for a window that has 1 / `shares` of the false-alarm budget."""
        if (threat := self._threats.get((kind, shares))) is None:
            design = replace(self.design, pfa=self.design.pfa / shares)
            threat = self._threats[kind, shares] = _shared_threat(kind, self.variance_ratio, design)
        return threat
