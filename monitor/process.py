"""A process's own housekeeping: its stop signals and its garbage collector."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_on(*signals: signal.Signals) -> threading.Event:
    """An event that the signals set. Call it before slow imports, to catch an early one."""
    stop = threading.Event()
    for number in signals:
        # From a thread: the handler may interrupt `stop.wait`, which holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def collect_seldom() -> None:
    """By default, each block of events or large status sets off a search of every channel."""
    gc.set_threshold(200_000)


@contextmanager
def loading() -> Iterator[None]:
    """For heavy imports. Modules are never garbage, and searching them takes 0.2 s."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        collect_seldom()
        gc.enable()
