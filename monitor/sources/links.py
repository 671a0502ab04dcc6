"""Serial ports and TCP streams, opened again whenever they break."""

import errno
import logging
import os
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from monitor import system
from monitor.errors import InputError, SettingError, import_extra
from monitor.samples import Sample
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.receiver.decoder import Decoder
from monitor.sources.receiver.options import ReceiverOptions
from monitor.sources.receiver.reader import CHUNK, follow

logger = logging.getLogger(__name__)

IDLE = 0.2
RETRY_AFTER = 0.5
CONNECT_TIMEOUT = 1.5
LONGEST_SILENCE = 15.0
"""A pulled network cable raises no error, so a silent link is opened again."""

_WINDOWS_PORT = re.compile(r"(\\\\\.\\)?COM\d+", re.IGNORECASE)
_LASTING = {errno.EACCES: "permission denied", errno.EBUSY: "in use by another program"}
"""At the first try, these are not worth another."""

Read = Callable[[], bytes]
"""Returns what has come, or nothing after a short wait. Raises OSError when the link breaks."""


@dataclass(frozen=True)
class SerialPort:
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
class TcpStream:
    """A receiver, or a serial server, that sends to whoever connects."""

    name: str
    address: tuple[str, int]

    @classmethod
    def at(cls, url: str) -> "TcpStream":
        try:
            parts = urlsplit(url)
            if parts.scheme == "tcp" and parts.hostname and parts.port:
                parts.hostname.encode("idna")
                return cls(url, (parts.hostname, parts.port))
        except ValueError:
            pass
        raise SettingError(f"a receiver on the network is tcp://HOST:PORT, not {url!r}")

    @contextmanager
    def open(self) -> Iterator[Read]:
        with socket.create_connection(self.address, CONNECT_TIMEOUT) as connection:
            connection.settimeout(IDLE)

            def read() -> bytes:
                try:
                    data = connection.recv(CHUNK)
                except TimeoutError:
                    return b""
                if not data:
                    raise ConnectionError("closed by the other side")
                return data

            yield read


def follow_link(
    link: SerialPort | TcpStream,
    common: CommonOptions,
    options: ReceiverOptions,
    tally: Tally,
) -> Iterator[list[Sample]]:
    """Samples as they come, and an empty list when idle, for ever."""
    Decoder(common, options, tally)  # a bad flag or a missing library is no reason to wait
    trouble = None
    while True:
        try:
            with link.open() as read:
                logger.info("reading %s", link.name)
                trouble = ""
                # Each connection starts afresh: no half frame or reckoned time crosses a break.
                yield from follow(_until_silent(read), common, options, tally, link.name)
        except OSError as error:
            # Later on, udev or a modem probe may only be seeing to a port that was plugged in.
            if error.errno in _LASTING and trouble is None:
                raise InputError(f"{link.name}: {_LASTING[error.errno]}") from error
            if trouble != str(error):
                trouble = str(error)
                logger.warning("%s: %s; trying again", link.name, error.strerror or error)
        yield []
        time.sleep(RETRY_AFTER)


def _until_silent(read: Read) -> Iterator[bytes]:
    heard = time.monotonic()
    while True:
        if data := read():
            heard = time.monotonic()
        elif time.monotonic() - heard > LONGEST_SILENCE:
            raise TimeoutError(f"silent for {LONGEST_SILENCE:g} s")
        yield data
