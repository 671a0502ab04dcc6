"""When a stream's messages were stored, by this worker's clock. No socket and no clock."""

import math

MARK_PERIOD = 0.5
CURRENT_FOR = 2.0
"""Seconds. With no younger mark read, what comes is a backlog, whatever its stamps say."""
DRIFT = 1e-3


class Ages:
    """Relates the server's stamps to this clock by marks that the worker sends through the stream.

    A mark was stamped after it was sent, which bounds the offset from the safe side. The two
    clocks need not agree, and a step of the server's is noticed by the next mark.

    >>> ages = Ages(sent=10.0, stamp=5000.0)
    >>> ages.stored(stamp=4970.0, arrived=10.5), ages.is_backlog(10.5)
    (-20.0, True)
    >>> ages.read_mark(sent=10.0, stamp=5000.0, arrived=10.5)
    >>> ages.stored(stamp=5000.25, arrived=10.5), ages.is_backlog(10.5)
    (10.25, False)
    """

    def __init__(self, sent: float, stamp: float) -> None:
        self._offset, self._marked = sent - stamp, -math.inf

    def read_mark(self, sent: float, stamp: float, arrived: float) -> None:
        known = self._offset - DRIFT * MARK_PERIOD
        self._offset = sent - stamp if stamp + known > arrived else max(known, sent - stamp)
        self._marked = sent

    def stored(self, stamp: float, arrived: float) -> float:
        """A message was stored before it arrived, and after any mark that it follows."""
        stored = stamp + self._offset
        if stored > arrived and self._marked > -math.inf:
            return self._marked
        return min(max(stored, self._marked), arrived)

    def is_backlog(self, now: float) -> bool:
        return now - self._marked > CURRENT_FOR
