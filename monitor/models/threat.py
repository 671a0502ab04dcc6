"""The smallest threat that can be promised, and the model that watches for a stated one."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from monitor.bounds import Design
from monitor.models import constants
from monitor.models.arithmetic import clip
from monitor.models.promise import Promise, capped_promise

Kind = Literal["shift", "shift_with_sigma", "drop", "scatter"]
"""A shift either way, in samples without and with their own sigma; a drop; or more noise."""

# Standardised sizes come from a ladder, so that a few cached thresholds serve every channel.
RUNG = 1.01
RUNGS = range(-500, 1000)
RUNGS_TOO_SMALL = 5  # a threat that cannot be promised needs no fine steps


class Threat:
    """One kind of threat, for a window that has 1 / `shares` of the false-alarm budget."""

    def __init__(self, kind: Kind, variance_ratio: float, design: Design, shares: int) -> None:
        self._kind, self._variance_ratio = kind, variance_ratio
        self._design = design = replace(design, pfa=design.pfa / shares)
        # The guard falls back on the exact threshold, which is much quicker to find than `tight`.
        search = replace(design, method="exact") if design.guard else design
        found = bisect_left(RUNGS[:-1], True, key=lambda rung: self._on(rung, search).available)
        self._rung = RUNGS[found]
        self.size = RUNG**self._rung
        """The smallest that meets both budgets, in the model's standard deviations."""
        self.promise = self._on(self._rung, design)

    def fit(self, needed: float, size: float) -> tuple[float, Promise]:
        """A standard deviation of `needed` or more, and a promise for a threat of exactly `size`.

        Where noise leaves margin to spare, it goes into a wider model. Where it leaves too
        little, the promise says that the miss budget is not met. A size of 0 means the smallest.
        """
        if not size:
            return needed, self.promise
        short = math.log(needed * self.size / size) / math.log(RUNG) / RUNGS_TOO_SMALL
        rung = max(self._rung - RUNGS_TOO_SMALL * math.ceil(clip(short, 0, len(RUNGS))), RUNGS[0])
        return max(needed, size / RUNG**rung), self._on(rung, self._design)

    def _on(self, rung: int, design: Design) -> Promise:
        size, outliers = RUNG**rung, constants.OUTLIERS_TO_ALARM
        if self._kind == "drop":
            return capped_promise(-size, 1.0, 1, outliers, design)
        if self._kind == "scatter":
            return capped_promise(0.0, 1 + size * size, 1, outliers, design)
        if self._kind == "shift_with_sigma":
            outliers = constants.OUTLIERS_WITH_SIGMA
        return capped_promise(size, self._variance_ratio, 2, outliers, design)


shared_threat = lru_cache(maxsize=256)(Threat)
