"""One receiver's epochs in, and the figures of each kind of signal out."""

from collections import Counter
from functools import partial

import numpy as np

from monitor.gnss.arrays import Flags
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs, concatenated, epochs_of
from monitor.gnss.place import Place
from monitor.gnss.signals import SYSTEMS, kind_of
from monitor.quality.almanac import almanac_at
from monitor.quality.completeness import CompletenessCounts
from monitor.quality.figures import Quality, SignalQuality
from monitor.quality.multipath import MultipathSums
from monitor.quality.sheet import NEIGHBOURS, OVERLAP, Sheet
from monitor.quality.slips import SlipFinder

SHEET_EPOCHS = 128


class QualityMeter:
    """Its size does not follow the length of the recording."""

    def __init__(self, mask: float = 0.0) -> None:
        """Observations below `mask` degrees are left out. With 0, none is."""
        self._mask = mask
        self._broadcast = Broadcast()
        self._place: Place | None = None
        self._waiting: list[Epochs] = []
        self._waiting_epochs = 0
        self._times = np.full(NEIGHBOURS + OVERLAP, np.nan)
        """Of the last epochs that were measured."""
        self._overlap = epochs_of([]), np.empty(0, np.intp)
        """The rows with which the next sheet begins, and their columns."""
        self._slip_finder = SlipFinder()
        self._multipath = MultipathSums()
        self._completeness = CompletenessCounts(mask)
        self._observations = Counter[str]()
        self._carriers = Counter[str]()
        self._slips = Counter[str]()
        """All three are by kind of signal."""

    def add(self, epochs: Epochs, broadcast: Broadcast, place: Place | None) -> None:
        """Take the next epochs, with what is known by now of the orbits and the place."""
        if not len(epochs):
            return
        self._broadcast = broadcast
        self._place = place or self._place
        self._waiting.append(epochs)
        self._waiting_epochs += 1 + int(np.count_nonzero(epochs["t"][1:] != epochs["t"][:-1]))
        if self._waiting_epochs > SHEET_EPOCHS:
            # The last epoch stays behind, as the next file may hold the rest of it.
            rows = concatenated(self._waiting)
            starts = np.flatnonzero(np.diff(rows["t"], prepend=np.nan))
            *whole, rest = np.split(rows, starts[SHEET_EPOCHS::SHEET_EPOCHS])
            for part in whole:
                self._measure(part)
            self._waiting = [rest]
            self._waiting_epochs = len(starts) - SHEET_EPOCHS * len(whole)

    def finish(self) -> Quality:
        """End the recording."""
        if self._waiting:
            self._measure(concatenated(self._waiting))
        multipath = self._multipath.finish()
        expected, missing = self._completeness.finish()
        quality = {}
        for kind in sorted(self._observations + expected, key=_rank):
            metres, cells = multipath.get(kind, (None, ()))
            slips = self._slips[kind] if self._carriers[kind] else None
            quality[kind] = SignalQuality(
                self._observations[kind], slips, metres, expected[kind], missing[kind], cells
            )
        return quality

    def _measure(self, rows: Epochs) -> None:
        sheet = self._next_sheet(rows)
        look = partial(almanac_at, broadcast=self._broadcast, place=self._place)
        almanac = look(sheet.t[OVERLAP:])
        self._completeness.add(sheet, almanac)
        self._completeness.add_gaps(sheet, look)

        angles = np.array([almanac.pick(each, sheet.satellites, np.nan) for each in almanac.angles])
        angles = np.where(np.isnan(angles), sheet.angles(), angles)
        is_counted = sheet.is_observed[..., OVERLAP:]
        if self._mask:
            is_counted = is_counted & ~(angles[0] < self._mask)
        carriers = self._slip_finder.follow(sheet)
        self._multipath.add(sheet, carriers.change, is_counted, angles)
        _count(self._observations, sheet, is_counted)
        _count(self._carriers, sheet, is_counted & ~np.isnan(sheet.carrier[..., OVERLAP:]))
        _count(self._slips, sheet, is_counted & carriers.has_slipped)

    def _next_sheet(self, rows: Epochs) -> Sheet:
        begins = np.diff(rows["t"], prepend=np.nan) != 0
        times = np.append(self._times, rows["t"][begins])
        earlier_rows, earlier_columns = self._overlap
        columns = np.append(earlier_columns, OVERLAP - 1 + begins.cumsum())
        rows = concatenated([earlier_rows, rows])
        first = columns[-1] + 1 - OVERLAP
        self._overlap = rows[columns >= first], columns[columns >= first] - first
        self._times = times[-len(self._times) :]
        return Sheet(rows, columns, times)


def _count(counts: Counter[str], sheet: Sheet, flags: Flags) -> None:
    for channel, count in sheet.by_channel(flags).items():
        counts[kind_of(channel)] += count


def _rank(kind: str) -> tuple[int, str]:
    return [*SYSTEMS, kind[0]].index(kind[0]), kind
