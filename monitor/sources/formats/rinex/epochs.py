"""One observation file's epochs and samples, in order of time, with its damage counted."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from monitor.errors import InputError, SettingError
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.formats.rinex.header import Header
from monitor.sources.formats.rinex.mending import DAMAGED_FIELD
from monitor.sources.formats.rinex.records import Record, records
from monitor.sources.formats.rinex.text import COMPACT_GAP, open_lines
from monitor.sources.formats.rinex.values import parse
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

REPEATED = "repeated RINEX epoch"
OUT_OF_ORDER = "RINEX epoch out of order"
UNLISTED = "RINEX satellite of a system with no observation types"
IMPOSSIBLE = "RINEX signal strength that is not in dB-Hz"
ENDS_EARLY = "the end of a RINEX file that stops long before its TIME OF LAST OBS"

# A batch ends at whichever of these comes first, which keeps memory flat on any input.
_BATCH_SATELLITES, _BATCH_FIELDS, _BATCH_LINES = 5000, 150_000, 20_000
_WITNESSES = 2
_END_SLACK = 60.0  # seconds, beyond one step: a header may state the end of the hour or the day


def read_epochs(records: Iterable[Record], name: str, tally: Tally) -> Iterator[Epochs]:
    """The observations in batches of many epochs. No batch is empty."""
    return (epochs for _, epochs in readable_epochs(records, name, tally) if len(epochs))


def readable_epochs(
    records: Iterable[Record], name: str, tally: Tally, *, singly: bool = False
) -> Iterator[tuple[Sequence[Record], Epochs]]:
    """The records of epochs that share a header, mended where need be, and their observations."""
    has_cn0 = has_signals = False
    unread: list[float] = []  # the times of epochs that have yet to pass this on to an observation
    ordered = _in_order(_epoch_records(records, name, tally), name, tally)
    ordered = _checking_end(ordered, name, tally)
    for batch in ([record] for record in ordered) if singly else _batches(ordered):
        parsed = parse(batch)
        epochs = parsed.epochs
        for record in parsed.records:
            _count_losses(record, name, tally)
        for satellite, record in parsed.unlisted:
            tally.skip(UNLISTED, f"{satellite} at {_place(name, record)}")
        impossible = (epochs["cn0"] < 0) | (epochs["cn0"] >= 100)
        if impossible.any():
            first = next(record for record in batch if record.t == epochs["t"][impossible][0])
            tally.skip(IMPOSSIBLE, _place(name, first), int(impossible.sum()))
            epochs["unread"] = epochs["cn0"] >= 100  # some write a negative one for no signal
            epochs["cn0"][impossible] = np.nan
        unread += [record.t for record in parsed.records if record.unread]
        rows = np.searchsorted(epochs["t"], unread)
        epochs["unread"][rows[rows < len(epochs)]] = True
        unread = unread[-1:] if len(epochs) in rows else []
        if len(epochs):
            has_signals, has_cn0 = True, has_cn0 or not np.isnan(epochs["cn0"]).all()
        yield parsed.records, epochs
    if has_signals and not has_cn0:
        raise InputError(f"{name}: {_why_no_cn0(tally)}")


def _why_no_cn0(tally: Tally) -> str:
    for cause in (DAMAGED_FIELD, IMPOSSIBLE):
        if skipped := tally.skipped.get(cause):
            return f"no C/N0 can be read; the first {cause} is in the epoch at {skipped.places[0]}"
    return (
        "this RINEX file holds no C/N0 in dB-Hz; convert it again with signal strengths "
        "(for convbin, -os)"
    )


def _count_losses(record: Record, name: str, tally: Tally) -> None:
    for cause, number in record.losses:
        tally.lose(cause, _place(name, record), number)


def _epoch_records(records: Iterable[Record], name: str, tally: Tally) -> Iterator[Record]:
    header, unread = None, False
    for record in records:
        if record.kind == "epoch":
            yield replace(record, unread=True) if unread else record
            unread = False
        elif record.kind == "damage":
            _count_losses(record, name, tally)
            unread = True
        elif record.kind == "event":
            unread |= any(COMPACT_GAP in line for line in record.lines)
        elif record.kind == "header":
            _warn_of_header(record, header, name)
            header = record.header


def _warn_of_header(record: Record, earlier: Header | None, name: str) -> None:
    header = record.header
    if earlier and earlier.station != header.station:
        logger.warning(
            "%s: the header of station %r is read as more of %r; give each station a file",
            *(_place(name, record), header.station, earlier.station),
        )
    has_cn0 = any(kind.startswith("S") for types in header.types.values() for kind in types)
    if not has_cn0 and not (earlier and earlier.types == header.types):
        logger.warning(
            "%s has no C/N0 (no S types), so its strength digits are used: steps of 6 dB", name
        )


def _in_order(epochs: Iterator[Record], name: str, tally: Tally) -> Iterator[Record]:
    """Epochs whose times rise. A time that damage threw forward must not cost those after it."""
    latest, ahead, unread = -math.inf, deque(islice(epochs, _WITNESSES)), False
    for following in chain(epochs, [None] * len(ahead)):
        record = ahead.popleft()
        if following is not None:
            ahead.append(following)
        if record.t == latest:
            tally.skip(REPEATED, _place(name, record))
            unread |= record.unread
        elif record.t < latest or (ahead and all(latest < other.t < record.t for other in ahead)):
            tally.lose(OUT_OF_ORDER, _place(name, record))
            unread = True
        else:
            yield replace(record, unread=True) if unread else record
            latest, unread = record.t, False


def _checking_end(epochs: Iterator[Record], name: str, tally: Tally) -> Iterator[Record]:
    """The same epochs. A file that is cut between two of them shows it by its header alone."""
    last, step = None, 0.0
    for record in epochs:
        step = record.t - last.t if last else 0.0
        last = record
        yield record
    if last and last.header.last_time is not None:
        lacking = last.header.utc(last.header.last_time) - last.t
        if lacking > step + _END_SLACK:
            tally.skip(ENDS_EARLY, f"{name}, by {timedelta(seconds=round(lacking))}")


def _batches(epochs: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    room = 0
    for record in epochs:
        if batch and (
            room <= 0
            or record.line_number - batch[0].line_number > _BATCH_LINES
            or record.header is not batch[0].header
        ):
            yield batch
            batch = []
        if not batch:
            room = min(_BATCH_SATELLITES, _BATCH_FIELDS // record.header.most_types)
        batch.append(record)
        room -= 1 + len(record.satellites)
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
