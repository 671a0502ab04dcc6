"""A receiver's output, recorded or live."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

from monitor.samples import Sample
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.receiver.decoder import Decoder
from monitor.sources.receiver.options import ReceiverOptions

logger = logging.getLogger(__name__)

CHUNK = 1 << 16
EXPLAIN_AFTER = 10.0


def read(
    stream: BinaryIO, common: CommonOptions, options: ReceiverOptions, tally: Tally
) -> Iterator[Sample]:
    """The C/N0 samples of a recording."""
    pieces = iter(partial(stream.read, CHUNK), b"")
    for samples in follow(pieces, common, options, tally, "the recording"):
        yield from samples


def follow(
    pieces: Iterable[bytes],
    common: CommonOptions,
    options: ReceiverOptions,
    tally: Tally,
    name: str,
) -> Iterator[list[Sample]]:
    """The samples that each piece completes, and then those that the end does."""
    decoder = Decoder(common, options, tally)
    explain_at = time.monotonic() + EXPLAIN_AFTER
    for piece in pieces:
        yield decoder.feed(piece)
        if time.monotonic() > explain_at:
            explain_at = math.inf
            _explain(decoder, name)
    yield decoder.feed(b"", last=True)
    _explain(decoder, name)


def _explain(decoder: Decoder, name: str) -> None:
    if lack := decoder.why_empty():
        logger.warning("%s has given %s", name, lack)
