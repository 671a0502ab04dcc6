"""State as arrays, with a row for each channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Objects = NDArray[Any]

# Magnitudes are held between these, so that no power or sum of them overflows.
TINY, HUGE = 1e-15, 1e15


class Rows:
    """A subclass makes each of its arrays with one blank row, and then calls `__init__`.

    Attributes that are `Rows` by then are its parts, which grow and are cleared along with it.
    """

    def __init__(self) -> None:
        self._blank = {k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        self._parts = [value for value in vars(self).values() if isinstance(value, Rows)]
        self._size = 1

    def grow(self, size: int) -> None:
        """Make room for so many rows."""
        if size > self._size:
            more = max(size - self._size, self._size // 4)
            self._size += more
            for name, blank in self._blank.items():
                setattr(self, name, np.concatenate([getattr(self, name), blank.repeat(more, 0)]))
        for part in self._parts:
            part.grow(size)

    def clear(self, rows: Integers) -> None:
        """Make these rows blank again."""
        for name, blank in self._blank.items():
            getattr(self, name)[rows] = blank
        for part in self._parts:
            part.clear(rows)


def push(history: Floats, rows: Integers, values: Floats) -> Floats:
    """Append a value to each of these rows. Returns them with the value that left in front."""
    longer = np.concatenate([history[rows], values[:, None]], axis=1)
    history[rows] = longer[:, 1:]
    return longer
