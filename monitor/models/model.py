"""The interface between a window and its model, and the simplest model: one that is given.

For each sample, the window calls `observe`, then `learn` with the sample that leaves it (unless a
threat is suspected), and then `prepare`. It then standardises each value that it holds,

    z = (value - forecast) / (scale * base_sigma)

and applies `test`. A sample is learned only once it has left the window, so no sample is judged by
a model that it has helped to make.
"""

from math import isnan, log, nan, sqrt
from statistics import fmean
from typing import Any, Final

from mypy_extensions import mypyc_attr

from monitor.config.nominal import SavedNominal
from monitor.models.floats import HUGE, NO_TEST, FlatSample, clip
from monitor.models.plan import Plan, ThreatKind
from monitor.models.promise import Promise, given_promise
from monitor.samples import Parameters

SAME_WINDOW: Final = 0.25
"""After a larger relative change of the parameters, the window starts again."""
SAME_BOUNDS: Final = 0.02
"""After a larger relative change of the parameters, the bounds are announced again."""
WILD_SIGMAS: Final = 1000.0
"""A one-sided test can be blind to a wild value. Past this many sigmas, it counts as a mismatch."""


@mypyc_attr(acyclic=True)
class Slot:
    """One value in a window, with the `MetricModel.scale` that it came with. It is NaN if empty."""

    def __init__(self) -> None:
        self.value = self.scale = nan


class WindowBuffer:
    """The values that a window holds, in no particular order."""

    def __init__(self, size: int) -> None:
        self.slots = [Slot() for _ in range(size)]
        self._next = 0

    @property
    def is_full(self) -> bool:
        return not isnan(self.slots[-1].value)

    def next_slot(self) -> Slot:
        """Move on by one sample, and return the oldest slot for the caller to fill again."""
        slot = self.slots[self._next]
        self._next = 0 if self._next + 1 == len(self.slots) else self._next + 1
        return slot

    def take_over(self, old: "WindowBuffer") -> None:
        """Take as many of another buffer's values as fit, the latest last."""
        for kept in old.slots[old._next :] + old.slots[: old._next]:
            if not isnan(kept.value):
                slot = self.next_slot()
                slot.value, slot.scale = kept.value, kept.scale

    def mean_within(self, limits: tuple[float, float]) -> float:
        """Return the mean of a full window, held within the range that a profile gives a level."""
        return clip(fmean([slot.value for slot in self.slots]), limits[0], limits[1])


class MetricModel:
    """What is normal for one metric of one channel, and what is promised of it."""

    def __init__(self, plan: Plan, calm_factor: float = 1.0) -> None:
        self.plan = plan
        self.promise: Promise | None = None
        """It is None while the model knows too little to promise anything."""
        self.test = NO_TEST
        """The numbers of `promise`."""
        self.mean = self.sigma = nan
        """The Gaussian that is published, for which the promise is stated."""
        self.measured_sigma = nan
        """The standard deviation that `sigma` was widened from."""
        self.default_shift = nan
        """The size of the default threat, or NaN if the user stated one."""
        self.scale = 1.0
        """The latest sample's own sigma, relative to the channel's reference. Without one, 1."""
        self.forecast = self.base_sigma = nan
        """The value expected of the window's samples, and the sigma of one whose scale is 1."""
        self.calm_factor = calm_factor
        """A window is calm if it would pass with its residuals this many times as large."""
        self.hold_per_crossing = 0.0
        """Each window that reaches h calls for so many more calm ones: long threats have lulls."""
        self.bounds_changed = False
        """The promise or the published Gaussian has changed since the last `bounds` event."""
        self.mismatch = False
        """The window holds samples that the model cannot describe, so the promise is void."""
        self.drifted = False
        """The samples have led the model itself further than noise explains."""
        self._shares = 0
        """The `shares` that the promise was made for."""
        self._terms: tuple[ThreatKind, int, float, float] | None = None
        """The arguments of the last `_fit`. Saved state holds them in place of the promise."""
        self._level_range: tuple[float, float] | None = None
        """A profile's range for the level. The first full window says where in it that lies."""

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        """Note a new value of the metric, and return what the window is to hold for it."""
        return clip(value, -HUGE, HUGE)

    def learn(self, value: float, scale: float) -> None:
        """Learn from a sample that has left its window with no threat suspected."""

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        """Set `forecast`, `base_sigma` and the promise for this window.

        The channel's false-alarm budget is split into `shares` equal parts, of which it has one.
        """
        raise NotImplementedError

    def save(self) -> dict[str, Any] | None:
        """Return what has been learned, if anything, as fields of a SavedNominal."""
        return None

    def restore(self, saved: SavedNominal) -> None:
        """Carry on from a profile, or from what `save` gave."""

    def take_over(self, old: "MetricModel") -> bool:
        """Take what still holds from this metric's model under other settings, after `restore`.

        Return whether the values in that model's window mean the same to this one.
        """
        self._level_range = old._level_range
        return True

    def renew_promise(self) -> None:
        """Find the promise again, once saved state has given its terms."""
        if self._terms is not None:
            was_changed = self.bounds_changed
            self._fit(*self._terms)
            self.bounds_changed = was_changed

    def parameters(self, promise: Promise) -> Parameters:
        """Return the published model, in the metric's units."""
        variance = self.sigma * self.sigma
        threat_mean = self.mean + promise.model.mu1 * self.sigma
        return Parameters(self.mean, variance, threat_mean, promise.model.var1 * variance)

    def _fit(self, kind: ThreatKind, shares: int, needed: float = nan, size: float = 0.0) -> float:
        """Take the promise that `Threat.fit` gives, and return its sigma."""
        self._terms = kind, shares, needed, size
        sigma, promise = self.plan.threat(kind, shares).fit(needed, size)
        if promise is not self.promise:
            self.promise, self.test = promise, promise.test
            self.bounds_changed = True
        return sigma

    def _publish(self, mean: float, sigma: float) -> None:
        """Publish this Gaussian if its sigma is new, or its mean has moved by a quarter of that."""
        if not (isnan(sigma) or (sigma == self.sigma and abs(mean - self.mean) <= sigma / 4)):
            self.mean, self.sigma = mean, sigma
            self.bounds_changed = True


def with_hysteresis(held: float, needed: float, headroom: float) -> float:
    """Return at least `needed`, keeping the value `held` so far unless it is far too large.

    A sigma then moves in steps, and the bounds that were announced stay true for a while.
    """
    return held if needed <= held <= needed * (headroom * headroom) else needed * headroom


class GivenModel(MetricModel):
    """The paper's one-sided test, with parameters from the settings or from the samples.

    Each sample is standardised by the parameters of its time, and scored under the latest. The
    window thus holds residuals already, for which the forecast is 0 and the sigma 1.
    """

    def __init__(self, plan: Plan, model: Parameters) -> None:
        super().__init__(plan)
        self.forecast, self.base_sigma = 0.0, 1.0
        self.given = model
        self._earlier: list[Parameters] = []
        self._announced: Parameters | None = None
        self.give(model)

    def give(self, model: Parameters) -> bool:
        """Judge under `model` from now on. Return True if the window must be emptied for it."""
        promise = given_promise(model, self.plan.design)
        # As many models are kept as the window can span, so that small steps cannot add up unseen.
        earlier = [*self._earlier, self.given][-max(1, self.plan.m - 1) :]
        is_far = max(_distance(model, earlier[0]), _distance(model, earlier[-1])) > SAME_WINDOW
        self._earlier = [] if is_far else earlier
        self.given = model
        self.promise, self.test = promise, promise.test
        self.mean, self.sigma = model.mu0, sqrt(model.var0)
        widest = sqrt(max(1.0, promise.model.var1))
        self._wild_residual = abs(promise.model.mu1) + WILD_SIGMAS * widest
        if self._announced is None or _differs(model, self._announced, self.plan):
            self._announced = model
            self.bounds_changed = True
        return is_far

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        return clip((value - self.mean) / self.sigma, -HUGE, HUGE)

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        is_wild = any(abs(slot.value) >= self._wild_residual for slot in window.slots)
        self.mismatch = is_wild and window.is_full

    def parameters(self, promise: Promise) -> Parameters:
        return self.given

    def take_over(self, old: MetricModel) -> bool:
        return isinstance(old, GivenModel) and old.given == self.given


def _differs(model: Parameters, announced: Parameters, plan: Plan) -> bool:
    """Whether the bounds last announced are no longer true, or no longer close."""
    promise = given_promise(model, plan.design)
    promised = given_promise(announced, plan.design)
    return (
        max(promise.pfa / promised.pfa, promise.pmd / promised.pmd) > 1 + 1e-6
        or (promise.available, promise.guarded) != (promised.available, promised.guarded)
        or _distance(model, announced) > SAME_BOUNDS
    )


def _distance(one: Parameters, other: Parameters) -> float:
    """Return the largest relative change among the four parameters."""
    sigma = sqrt(other.var0)
    threat = other.mu1 - other.mu0
    return max(
        abs(one.mu0 - other.mu0) / sigma / 2,
        abs(one.mu1 - one.mu0 - threat) / max(abs(threat), sigma),
        abs(log(one.var0) - log(other.var0)),
        abs(log(one.var1) - log(other.var1)),
    )
