"""Code multipath: MP1, MP2 and their like, with each arc's mean removed.

For a code P and its carrier L in metres, and a carrier L' on another band,

    MP = P - L - 2 (L - L') / (a - 1),    a = (f / f')**2

is free of the range, the clocks, the troposphere and the ionosphere. It is summed here from its
changes between epochs, so an arc goes on where one second carrier takes over from another.

An arc's mean is not known until it ends. Until then it keeps a count, a sum and a sum of squares
for each cell of the sky that it has crossed, from which the mean can be taken out afterwards.
"""

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.signals import kind_of
from monitor.quality.figures import AZIMUTH_STEP, ELEVATION_STEP, Cell, rms
from monitor.quality.sheet import OWN_STEPS, Sheet, epoch_median

# Each carrier is paired with one on the other side of this. A near one would multiply the noise.
UPPER_BANDS = 1.5e9  # hertz
# A code that steps further has changed its ambiguity, or is tracking another signal.
LARGEST_STEP = 100.0  # metres
# The codes have a clock of their own if together they wander by so many of their usual steps.
OWN_CLOCK = 20.0

_COLUMNS = 360 // AZIMUTH_STEP
_NOWHERE = 90 // ELEVATION_STEP * _COLUMNS
"""The cell of what has no angles."""
_CELLS = _NOWHERE + 1
_ARCS = 1 << 16
"""More than a channel can have in one sheet."""


class MultipathSums:
    """Takes one receiver's sheets in order."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        """Of the channels, from 0."""
        self._levels: dict[str, float] = {}
        """Where each channel's combination stood in the last epoch."""
        self._keys: Indices = np.empty(0, np.intp)
        self._sums = np.empty((3, 0))
        """The open arcs: a count, a sum and a sum of squares for each channel, arc and cell."""
        self._totals: dict[str, Floats] = {}
        """The ended arcs, by kind of signal: a count and a sum of squares for each cell."""

    def add(self, sheet: Sheet, carrier: Floats, is_counted: Flags, angles: Floats) -> None:
        """`carrier` is the change of those that ran unbroken."""
        change = _without_clock(_combined(sheet, carrier))
        goes_on = is_counted & (np.abs(change) <= LARGEST_STEP)
        names = sheet.channels.reshape(-1).tolist()
        shape = (*sheet.channels.shape, 1)
        level = np.where(goes_on, change, 0.0).cumsum(axis=-1)
        level += np.reshape([self._levels.get(name, 0.0) for name in names], shape)
        self._levels = dict(zip(names, level[..., -1].reshape(-1).tolist(), strict=True))

        # A channel's arc 0 is the one from the sheet before. The others are named by their start.
        arc = np.maximum.accumulate(~goes_on * np.arange(1, goes_on.shape[-1] + 1), axis=-1)
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in names]
        arc += np.reshape(numbers, shape) * _ARCS
        keys = np.append(self._keys, (arc * _CELLS + _cells_of(angles))[is_counted])
        values = level[is_counted]
        sums = np.hstack([self._sums, [np.ones(len(values)), values, values**2]])
        keys, place = np.unique(keys, return_inverse=True)
        sums = np.array([np.bincount(place, row, len(keys)) for row in sums])

        is_open = np.isin(keys // _CELLS, arc[..., -1])
        self._end(keys[~is_open], sums[:, ~is_open])
        keys = keys[is_open]
        self._keys = keys // (_ARCS * _CELLS) * (_ARCS * _CELLS) + keys % _CELLS
        self._sums = sums[:, is_open]

    def finish(self) -> dict[str, tuple[float, tuple[Cell, ...]]]:
        """End all arcs. For each kind of signal: the rms in metres, and the cells of the sky."""
        self._end(self._keys, self._sums)
        found = {}
        for kind, (counts, squares) in self._totals.items():
            cells = (
                Cell(*divmod(cell, _COLUMNS), int(counts[cell]), float(squares[cell]))
                for cell in np.flatnonzero(counts[:_NOWHERE]).tolist()
            )
            found[kind] = rms(squares.sum(), counts.sum()), tuple(cells)
        return found

    def _end(self, keys: Indices, sums: Floats) -> None:
        count, total, squares = sums
        arc = np.unique(keys // _CELLS, return_inverse=True)[1]
        length = np.bincount(arc, count)[arc]
        mean = np.bincount(arc, total)[arc] / length
        squares = np.maximum(squares - 2 * mean * total + count * mean**2, 0.0)
        kinds = np.array([kind_of(name) for name in self._numbers], str)[keys // (_ARCS * _CELLS)]
        is_arc = length > 1  # one epoch is its own mean
        for kind in np.unique(kinds[is_arc]).tolist():
            own = is_arc & (kinds == kind)
            totals = self._totals.setdefault(kind, np.zeros((2, _CELLS)))
            totals += [np.bincount(keys[own] % _CELLS, x[own], _CELLS) for x in (count, squares)]


def _combined(sheet: Sheet, carrier: Floats) -> Floats:
    """The change of MP in each of the sheet's own epochs."""
    hertz = sheet.hertz[..., None]
    # A code with no carrier of its own, as P1 often is, takes another of its band.
    for other, other_hertz in zip(carrier, hertz, strict=True):
        carrier = np.where(np.isnan(carrier) & (hertz == other_hertz), other, carrier)
    is_upper = hertz > UPPER_BANDS
    upper, upper_hertz = _first(carrier, hertz, is_upper)
    lower, lower_hertz = _first(carrier, hertz, ~is_upper)
    ratio = hertz / np.where(is_upper, lower_hertz, upper_hertz)
    ionosphere = (carrier - np.where(is_upper, lower, upper)) / (ratio**2 - 1)
    change: Floats = sheet.change(sheet.code)[..., OWN_STEPS] - carrier - 2 * ionosphere
    return change


def _first(carrier: Floats, hertz: Floats, is_wanted: Flags) -> tuple[Floats, Floats]:
    """Each satellite's first unbroken carrier by name, such as L2 before L5, and its frequency."""
    change, frequency = np.full((2, *carrier.shape[1:]), np.nan)
    for signal in reversed(range(len(carrier))):
        will_do = is_wanted[signal] & ~np.isnan(carrier[signal])
        np.copyto(change, carrier[signal], where=will_do)
        np.copyto(frequency, hertz[signal], where=will_do)
    return change, frequency


def _without_clock(change: Floats) -> Floats:
    """Some receivers step or steer the codes' clock and not the carriers', as Android does."""
    median = epoch_median(change)
    apart = change - median
    is_sound = np.abs(apart) <= LARGEST_STEP
    wander = np.ptp(np.nancumsum(np.append(0.0, median)))
    if not (is_sound.any() and wander > OWN_CLOCK * np.abs(apart[is_sound]).mean()):
        return change
    # The errors of a mean's changes cancel along an arc. Those of a median's would add up.
    mean = np.sum(apart, axis=(0, 1), where=is_sound) / np.maximum(is_sound.sum(axis=(0, 1)), 1)
    cleared: Floats = apart - mean
    return cleared


def _cells_of(angles: Floats) -> Indices:
    elevation, azimuth = angles
    row = np.floor(np.clip(elevation, 0, 89.99) / ELEVATION_STEP)
    cells = row * _COLUMNS + np.floor(azimuth / AZIMUTH_STEP) % _COLUMNS
    return np.where(np.isnan(cells), _NOWHERE, cells).astype(np.intp)
