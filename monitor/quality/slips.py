"""Cycle slips: where a carrier broke while its signal was still being tracked.

A carrier has slipped if the receiver says so, if it comes back after epochs with the code alone,
or if it moved otherwise than the range did. The last is seen in two ways. A satellite's carriers
must agree to a few centimetres, which is the geometry-free test. And they must roughly agree with a
*witness*: the integrated Doppler, or else the code. Where carriers disagree, the witness and the
majority say which of them was right.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Flags, Floats
from monitor.gnss.divergence import CLOCK_JUMP, LONGEST_DOPPLER_STEP, SLIP, is_new_lock
from monitor.quality.sheet import OVERLAP, OWN_STEPS, Sheet, epoch_median, low_median

# What noise and the ionosphere's change of pace put between two carriers. At a step of 30 s this
# comes to 0.14 m, which is less than a cycle of any of them.
CARRIERS_APART = 0.05  # metres
IONOSPHERE_PACE = 0.003  # metres a second
# Multipath seldom moves all of a satellite's codes so far from one epoch to the next.
CODE_APART = 10.0  # metres
# A witness's usual error, as a share of the most that it is allowed.
USUAL_ERROR = 0.05


class Carriers(NamedTuple):
    """A column for each of a sheet's own epochs."""

    change: Floats
    """Metres since the epoch before. NaN where the carrier did not run unbroken."""
    has_slipped: Flags


class SlipFinder:
    """Takes one receiver's sheets in order."""

    def __init__(self) -> None:
        self._were_locked: list[str] = []
        """The channels that have had a carrier since they were last missing."""

    def follow(self, sheet: Sheet) -> Carriers:
        code = sheet.change(sheet.code)
        carrier = _along(code, sheet.change(sheet.carrier))
        is_flagged = is_new_lock(sheet.lock_time[..., 1:], sheet.lock_time[..., :-1], sheet.steps)
        is_flagged &= ~np.isnan(carrier)
        # Settling the half cycle ends an arc too, but it is no slip.
        carrier[is_flagged | np.diff(sheet.half_cycle)] = np.nan
        # An SBAS satellite relays its signals, whose carriers follow neither code nor each other.
        carrier[:, np.strings.startswith(sheet.satellites, "S")] = np.nan
        has_jumped = _jumps(sheet, carrier, code)
        has_slipped = is_flagged[..., OWN_STEPS] | has_jumped | self._returns(sheet)
        return Carriers(np.where(has_jumped, np.nan, carrier[..., OWN_STEPS]), has_slipped)

    def _returns(self, sheet: Sheet) -> Flags:
        """Where a carrier is back, in a signal that was tracked all the while."""
        has_carrier = ~np.isnan(sheet.carrier[..., OVERLAP - 1 :])
        is_tracked = sheet.is_observed[..., OVERLAP:] & sheet.is_joined[OWN_STEPS]
        was_locked = np.isin(sheet.channels, self._were_locked)
        returns: Flags = np.empty_like(is_tracked)
        for column in range(returns.shape[-1]):
            was_locked &= is_tracked[..., column]
            returns[..., column] = was_locked
            was_locked |= has_carrier[..., column + 1]
        self._were_locked = sheet.channels[was_locked].tolist()
        returns &= has_carrier[..., 1:] & ~has_carrier[..., :-1]
        return returns


def _jumps(sheet: Sheet, carrier: Floats, code: Floats) -> Flags:
    """The carriers that moved otherwise than the range, in each of the sheet's own epochs."""
    witnesses, allowed = _witnesses(sheet, carrier, code)
    limit = np.broadcast_to(CARRIERS_APART + IONOSPHERE_PACE * sheet.steps, allowed.shape)
    best = np.fmax.reduce(carrier)
    has_jumped = np.zeros(carrier.shape, bool)

    is_disputed = best - np.fmin.reduce(carrier) > limit
    is_disputed[:, : OWN_STEPS.start] = False  # the sheet before has dealt with those
    satellite, step = np.nonzero(is_disputed)
    now = carrier[:, satellite, step]
    apart = now - now[:, None]
    # Carriers that part as fast as they did in the last steps are following the ionosphere.
    before = carrier[:, satellite[:, None], step[:, None] - np.arange(1, OVERLAP)]
    is_steady = np.abs(apart - low_median(before - before[:, None])) <= limit[is_disputed]
    disagree = (np.abs(apart) > limit[is_disputed]) & ~is_steady
    heard = witnesses[:, satellite, step]
    told = np.nansum(heard, axis=0) / np.maximum(np.count_nonzero(~np.isnan(heard), axis=0), 1)
    costs = disagree.sum(axis=0) + np.abs(now - told) / (USUAL_ERROR * allowed[is_disputed])
    right, each = np.nan_to_num(costs, nan=np.inf).argmin(axis=0), np.arange(len(step))
    has_jumped[:, satellite, step] = disagree[:, right, each]
    best[is_disputed] = now[right, each]

    is_belied = np.fmin.reduce(np.abs(witnesses - best)) > allowed
    has_jumped |= is_belied & ~np.isnan(carrier)
    return has_jumped[..., OWN_STEPS]


def _witnesses(sheet: Sheet, carrier: Floats, code: Floats) -> tuple[Floats, Floats]:
    """Each signal's change of range on the carriers' clock, and each satellite's tolerance."""
    by_code = code + epoch_median(carrier - code)
    is_short = sheet.is_joined & (sheet.steps <= LONGEST_DOPPLER_STEP)
    if not is_short.any():
        return by_code, np.full(carrier.shape[1:], CODE_APART)
    rate = (sheet.range_rate[..., 1:] + sheet.range_rate[..., :-1]) / 2
    doppler = _along(code, rate * np.where(is_short, sheet.steps, np.nan))
    clock = epoch_median(carrier - doppler)
    # A jump of the clock puts the step's true length in doubt, and the Doppler's sum with it.
    clock[np.fmax(np.abs(clock), np.abs(epoch_median(code - doppler))) > CLOCK_JUMP] = np.nan
    by_doppler = doppler + clock
    has_doppler = ~np.isnan(by_doppler).all(axis=0)
    allowed = np.where(has_doppler, SLIP * np.fmax(sheet.steps, 1), CODE_APART)
    return np.where(has_doppler, by_doppler, by_code), allowed


def _along(code: Floats, change: Floats) -> Floats:
    """`change` with the code's sign. Some converters write Doppler or carrier the other way."""
    product = np.sign(code) * np.sign(change)
    return -change if np.count_nonzero(product < 0) > np.count_nonzero(product > 0) else change
