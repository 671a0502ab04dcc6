"""A quicker start, and end, for a command with heavy imports."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Modules last, so the collector need not search them, which takes a fifth of a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(200_000)  # or the events of each block would set off a search
        gc.enable()
