"""A receiver's output, recorded or live."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

from monitor.samples import Sample
from monitor.sources.decoding import CHUNK, decode
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.receiver.decoder import Decoder
from monitor.sources.receiver.options import ReceiverOptions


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
    return decode(Decoder(common, options, tally), pieces, name)
