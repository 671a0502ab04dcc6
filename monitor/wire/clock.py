"""The service's clock, and how long a message can have waited in a queue."""

import time

from monitor import system

now = system.now
"""Seconds. It runs on while the machine is suspended."""

TURN = 0.05
"""The longest that a loop waits for input before it looks at the time again."""
PAUSE = 0.25
"""A loop that does not run for longer than this was stopped or starved."""
SETTLE = 0.5


class Backlog:
    """Bounds the age of waiting messages by the last moment at which none was waiting.

    A stopped process stops ZeroMQ's own thread too, so on waking its queue looks empty
    while old messages still lie in the kernel or with the sender. An empty queue
    therefore counts only once the process has been awake for a while.

    >>> backlog = Backlog(0.0)
    >>> backlog.saw_empty(0.125)
    >>> backlog.age(0.25)
    0.125
    >>> backlog.saw_empty(60.125)  # straight after a pause
    >>> backlog.age(60.125)
    60.0
    """

    def __init__(self, now: float) -> None:
        self._seen = self._empty = self._settled = now
        self._worked = time.thread_time()

    def saw_empty(self, now: float) -> None:
        """Note that nothing was waiting at this moment."""
        self._notice_pause(now)
        if now >= self._settled:
            self._empty = now

    def age(self, now: float) -> float:
        """The longest that a message taken from the queue by now can have waited."""
        self._notice_pause(now)
        return now - self._empty

    def _notice_pause(self, now: float) -> None:
        if now <= self._seen:
            return
        worked = time.thread_time()
        absent = (now - self._seen) - (worked - self._worked)
        if absent > PAUSE:
            self._settled = now + min(absent, SETTLE)
        self._seen, self._worked = now, worked
