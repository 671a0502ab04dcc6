"""One RINEX epoch's lines, less some of its signals."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from monitor.filters.selection import Observed
from monitor.gnss.signals import SYSTEMS
from monitor.sources.formats.rinex.header import ANY_SYSTEM, Header
from monitor.sources.formats.rinex.layout import fields_of, types_of
from monitor.sources.formats.rinex.records import (
    FIELD,
    NAME,
    OLD_FIELDS_PER_LINE,
    OLD_SATELLITES_PER_LINE,
    Record,
    satellite_name,
    with_count,
)

_VALUE = 14  # columns
_OLD_NAMES = slice(32, 32 + NAME * OLD_SATELLITES_PER_LINE)


class _Signal(NamedTuple):
    code: str
    places: list[int]
    ranges: list[int]


class EpochEditor:
    """For the epochs under one header."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._signals = {system: _signals_of(header, system) for system in SYSTEMS}

    def signals(self, record: Record) -> list[Observed]:
        return [seen for satellite in record.satellites for seen, _ in self._present(satellite)]

    def without(self, record: Record, channels: Collection[str]) -> list[str]:
        """Their fields become blank, and a satellite with no signal left goes altogether."""
        blanks: dict[int, list[int]] = {}
        for row, satellite in enumerate(record.satellites):
            present = list(self._present(satellite))
            gone = [places for seen, places in present if seen.channel in channels]
            if not gone or len(gone) < len(present):
                blanks[row] = [place for places in gone for place in places]
        return (_old_lines if self.header.kind.version < 3 else _lines)(record, blanks)

    def _present(self, satellite: str) -> Iterator[tuple[Observed, list[int]]]:
        name = satellite_name(satellite) or satellite[:NAME]
        if not (signals := self._signals.get(name[0])):  # the header does not say what it holds
            yield Observed(name, has_range=False), []
        for code, places, ranges in signals or ():
            if _has_value(satellite, places):
                yield Observed(f"{name}-{code}", _has_value(satellite, ranges)), places


def ending_of(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]


def rewritten(record: Record) -> Record:
    """A mended epoch, with lines that hold only what could be read."""
    first = with_count(record.lines[0], len(record.satellites), record.header)
    ending = ending_of(first) or "\n"
    if record.header.kind.version >= 3:
        return replace(record, lines=[first, *(text + ending for text in record.satellites)])
    lines = _old_listing(first, [text[:NAME] for text in record.satellites])
    width = OLD_FIELDS_PER_LINE * FIELD
    starts = range(NAME, NAME + len(record.header.types[ANY_SYSTEM]) * FIELD, width)
    lines += [text[at : at + width] + ending for text in record.satellites for at in starts]
    return replace(record, lines=lines)


def _signals_of(header: Header, system: str) -> list[_Signal]:
    types = types_of(header, system)
    return [
        _Signal(signal.code, places, [place for place in places if types[place][0] in "CP"])
        for signal, places in fields_of(header, system).items()
    ]


def _has_value(satellite: str, places: Sequence[int]) -> bool:
    """RINEX has both a blank and 0.000 for what is absent."""
    starts = (NAME + place * FIELD for place in places)
    return any(satellite[start : start + _VALUE].strip(" 0.-") for start in starts)


def _blanked(line: str, starts: Sequence[int]) -> str:
    text = line.rstrip("\r\n")
    for start in starts:
        text = text[:start] + " " * len(text[start : start + FIELD]) + text[start + FIELD :]
    return text + ending_of(line)


def _lines(record: Record, blanks: dict[int, list[int]]) -> list[str]:
    """`blanks` has the rows of the satellites that stay, each with its fields that do not."""
    first, *rest = (line for line in record.lines if not line.isspace())
    kept = [_blanked(rest[row], [NAME + at * FIELD for at in blanks[row]]) for row in blanks]
    return [with_count(first, len(kept), record.header), *kept]


def _old_lines(record: Record, blanks: dict[int, list[int]]) -> list[str]:
    """The same for RINEX 2, which lists the names first and folds its lines at 80 columns."""
    each = math.ceil(len(record.header.types[ANY_SYSTEM]) / OLD_FIELDS_PER_LINE)
    listing = len(record.lines) - each * len(record.satellites)
    names = "".join(line[_OLD_NAMES] for line in record.lines[:listing])
    kept = [names[NAME * row : NAME * (row + 1)] for row in blanks]
    lines = _old_listing(with_count(record.lines[0], len(kept), record.header), kept)
    for row, places in blanks.items():
        folded = [divmod(place, OLD_FIELDS_PER_LINE) for place in places]
        for fold in range(each):
            starts = [column * FIELD for line, column in folded if line == fold]
            lines.append(_blanked(record.lines[listing + row * each + fold], starts))
    return lines


def _old_listing(first: str, names: Sequence[str]) -> list[str]:
    """The receiver's clock offset keeps its place after the first twelve names."""
    start, clock = first[: _OLD_NAMES.start], first[_OLD_NAMES.stop :].rstrip()
    lines = []
    for at in range(0, max(len(names), 1), OLD_SATELLITES_PER_LINE):
        text = start + "".join(names[at : at + OLD_SATELLITES_PER_LINE])
        lines.append((text.ljust(_OLD_NAMES.stop) + clock).rstrip() + ending_of(first))
        start, clock = " " * _OLD_NAMES.start, ""
    return lines
