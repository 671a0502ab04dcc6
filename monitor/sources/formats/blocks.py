"""Samples gathered into blocks, in which recordings travel."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from monitor.samples import Block, Column, Sample, batches


def blocks_of(
    samples: Iterable[Sample], columns: Sequence[Column], rows: int
) -> Iterator[Sample | Block]:
    """Blocks of at most `rows` samples, with those of `columns` in which they have a value.

    A block cannot say that a sample is not locked, so such samples travel alone, in their turn.
    """
    for is_locked, batch in batches(samples, rows, attrgetter("locked")):
        yield from [_block(batch, columns)] if is_locked else batch


def _block(samples: list[Sample], columns: Sequence[Column]) -> Block:
    places: dict[tuple[str, str], int] = {}
    index = [places.setdefault((s.receiver, s.channel), len(places)) for s in samples]
    values = {name: np.array([getattr(s, name) for s in samples], float) for name in columns}
    return Block(
        list(places),
        np.array(index, np.intp),
        np.array([sample.t for sample in samples], float),
        {name: column for name, column in values.items() if not np.isnan(column).all()},
        {row: sample.position for row, sample in enumerate(samples) if sample.position},
        {row: sample.readings for row, sample in enumerate(samples) if sample.readings},
    )
