"""A batch of epochs in the arrays that the filter reads, so that each epoch needs only a slice."""

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.gnss.place import Place
from monitor.gnss.signals import kind_of
from monitor.position import constants
from monitor.position.filter import range_design, rate_design
from monitor.position.ranges import Ranges, seen_from

_ORIGINS_KEPT = 2  # a filter's and its rival's


class LocalRanges:
    """The ranges as they are seen from one origin."""

    def __init__(self, ranges: Ranges, origin: Place) -> None:
        self.sight = sight = seen_from(ranges, origin)
        self.range_design = range_design(sight.direction, ranges.clock)
        self.rate_design = rate_design(sight.direction, sight.turning)
        is_lead = ranges.lead == np.arange(len(ranges.lead))
        degrees_too_low = constants.LOWEST_ELEVATION - sight.elevation
        is_fit = ranges.is_sound & (degrees_too_low <= 0)
        self.enters = is_lead & is_fit
        """The range enters the filter."""
        self.has_rate = self.enters & ~np.isnan(sight.rate_excess)
        self.is_further = ~is_lead & ranges.is_sound
        """It is on a further band, and shows that band's bias against its satellite's lead."""
        doublings = np.maximum(degrees_too_low, 0.0) / constants.DEGREES_TO_DOUBLE
        self.model_variance = (
            np.array([_broadcast_sigma(name) for name in ranges.channels])[ranges.channel] ** 2
            + ranges.orbit_sigma**2
            + (constants.IONOSPHERE_SHARE * sight.ionosphere) ** 2
            + np.where(is_fit, 0.0, constants.UNFIT_SIGMA * 2**doublings) ** 2
        )


def _broadcast_sigma(channel: str) -> float:
    kind = kind_of(channel)
    of_band = constants.BROADCAST_SIGMAS.get(kind[:2], constants.UNKNOWN_BAND_SIGMA)
    return constants.BROADCAST_SIGMAS.get(kind, of_band)


class RangeBatch:
    """The ranges of some epochs, and what the solver finds of each. What is not found is NaN."""

    def __init__(self, ranges: Ranges, kind: Indices, cn0: Floats, divergence: Floats) -> None:
        self.ranges = ranges
        self.kind = kind
        """The number of its kind of signal, in `BandBiases`."""
        self.channels = np.array(ranges.channels, object)[ranges.channel]
        self.cn0 = cn0
        self.divergence = divergence
        self.range_sigma, self.residual, self.variance = np.full((3, len(kind)), np.nan)
        self.angles = np.full((2, len(kind)), np.nan)
        self._local: dict[Place, LocalRanges] = {}

    def from_origin(self, origin: Place) -> LocalRanges:
        local = self._local.pop(origin, None) or LocalRanges(self.ranges, origin)
        self._local[origin] = local
        if len(self._local) > _ORIGINS_KEPT:
            del self._local[next(iter(self._local))]
        return local
