"""Any live source, recognised by its name or its first bytes and handed to its reader."""

import codecs
import logging
import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, takewhile
from pathlib import Path
from typing import BinaryIO

from monitor import system
from monitor.errors import InputError
from monitor.samples import Sample
from monitor.sources import gnss_sdr, logs, receiver, rinex
from monitor.sources.links import SerialPort, TcpStream, follow_link
from monitor.sources.opening import STDIN, display_name
from monitor.sources.options import SourceOptions
from monitor.sources.reading import Tally

logger = logging.getLogger(__name__)

Batches = Iterator[list[Sample]]

POLL = 0.05
_PIECE = 1 << 16
_COMPARED = 4096
_ARCHIVES = (b"\x1f\x8b\x08", b"\xfd7zXZ\x00", b"\x1f\x9d", b"PK\x03\x04")
# A line of text that is no comment, no part of a sentence, and none of gpsd's greetings.
_LOG_LINE = re.compile(rb'(?!#|\{"class")[^$*\x00-\x08\x0e-\x1f]+')


def follow_source(
    source: str, baud: int, options: SourceOptions, tally: Tally, stop: threading.Event
) -> Batches:
    """What the source gives from now on, and an empty list whenever it is idle.

    Ends when `stop` is set, or when standard input does.
    """
    path = Path(source)
    if source == STDIN:
        pieces = system.pieces(sys.stdin.fileno(), POLL)
        batches = _decode(pieces, display_name(source), options, tally)
    elif "://" in source or SerialPort.is_named_by(source):
        link = TcpStream.at(source) if "://" in source else SerialPort(source, baud)
        batches = follow_link(link, options.common, options.receiver, tally)
    elif not path.exists():
        raise InputError(f"{source}: no such file, folder or serial port")
    elif path.is_fifo():
        batches = _follow_fifo(path, options, tally)
    elif path.is_dir() or gnss_sdr.recognises(path):
        options.common.warn_of_unused_nav(source)
        batches = gnss_sdr.follow(path, options.common, options.gnss_sdr, tally, stop)
    else:
        batches = _follow_file(path, options, tally)
    return takewhile(lambda _: not stop.is_set(), batches)


def _decode(pieces: Iterator[bytes], name: str, options: SourceOptions, tally: Tally) -> Batches:
    """Wait for enough bytes to tell a receiver's output from a log."""
    head = b""
    for piece in pieces:
        head += piece
        if head.startswith(_ARCHIVES):
            raise InputError(f"{name} is compressed; send a recording with `replay --publish`")
        if rinex.recognises(head):
            raise InputError(f"{name} is RINEX; send a recording with `replay --publish`")
        if len(head) >= _PIECE or (piece and (receiver.recognises(head) or _is_log(head))):
            break
        yield []
    pieces = chain([head], pieces)
    if receiver.recognises(head):
        yield from receiver.follow(pieces, options.common, options.receiver, tally, name)
    elif head:
        options.common.warn_of_unused_nav(name)
        yield from logs.follow(pieces, options.common, options.log, tally, name)


def _is_log(head: bytes) -> bool:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head[2:].replace(b"\0", b"")
    if b"\0" in head:  # UBX, joined in mid-frame
        return False
    plain = [line for line in re.split(rb"[\r\n]", head)[:-1] if _LOG_LINE.fullmatch(line)]
    return len(plain) >= 2 or any(line.startswith(b'{"') for line in plain)


def _follow_fifo(path: Path, options: SourceOptions, tally: Tally) -> Batches:
    """Each writer in turn. A plain open would block until one came."""
    while True:
        with system.open_stream(path) as fifo:
            yield from _decode(system.pieces(fifo, POLL), str(path), options, tally)
        yield []
        time.sleep(POLL)  # on some systems, a pipe without a writer ends at once


def _follow_file(path: Path, options: SourceOptions, tally: Tally) -> Batches:
    """What is added to a file, and to each file that takes its place."""
    name = str(path)
    logger.info("following %s from its end; `replay --publish` sends what it holds already", name)
    with path.open("rb", buffering=0) as file, suppress(_SupersededError):
        tail = _Tail(file, path)
        if receiver.recognises(file.read(_PIECE)):
            file.seek(0, os.SEEK_END)
            yield from receiver.follow(tail.pieces(), options.common, options.receiver, tally, name)
        else:
            file.seek(0)  # a log's old rows hold its header and its models
            for samples in _decode(tail.pieces(), name, options, tally):
                yield samples if tail.caught_up else []
    while True:
        logger.info("%s was truncated or replaced", name)
        with path.open("rb", buffering=0) as file, suppress(_SupersededError):
            yield from _decode(_Tail(file, path).pieces(), name, options, tally)


class _SupersededError(Exception):
    """Unlike an end of input, this does not make a reader take half a line for a whole one."""


class _Tail:
    """An open file that grows."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path = file, path
        self.caught_up = False
        """The end of the file has been reached, so what comes now is new."""

    def pieces(self) -> Iterator[bytes]:
        """New bytes, or none when idle, until the file is truncated or replaced."""
        last = self._last_bytes()
        # The size alone would miss a file that was truncated and has grown back.
        while self._last_bytes() == last:
            piece = self._file.read(_PIECE)
            last = (last + piece)[-_COMPARED:]
            if not piece:
                if self._is_replaced():
                    break
                self.caught_up = True
                time.sleep(POLL)
            yield piece
        raise _SupersededError

    def _last_bytes(self) -> bytes:
        position = self._file.tell()
        size = min(position, _COMPARED)
        self._file.seek(position - size)
        found = self._file.read(size)
        self._file.seek(position)
        return found

    def _is_replaced(self) -> bool:
        try:
            return not os.path.samestat(self._path.stat(), os.fstat(self._file.fileno()))
        except FileNotFoundError:  # rotated away, and its successor is not there yet
            return False
