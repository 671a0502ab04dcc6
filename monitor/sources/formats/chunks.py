"""A caster's reply that was saved as it came, in HTTP's chunks (RFC 9112, section 7.1)."""

import re
from collections.abc import Iterable, Iterator

_FIRST = re.compile(rb"(?:HTTP/1\.1 [^\r\n]*\r\n(?:[^\r\n]+\r\n)*\r\n)?([0-9A-Fa-f]{1,6})\r\n")
# Found by its look and not by counting, so that damage or a second reply costs no more than itself.
_BETWEEN = re.compile(rb"\r\n[0-9A-Fa-f]{1,6}\r\n")
_LONGEST_BETWEEN = 10


def is_chunked(head: bytes) -> bool:
    """Whether it starts with a chunk's size, and has the next one where that says."""
    first = _FIRST.match(head)
    return bool(first and _BETWEEN.match(head, first.end() + int(first[1], 16)))


def unchunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Without the sizes between the chunks, which would break each frame that they fall in."""
    held = b""
    for piece in pieces:
        *whole, rest = _BETWEEN.split(held + piece)
        held = rest[-_LONGEST_BETWEEN:]
        yield b"".join([*whole, rest[:-_LONGEST_BETWEEN]])
    yield held
