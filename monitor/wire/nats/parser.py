"""Reading whatever a server passes on.

A server takes almost any bytes as a subject, a reply or headers. nats-py stops reading at
some of them, and a stream would hand the same message to each reader that came next.
"""

import re

from nats.aio.client import Client
from nats.protocol.parser import Parser

from monitor.wire.nats import subjects

_ODD_BYTE = re.compile(rb"[^!-~]")
_HEADERS = re.compile(rb"NATS/1\.0( \d{3}[ -~]*)?\r\n([!-9;-~]+:[^\r\n]*\r\n)*\r\n")
_UNREADABLE = f"NATS/1.0\r\n{subjects.WAITED}: unknown\r\n\r\n".encode()
"""What stands in for headers that cannot be read, since they may have told of a wait."""


def new_client() -> Client:
    client = Client()
    client._ps = _TolerantParser(client)  # the library has no public way in
    return client


def bytes_read(client: Client) -> int:
    """How much a client from `new_client` has read from its socket."""
    assert isinstance(client._ps, _TolerantParser)
    return client._ps.bytes_read


class _TolerantParser(Parser):
    """Hands the library's parser whole messages, each rewritten so that it can read it."""

    bytes_read = 0

    def reset(self) -> None:
        super().reset()
        self._unread = bytearray()

    async def parse(self, data: bytes = b"") -> None:
        self.bytes_read += len(data)
        self._unread += data
        await super().parse(b"".join(iter(self._take, b"")))

    def _take(self) -> bytes:
        """The next operation, or nothing until all of it is here."""
        unread = self._unread
        start = unread.find(b"\n") + 1
        line = bytes(unread[:start])
        if not line.startswith((b"MSG ", b"HMSG ")):
            del unread[:start]
            return line
        verb, subject, subscription, *rest = filter(None, line[:-2].split(b" "))
        end = start + int(rest.pop())
        if len(unread) < end + 2:
            return b""
        middle = start + (int(rest.pop()) if verb == b"HMSG" else 0)
        headers, payload = _headers(unread[start:middle]), bytes(unread[middle:end])
        del unread[: end + 2]
        words = b" ".join([_subject(subject), subscription, *map(_reply, rest)])
        sizes = len(headers), len(headers) + len(payload)
        return b"HMSG %b %d %d\r\n%b%b\r\n" % (words, *sizes, headers, payload)


def _subject(subject: bytes) -> bytes:
    """With the escapes that its sender should have used."""
    return _ODD_BYTE.sub(lambda found: b"%%%02X" % ord(found[0]), subject)


def _reply(reply: bytes) -> bytes:
    """Nothing if it is unusable, as an answer to a rewritten one would go astray."""
    if reply.startswith(b"$JS.ACK."):
        # Servers pass each other REPLY@SUBJECT, and split it wrongly if the subject has an @.
        reply = reply.partition(b"@")[0]
    is_text = reply.decode(errors="ignore").encode() == reply
    return reply if is_text and reply.split() == [reply] else b""


def _headers(block: bytearray) -> bytes:
    if block and not _HEADERS.fullmatch(block):
        return _UNREADABLE
    return block.decode(errors="backslashreplace").encode()
