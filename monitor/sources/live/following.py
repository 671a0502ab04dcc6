"""Any live source, recognised by its name or its first bytes and handed to its reader."""

import codecs
import logging
import math
import os
import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile
from pathlib import Path
from typing import BinaryIO

from monitor import system
from monitor.errors import InputError, SettingError
from monitor.samples import DEFAULT_RECEIVER, Sample
from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.formats import android, gnss_sdr, gpsd, logs, streams
from monitor.sources.formats.decoder import CHUNK, EXPLAIN_AFTER, explain
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import HEAD_BYTES, Format, Survey, recognise
from monitor.sources.live import ntrip
from monitor.sources.live.gnss_sdr import follow_dumps
from monitor.sources.live.links import (
    Link,
    SerialPort,
    TcpStream,
    address_in,
    follow_link,
    without_login,
)
from monitor.sources.live.merging import merged
from monitor.sources.live.tail import Tail
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import Tally
from monitor.sources.unpacking import STDIN, display_name

logger = logging.getLogger(__name__)

Batches = Iterator[list[Sample]]

POLL = 0.05
_USUAL_PORTS = {"tcp": None, "gpsd": 2947}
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
        link = _network_link(source) if "://" in source else SerialPort(source, baud)
        batches = _follow_link(link, options, tally)
    elif not path.exists():
        shown = without_login(source) if "@" in source else source
        raise InputError(f"{shown}: no such file, folder or serial port")
    elif path.is_fifo():
        batches = _follow_fifo(path, options, tally)
    elif path.is_dir() or gnss_sdr.recognises(path):
        options.common.warn_of_unused_nav(source)
        batches = follow_dumps(path, options.common, options.gnss_sdr, tally, stop)
    else:
        batches = _follow_file(path, options, tally)
    return takewhile(lambda _: not stop.is_set(), batches)


def follow_caster(
    urls: Sequence[str],
    password_file: Path | None,
    options: SourceOptions,
    tally: Tally,
    stop: threading.Event,
) -> Batches:
    """Like `follow_source`, with a receiver for each mountpoint."""
    mountpoints = ntrip.mountpoints(urls, password_file)
    common, sources = options.common, []
    for link in mountpoints:
        is_named = len(mountpoints) == 1 and common.receiver != DEFAULT_RECEIVER
        own = common if is_named else replace(common, receiver=common.receiver_for(link.mount))
        sources.append(partial(_follow_link, link, replace(options, common=own)))
    return takewhile(lambda _: not stop.is_set(), merged(sources, tally))


def _network_link(url: str) -> TcpStream:
    scheme, _, rest = url.partition("://")
    host, slash, device = rest.partition("/")
    address = address_in(host, _USUAL_PORTS.get(scheme))
    if scheme not in _USUAL_PORTS or address is None or "@" in rest:
        raise SettingError(
            "a source on the network is tcp://HOST:PORT, gpsd://HOST:PORT or "
            f"ntrip://HOST:PORT/MOUNT, not {without_login(url)!r}"
        )
    greeting = gpsd.watch(device and slash + device) if scheme == "gpsd" else b""
    return TcpStream(url, address, greeting)


def _follow_link(link: Link, options: SourceOptions, tally: Tally) -> Batches:
    Assembler(
        with_broadcast(options.common, Tally()), Tally()
    )  # refuses a wrong --metric or --nav now
    yield from follow_link(
        link, lambda pieces: _decode(pieces, link.name, options, tally, may_be_log=False)
    )


def _decode(
    pieces: Iterator[bytes],
    name: str,
    options: SourceOptions,
    tally: Tally,
    *,
    may_be_log: bool = True,
) -> Batches:
    """Wait for enough bytes to tell the format."""
    survey, explain_at = Survey(), time.monotonic() + EXPLAIN_AFTER
    for piece in pieces:
        survey.feed(piece)
        if survey.head.startswith(_ARCHIVES) and may_be_log:
            raise InputError(f"{name} is compressed; send a recording with `replay --publish`")
        if piece and survey.certain():
            break
        is_ripe = piece and may_be_log and (len(survey.head) >= HEAD_BYTES or _is_log(survey.head))
        if is_ripe and survey.likely(name) in (None, Format.ANDROID):
            break
        if time.monotonic() > explain_at and (survey.head or not may_be_log):
            explain_at = math.inf
            explain(survey.why_uncertain(name), name)
        yield []
    else:
        survey.feed(b"", last=True)
    kind, pieces = survey.likely(name), chain([survey.head], pieces)
    if kind is Format.RINEX:
        raise InputError(f"{name} is RINEX; send a recording with `replay --publish`")
    if kind:
        logger.info("%s gives %s", name, streams.chosen(kind, options))
        yield from _follow_stream(kind, pieces, options, tally, name)
    elif survey.head:
        options.common.warn_of_unused_nav(name)
        yield from logs.follow(pieces, options.common, options.log, tally, name)


def _follow_stream(
    kind: Format, pieces: Iterable[bytes], options: SourceOptions, tally: Tally, name: str
) -> Batches:
    """`--nav` is read again for each connection, as its files may have been renewed."""
    options = replace(options, common=with_broadcast(options.common, tally))
    return streams.follow(kind, pieces, options, tally, name)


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
        growing = _GrowingFile(file, path)
        head = file.read(HEAD_BYTES)
        if (kind := recognise(head, name)) and kind is not Format.RINEX:
            growing.tail.skip_to_end()
            header = [android.header_of(head)] if kind is Format.ANDROID else []
            yield from _follow_stream(kind, chain(header, growing.pieces()), options, tally, name)
        else:  # A log is read from its start, as its old rows hold its header and its models.
            for samples in _decode(growing.pieces(), name, options, tally):
                yield samples if growing.caught_up else []
    while True:
        logger.info("%s was truncated or replaced", name)
        with path.open("rb", buffering=0) as file, suppress(_SupersededError):
            yield from _decode(_GrowingFile(file, path).pieces(), name, options, tally)


class _SupersededError(Exception):
    """Unlike an end of input, this does not make a reader take half a line for a whole one."""


class _GrowingFile:
    """It stays open, so that it is read to its end even if it is rotated away."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        self._path = path
        self.tail = Tail(lambda: nullcontext(file))
        self.caught_up = False
        """The end of the file has been reached, so what comes now is new."""

    def pieces(self) -> Iterator[bytes]:
        """New bytes, or none when idle, until the file is truncated or replaced."""
        while not self.tail.was_rewritten():
            piece = self.tail.read(CHUNK)
            if not piece:
                if self._is_replaced():
                    break
                self.caught_up = True
                time.sleep(POLL)
            yield piece
        raise _SupersededError

    def _is_replaced(self) -> bool:
        try:
            return not os.path.samestat(self._path.stat(), os.fstat(self._file.fileno()))
        except FileNotFoundError:  # rotated away, and its successor is not there yet
            return False
