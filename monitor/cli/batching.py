"""Samples gathered into calls of the engine."""

from collections.abc import Iterable, Iterator

from monitor.samples import Block, Sample

BATCH_SAMPLES = 4096


def batches(items: Iterable[Sample | Block], by_time: bool) -> Iterator[list[Sample] | Block]:
    """Blocks as they are, and the samples between them in lists: `by_time`, one for each `t`."""
    pending: list[Sample] = []
    for item in items:
        if pending and (
            isinstance(item, Block)
            or len(pending) == BATCH_SAMPLES
            or (by_time and item.t != pending[-1].t)
        ):
            yield pending
            pending = []
        if isinstance(item, Block):
            yield item
        else:
            pending.append(item)
    if pending:
        yield pending
