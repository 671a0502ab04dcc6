"""What drives a stream's decoder, for recordings and live links alike."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

logger = logging.getLogger(__name__)

CHUNK = 1 << 16
EXPLAIN_AFTER = 10.0

Item = TypeVar("Item")


class Decoder(Protocol[Item]):
    """Holds no file or clock: bytes go in, in pieces of any size, and samples come out."""

    def feed(self, data: bytes, *, last: bool = False) -> list[Item]:
        """What `data` completes. `last` marks the end of the stream."""

    def why_empty(self) -> str | None:
        """What the stream lacks, so far, for C/N0 or for --nav."""


def decode(decoder: Decoder[Item], pieces: Iterable[bytes], name: str) -> Iterator[list[Item]]:
    """What each piece completes, and then what the end does."""
    explain_at = time.monotonic() + EXPLAIN_AFTER
    for piece in pieces:
        yield decoder.feed(piece)
        if time.monotonic() > explain_at:
            explain_at = math.inf
            explain(decoder.why_empty(), name)
    yield decoder.feed(b"", last=True)
    explain(decoder.why_empty(), name)


def explain(lack: str | None, name: str) -> None:
    if lack:
        logger.warning("%s has given %s", name, lack)
