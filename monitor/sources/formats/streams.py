"""Each streaming format's decoder, run over a recording or a live source."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import BinaryIO

from monitor.samples import Block, Column, Sample
from monitor.sources.formats.android import AndroidDecoder
from monitor.sources.formats.blocks import blocks_of
from monitor.sources.formats.chunks import is_chunked, unchunked
from monitor.sources.formats.decoder import CHUNK, Decoder, decode
from monitor.sources.formats.gpsd import GpsdDecoder
from monitor.sources.formats.nmea_ubx.decoder import NmeaUbxDecoder
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import HEAD_BYTES, Format
from monitor.sources.formats.rtcm.dating import date_of_recording
from monitor.sources.formats.rtcm.decoder import RtcmDecoder
from monitor.sources.formats.sbf.decoder import SbfDecoder
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import Tally
from monitor.sources.unpacking import peek

_RECEIVER_COLUMNS: tuple[Column, ...] = (
    "cn0",
    "divergence",
    "residual",
    "residual_sigma",
    "elevation",
    "azimuth",
)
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
    kind = chosen(kind, options)
    is_undated = kind is Format.RTCM and options.date is None
    head, stream = peek(stream, _SEARCHED_FOR_DATE if is_undated else HEAD_BYTES)
    pieces: Iterable[bytes] = iter(partial(stream.read, CHUNK), b"")
    if is_chunked(head):
        pieces = unchunked(pieces)
    if kind is Format.RECEIVER:
        samples = chain.from_iterable(follow(kind, pieces, options, tally, name))
        return blocks_of(samples, _RECEIVER_COLUMNS, _RECEIVER_ROWS)
    assembler = Assembler(options.common, tally)
    near = options.date
    if is_undated:
        near = date_of_recording(head, assembler.broadcast, time.time(), name)
    return chain.from_iterable(decode(_decoder(kind, assembler, tally, near), pieces, name))


def follow(
    kind: Format, pieces: Iterable[bytes], options: SourceOptions, tally: Tally, name: str
) -> Iterator[list[Sample]]:
    """The samples that each piece of a live stream completes."""
    kind = chosen(kind, options)
    if kind is Format.RECEIVER:
        return decode(NmeaUbxDecoder(options.common, options.cn0_message, tally), pieces, name)
    decoder = _decoder(kind, Assembler(options.common, tally), tally, options.date)
    return (list(chain.from_iterable(blocks)) for blocks in decode(decoder, pieces, name))


def _decoder(
    kind: Format, assembler: Assembler, tally: Tally, near: float | None
) -> Decoder[Block]:
    if kind is Format.RTCM:
        return RtcmDecoder(assembler, tally, time.time() if near is None else near)
    if kind is Format.SBF:
        return SbfDecoder(assembler, tally)
    return (AndroidDecoder if kind is Format.ANDROID else GpsdDecoder)(assembler, tally)
