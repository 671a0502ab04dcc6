"""Consecutive epochs as arrays with three axes: a satellite's signals, the satellites, and time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.epochs import CHANNEL, Epochs, distinct
from monitor.gnss.signals import carrier_frequency, wavelengths

OVERLAP = 4
"""Epochs of the sheet before with which a sheet begins, to compare its own first ones with."""
OWN_STEPS = slice(OVERLAP - 1, None)
"""The steps that lead to a sheet's own epochs."""
NEIGHBOURS = 8
"""Steps on either side, whose median is the sampling interval. So the rate may change."""
FEWEST_SATELLITES = 3
"""For a median that one faulty satellite cannot move."""


class Sheet:
    """The arrays have a column for each epoch, after OVERLAP earlier ones. NaN is for no value."""

    def __init__(self, rows: Epochs, epoch: Indices, times: Floats) -> None:
        """`epoch` is each row's column. `times` begins with NEIGHBOURS + OVERLAP earlier ones."""
        self.t = times[NEIGHBOURS:]
        self.steps = np.diff(self.t)
        """Seconds from each column to the next."""
        self.intervals = _intervals(np.diff(times))[NEIGHBOURS:]
        self.skipped = np.maximum(np.nan_to_num(np.round(self.steps / self.intervals)) - 1, 0)
        """Epochs that are missing within each step."""
        self.is_joined = (self.steps > 0) & (self.skipped == 0)

        names, channel = distinct(rows["channel"])
        self.satellites, firsts, satellite = np.unique(
            names.astype("U3"), return_index=True, return_inverse=True
        )
        signal = np.arange(len(names)) - firsts[satellite]
        self.channels = np.zeros((signal.max() + 1, len(firsts)), CHANNEL)
        """Empty where a satellite has fewer signals than another."""
        self.channels[signal, satellite] = names
        self.hertz = np.full(self.channels.shape, np.nan)
        self.hertz[signal, satellite] = [carrier_frequency(n[0], n[4]) for n in names.tolist()]
        self._places = (signal * len(firsts) + satellite)[channel] * len(self.t) + epoch
        self._satellite_places = satellite[channel] * len(self.t) + epoch
        self._rows = rows

        wavelength = wavelengths(names.tolist(), channel, rows["frequency_number"])
        self.code = self.spread(rows["pseudorange"])
        self.carrier = self.spread(wavelength * rows["carrier"])
        self.range_rate = self.spread(-wavelength * rows["doppler"])
        """All three are in metres and seconds."""
        self.lock_time = self.spread(rows["lock_time"])
        self.half_cycle = self.spread(rows["half_cycle"]) > 0
        self.is_observed: Flags = self.spread(np.zeros(len(rows))) == 0

    def spread(self, values: Floats) -> Floats:
        """A value for each row, laid out on the three axes."""
        laid_out = np.full((*self.channels.shape, len(self.t)), np.nan)
        laid_out.reshape(-1)[self._places] = values
        return laid_out

    def angles(self) -> Floats:
        """Elevation and azimuth by satellite and time, as far as the rows have them."""
        angles = np.full((2, len(self.satellites), len(self.t)), np.nan)
        for laid_out, name in zip(angles, ("elevation", "azimuth"), strict=True):
            is_known = ~np.isnan(self._rows[name])
            laid_out.reshape(-1)[self._satellite_places[is_known]] = self._rows[name][is_known]
        return angles[..., OVERLAP:]

    def change(self, values: Floats) -> Floats:
        """Over each step. NaN across a gap."""
        change: Floats = np.diff(values)
        change[..., ~self.is_joined] = np.nan
        return change

    def by_channel(self, flags: Flags) -> dict[str, int]:
        """How many are set, for the channels that have any."""
        counts = np.count_nonzero(flags, axis=-1)
        return dict(
            zip(self.channels[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True)
        )


def low_median(values: Floats) -> Floats:
    """Along the last axis, of those that are not NaN. Of two in the middle, the lower."""
    middles = (np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True) - 1) // 2
    return np.take_along_axis(np.sort(values), middles, axis=-1)[..., 0]


def epoch_median(values: Floats) -> Floats:
    """For each column, over all signals. NaN where too few satellites have a value."""
    satellites = np.count_nonzero(~np.isnan(values).all(axis=0), axis=0)
    medians = low_median(values.reshape(-1, values.shape[-1]).T)
    return np.where(satellites >= FEWEST_SATELLITES, medians, np.nan)


def _intervals(steps: Floats) -> Floats:
    """The sampling interval around each step."""
    forward = np.pad(np.where(steps > 0, steps, np.nan), NEIGHBOURS, constant_values=np.nan)
    return low_median(sliding_window_view(forward, 2 * NEIGHBOURS + 1))
