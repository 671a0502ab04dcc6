"""The test under a model that the channel learns from its own past."""

import math
from collections import deque
from operator import mul

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.learner import Learner
from monitor.detect.nominal import Nominal
from monitor.detect.overbound import Overbound
from monitor.detect.promise import design_of
from monitor.detect.screening import stuck_after
from monitor.detect.threat import shared_threat
from monitor.detect.timeline import Timeline
from monitor.detect.window import HUGE, Window
from monitor.samples import Metric

# Calm windows that end a suspicion. The longer the alarm, the more it takes, or a lull in a
# lasting threat would pass for its end.
FEWEST_CALM, MOST_CALM, CALM_PER_CROSSING = 3, 12, 0.25
MOST_RISES = 4  # quarantines in a row, after which a rise is taken to last
ROUNDING = 1 + 1e-9  # covers any order of summing


class LearnedWindow(Window):
    """A window of LLRs under a Gaussian that overbounds the channel's learned noise.

    Whenever that model moves, the whole window is standardised anew.
    """

    __slots__ = (
        "_A", "_B", "_C", "_calm", "_calm_needed", "_capped_from", "_doubt_left", "_h",
        "_mean_range", "_metric", "_overbound", "_repeats", "_rises", "_routine",
        "_scatter_limit", "_squares", "_stuck_after", "_threat", "_timeline", "_two_sided",
        "latest", "learner",
    )  # fmt: skip

    def __init__(
        self, metric: Metric, settings: Settings, timeline: Timeline, saved: SavedNominal | None
    ) -> None:
        super().__init__(settings.m)
        self._metric, self._timeline = metric, timeline
        design = design_of(settings)
        self._threat = shared_threat(metric, settings.shift, settings.variance_ratio, design)
        self._two_sided = self._threat.sides == 2
        self.learner = Learner(metric, settings, saved)
        self._overbound: Overbound | None = None
        self._squares: deque[float] = deque(maxlen=settings.m)
        self._A = self._B = self._C = self._h = self._capped_from = 0.0
        self._scatter_limit, self._rises = math.inf, 0
        self.latest, self._repeats, self._stuck_after = math.nan, 0, 0.0
        self._calm, self._calm_needed, self._doubt_left = 0, float(FEWEST_CALM), 0
        self._routine, self.doubt = False, "learning"
        self._mean_range = saved.mean_range if saved else None
        self.suspect = saved is not None and saved.suspect
        if self.learner.nominal:
            self._follow(self.learner.nominal)

    def add(self, value: float, sigma: float | None) -> bool:
        learner = self.learner
        if len(learner.values) >= learner.due:
            self._learn()
        if sigma is not None:
            self._take_sigma(sigma)
        z = (value - self.mean) * self.gain
        routine = self._routine and value != self.latest and abs(z) < self._capped_from
        if not routine:
            self._repeats = self._repeats + 1 if value == self.latest else 0
            value = min(max(value, -HUGE), HUGE)
            z = (value - self.mean) * self.gain
        self.latest = value
        learner.values.append(value)
        learner.sigmas.append(learner.sigma)
        residuals, squares = self.residuals, self._squares
        residuals.append(z)
        squares.append(z * z)
        # Of a threat and its mirror image, the one that the window leans to scores higher.
        lean = abs(sum(residuals)) if self._two_sided else sum(residuals)
        power = sum(squares)
        self.statistic = statistic = self._A * power + self._B * lean + self._C
        if routine and statistic < self._h and power < self._scatter_limit:
            return True
        if self._overbound and learner.nominal:
            self._review(self._overbound, learner.nominal)
        elif not self._repeats:
            self.doubt = "learning"
        elif self.doubt == "model_mismatch":
            learner.drop_latest()
        return False

    def add_quiet_run(self, values: list[float]) -> bool:
        """Take all of these samples if `add` is sure to find each quiet, or else none.

        They must be finite, differ each from the one before, and fit in `learner.room`.
        """
        learner, mean, gain = self.learner, self.mean, self.gain
        residuals = [(value - mean) * gain for value in values]
        # No window can score more than one made of the largest residuals.
        largest = sorted(map(abs, [*self.residuals, *residuals]))[-self.m :]
        if not (self._routine and largest[-1] < self._capped_from):
            return False
        power = math.hypot(*largest) ** 2 * ROUNDING
        worst = self._A * power + abs(self._B) * sum(largest) * ROUNDING + self._C
        if worst >= self._h or power >= self._scatter_limit:
            return False
        learner.values += values
        learner.sigmas += [learner.sigma] * len(values)
        self._extend(residuals[-self.m :])
        lean = abs(sum(self.residuals)) if self._two_sided else sum(self.residuals)
        self.statistic = self._A * sum(self._squares) + self._B * lean + self._C
        self.latest = values[-1]
        return True

    def clear(self) -> None:
        if self._overbound:
            if self.learner.has_spare:
                self._learn()
            # What is still in the window may be the start of whatever caused the gap.
            self.learner.drop_waiting()
        super().clear()
        self._routine = False

    def _review(self, overbound: Overbound, nominal: Nominal) -> None:
        """Settle doubt and suspicion, after any sample that is not plainly quiet."""
        self.missing = max(0, self.missing - 1)
        if self._repeats == 1 or not self._stuck_after:
            smoothed = self._metric == "cn0" and self.latest % 1 == 0
            self._stuck_after = stuck_after(nominal, self._timeline.interval, smoothed)
        if self._repeats >= self._stuck_after:
            self._doubt_left = self.m
        self.doubt = "model_mismatch" if self._doubt_left else None
        self._doubt_left = max(0, self._doubt_left - 1)
        outlier, troubled = False, self.suspect
        if not self.missing:
            if self._mean_range:
                self.learner.anchor(nominal, *self._mean_range)
                self._follow(nominal)
                self._mean_range, self.statistic = None, self._score(1.0)
            if outlier := self._has_outlier():
                # The cap keeps a lone outlier from raising an alarm. It must not make it ok.
                if self.statistic >= self._h or max(map(abs, self.residuals)) >= overbound.wild:
                    self.doubt = "model_mismatch"
                self.statistic = self._capped_score(overbound)
            if (excess := self._scatter() - self._scatter_limit) >= 0:
                self.statistic = max(self.statistic, self._h + excess / 2)
            if self.statistic >= self._h:
                self._suspect_threat()
            elif self.suspect:
                # Well short of the threshold, or a standing threat would slip out by luck.
                calm = self._score(1.5) < self._h and self._lean() < 0.6 * overbound.lean_limit
                self._calm = self._calm + 1 if calm else max(0, self._calm - 1)
                self.suspect = self._calm < self._calm_needed
        if troubled := troubled or self.suspect or self.doubt is not None:
            self.learner.quarantine()
        self._routine = not (self.missing or troubled or outlier or self._repeats)

    def _suspect_threat(self) -> None:
        needed = self._calm_needed + CALM_PER_CROSSING if self.suspect else FEWEST_CALM
        self._calm, self._calm_needed = 0, min(MOST_CALM, needed)
        self.suspect, self._routine = True, False

    def _has_outlier(self) -> bool:
        return bool(self._squares) and max(self._squares) >= self._capped_from * self._capped_from

    def _lean(self) -> float:
        """The window's mean residual, toward the threat."""
        mean = sum(self.residuals) / self.m
        return abs(mean) if self._two_sided else self._threat.direction * mean

    def _scatter(self) -> float:
        """The squares about the window's own mean: what an echo that keeps changing sign leaves."""
        if self._scatter_limit == math.inf:
            return 0.0
        cap = self._capped_from
        held = [min(max(z, -cap), cap) for z in self.residuals]
        return sum(z * z for z in held) - sum(held) ** 2 / self.m

    def _score(self, scale: float) -> float:
        """The statistic with no cap, were each residual `scale` times as large."""
        linear = abs(self._B) * self._lean() * self.m
        return self._A * scale * scale * sum(self._squares) + scale * linear + self._C

    def _capped_score(self, overbound: Overbound) -> float:
        A, B, C = overbound.promise.form
        cap = overbound.promise.cap
        limits = [(z, cap if abs(z) < overbound.wild else math.inf) for z in self.residuals]
        slopes = (B, -B) if self._two_sided else (B,)
        return max(sum(min((A * z + b) * z + C, limit) for z, limit in limits) for b in slopes)

    def _learn(self) -> None:
        learner = self.learner
        if not (self._overbound and learner.nominal):
            learner.train()
            if learner.nominal:
                self._follow(learner.nominal)
            elif self._repeats:
                self.doubt = "model_mismatch"
        elif self._lean() > self._overbound.lean_limit:
            # Too small to alarm, too large to be noise: learning it would hide it.
            self._suspect_threat()
            learner.quarantine()
        elif not self._two_sided and self._is_passing_rise(self._overbound):
            learner.quarantine()
        else:
            learner.learn(learner.nominal, self._timeline.interval)
            self._follow(learner.nominal)

    def _is_passing_rise(self, overbound: Overbound) -> bool:
        """A rise in C/N0, if learned at once, would make the way back look like a threat."""
        risen = (self.learner.highest_mean - self.mean) * self.gain > overbound.lean_limit
        self._rises = self._rises + 1 if risen else 0
        return 0 < self._rises <= MOST_RISES

    def _take_sigma(self, sigma: float) -> None:
        learner, overbound = self.learner, self._overbound
        believed = learner.take_sigma(sigma)
        if overbound is None or learner.nominal is None:
            return
        if not believed:
            self._doubt_left, self._routine = self.m, False
        if learner.own and learner.own.ceiling != overbound.unit:
            self._follow(learner.nominal)
        self.gain = 1 / (overbound.width * learner.sigma)

    def _follow(self, nominal: Nominal) -> None:
        """Bring the model in line with the estimates, and judge the whole window under it."""
        learner, overbound = self.learner, self._overbound
        if overbound is None or overbound.follow(nominal, learner.own):
            self._overbound = overbound = overbound or Overbound(self._threat, nominal, learner.own)
            self.promise = promise = overbound.promise
            self.model, self.inflation = overbound.model, overbound.inflation
            self._A, self._B, constant = promise.form
            self._C, self._h, self._capped_from = self.m * constant, promise.h, promise.capped_from
            self.news, self._routine = True, False
        self.mean = mean = nominal.mean
        self._scatter_limit = overbound.scatter_limit
        self.gain = gain = 1 / (overbound.width * learner.sigma)
        values = learner.values[-self.m :]
        if learner.own:
            window = zip(values, learner.sigmas[-self.m :], strict=True)
            residuals = [(value - mean) / (overbound.width * own) for value, own in window]
        else:
            residuals = [(value - mean) * gain for value in values]
        self._extend(residuals)
        if self._has_outlier():
            self._routine = False

    def _extend(self, residuals: list[float]) -> None:
        self.residuals.extend(residuals)
        self._squares.extend(map(mul, residuals, residuals))
