"""Code against carrier: how far each pseudorange moved that the carrier does not account for.

The carrier's change stands for the true change in range. Where it is missing or has slipped, the
integrated Doppler does. The epoch's median is taken out, and with it the receiver's clock.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.epochs import Epochs, Observation, concatenated, distinct, epochs_of
from monitor.gnss.signals import SPEED_OF_LIGHT, wavelengths

# With fewer, the median is too often the faulty signal itself, which would then read as zero.
FEWEST_SATELLITES = 4
# One missing epoch is bridged. After more, a slip may have gone by with its flag.
LONGEST_GAP = 2.5  # intervals
# Beyond this the ionosphere, which moves code and carrier apart, outgrows the code's noise.
LONGEST_STEP = 120.0  # seconds
# A vehicle's speed is not linear for longer.
LONGEST_DOPPLER_STEP = 2.5  # seconds
# What Doppler noise and a vehicle's jerk can put between carrier and Doppler.
SLIP = 0.5  # metres, and for each second of a step longer than one
# Receivers step their clocks by a millisecond or more, and drift by far less in an epoch.
CLOCK_JUMP = 1e-4 * SPEED_OF_LIGHT
_BLANK = epochs_of([Observation(math.nan, "G00-1C")])


class DivergenceColumns(NamedTuple):
    """A value for each row of the epochs."""

    metres: Floats
    """NaN where it cannot be told."""
    from_doppler: Flags
    """True where the Doppler stood in for the carrier, which makes the value noisier."""
    drift: Floats
    """Metres a second: what was taken out of the epoch as common to its signals."""


class Differencer:
    """Remembers one receiver's last epoch. How epochs are batched changes no value."""

    def __init__(self) -> None:
        self._last = epochs_of([])
        self._last_step = np.nan

    def divergence(self, epochs: Epochs) -> DivergenceColumns:
        """The divergence of the next epochs, of which there is at least one."""
        # The first row is blank, and stands in where a signal was not in the epoch before.
        rows = concatenated([_BLANK, self._last, epochs])
        new = slice(len(rows) - len(epochs), None)
        starts = np.diff(rows["t"], prepend=np.nan) != 0
        epoch = np.cumsum(starts) - 1
        steps = np.diff(rows["t"][starts], prepend=np.nan)
        steps[1] = self._last_step
        is_gap = (steps > LONGEST_GAP * np.append(np.nan, np.abs(steps[:-1]))) | (steps <= 0)
        is_joined = ~is_gap & (steps <= LONGEST_STEP)
        self._last, self._last_step = rows[np.flatnonzero(starts)[-1] :], steps[-1]

        channels, index = distinct(rows["channel"])
        places = np.zeros((len(steps), len(channels)), np.intp)
        places[epoch, index] = np.arange(len(rows))
        epoch, index = epoch[new], index[new]
        before = rows.take(places[epoch - 1, index] * is_joined[epoch])
        satellite = np.unique(channels.astype("U3"), return_inverse=True)[1][index]
        wavelength = wavelengths(channels.tolist(), index, epochs["frequency_number"])
        return _between(before, rows[new], wavelength, _Groups(epoch, satellite))


class _Groups:
    """Sums up rows, which are in order of time, by epoch or by satellite.

    Each row gets its group's result.
    """

    def __init__(self, epoch: Indices, satellite: Indices) -> None:
        self._epoch, self._sizes = epoch, np.bincount(epoch)
        self._shape = (len(self._sizes), satellite.max() + 1)
        self._cell = epoch * self._shape[1] + satellite
        self._is_taken = np.arange(self._sizes.max()) < self._sizes[:, None]
        """A row for each epoch, with room for the signals of the fullest."""

    def count(self, flags: Flags) -> Indices:
        return np.bincount(self._epoch[flags], minlength=self._shape[0]).repeat(self._sizes)

    def median(self, values: Floats) -> Floats:
        """Over the epoch's signals. NaN where too few satellites have a value."""
        ranked = np.full(self._is_taken.shape, np.nan)
        ranked[self._is_taken] = values
        ranked.sort()
        counts, each = np.count_nonzero(~np.isnan(ranked), axis=1), np.arange(len(ranked))
        medians = (ranked[each, (counts - 1) // 2] + ranked[each, counts // 2]) / 2
        seen = np.zeros(self._shape, dtype=bool)
        seen.put(self._cell[~np.isnan(values)], True)
        return np.where(seen.sum(axis=1) >= FEWEST_SATELLITES, medians, np.nan).repeat(self._sizes)

    def spread(self, values: Floats) -> Floats:
        """Over the signals of one satellite in one epoch."""
        highest, lowest = np.full((2, math.prod(self._shape)), np.nan)
        np.fmax.at(highest, self._cell, values)
        np.fmin.at(lowest, self._cell, values)
        spread: Floats = (highest - lowest)[self._cell]
        return spread


def _between(before: Epochs, now: Epochs, wavelength: Floats, groups: _Groups) -> DivergenceColumns:
    step = now["t"] - before["t"]
    code = now["pseudorange"] - before["pseudorange"]
    carrier = _along(code, wavelength * (now["carrier"] - before["carrier"]), groups)
    doppler = _along(code, -wavelength * step * (now["doppler"] + before["doppler"]) / 2, groups)
    doppler_clock = groups.median(code - doppler)

    # A jump of the clock puts the step's true length in doubt, and the Doppler's sum with it.
    has_jumped = np.abs(doppler_clock) > CLOCK_JUMP
    doubt = np.where(has_jumped, np.abs(doppler_clock / SPEED_OF_LIGHT * doppler / step), 0.0)
    carrier[_is_flagged(before, now, step)] = np.nan
    mismatch = np.abs(carrier - doppler - groups.median(carrier - doppler))
    carrier[mismatch > SLIP * np.maximum(step, 1) + doubt] = np.nan
    # Where the Doppler is a poor witness of unflagged slips, a satellite's carriers must agree.
    is_unchecked = np.isnan(mismatch) | (step > LONGEST_DOPPLER_STEP)
    carrier[is_unchecked & (groups.spread(carrier) > SLIP)] = np.nan

    # Each has its own median, as some receivers step the code's clock and not the carrier's.
    carrier_clock = groups.median(code - carrier)
    by_carrier = code - carrier - carrier_clock
    by_doppler = code - doppler - doppler_clock
    from_doppler = np.isnan(by_carrier) & ~np.isnan(by_doppler)
    from_doppler &= (step <= LONGEST_DOPPLER_STEP) & ~has_jumped
    metres = np.where(from_doppler, by_doppler, by_carrier)
    common = np.where(np.isnan(carrier_clock), doppler_clock, carrier_clock)
    is_drift = ~np.isnan(metres) & (np.abs(common) < CLOCK_JUMP)
    return DivergenceColumns(metres, from_doppler, np.where(is_drift, common / step, np.nan))


def _along(code: Floats, change: Floats, groups: _Groups) -> Floats:
    """`change` with the code's sign. Some converters write Doppler or carrier the other way."""
    near = np.abs(change) / 2
    same, opposite = (groups.count(np.abs(code - sign * change) < near) for sign in (1, -1))
    return np.where(opposite > same, -change, change)


def _is_flagged(before: Epochs, now: Epochs, step: Floats) -> Flags:
    # Lock times are rounded down, so one a little short of the step is no slip.
    is_new_lock = (now["lock_time"] < step / 2) | (now["lock_time"] < before["lock_time"])
    flagged: Flags = is_new_lock | (now["half_cycle"] != before["half_cycle"])
    return flagged
