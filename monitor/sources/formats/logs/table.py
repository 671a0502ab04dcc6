"""Delimited text: from lines to cells, and from plain samples to blocks."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median

from monitor.errors import InputError
from monitor.samples import Block, Sample
from monitor.sources.formats.blocks import blocks_of
from monitor.sources.formats.logs import arrow
from monitor.sources.formats.logs.dialect import Dialect, is_row
from monitor.sources.formats.logs.doubts import settle_doubts
from monitor.sources.formats.logs.headings import read_heading, simplified
from monitor.sources.formats.logs.layout import Layout, find_layout
from monitor.sources.formats.logs.log import Log, Unusable
from monitor.sources.formats.logs.rows import RowReader
from monitor.sources.formats.logs.text import Chunk, Line
from monitor.sources.formats.logs.times import UNITS

logger = logging.getLogger(__name__)

BLOCK_ROWS = 1 << 17
_LINES_IN_A_CELL = 20
_ROWS_THAT_SHOW_A_WIDTH = 20


class Table:
    """Reads a table whose first lines are `head`."""

    def __init__(self, log: Log, dialect: Dialect, head: Sequence[Line]) -> None:
        self._log = log
        self._dialect = dialect
        self._start = dialect.header_line
        self._is_long = False
        body = [line for line in head if line.number > self._start and not line.is_comment]
        layout = _layout(log, dialect, body)
        if body and self._start and (units := self._units_row(layout, body[0])):
            layout, self._start = units, body.pop(0).number
        rows = []
        for line in body:
            with suppress(Unusable):
                rows.append(self._cells(line.text))
        settle_doubts(log, layout, rows)
        self._reader = RowReader(log, layout, rows)
        self._last_widths = [_width(cells[-1]) for cells in rows if cells[-1].strip()]
        for line in head:
            if line.number < dialect.header_line and not line.is_comment:
                self._count_if_row(line, rows)

    def read(self, chunk: Chunk) -> Iterator[Sample | Block]:
        """The samples of these lines; as blocks, if the layout is plain."""
        chunk = chunk.after(self._start)
        layout = self._reader.layout
        self._is_long |= len(chunk.data) >= arrow.LEAST_BYTES
        if not (layout.is_plain and layout.metric):
            yield from self._samples(chunk.lines())
        elif self._is_long and (parsed := arrow.read_block(chunk, self._dialect, self._reader)):
            block, refused = parsed
            # Passing the refused rows down the ordinary path counts each under its cause.
            yield from self._samples(refused)
            if len(block.t):
                yield block
        else:
            yield from blocks_of(self._samples(chunk.lines()), layout.columns, BLOCK_ROWS)

    def is_cut_off(self, line: Line) -> bool:
        """Whether a last line with no line end has lost the end of a cell that is used."""
        widths, cells = self._last_widths, self._dialect.split(line.text)
        last = len(self._dialect.names) - 1
        if not widths or len(cells) != last + 1 or not self._reader.layout.reads(last):
            return False
        telling = len(widths) >= _ROWS_THAT_SHOW_A_WIDTH or len(set(widths)) == 1 < len(widths)
        if telling and _width(cells[-1]) < min(widths):
            return True
        if _width(cells[-1]) < median(widths):
            logger.warning(
                "%s: line %d has no line end, so its last cell, %r, may be cut short",
                *(self._log.name, line.number, cells[-1]),
            )
        return False

    def explain_emptiness(self) -> str:
        """Advice for a log that gave no sample."""
        layout = self._reader.layout
        others = [m for m in layout.metrics if m not in layout.columns]
        return f". It also has {others[0]}: try --metric {others[0]}" if others else ""

    def _samples(self, lines: Iterable[Line]) -> Iterator[Sample]:
        for line in self._whole_rows(list(lines)):
            if line.is_comment:
                continue
            try:
                yield from self._log.marked(self._reader.read(self._cells(line.text), line.number))
            except Unusable as cause:
                self._pass_over(line, str(cause))
            except InputError as error:
                raise InputError(f"line {line.number}: {error}") from None

    def _whole_rows(self, lines: list[Line]) -> Iterator[Line]:
        """Join the lines of a quoted cell. A stray quote costs only its own row."""
        place = 0
        while place < len(lines):
            line = lines[place]
            place += 1
            if line.text.count('"') % 2 and not line.is_comment:
                following = lines[place : place + _LINES_IN_A_CELL]
                count = next((n for n, more in enumerate(following, 1) if '"' in more.text), 0)
                text = "\n".join(part.text for part in (line, *following[:count]))
                cells = self._dialect.split(text)
                if text.count('"') % 2 == 0 and any(cell.count("\n") == count for cell in cells):
                    line, place = Line(line.number, text), place + count
            yield line

    def _cells(self, text: str) -> list[str]:
        dialect = self._dialect
        cells = dialect.split(text)
        spare = len(cells) - len(dialect.names)
        if text.count('"') % 2 and text.endswith(f'"{cells[-1]}'):
            raise Unusable("a quote that is not closed")
        if spare > 0:
            if "".join(cells[-spare:]).strip():
                raise Unusable("more cells than columns")
            del cells[-spare:]
        elif spare < 0:
            if len(cells) < dialect.least_cells:
                raise Unusable("fewer cells than columns")
            cells += [""] * -spare
        return cells

    def _pass_over(self, line: Line, cause: str) -> None:
        """Count a row that gave no sample, unless it never meant to give one."""
        cells = self._dialect.split(line.text)
        if cause not in ("no value", "not tracked"):
            names = [simplified(cell) for cell in cells if cell.strip()]
            if not names or names == [simplified(n) for n in self._dialect.names if n.strip()]:
                return
            roles = [role for name in names if (role := read_heading(name).role)]
            if "t" in roles and len(roles) > 1 and not is_row(names):
                raise InputError(
                    f"line {line.number} is the header of another table; "
                    "give each table a file of its own"
                )
        self._log.skip(cause, line.number)

    def _units_row(self, layout: Layout, line: Line) -> Layout | None:
        """The layout with the time's unit, if the line under the header is one of units."""
        cells, place = self._dialect.split(line.text), layout.place("t")
        if place is None or place >= len(cells):
            return None
        unit = simplified(cells[place]).strip("()[]")
        if unit not in UNITS:
            return None
        headings = list(layout.headings)
        headings[place] = headings[place]._replace(unit=unit)
        return replace(layout, headings=headings)

    def _count_if_row(self, line: Line, rows: Sequence[Sequence[str]]) -> None:
        """Titles go unremarked, but not data that stands above the header."""
        trial = RowReader(self._log.rehearsal(), self._reader.layout, rows[:10])
        with suppress(Unusable, InputError):
            if trial.read(self._cells(line.text), line.number):
                self._log.skip("a row above the header", line.number)


def _layout(log: Log, dialect: Dialect, body: Sequence[Line]) -> Layout:
    options, names = log.options, dialect.names
    if len(names) == 1 and not options.columns and not read_heading(names[0]).role:
        options = replace(options, columns=(("value", "1"),))
    try:
        return find_layout(names, options, log.common.metric)
    except InputError as error:
        pairs = all(re.fullmatch(r"\s*-?\d+,\d+\s*", line.text) for line in body[:10])
        if dialect.separator == "," and pairs and not dialect.header_line:
            raise InputError(f"{error}. For one column of numbers, say --decimal comma") from None
        raise


def _width(cell: str) -> int:
    return len(cell.strip().lstrip("+-"))
