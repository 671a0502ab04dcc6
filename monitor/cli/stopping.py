"""A clean stop for commands that run until they are told to."""

import signal
import threading


def stop_on(*signals: signal.Signals) -> threading.Event:
    """An event that the signals set. Call it before slow imports, to catch an early one."""
    stop = threading.Event()
    for number in signals:
        # From a thread: the handler may interrupt `stop.wait`, which holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop
