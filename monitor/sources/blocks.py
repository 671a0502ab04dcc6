"""Samples gathered into blocks, in which recordings travel."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from monitor.samples import Block, Column, Sample


def blocks_and_doubts(
    samples: Iterator[Sample], columns: Sequence[Column], rows: int
) -> Iterator[Sample | Block]:
    """A block cannot say that a sample is not locked, so those travel alone, in their turn."""
    for is_locked, run in groupby(samples, lambda sample: sample.locked):
        yield from blocks_of(run, columns, rows) if is_locked else run  # noqa: B031


def blocks_of(samples: Iterator[Sample], columns: Sequence[Column], rows: int) -> Iterator[Block]:
    """Blocks of at most `rows` samples, with those of `columns` in which they have a value."""
    while batch := list(islice(samples, rows)):
        places: dict[tuple[str, str], int] = {}
        index = [places.setdefault((s.receiver, s.channel), len(places)) for s in batch]
        values = {name: np.array([getattr(s, name) for s in batch], float) for name in columns}
        yield Block(
            list(places),
            np.array(index, np.intp),
            np.array([sample.t for sample in batch], float),
            {name: column for name, column in values.items() if not np.isnan(column).all()},
        )
