"""RINEX observations through a selector. Lines are cut and blanked, and no number is formatted."""

import textwrap
from collections import deque
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from itertools import chain
from math import inf
from typing import BinaryIO

from monitor.errors import InputError
from monitor.filters.rinex_epoch import EpochEditor, ending_of, rewritten
from monitor.filters.selection import SignalSelector
from monitor.sources.formats.rinex.epochs import readable_epochs, sampler_at
from monitor.sources.formats.rinex.header import LABEL_AT
from monitor.sources.formats.rinex.records import Record, records, with_count
from monitor.sources.formats.rinex.text import HEAD_BYTES, encoding_of, open_lines
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import peek

# Both are optional, and a stream's header is written before their new values are known.
_COUNTS = ("# OF SATELLITES", "PRN / # OF OBS")
_MOST_WAITING_LINES, _USUAL_LINE = 50_000, 100
_REMOVED = {"not-alarm": "signals in alarm", "ok": "all signals that were not ok"}


def filter_rinex(
    stream: BinaryIO,
    name: str,
    selector: SignalSelector,
    common: CommonOptions,
    tally: Tally,
    *,
    live: bool,
) -> Iterator[bytes]:
    """Plain RINEX of the same version. What is damaged cannot be judged, and is left out."""
    head, stream = peek(stream, HEAD_BYTES)
    # Other programs count columns in bytes, so they can read no byte-order mark or UTF-16.
    encoding = "latin-1" if encoding_of(head) == "latin-1" else "utf-8"
    with open_lines(stream, name, tally) as lines:
        for part in _filtered(records(lines, name), name, selector, common, tally, live):
            yield "".join(part).encode(encoding)


def _filtered(
    walk: Iterator[Record],
    name: str,
    selector: SignalSelector,
    common: CommonOptions,
    tally: Tally,
    live: bool,
) -> Iterator[list[str]]:
    first = next(walk)
    sampler = sampler_at(first.header.place, name, common, tally)
    others = _Waiting(name)
    noted = others.setting_aside(chain([first], walk))
    editor = EpochEditor(first.header)
    for batch, epochs in readable_epochs(noted, name, tally, singly=live):
        selector.judge(sampler.block(epochs))
        lines: list[str] = []
        for read in batch:
            record = rewritten(read) if read.is_mended else read
            for other in others.take_before(record.line_number):
                lines += _carried_over(other, selector)
            if record.header is not editor.header:
                editor = EpochEditor(record.header)
            gone = selector.removed_from(editor.signals(record), selector.verdicts(record.t))
            lines += editor.without(record, gone) if gone else record.lines
        yield lines
    yield [line for record in others.take_before(inf) for line in _carried_over(record, selector)]


class _Waiting:
    """The records that the reader passes over, until the epochs before them have been judged."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._records: deque[Record] = deque()
        self._lines = 0

    def setting_aside(self, walk: Iterable[Record]) -> Iterator[Record]:
        """All records. Those that the output needs as they are wait here too."""
        for record in walk:
            if record.kind not in ("epoch", "damage"):
                self._records.append(record)
                self._lines += _size(record)
            if self._lines > _MOST_WAITING_LINES:
                raise InputError(
                    f"{self._name} line {record.line_number}: over {_MOST_WAITING_LINES:,} lines "
                    "of events among a few epochs, which is the limit for filter"
                )
            yield record

    def take_before(self, line_number: float) -> Iterator[Record]:
        while self._records and self._records[0].line_number < line_number:
            self._lines -= _size(self._records[0])
            yield self._records.popleft()


def _size(record: Record) -> int:
    """In lines, of which an overlong one counts as several."""
    return sum(1 + len(line) // _USUAL_LINE for line in record.lines)


def _carried_over(record: Record, selector: SignalSelector) -> list[str]:
    """A header, an event or blank lines."""
    lines = [line for line in record.lines if not line[LABEL_AT:].strip().startswith(_COUNTS)]
    had_counts = len(lines) < len(record.lines)
    if record.kind == "header":
        ending = ending_of(lines[0])
        lines[-1:-1] = [
            f"{text:{LABEL_AT}}COMMENT{ending}" for text in _notes(selector, had_counts)
        ]
    elif had_counts:
        lines[0] = with_count(lines[0], len(lines) - 1, record.header)
    return lines


def _notes(selector: SignalSelector, had_counts: bool) -> list[str]:
    changed = selector.config.detector.model_dump(exclude_defaults=True)
    settings = " ".join(f"{key}={value}" for key, value in changed.items())
    notes = [
        f"Filtered by sam-monitor {version('sam-monitor')}, --keep {selector.keep}",
        f"Removed: {_REMOVED[selector.keep]}, and any damage",
        f"Detector settings: {settings or 'default'}",
        *(["Counts of satellites and observations are left out"] if had_counts else []),
    ]
    return [line for note in notes for line in textwrap.wrap(note, LABEL_AT)]
