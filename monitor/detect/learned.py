"""The test under a model that the channel learns from its own past."""

import math
from collections import deque
from itertools import compress
from statistics import fmean, median
from typing import Any

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.nominal import Nominal
from monitor.detect.own_sigma import OwnSigma
from monitor.detect.promise import design_of
from monitor.detect.screening import fit_to_learn, stuck_after
from monitor.detect.threat import DEFAULT_SIGMAS, shared_threat
from monitor.detect.timeline import Timeline
from monitor.detect.window import HUGE, TINY, Window
from monitor.samples import Metric, Parameters

SMALLEST_BLOCK = 8
# In blocks. C/N0 follows elevation and ground reflections, so its mean must be nimbler.
MEAN_MEMORY: dict[Metric, int] = {"sam": 8, "ratio": 8, "cn0": 2}
# Calm windows that end a suspicion. The longer the alarm, the more it takes, or a lull in a
# lasting threat would pass for its end.
FEWEST_CALM, MOST_CALM, CALM_PER_CROSSING = 3, 12, 0.25
QUARANTINE_BLOCKS = 4
# The model's sigma moves in steps, so that the announced one is always the one in use.
HEADROOM, SLACK = 1.02, 1.1
# A value that sits between two quantisation levels can spend a whole window on either.
SIGMAS_PER_QUANTUM = 0.6


class LearnedWindow(Window):
    """A window of LLRs under a Gaussian that overbounds the channel's learned noise.

    Samples wait in `_values` until they have left the window without trouble. Only then are
    they learned, a block at a time, and the window is standardised anew.
    """

    __slots__ = (
        "_A", "_B", "_C", "_block", "_calm", "_calm_needed", "_cap", "_capped_from", "_doubt_left", "_due", "_h", "_lean_limit",
        "_mean_range", "_metric", "_model", "_needed", "_nominal", "_own", "_previous", "_repeats",
        "_routine", "_settings", "_sigma", "_sigmas", "_squares", "_stuck_after", "_tainted",
        "_threat", "_timeline", "_values", "_width", "_wild",
    )  # fmt: skip

    def __init__(
        self, metric: Metric, settings: Settings, timeline: Timeline, saved: SavedNominal | None
    ) -> None:
        super().__init__(settings.m)
        self._metric, self._settings, self._timeline = metric, settings, timeline
        self._threat = shared_threat(
            metric, settings.shift, settings.variance_ratio, design_of(settings)
        )
        self._block = max(SMALLEST_BLOCK, settings.m)
        self._squares: deque[float] = deque(maxlen=settings.m)
        self._values: list[float] = []
        self._sigmas: list[float] = []
        self._due, self._tainted = settings.learning_samples, 0
        self._nominal: Nominal | None = None
        self._own: OwnSigma | None = None
        self._sigma = self._width = 1.0
        self._A = self._B = self._C = self._h = self._needed = self._lean_limit = 0.0
        self._cap = self._capped_from = self._wild = HUGE
        self._model = Parameters(0.0, 0.0, 0.0, 0.0)
        self._previous, self._repeats, self._stuck_after = math.nan, 0, math.inf
        self._calm = self._doubt_left = 0
        self._calm_needed: float = FEWEST_CALM
        self._routine, self.doubt = False, "learning"
        self._mean_range = saved.mean_range if saved else None
        if saved:
            if saved.sigma is not None:
                self._own, self._sigma = OwnSigma(saved.sigma), saved.sigma
            self.suspect = saved.suspect
            self._begin(Nominal.restored(saved, self._block, MEAN_MEMORY[metric]))

    @property
    def model(self) -> Parameters:
        return self._model

    def saved_fields(self) -> dict[str, Any] | None:
        """This window's share of a SavedNominal, once it has a model."""
        if self._nominal is None:
            return None
        sigma = self._own and self._own.typical
        return self._nominal.saved_fields() | {"sigma": sigma, "suspect": self.suspect}

    def add(self, value: float, sigma: float | None) -> bool:
        values = self._values
        if len(values) >= self._due:
            self._learn()
        if sigma is not None:
            self._take_sigma(sigma)
        z = (value - self.mean) * self.gain
        routine = self._routine and value != self._previous and abs(z) < self._capped_from
        if not routine:
            self._repeats = self._repeats + 1 if value == self._previous else 0
            value = min(max(value, -HUGE), HUGE)
            z = (value - self.mean) * self.gain
        self._previous = value
        values.append(value)
        self._sigmas.append(self._sigma)
        residuals, squares = self.residuals, self._squares
        residuals.append(z)
        squares.append(z * z)
        lean = sum(residuals)
        # Of a threat and its mirror image, the one that the window leans to scores higher.
        if self._threat.sides == 2:
            lean = abs(lean)
        self.statistic = statistic = self._A * sum(squares) + self._B * lean + self._C
        if routine and statistic < self._h:
            return True
        self._review()
        return False

    def clear(self) -> None:
        super().clear()
        self._routine = False
        if self._nominal is not None:
            # What is still in the window may be the start of whatever caused the gap.
            if not self._tainted and len(self._values) >= self.m + SMALLEST_BLOCK // 2:
                self._learn()
            del self._values[:], self._sigmas[:]
            self._tainted = 0

    def _review(self) -> None:
        """Settle doubt and suspicion, after any sample that is not plainly quiet."""
        if self._nominal is None:
            if not self._repeats:
                self.doubt = "learning"
            elif self.doubt == "model_mismatch":
                del self._values[-1], self._sigmas[-1]
            return
        self.missing = max(0, self.missing - 1)
        if self._repeats == 1:
            self._set_stuck_limit(self._nominal)
        if self._repeats >= self._stuck_after:
            self._doubt_left = self.m
        self.doubt = "model_mismatch" if self._doubt_left else None
        self._doubt_left = max(0, self._doubt_left - 1)
        if self._mean_range and not self.missing:
            self._anchor(self._nominal, *self._mean_range)
        if capped := self._has_outlier():
            # The cap keeps a lone outlier from raising an alarm. It must not make it ok.
            if self.statistic >= self._h and not self.missing:
                self.doubt = "model_mismatch"
            self.statistic = self._capped_score()
        troubled = self.suspect or self.doubt
        if not self.missing:
            if self.statistic >= self._h:
                self._suspect_threat()
                troubled = True
            elif self.suspect:
                self._calm = self._calm + 1 if self._is_calm() else 0
                self.suspect = self._calm < self._calm_needed
        if troubled:
            self._quarantine()
        self._routine = not (self.missing or troubled or capped or self._repeats)

    def _suspect_threat(self) -> None:
        needed = self._calm_needed + CALM_PER_CROSSING if self.suspect else FEWEST_CALM
        self._calm, self._calm_needed = 0, min(MOST_CALM, needed)
        self.suspect, self._routine = True, False

    def _set_stuck_limit(self, nominal: Nominal) -> None:
        smoothed = self._metric == "cn0" and self._previous % 1 == 0
        self._stuck_after = stuck_after(nominal, self._timeline.interval, smoothed)

    def _has_outlier(self) -> bool:
        return max(self._squares, default=0.0) >= self._capped_from**2

    def _capped_score(self) -> float:
        A, B, C = self._A, self._B, self._C / self.m
        capped = [(z, self._cap if abs(z) < self._wild else math.inf) for z in self.residuals]
        slopes = (B, -B) if self._threat.sides == 2 else (B,)
        return max(sum(min((A * z + b) * z + C, cap) for z, cap in capped) for b in slopes)

    def _is_calm(self) -> bool:
        # Well short of the threshold, or a standing threat would slip out on a lucky window.
        return self._score(1.5) < self._h and self._lean() < 0.6 * self._lean_limit

    def _lean(self) -> float:
        """The window's mean residual, toward the threat."""
        mean = sum(self.residuals) / self.m
        return abs(mean) if self._threat.sides == 2 else self._threat.direction * mean

    def _score(self, scale: float) -> float:
        """The statistic, were each residual `scale` times as large."""
        linear = abs(self._B) * self._lean() * self.m
        return self._A * scale * scale * sum(self._squares) + scale * linear + self._C

    def _quarantine(self) -> None:
        """Learn nothing seen so far, and what follows only if the quiet lasts."""
        del self._values[: -self.m], self._sigmas[: -self.m]
        self._tainted = len(self._values)
        self._due = 2 * self.m + QUARANTINE_BLOCKS * self._block

    def _learn(self) -> None:
        nominal, values, sigmas, m = self._nominal, self._values, self._sigmas, self.m
        if nominal is None:
            return self._train()
        if self._lean() > self._lean_limit:
            # Too small to alarm, too large to be noise: learning it would hide it.
            self._suspect_threat()
            return self._quarantine()
        stop = len(values) - m
        for start in range(self._tainted, stop - 1, self._block):
            end = min(stop, start + self._block)
            nominal.learn(values[start:end], sigmas[start:end])
        if self._own:
            self._own.learn(sigmas[self._tainted : stop], sigmas[stop:])
        del values[:stop], sigmas[:stop]
        self._due, self._tainted = m + self._block, 0
        return self._refit(nominal)

    def _train(self) -> None:
        fit = fit_to_learn(self._values)
        values, sigmas = list(compress(self._values, fit)), list(compress(self._sigmas, fit))
        constant = not values or max(values) - min(values) < TINY
        if constant and self._metric != "cn0":
            values, sigmas = [], []
        if len(values) < 0.75 * self._due:
            self._values[:], self._sigmas[:] = values, sigmas
            if self._repeats:
                self.doubt = "model_mismatch"
            return
        if self._own:
            self._own = own = OwnSigma(median(sigmas))
            sigmas = [own.typical if own.is_absurd(s) else max(s, own.floor) for s in sigmas]
            self._sigma = sigmas[-1]
            own.raise_ceiling(max(sigmas[-self._block :]))
        self._begin(Nominal.trained(values, sigmas, self._block, MEAN_MEMORY[self._metric]))

    def _begin(self, nominal: Nominal) -> None:
        self._nominal, self.doubt = nominal, None
        self._set_stuck_limit(nominal)
        del self._values[:], self._sigmas[:]
        self._due = self.m + self._block
        self._refit(nominal)

    def _anchor(self, nominal: Nominal, lowest: float, highest: float) -> None:
        """A profile knows where the mean can lie; the first window says where it is now."""
        self._mean_range = None
        nominal.move_to(min(max(fmean(self._values[-self.m :]), lowest), highest))
        self._refit(nominal)
        self.statistic = self._score(1.0)

    def _take_sigma(self, sigma: float) -> None:
        own, nominal = self._own, self._nominal
        if own is None:
            if not TINY <= sigma <= HUGE:
                return
            # The samples so far are taken to have had this sigma too.
            self._own, self._sigma = OwnSigma(sigma), sigma
            self._sigmas[:] = [sigma] * len(self._sigmas)
            if nominal:
                nominal.rescale(sigma)
                self._refit(nominal)
        elif nominal is None:
            self._sigma = sigma if TINY <= sigma <= HUGE else self._sigma
        elif own.is_absurd(sigma):
            self._sigma = min(sigma, HUGE) if sigma > 0 else own.typical
            self._doubt_left, self._routine = self.m, False
        else:
            self._sigma = max(sigma, own.floor)
            if sigma > own.ceiling:
                own.raise_ceiling(sigma)
                self._refit(nominal)
        self.gain = 1 / (self._width * self._sigma)

    def _refit(self, nominal: Nominal) -> None:
        """Bring the model in line with the estimates, and judge the whole window under it."""
        threat, unit = self._threat, self._own.ceiling if self._own else 1.0
        measured = max(TINY, math.sqrt(nominal.variance) * unit)
        quantum = nominal.quantum if nominal.repeats > 0.2 else 0.0
        measured, least = max(measured, quantum / 4), SIGMAS_PER_QUANTUM * quantum
        demand = threat.allowance.demand(nominal, self._own is not None)
        sigma, promise = math.sqrt(self._model.var0), self.promise
        needed = max(least, measured * demand.inflation(promise)) if promise else math.inf
        if promise is None or needed > sigma or needed * SLACK < self._needed:
            sigma, promise = threat.fit(measured * HEADROOM, least, demand)
            self._needed = max(least, measured * demand.inflation(promise))
        self.mean = mean = nominal.mean
        if (
            promise is not self.promise
            or sigma * sigma != self._model.var0
            or abs(mean - self._model.mu0) > sigma / 4
        ):
            standard, variance = promise.model, sigma * sigma
            threat_mean = mean + standard.mu1 * sigma
            self._model = Parameters(mean, variance, threat_mean, standard.var1 * variance)
            self._A, self._B, constant = promise.form
            self._C, self._h, self._cap = self.m * constant, promise.h, promise.cap
            self._capped_from = promise.capped_from
            self.inflation = sigma / measured if measured > TINY else None
            self.promise, self.news, self._routine = promise, True, False

        half_threat = (threat.size or DEFAULT_SIGMAS * measured) / 2
        self._lean_limit = max(half_threat, 4 * measured * demand.noise, 1.5 * quantum) / sigma
        self._wild = demand.wild * measured / sigma
        self._width = width = sigma / unit
        self.gain = 1 / (width * self._sigma)
        window = zip(self._values[-self.m :], self._sigmas[-self.m :], strict=True)
        residuals = [(value - mean) / (width * own) for value, own in window]
        self.residuals.extend(residuals)
        self._squares.extend([z * z for z in residuals])
        if self._has_outlier():
            self._routine = False
