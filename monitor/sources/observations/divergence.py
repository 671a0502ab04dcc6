"""Code against carrier: how far each pseudorange moved that the carrier does not account for.

The carrier's change stands for the true change in range. Where it is missing or has slipped, the
integrated Doppler does. The epoch's median is taken out, and with it the receiver's clock.
"""

from typing import NamedTuple

import numpy as np

from monitor.sources.observations.epochs import Epochs, Flags, Floats, Indices, epochs_of
from monitor.sources.observations.signals import SPEED_OF_LIGHT, wavelengths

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


class Divergence(NamedTuple):
    """A value for each row of the epochs."""

    metres: Floats
    """NaN where it cannot be told."""
    from_doppler: Flags
    """True where the Doppler stood in for the carrier, which makes the value noisier."""


class Differencer:
    """Remembers one receiver's last epoch. How epochs are batched changes no value."""

    def __init__(self) -> None:
        self._last = epochs_of([])
        self._last_step = np.nan

    def divergence(self, epochs: Epochs) -> Divergence:
        """The divergence of the next epochs, of which there is at least one."""
        rows, carried = np.concatenate([self._last, epochs]), len(self._last)
        starts = np.diff(rows["t"], prepend=np.nan) != 0
        epoch = np.cumsum(starts) - 1
        steps = np.diff(rows["t"][starts], prepend=np.nan)
        steps[0] = self._last_step if carried else np.nan
        is_gap = (steps > LONGEST_GAP * np.append(np.nan, np.abs(steps[:-1]))) | (steps <= 0)
        is_joined = ~is_gap & (steps <= LONGEST_STEP)
        self._last, self._last_step = rows[epoch == epoch[-1]], steps[-1]

        channels, index = np.unique(rows["channel"], return_inverse=True)
        order = np.argsort(index, kind="stable")
        before, now = order[:-1], order[1:]
        follows = (index[now] == index[before]) & (epoch[now] == epoch[before] + 1)
        follows &= is_joined[epoch[now]]
        before, now = before[follows], now[follows]

        result = Divergence(np.full(len(rows), np.nan), np.zeros(len(rows), dtype=bool))
        if len(now):
            satellite = np.unique(channels.astype("U3"), return_inverse=True)[1][index[now]]
            wavelength = wavelengths(channels.tolist(), index[now], rows["frequency_number"][now])
            result.metres[now], result.from_doppler[now] = _between(
                rows.take(before), rows.take(now), wavelength, _Groups(epoch[now], satellite)
            )
        return Divergence(result.metres[carried:], result.from_doppler[carried:])


class _Groups:
    """Sums up rows by epoch or by satellite, and gives each row its group's result."""

    def __init__(self, epoch: Indices, satellite: Indices) -> None:
        self._epoch = epoch
        self._shape = (epoch.max() + 1, satellite.max() + 1)
        self._cell = (epoch, satellite)

    def count(self, flags: Flags) -> Indices:
        return np.bincount(self._epoch[flags], minlength=self._shape[0])[self._epoch]

    def median(self, values: Floats) -> Floats:
        """Over the epoch's signals. NaN where too few satellites have a value."""
        known = ~np.isnan(values)
        epoch, values = self._epoch[known], values[known]
        ranked = np.append(values[np.lexsort((values, epoch))], np.nan)
        counts = np.bincount(epoch, minlength=self._shape[0])
        first = np.cumsum(counts) - counts
        medians = (ranked[first + (counts - 1) // 2] + ranked[first + counts // 2]) / 2
        seen = np.zeros(self._shape, dtype=bool)
        seen[epoch, self._cell[1][known]] = True
        return np.where(seen.sum(axis=1) >= FEWEST_SATELLITES, medians, np.nan)[self._epoch]

    def spread(self, values: Floats) -> Floats:
        """Over the signals of one satellite in one epoch."""
        highest, lowest = np.full((2, *self._shape), np.nan)
        np.fmax.at(highest, self._cell, values)
        np.fmin.at(lowest, self._cell, values)
        spread: Floats = (highest - lowest)[self._cell]
        return spread


def _between(before: Epochs, now: Epochs, wavelength: Floats, groups: _Groups) -> Divergence:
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
    by_carrier = code - carrier - groups.median(code - carrier)
    by_doppler = code - doppler - doppler_clock
    from_doppler = np.isnan(by_carrier) & ~np.isnan(by_doppler)
    from_doppler &= (step <= LONGEST_DOPPLER_STEP) & ~has_jumped
    return Divergence(np.where(from_doppler, by_doppler, by_carrier), from_doppler)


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
