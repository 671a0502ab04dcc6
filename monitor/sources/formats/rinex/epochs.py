"""One observation file's epochs and samples, in order of time, with its damage counted."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from monitor.errors import InputError, SettingError
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.formats.rinex.records import Record, records
from monitor.sources.formats.rinex.text import open_lines
from monitor.sources.formats.rinex.values import parse
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

DAMAGED = "damaged RINEX epoch"
REPEATED = "repeated RINEX epoch"
OUT_OF_ORDER = "RINEX epoch out of order"
UNLISTED = "RINEX satellite of a system with no observation types"
IMPOSSIBLE = "RINEX signal strength that is not in dB-Hz"

_BATCH = 5000  # satellites
_WITNESSES = 2


def read_epochs(records: Iterable[Record], name: str, tally: Tally) -> Iterator[Epochs]:
    """The observations in batches of many epochs. No batch is empty."""
    return (epochs for _, epochs in sound_epochs(records, name, tally) if len(epochs))


def sound_epochs(
    records: Iterable[Record], name: str, tally: Tally, *, singly: bool = False
) -> Iterator[tuple[list[Record], Epochs]]:
    """The records of undamaged epochs that share a header, and their observations."""
    has_cn0 = has_signals = False
    ordered = in_order(_epoch_records(records, name, tally), name, tally)
    for batch in ([record] for record in ordered) if singly else _batches(ordered):
        epochs, damaged, unlisted = parse(batch)
        for record in damaged:
            tally.skip(DAMAGED, _place(name, record))
        for satellite, record in unlisted:
            tally.skip(UNLISTED, f"{satellite} at {_place(name, record)}")
        impossible = (epochs["cn0"] < 0) | (epochs["cn0"] >= 100)
        if impossible.any():
            first = next(record for record in batch if record.t == epochs["t"][impossible][0])
            tally.skip(IMPOSSIBLE, _place(name, first), int(impossible.sum()))
            epochs["cn0"][impossible] = np.nan
        if len(epochs):
            has_signals, has_cn0 = True, has_cn0 or not np.isnan(epochs["cn0"]).all()
        lost = {record.line_number for record in damaged}
        yield [record for record in batch if record.line_number not in lost], epochs
    if has_signals and not has_cn0:
        raise InputError(
            f"{name}: this RINEX file holds no C/N0 in dB-Hz; convert it again with signal "
            "strengths (for convbin, -os)"
        )


def in_order(epochs: Iterator[Record], name: str, tally: Tally) -> Iterator[Record]:
    """Epochs whose times rise. A time that damage threw forward must not cost those after it."""
    latest, ahead = -math.inf, deque(islice(epochs, _WITNESSES))
    for following in chain(epochs, [None] * len(ahead)):
        record = ahead.popleft()
        if following is not None:
            ahead.append(following)
        if record.t <= latest or (ahead and all(latest < other.t < record.t for other in ahead)):
            tally.skip(REPEATED if record.t == latest else OUT_OF_ORDER, _place(name, record))
        else:
            latest = record.t
            yield record


def _epoch_records(records: Iterable[Record], name: str, tally: Tally) -> Iterator[Record]:
    station = None
    for record in records:
        if record.kind == "header":
            if station not in (None, record.header.station):
                logger.warning(
                    "%s: the header of station %r is read as more of %r; give each station a file",
                    *(_place(name, record), record.header.station, station),
                )
            station = record.header.station
        if record.kind == "epoch":
            yield record
        elif record.kind == "damage":
            tally.skip(DAMAGED, _place(name, record))
        elif record.kind == "header" and not any(
            kind.startswith("S") for types in record.header.types.values() for kind in types
        ):
            logger.warning(
                "%s has no C/N0 (no S types), so its strength digits are used: steps of 6 dB", name
            )


def _batches(epochs: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    size = 0
    for record in epochs:
        if batch and (size >= _BATCH or record.header is not batch[0].header):
            yield batch
            batch, size = [], 0
        batch.append(record)
        size += 1 + len(record.satellites)
    if batch:
        yield batch


def _place(name: str, record: Record) -> str:
    return f"{name} line {record.line_number}"


def read_stream(
    stream: BinaryIO, common: CommonOptions, tally: Tally, name: str
) -> Iterator[Block]:
    """The samples of a file that can be read only once, such as a pipe."""
    with open_lines(stream, name, tally) as lines:
        walk = records(lines, name)
        first = next(walk)
        epochs = read_epochs(chain([first], walk), name, tally)
        yield from sampler_at(first.header.place, name, common, tally).blocks(epochs)


def sampler_at(place: Place | None, name: str, common: CommonOptions, tally: Tally) -> Sampler:
    """The sampler for a file whose header states this place, or states none."""
    sampler = Sampler(common, tally)
    sampler.place = place
    if common.nav and not (sampler.known_place or common.solves_position):
        raise SettingError(f"{name} gives no position, so --nav needs --position LAT,LON,HEIGHT")
    return sampler
