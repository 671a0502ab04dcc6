"""Serial ports and TCP streams, and the loop that opens any link again when it breaks."""

import errno
import logging
import os
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from monitor import system
from monitor.errors import InputError, SettingError, import_extra
from monitor.samples import Sample
from monitor.sources.formats.decoder import CHUNK

logger = logging.getLogger(__name__)

IDLE = 0.2
RETRY_AFTER = 0.5
CONNECT_TIMEOUT = 1.5
LONGEST_SILENCE = 15.0
"""A pulled network cable raises no error, so a silent link is opened again."""
STEADY_AFTER = 30.0
"""A link that has lasted so long is tried again at once when it breaks."""

_WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM\d+", re.IGNORECASE)
_LASTING = {errno.EACCES: "permission denied", errno.EBUSY: "in use by another program"}
"""At the first try, these are not worth another."""

Read = Callable[[], bytes]
"""Returns what has come, or nothing after a short wait. Raises OSError when the link breaks."""


class Link(Protocol):
    """A source of bytes that can be opened again and again."""

    @property
    def name(self) -> str: ...

    @property
    def longest_silence(self) -> float: ...

    @property
    def longest_wait(self) -> float:
        """The wait between tries doubles up to this."""

    def open(self) -> AbstractContextManager[Read]:
        """Raises OSError if another try may do better."""


class _Nearby:
    """A link to the user's own equipment, which does not mind being asked often."""

    longest_wait = RETRY_AFTER

    @property
    def longest_silence(self) -> float:
        return LONGEST_SILENCE


@dataclass(frozen=True)
class SerialPort(_Nearby):
    """A serial port, or a device that is no terminal such as Linux's gnss0. It is only read."""

    name: str
    baud: int

    @staticmethod
    def is_named_by(source: str) -> bool:
        """An unplugged port has no file, so its name has to do."""
        path = Path(source)
        # Before any look at the file: on Windows that opens the port, and fails if it is busy.
        if system.IS_WINDOWS and _WINDOWS_PORT.fullmatch(source):
            return True
        if path.exists():
            return path.is_char_device()
        return path.is_symlink() or bool(re.fullmatch(r"/dev/.+", source))

    @contextmanager
    def open(self) -> Iterator[Read]:
        """Exclusively, since two readers would each get a part of the bytes."""
        if system.IS_WINDOWS:  # where a port has one owner anyway
            with self._open_terminal() as read:
                yield read
            return
        with system.open_stream(self.name) as device:
            try:
                system.lock(device)
            except BlockingIOError:
                raise OSError(errno.EBUSY, _LASTING[errno.EBUSY]) from None
            if os.isatty(device):
                with self._open_terminal() as read, system.barred(device):
                    yield read
            else:
                yield self._read_plainly(device).__next__

    def _read_plainly(self, device: int) -> Iterator[bytes]:
        has_spoken = False
        for piece in system.pieces(device, IDLE):
            has_spoken |= bool(piece)
            yield piece
        if not has_spoken:
            raise InputError(f"{self.name} is no serial port, and ended without giving a byte")
        raise ConnectionError("the device has gone")

    @contextmanager
    def _open_terminal(self) -> Iterator[Read]:
        serial = import_extra("serial", "receivers")
        try:
            port = serial.Serial(self.name, self.baud, timeout=IDLE)
        except (ValueError, OverflowError) as error:
            raise SettingError(f"{self.name} cannot run at --baud {self.baud}") from error
        with port:
            yield lambda: port.read(port.in_waiting or 1)


@dataclass(frozen=True)
class TcpStream(_Nearby):
    """A receiver, a serial server or gpsd."""

    name: str
    address: tuple[str, int]
    greeting: bytes = b""
    """What makes the other side start."""

    @contextmanager
    def open(self) -> Iterator[Read]:
        with socket.create_connection(self.address, CONNECT_TIMEOUT) as connection:
            connection.sendall(self.greeting)
            yield reader_of(connection)


def address_in(host_and_port: str, usual_port: int | None) -> tuple[str, int] | None:
    """None for what is no address."""
    try:
        parts = urlsplit(f"//{host_and_port}")
        port = usual_port if parts.port is None else parts.port
        if parts.hostname and port and not parts.username:
            parts.hostname.encode("idna")
            return parts.hostname, port
    except ValueError:
        pass
    return None


def without_login(url: str) -> str:
    """For messages. With no @, what cannot be a port may be a password too."""
    scheme, mark, rest = url.partition("://") if "://" in url else ("", "", url)
    return scheme + mark + re.sub(r"^([^/]*?):(?!\d*(/|$)).*", r"\1:...", rest.rpartition("@")[2])


def reader_of(connection: socket.socket) -> Read:
    connection.settimeout(IDLE)

    def read() -> bytes:
        try:
            data = connection.recv(CHUNK)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionError("closed by the other side")
        return data

    return read


def follow_link(
    link: Link, decode: Callable[[Iterator[bytes]], Iterator[list[Sample]]]
) -> Iterator[list[Sample]]:
    """Samples as they come, and an empty list when idle, for ever."""
    trouble, wait = None, RETRY_AFTER
    while True:
        tried = time.monotonic()
        try:
            with link.open() as read:
                logger.info("reading %s", link.name)
                trouble = ""
                # Each connection starts afresh: no half frame or reckoned time crosses a break.
                yield from decode(_until_silent(read, link))
        except OSError as error:
            # Later on, udev or a modem probe may only be seeing to a port that was plugged in.
            if error.errno in _LASTING and trouble is None:
                raise InputError(f"{link.name}: {_LASTING[error.errno]}") from error
            if trouble != str(error):
                trouble = str(error)
                logger.warning("%s: %s; trying again", link.name, error.strerror or error)
        if time.monotonic() - tried > STEADY_AFTER:
            wait = RETRY_AFTER
        for _ in range(round(wait / RETRY_AFTER)):
            yield []
            time.sleep(RETRY_AFTER)
        wait = min(2 * wait, link.longest_wait)


def _until_silent(read: Read, link: Link) -> Iterator[bytes]:
    heard = time.monotonic()
    while True:
        if data := read():
            heard = time.monotonic()
        elif time.monotonic() - heard > link.longest_silence:
            raise TimeoutError(f"silent for {link.longest_silence:g} s")
        yield data
