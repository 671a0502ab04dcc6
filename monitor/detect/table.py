"""Who is who: each channel's detector and row, and the order in which samples are judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from monitor.config.detector import Settings
from monitor.detect.detector import Detector
from monitor.detect.receivers import Receivers
from monitor.detect.refusal import Key, Refusals
from monitor.models.batch import CN0, Batch
from monitor.models.rows import Flags, Floats, Integers
from monitor.models.sky import kind_of


@dataclass(slots=True, eq=False)
class Receiver:
    name: str
    row: int
    entries: "dict[str, Entry]"
    epoch: int = 0
    """An epoch ends when a channel with C/N0 comes a second time, whatever the timestamps."""
    first_step: int = 0
    last_step: int = 0
    """Of the steps in which this epoch's samples are judged."""
    latest: "Entry | None" = None
    t: float = math.nan
    t_before: float = math.nan


@dataclass(slots=True, eq=False)
class Entry:
    """One channel."""

    key: Key
    detector: Detector
    row: int
    receiver: Receiver
    kind: int
    epoch: int = -1
    step: int = -1


class Step(NamedTuple):
    """Samples that can be judged at once."""

    batch: Batch
    detector: Detector
    closes: Flags
    """The sample is the first of its receiver's epoch."""
    t_before: Floats
    """For those: when the receiver was last heard before, if that was on another channel."""


class Table:
    """Channels by name. Those with the same settings share a detector."""

    def __init__(self, refusals: Refusals) -> None:
        self.entries: dict[Key, Entry] = {}
        self.named: dict[str, Receiver] = {}
        self.detectors: dict[Settings, Detector] = {}
        self.receivers = Receivers()
        self._refusals, self._steps = refusals, 0
        self._free: dict[Detector | Receivers, tuple[list[int], Iterator[int]]] = {}

    def add(self, key: Key, settings: Settings) -> Entry:
        """A blank row for a channel, in place of any that it has."""
        if settings not in self.detectors:
            self.detectors[settings] = Detector(settings, self.receivers.sky, self._refusals)
        if key[0] not in self.named:
            self.named[key[0]] = Receiver(key[0], self._new_row(self.receivers), {})
            self.receivers.names[self.named[key[0]].row] = key[0]
        detector, receiver = self.detectors[settings], self.named[key[0]]
        if old := self.entries.get(key):
            self._free_row(old.detector, old.row)
        kind = self.receivers.sky.column(receiver.row, kind_of(key[1]))
        entry = Entry(key, detector, self._new_row(detector), receiver, kind)
        self.entries[key] = receiver.entries[key[1]] = entry
        return entry

    def remove(self, key: Key) -> None:
        entry = self.entries.pop(key)
        self._free_row(entry.detector, entry.row)
        del entry.receiver.entries[key[1]]
        if not entry.receiver.entries:
            self._free_row(self.receivers, self.named.pop(key[0]).row)

    def drop_idle_detectors(self) -> None:
        for settings, detector in list(self.detectors.items()):
            if not len(detector.rows_in_use()):
                del self.detectors[settings], self._free[detector]

    def steps(self, batch: Batch, entries: list[Entry]) -> Iterator[list[Step]]:
        """Group samples, whose `rows` are places in `entries`, into as few steps as keeps order.

        A channel's samples go one to a step. Those with C/N0 also wait for their receiver's
        earlier epochs, whose sky they are judged by. A step has a part for each detector.
        """
        numbers, closes, t_before = self._number(batch, entries)
        detectors = list(self.detectors.values())
        where = [(e.row, e.receiver.row, e.kind, detectors.index(e.detector)) for e in entries]
        rows, receiver, kind, detector = np.array(where, np.intp).reshape(-1, 4)[batch.rows].T
        order = np.lexsort((detector, numbers))
        batch = batch._replace(rows=rows, receiver=receiver, kind=kind).take(order)
        numbers, detector = numbers[order], detector[order]
        closes, t_before = closes[order], t_before[order]
        starts = np.flatnonzero(np.diff(numbers * len(detectors) + detector, prepend=-1)).tolist()
        parts: list[Step] = []
        for start, end in pairwise([*starts, len(order)]):
            part = slice(start, end)
            parts.append(
                Step(batch.take(part), detectors[detector[start]], closes[part], t_before[part])
            )
            if end == len(order) or numbers[end] != numbers[start]:
                yield parts
                parts = []

    def _number(self, batch: Batch, entries: list[Entry]) -> tuple[Integers, Flags, Floats]:
        first, numbers = self._steps, []
        closes, t_before = np.zeros(len(batch.t), bool), np.full(len(batch.t), np.nan)
        has_strength = (~np.isnan(batch.values[:, CN0])).tolist()
        samples = zip(count(), batch.rows.tolist(), has_strength, batch.t.tolist())
        for sample, place, pooled, t in samples:
            entry = entries[place]
            step = max(entry.step + 1, first)
            if pooled:
                receiver = entry.receiver
                if t != receiver.t:
                    receiver.t_before = math.nan if entry is receiver.latest else receiver.t
                if entry.epoch == receiver.epoch:
                    receiver.epoch += 1
                    receiver.first_step = max(step, receiver.last_step + 1)
                    closes[sample], t_before[sample] = True, receiver.t_before
                entry.epoch, step = receiver.epoch, max(step, receiver.first_step)
                receiver.last_step = max(receiver.last_step, step)
                receiver.t, receiver.latest = t, entry
            entry.step = step
            numbers.append(step)
        self._steps = max(numbers, default=first) + 1
        return np.array(numbers), closes, t_before

    def _new_row(self, owner: Detector | Receivers) -> int:
        free, unused = self._free.setdefault(owner, ([], count()))
        row = free.pop() if free else next(unused)
        owner.grow(row + 1)
        return row

    def _free_row(self, owner: Detector | Receivers, row: int) -> None:
        owner.clear(np.array([row]))
        self._free[owner][0].append(row)
