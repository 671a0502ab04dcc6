"""An observation file as records: its header, epochs, events, and what is none of these.

Every line is in exactly one record, as it was written, so a file can be put together again.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

from monitor.errors import InputError
from monitor.sources.formats.rinex.header import ANY_SYSTEM, END, LABEL_AT, Header
from monitor.sources.formats.rinex.text import FIRST_LABEL, kind_of, seconds_of

FIELD = 16
"""Columns for a value, its loss-of-lock digit and its strength digit."""
OLD_FIELDS_PER_LINE = 5
OLD_SATELLITES_PER_LINE = 12

_MOST_LINES = 10_000  # in a record, so that memory stays flat on any input
# The columns of an epoch's first line, and the field widths above, were checked against
# decode_obsepoch and decode_obsdata in RTKLIB's rinex.c (rtklibexplorer, a13386bc).
_TIME = r"(?: [ \d]\d){4} [ \d]{2}\.[ \d]{7}"
# GnssLogger writes a blank and then the count, however many digits that has.
_STATUS = r"  (?P<flag>[0-6])(?P<count> {0,2}\d{1,3})"
_EPOCH = re.compile(r">(?P<time>[ \d.]{28})" + _STATUS)
_OLD_EPOCH = re.compile(rf"(?P<time> [ \d]\d{_TIME}| {{26}}(?=  [2-5])){_STATUS}")
_VALUES = re.compile(r"(?:[A-Z][ \d]\d)?[ \d-]{10,}\.\d{3}[ \d.-]*\s*")


@dataclass(frozen=True, slots=True)
class Record:
    """Consecutive lines that belong together."""

    kind: Literal["header", "epoch", "event", "damage", "blank"]
    line_number: int
    lines: list[str]
    header: Header
    """The header as it stands after this record."""
    t: float = math.nan
    """An epoch's Unix time in UTC."""
    after_power_failure: bool = False
    satellites: Sequence[str] = ()
    """An epoch's satellites in the order of their lines, each as its name and then its fields."""


def records(lines: Iterable[str], name: str) -> Iterator[Record]:
    """The records of an observation file, or of several that were joined end to end."""
    header, number = None, 1
    for group in _groups(lines):
        if header is None or FIRST_LABEL in group[0]:
            record = _header(group, number, name)
        else:
            record = _record(group, number, header, name)
        yield record
        header, used = record.header, len(record.lines)
        if rest := group[used:]:
            yield Record("damage" if _has_text(rest) else "blank", number + used, rest, header)
        number += len(group)


def _groups(lines: Iterable[str]) -> Iterator[list[str]]:
    """Cut before each line that starts a record, so that no wrong count can reach past it."""
    group: list[str] = []
    in_header = True
    for line in lines:
        if in_header:
            is_start, in_header = False, END not in line
        elif "/" in line and FIRST_LABEL in line:  # the search for "/" is a fast filter
            is_start = in_header = True
        else:
            is_start = line[0] in "> " and bool(_EPOCH.match(line) or _OLD_EPOCH.match(line))
        if is_start or len(group) >= _MOST_LINES:
            yield group
            group = []
        group.append(line)
    if group:
        yield group


def _header(group: list[str], number: int, name: str) -> Record:
    kind = kind_of("".join(group[:5]))
    length = next((place for place, line in enumerate(group, 1) if END in line), None)
    where = f"{name}: the RINEX header at line {number}"
    if kind is None or kind.content != "O":
        is_navigation = kind is not None and kind.content in "NGHLE"
        advice = "; give ephemerides with --nav" if is_navigation else ""
        raise InputError(f"{where} is not one of observations{advice}")
    if not 2 <= kind.version < 5:
        raise InputError(f"{where} is of version {kind.version:g}; 2 to 4 are read")
    if length is None:
        raise InputError(f"{where} has no {END}")
    try:
        header = Header(kind).updated(group[:length])
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error
    if not header.types or (kind.version < 3) != (ANY_SYSTEM in header.types):
        raise InputError(f"{where} lists no observation types of version {kind.version:g}")
    return Record("header", number, group[:length], header)


def _record(group: list[str], number: int, header: Header, name: str) -> Record:
    is_old = header.kind.version < 3
    damage = Record("damage", number, group, header)
    found = (_OLD_EPOCH if is_old else _EPOCH).match(group[0])
    if found is None:
        return damage
    flag, count = int(found["flag"]), int(found["count"])
    if 2 <= flag <= 5:
        lines = [line for line in group[1:] if line[LABEL_AT:].strip()[:1] not in "0123456789.-"]
        try:
            header = header.updated(lines)
        except ValueError as error:  # what follows could only be misread
            raise InputError(f"{name} line {number}: {error}") from error
        is_event = not any(map(_VALUES.fullmatch, group[1:2]))  # or an epoch with a damaged flag
        return Record("event", number, group[: count + 1], header) if is_event else damage
    try:
        t = header.utc(seconds_of(found["time"].split()))
        length, satellites = (
            _old_satellites(group, count, header) if is_old else _satellites(group, count)
        )
    except ValueError:
        return damage
    # A few surplus lines of values belong to this epoch, whose count is then wrong. Many belong to
    # the next epoch, which has lost its first line, and this one is sound.
    surplus = [line for line in group[length:] if not line.isspace()]
    if surplus and len(surplus) < length / 2 and _VALUES.fullmatch(surplus[0]):
        return damage
    if flag == 6:  # slips that were found afterwards, in the form of observations
        return Record("event", number, group[:length], header)
    return Record("epoch", number, group[:length], header, t, flag == 1, satellites)


def _satellites(group: list[str], count: int) -> tuple[int, list[str]]:
    """How many lines the epoch takes, and its satellites."""
    texts = list(map(str.rstrip, group))
    places = list(compress(range(len(group)), texts))
    if len(places) <= count:
        raise ValueError("too few lines")
    return places[count] + 1, list(filter(None, texts))[1 : count + 1]


def _old_satellites(group: list[str], count: int, header: Header) -> tuple[int, list[str]]:
    """The same for RINEX 2, which lists the names first and folds its lines at 80 columns."""
    listing = max(math.ceil(count / OLD_SATELLITES_PER_LINE), 1)
    each = math.ceil(len(header.types[ANY_SYSTEM]) / OLD_FIELDS_PER_LINE)
    length, width = listing + count * each, OLD_FIELDS_PER_LINE * FIELD
    names = "".join(line.rstrip()[32:68].ljust(36) for line in group[:listing]).rstrip()
    lines = [line.rstrip().ljust(width) for line in group[listing:length]]
    if len(group) < length or len(names) != 3 * count or any(len(x) > width for x in lines):
        raise ValueError("the lines do not match the count")
    blank = header.kind.system.replace("M", "") or "G"
    return length, [
        (names[3 * place].strip() or blank)
        + names[3 * place + 1 : 3 * place + 3]
        + "".join(lines[place * each : (place + 1) * each]).rstrip()
        for place in range(count)
    ]


def _has_text(lines: list[str]) -> bool:
    return any(line.strip("\x1a \t\r\n") for line in lines)  # DOS ends a file with ^Z
