"""A progress bar for long recordings, on a terminal only."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from monitor.sources.reading import Tally

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], tally: "Tally", total: int | None) -> Iterator[Item]:
    """Pass `items` through, showing how much of `total` bytes the tally has seen."""
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task, shown = bar.add_task("Reading", total=total), 0
        for item in items:
            if tally.bytes_read != shown:
                bar.update(task, completed=(shown := tally.bytes_read))
            yield item
