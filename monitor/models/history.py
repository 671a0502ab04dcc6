"""The latest so many of something, where each new one takes the place of the oldest."""

from math import isnan, nan

from mypy_extensions import mypyc_attr


@mypyc_attr(serializable=True)
class Ring:
    """Numbers, which are NaN at first."""

    def __init__(self, size: int) -> None:
        self.values, self._next = [nan] * size, 0
        self.latest = nan
        self._unlike = size
        """How many of the oldest may differ from the latest."""

    @property
    def oldest(self) -> float:
        return self.values[self._next]

    def push(self, value: float) -> float:
        """Returns the one that leaves."""
        if value != self.latest:
            self.latest, self._unlike = value, len(self.values)
        if not self._unlike:  # as with steps in time: it spares a read of cold memory
            return value
        self._unlike -= 1
        left, self.values[self._next] = self.values[self._next], value
        self._next = 0 if self._next + 1 == len(self.values) else self._next + 1
        return left


@mypyc_attr(acyclic=True)
class Slot:
    """A value, and the unit of its own noise."""

    def __init__(self) -> None:
        self.value, self.unit = nan, nan


class Samples:
    """What a window holds, in no order."""

    def __init__(self, size: int) -> None:
        self.slots, self._next = [Slot() for _ in range(size)], 0

    @property
    def is_full(self) -> bool:
        return not isnan(self.slots[-1].value)

    def next_slot(self) -> Slot:
        """The oldest, which is to be filled again."""
        slot = self.slots[self._next]
        self._next = 0 if self._next + 1 == len(self.slots) else self._next + 1
        return slot
