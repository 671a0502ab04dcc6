"""Each receiver's condition. C/N0 cannot tell jamming from a tunnel, and neither does this."""

import numpy as np

from monitor.messages import Condition, ReceiverEvent
from monitor.models import sky_constants as constants
from monitor.models.rows import Flags, Integers, Rows
from monitor.models.sky import Sky


class Receivers(Rows):
    """A row for each receiver."""

    def __init__(self) -> None:
        self.names = np.full(1, None, object)
        self.sky = Sky()
        self.silent = np.zeros(1, bool)
        self.paced = np.zeros(1, bool)
        """The interval of one of its channels is known."""
        self.patience = np.full(1, np.inf)
        """The longest step in time that is no silence."""
        self._counts = np.zeros((1, 3))
        """In the epoch that is open: signals with C/N0, those that fell, and the sound ones."""
        super().__init__()

    def condition(self, row: int) -> Condition:
        return "silent" if self.silent[row] else "degraded" if self.sky.degraded[row] else "normal"

    def count(self, rows: Integers, fallen: Flags, weak: Flags) -> None:
        np.add.at(self._counts, rows, np.array([np.ones(len(rows)), fallen, ~(fallen | weak)]).T)

    def close_epoch(self, rows: Integers) -> Flags:
        """Returns which receivers have become degraded, or have recovered."""
        (heard, fallen, well), was = self._counts[rows].T, self.sky.degraded[rows]
        self._counts[rows] = 0
        most = fallen >= constants.DEGRADED_SHARE * heard
        recovered = well >= constants.RECOVERED_SHARE * heard
        changed: Flags = np.where(was, recovered, most) & (heard >= constants.FEWEST_SIGNALS)
        self.sky.degraded[rows] = was ^ changed
        self.sky.close_epoch(rows)
        return changed

    def fall_silent(self, row: int, t: float) -> list[ReceiverEvent]:
        was, self.silent[row] = self.silent[row], True
        return [] if was else [self.event(row, t)]

    def hear(self, row: int, t: float) -> list[ReceiverEvent]:
        was, self.silent[row] = self.silent[row], False
        return [self.event(row, t)] if was else []

    def event(self, row: int, t: float) -> ReceiverEvent:
        return ReceiverEvent(t=float(t), receiver=self.names[row], condition=self.condition(row))
