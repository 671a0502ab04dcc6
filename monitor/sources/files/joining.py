"""Several recordings of one receiver as one."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.errors import InputError
from monitor.gnss.epochs import Epochs, concatenated, epochs_of
from monitor.sources.tally import Tally

OVERLAP = "observation that an earlier file holds too"
_SAME_RANGE = 0.1  # metres; formats round differently
_SAME_CN0 = 1.0  # dB, which tells where there is no range


@dataclass
class Stretch:
    """A recording that is not opened until its time has come."""

    name: str
    start: float
    batches: Iterator[Epochs]
    held: Epochs = field(default_factory=lambda: epochs_of([]))

    def has_more(self) -> bool:
        if not len(self.held):
            self.held = next(self.batches, self.held)
        return len(self.held) > 0

    def take_until(self, t: float) -> Epochs:
        taken, self.held = np.split(self.held, [np.searchsorted(self.held["t"], t, "right")])
        return taken


def joined(stretches: Iterable[Stretch], tally: Tally) -> Iterator[Epochs]:
    """Whole epochs in time order. Recordings may overlap, as those of one system each do."""
    waiting = deque(sorted(stretches, key=lambda stretch: stretch.start))
    begun: list[Stretch] = []
    losses = tally.losses
    while (begun := [stretch for stretch in begun if stretch.has_more()]) or waiting:
        horizon = min((stretch.held["t"][-1] for stretch in begun), default=np.inf)
        if waiting and waiting[0].start <= horizon:
            follows_damage = not begun and tally.losses > losses
            losses = tally.losses
            begun.append(stretch := waiting.popleft())
            if follows_damage and stretch.has_more():  # the gap may be the last one's lost end
                stretch.held["unread"][0] = True
        elif len(begun) == 1:
            yield begun[0].take_until(horizon)
        else:
            rows = concatenated([stretch.take_until(horizon) for stretch in begun])
            yield _once_each(rows, " and ".join(stretch.name for stretch in begun), tally)


def _once_each(rows: Epochs, names: str, tally: Tally) -> Epochs:
    rows = rows[np.lexsort((rows["channel"], rows["t"]))]
    is_again = (rows["t"][1:] == rows["t"][:-1]) & (rows["channel"][1:] == rows["channel"][:-1])
    ranges, strengths = (np.abs(np.diff(rows[name])[is_again]) for name in ("pseudorange", "cn0"))
    differs = np.where(np.isnan(ranges), strengths > _SAME_CN0, ranges > _SAME_RANGE)
    if 2 * differs.sum() > len(differs):
        raise InputError(
            f"{names} hold different values for the same times, so they are not one receiver's; "
            "give each its own MARKER NAME, or replay them apart"
        )
    if is_again.any():
        tally.skip(OVERLAP, names, int(is_again.sum()))
    return rows.compress(np.append(True, ~is_again))
