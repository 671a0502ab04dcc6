"""Code against carrier: how far each pseudorange moved that the carrier does not account for.

The carrier's change stands for the true change in range. Where it is missing or has slipped, the
integrated Doppler does. The epoch's median is taken out, and with it the receiver's clock.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.epochs import Epochs, concatenated, distinct, epochs_of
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
LARGEST_ACCELERATION = 5.0  # m/s², of a road vehicle
# Where more of an epoch's Dopplers are wrong, neither the rest nor their median can be trusted.
MOST_WRONG = 0.25

# A signal's step from one range to its next: the epoch at which it ends, its length, and the
# carrier's change.
_STEP = np.dtype([("epoch", np.intp), ("seconds", float), ("cycles", float)])
_NO_STEP = np.array((0, np.nan, np.nan), _STEP)


class DivergenceColumns(NamedTuple):
    """A value for each row of the epochs."""

    metres: Floats
    """NaN where it cannot be told."""
    from_doppler: Flags
    """True where the Doppler stood in for the carrier, which makes the value noisier."""
    drift: Floats
    """Metres a second: what was taken out of the epoch as common to its signals.
    It is NaN without carriers, as a faulty Doppler would pass for codes that drift."""


class Differencer:
    """Remembers each of a receiver's signals' last range. How epochs are batched changes no value.

    Systems may come at different rates, so each signal steps from its own last observation.
    """

    def __init__(self) -> None:
        self._last = epochs_of([])
        self._last_steps = np.empty(0, _STEP)
        """Both have a row for each channel."""
        self._epoch, self._t = 0, np.nan
        """The number and the time of the last epoch, which may go on in the next batch."""

    def divergence(self, epochs: Epochs) -> DivergenceColumns:
        """The divergence of the next epochs, of which there is at least one."""
        number = self._epoch + np.cumsum(np.diff(epochs["t"], prepend=self._t) != 0)
        self._epoch, self._t = int(number[-1]), epochs["t"][-1]
        ranged = np.flatnonzero(~np.isnan(epochs["pseudorange"]))
        rows = concatenated([self._last, epochs.take(ranged)])
        steps = np.concatenate([self._last_steps, np.full(len(ranged), _NO_STEP)])
        remembered = len(self._last)
        steps["epoch"][remembered:] = number[ranged]

        channels, index = distinct(rows["channel"])
        now, before, last = _successions(index)
        seconds = rows["t"][now] - rows["t"][before]
        steps["seconds"][now] = seconds
        steps["cycles"][now] = rows["carrier"][now] - rows["carrier"][before]
        self._last, self._last_steps = rows.take(last), steps.take(last)

        is_gap = seconds > LONGEST_GAP * np.abs(steps["seconds"][before])
        is_joined = (seconds > 0) & (seconds <= LONGEST_STEP) & ~is_gap
        now, before = now[is_joined], before[is_joined]
        metres, drift = np.full((2, len(epochs)), np.nan)
        found = DivergenceColumns(metres, np.zeros(len(epochs), bool), drift)
        if len(now):
            satellite = np.unique(channels.astype("U3"), return_inverse=True)[1][index[now]]
            groups = _Groups(steps["epoch"][before], steps["epoch"][now], satellite)
            wavelength = wavelengths(channels.tolist(), index[now], rows["frequency_number"][now])
            bend = wavelength * _bend(steps.take(before), steps.take(now))
            values = _between(rows.take(before), rows.take(now), wavelength, bend, groups)
            for column, part in zip(found, values, strict=True):
                column[ranged[now - remembered]] = part
        return found


def _successions(channel: Indices) -> tuple[Indices, Indices, Indices]:
    """The rows whose channel has an earlier row, those earlier rows, and each channel's last."""
    narrow = channel.astype(np.min_scalar_type(channel.max(initial=0)))  # which sorts faster
    order = np.argsort(narrow, kind="stable")
    is_last = np.diff(channel[order], append=-1) != 0
    followed = np.flatnonzero(~is_last)
    before = np.full(len(channel), -1)
    before[order[followed + 1]] = order[followed]
    now = np.flatnonzero(before >= 0)
    return now, before[now], order[is_last]


def _bend(earlier: NDArray[np.void], step: NDArray[np.void]) -> Floats:
    """The cycles by which a carrier has left the course of its step before."""
    rate = earlier["cycles"] / np.where(earlier["seconds"] > 0, earlier["seconds"], np.nan)
    bend: Floats = np.abs(step["cycles"] - rate * step["seconds"])
    return bend


class _Groups:
    """Sums up steps that start and end at the same epochs, and so have the same clock in them.

    Each row gets its group's result.
    """

    def __init__(self, start: Indices, end: Indices, satellite: Indices) -> None:
        lag = end - start
        spans = (end - end[0]) * (lag.max() + 1) + lag
        order = np.argsort(spans, kind="stable")
        is_first = np.diff(spans[order], prepend=-1) != 0
        group = np.cumsum(is_first) - 1
        self._group, slot = np.empty((2, len(order)), np.intp)
        self._group[order] = group
        slot[order] = np.arange(len(order)) - np.flatnonzero(is_first)[group]
        self._by_signal = (group[-1] + 1, slot.max() + 1)
        self._by_satellite = (group[-1] + 1, satellite.max() + 1)
        self._signal_cell = self._group * self._by_signal[1] + slot
        self._satellite_cell = self._group * self._by_satellite[1] + satellite

    def count(self, flags: Flags) -> Indices:
        return np.bincount(self._group[flags], minlength=self._by_signal[0])[self._group]

    def median(self, values: Floats) -> Floats:
        """Over the group's signals. NaN where too few satellites have a value."""
        ranked = np.full(self._by_signal, np.nan)
        ranked.put(self._signal_cell, values)
        ranked.sort()
        counts, each = np.count_nonzero(~np.isnan(ranked), axis=1), np.arange(len(ranked))
        medians = (ranked[each, (counts - 1) // 2] + ranked[each, counts // 2]) / 2
        seen = np.zeros(self._by_satellite, dtype=bool)
        seen.put(self._satellite_cell[~np.isnan(values)], True)
        return np.where(seen.sum(axis=1) >= FEWEST_SATELLITES, medians, np.nan)[self._group]

    def spread(self, values: Floats) -> Floats:
        """Over the signals of one satellite in one group."""
        highest, lowest = np.full((2, math.prod(self._by_satellite)), np.nan)
        np.fmax.at(highest, self._satellite_cell, values)
        np.fmin.at(lowest, self._satellite_cell, values)
        spread: Floats = (highest - lowest)[self._satellite_cell]
        return spread


def _between(
    before: Epochs, now: Epochs, wavelength: Floats, bend: Floats, groups: _Groups
) -> DivergenceColumns:
    step = now["t"] - before["t"]
    code = now["pseudorange"] - before["pseudorange"]
    carrier = _along(code, wavelength * (now["carrier"] - before["carrier"]), groups)
    doppler = _along(code, -wavelength * step * (now["doppler"] + before["doppler"]) / 2, groups)
    doppler_clock = groups.median(code - doppler)

    # A jump of the clock puts the step's true length in doubt, and the Doppler's sum with it.
    has_jumped = np.abs(doppler_clock) > CLOCK_JUMP
    doubt = np.where(has_jumped, np.abs(doppler_clock / SPEED_OF_LIGHT * doppler / step), 0.0)
    is_flagged = _is_flagged(before, now, step)
    unflagged = np.where(is_flagged, np.nan, carrier)
    mismatch = np.abs(carrier - doppler - groups.median(unflagged - doppler))
    disagree = mismatch > SLIP * np.maximum(step, 1) + doubt

    # The Doppler is the wrong one if the code sides with the carrier. That is not so where code and
    # carrier have jumped together, which bends the carrier's course. Nor is it where a carrier out
    # of lock follows the code's wander, and so bends more than a vehicle can.
    is_bent = bend > np.minimum(mismatch / 2, LARGEST_ACCELERATION * step**2)
    code_offset = np.abs(code - carrier - groups.median(code - unflagged))
    is_doppler_wrong = disagree & (code_offset < mismatch / 2) & ~is_bent
    carrier[is_flagged | (disagree & ~is_doppler_wrong)] = np.nan
    # Where the Doppler is a poor witness of unflagged slips, a satellite's carriers must agree.
    is_unchecked = np.isnan(mismatch) | is_doppler_wrong | (step > LONGEST_DOPPLER_STEP)
    spread = groups.spread(np.where(is_doppler_wrong, np.nan, carrier))
    if is_doppler_wrong.any():  # a carrier in dispute is held to the others, and costs them nothing
        spread = np.where(is_doppler_wrong, groups.spread(carrier), spread)
    carrier[is_unchecked & (spread > SLIP)] = np.nan

    # Each has its own median, as some receivers step the code's clock and not the carrier's.
    carrier_clock = groups.median(code - carrier)
    by_carrier = code - carrier - carrier_clock
    by_doppler = code - doppler - doppler_clock
    is_often_wrong = groups.count(is_doppler_wrong) > MOST_WRONG * groups.count(~np.isnan(doppler))
    from_doppler = np.isnan(by_carrier) & ~np.isnan(by_doppler)
    from_doppler &= (step <= LONGEST_DOPPLER_STEP) & ~has_jumped
    from_doppler &= ~is_doppler_wrong & ~is_often_wrong
    metres = np.where(from_doppler, by_doppler, by_carrier)
    is_drift = ~np.isnan(metres) & (np.abs(carrier_clock) < CLOCK_JUMP)
    drift = np.where(is_drift, carrier_clock / step, np.nan)
    return DivergenceColumns(metres, from_doppler, drift)


def _along(code: Floats, change: Floats, groups: _Groups) -> Floats:
    """`change` with the code's sign. Some converters write Doppler or carrier the other way."""
    near = np.abs(change) / 2
    same, opposite = (groups.count(np.abs(code - sign * change) < near) for sign in (1, -1))
    return np.where(opposite > same, -change, change)


def is_new_lock(lock_time: Floats, lock_time_before: Floats, step: Floats) -> Flags:
    """Whether the receiver's lock times show that it has lost a carrier within the step."""
    # Lock times are rounded down, so one a little short of the step is no slip.
    return (lock_time < step / 2) | (lock_time < lock_time_before)


def _is_flagged(before: Epochs, now: Epochs, step: Floats) -> Flags:
    is_new = is_new_lock(now["lock_time"], before["lock_time"], step)
    flagged: Flags = is_new | (now["half_cycle"] != before["half_cycle"])
    return flagged
