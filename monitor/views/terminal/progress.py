"""A progress bar for long recordings, on a terminal only."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from monitor.sources.tally import Tally

Item = TypeVar("Item")
Advance = Callable[[int], None]
"""Takes how much more has been done."""


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Advance]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda amount: bar.advance(task, amount)


def metered(items: Iterable[Item], tally: "Tally", advance: Advance) -> Iterator[Item]:
    """Pass `items` through, telling of the bytes that the tally sees meanwhile."""
    told = tally.bytes_read
    for item in items:
        if tally.bytes_read != told:
            advance(tally.bytes_read - told)
            told = tally.bytes_read
        yield item


def with_progress(items: Iterable[Item], tally: "Tally", total: int | None) -> Iterator[Item]:
    """Pass `items` through, showing how much of `total` bytes the tally has seen."""
    with progress_bar("Reading", total) as advance:
        yield from metered(items, tally, advance)
