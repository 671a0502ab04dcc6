"""How a table separates its cells, and where its header is among titles and comments."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from monitor.sources.formats.logs.headings import read_heading, simplified
from monitor.sources.formats.logs.numbers import is_missing, is_number
from monitor.sources.formats.logs.options import LogOptions
from monitor.sources.formats.logs.text import Line

SPACES = " "
NO_SEPARATOR = "\n"
_SEPARATORS = ("\t", ";", "|", ",", SPACES, NO_SEPARATOR)
_TYPICAL_ROWS = 50
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^\d)\]]*[)\]])?)')  # a unit stays with its name
_DATE_BEFORE_TIME = re.compile(r"\b(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}\s+\d\d?:\S+(?: [AP]M\b)?)")


@dataclass(frozen=True)
class Dialect:
    """The shape of a table."""

    separator: str
    names: Sequence[str]
    """One for each column; all empty if there is no header."""
    header_line: int
    """0 if there is no header."""
    least_cells: int
    """Fewer than there are names, in a log that leaves off its empty last cells."""

    def split(self, text: str) -> list[str]:
        """The cells of a line."""
        return _split(text, self.separator, len(self.names))


class _Rank(NamedTuple):
    """How well a line would do as the header. The fields are in order of weight."""

    known_names: int
    fits: bool
    timed: bool
    uncommented: bool
    line: int


def find_dialect(lines: Sequence[Line], options: LogOptions) -> Dialect | None:
    """The shape that a log's first lines show, or None if they hold no row of numbers."""
    rows = [line.text for line in lines if not line.is_comment and re.search(r"\d", line.text)]
    best: tuple[_Rank, Dialect] | None = None
    for separator in _SEPARATORS:
        found = (text for text in reversed(rows) if is_row(_split(text, separator)))
        numeric = list(islice(found, _TYPICAL_ROWS))
        if not numeric:
            continue
        widths = Counter(len(_split(text, separator)) for text in numeric)
        width = max(widths, key=lambda count: (widths[count], count))
        typical = next(text for text in numeric if len(_split(text, separator)) == width)
        rank, names = _find_header(lines, separator, typical, options)
        if not rank.known_names:
            # With no header to go by, the separator must show in most rows.
            absent = width == 1 and separator != NO_SEPARATOR
            if absent or len(numeric) < len(rows[-_TYPICAL_ROWS:]) / 2:
                continue
            if separator == "," and _are_decimal_commas(numeric, options):
                continue
        least = len(names) if separator == SPACES else min(width, len(names))
        if best is None or rank[:2] > best[0][:2]:
            best = rank, Dialect(separator, names, rank.line, least)
    return best[1] if best else None


def _find_header(
    lines: Sequence[Line], separator: str, row: str, options: LogOptions
) -> tuple[_Rank, list[str]]:
    best = _Rank(0, False, False, False, 0), [""] * len(_split(row, separator))
    chosen = {simplified(column) for _, column in options.columns}
    rows_seen = 0
    for line in lines:
        cells = _split(re.sub(r"^\s*(#+|%+|//)", "", line.text), separator)
        if is_row(cells):
            rows_seen += not line.is_comment
            if rows_seen >= 3 and best[0].known_names > 1:
                break
            continue
        roles = [read_heading(cell).role or simplified(cell) in chosen for cell in cells]
        known = sum(map(bool, roles))
        fits = len(cells) == len(_split(row, separator, len(cells)))
        if separator == SPACES and not fits:
            continue  # a title, however many of its words are known
        # A stray word among the rows is no header, but a log may begin with a torn row.
        if known > 1 or (not rows_seen and (known or fits)):
            rank = _Rank(known, fits, "t" in roles, not line.is_comment, line.number)
            # Of two equals the lower one is the header, unless the upper one has rows.
            if rank[:-1] > best[0][:-1] or (rank > best[0] and not rows_seen):
                best, rows_seen = (rank, _without_empty_end(cells)), 0
    return best


def is_row(cells: Sequence[str]) -> bool:
    """Whether these cells are data rather than names."""
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        return all(map(is_missing, cells))
    # The header "t,1,2,3" has a column for each PRN.
    whole = all(number.strip().isdecimal() for number in numbers)
    return not (whole and len(numbers) > 1 and read_heading(cells[0]).role == "t")


def _are_decimal_commas(rows: Sequence[str], options: LogOptions) -> bool:
    if options.decimal:
        return options.decimal == "comma"
    return sum(bool(re.match(r"\s*-?0,\d+(\s|$)", row)) for row in rows) > len(rows) / 2


def _without_empty_end(cells: list[str]) -> list[str]:
    while len(cells) > 1 and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def _split(text: str, separator: str, width: int = 0) -> list[str]:
    if separator == SPACES:
        cells = _words(text)
        if 0 < width < len(cells):  # a date and its time may share a column
            cells = _words(_DATE_BEFORE_TIME.sub(r'"\1"', text))
        return cells
    if '"' not in text:
        return text.split(separator)
    if separator == NO_SEPARATOR:
        return [text.strip().strip('"')]
    try:
        return next(csv.reader((text,), delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell of absurd length
        return [text]


def _words(text: str) -> list[str]:
    if '"' in text or "(" in text or "[" in text:
        return [quoted or word for quoted, word in _WORD.findall(text)]
    return text.split()
