"""Each streaming format's decoder, run over a recording or a live source."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import BinaryIO

from monitor.samples import Block, Column, Sample
from monitor.sources import receiver, rtcm
from monitor.sources.android import AndroidDecoder
from monitor.sources.blocks import blocks_and_doubts
from monitor.sources.decoding import CHUNK, Decoder, decode
from monitor.sources.gpsd import GpsdDecoder
from monitor.sources.observations import Assembler
from monitor.sources.opening import peek
from monitor.sources.options import SourceOptions
from monitor.sources.reading import Tally
from monitor.sources.recognition import Format
from monitor.sources.rinex import read_sky
from monitor.sources.sbf import SbfDecoder

_RECEIVER_COLUMNS: tuple[Column, ...] = ("cn0", "divergence", "elevation", "azimuth")
_RECEIVER_ROWS = 4096
_SEARCHED_FOR_DATE = 1 << 19
_PROTOCOLS = {"nmea-ubx": Format.RECEIVER, "rtcm": Format.RTCM, "sbf": Format.SBF}


def chosen(kind: Format, options: SourceOptions) -> Format:
    """`kind`, unless the flags ask for another of those that a port can mix."""
    if kind not in _PROTOCOLS.values():
        return kind
    return _PROTOCOLS[options.protocol] if options.protocol else kind


def read(
    kind: Format, stream: BinaryIO, options: SourceOptions, tally: Tally, name: str
) -> Iterator[Sample | Block]:
    """The samples of a recording."""
    kind, near = chosen(kind, options), options.date
    if kind is Format.RECEIVER:
        samples = receiver.read(stream, options.common, options.receiver, tally)
        return blocks_and_doubts(samples, _RECEIVER_COLUMNS, _RECEIVER_ROWS)
    assembler = _assembler(options, tally)
    if kind is Format.RTCM and near is None:
        head, stream = peek(stream, _SEARCHED_FOR_DATE)
        near = rtcm.date_of_recording(head, assembler.sky, time.time(), name)
    pieces = iter(partial(stream.read, CHUNK), b"")
    return chain.from_iterable(decode(_decoder(kind, assembler, tally, near), pieces, name))


def follow(
    kind: Format, pieces: Iterable[bytes], options: SourceOptions, tally: Tally, name: str
) -> Iterator[list[Sample]]:
    """The samples that each piece of a live stream completes."""
    kind = chosen(kind, options)
    if kind is Format.RECEIVER:
        return receiver.follow(pieces, options.common, options.receiver, tally, name)
    decoder = _decoder(kind, _assembler(options, tally), tally, options.date)
    return (list(chain.from_iterable(blocks)) for blocks in decode(decoder, pieces, name))


def check(options: SourceOptions) -> None:
    """Refuse a wrong --metric or --nav before any input has come."""
    _assembler(options, Tally())


def _assembler(options: SourceOptions, tally: Tally) -> Assembler:
    return Assembler(options.common, read_sky(options.common, tally), tally)


def _decoder(
    kind: Format, assembler: Assembler, tally: Tally, near: float | None
) -> Decoder[Block]:
    if kind is Format.RTCM:
        return rtcm.RtcmDecoder(assembler, tally, time.time() if near is None else near)
    if kind is Format.SBF:
        return SbfDecoder(assembler, tally)
    return (AndroidDecoder if kind is Format.ANDROID else GpsdDecoder)(assembler, tally)
