"""An observation file as records: its header, epochs, events, and what is none of these.

Every line is in exactly one record, as it was written, so a file can be put together again.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, NamedTuple

from monitor.errors import InputError
from monitor.sources.formats.rinex.header import ANY_SYSTEM, END, LABEL_AT, Header
from monitor.sources.formats.rinex.text import FIRST_LABEL, kind_of, seconds_of

NAME = 3
"""Columns for a satellite's name."""
FIELD = 16
"""Columns for a value, its loss-of-lock digit and its strength digit."""
OLD_FIELDS_PER_LINE = 5
OLD_SATELLITES_PER_LINE = 12

DAMAGED_EPOCH = "damaged RINEX epoch"
DAMAGED_SATELLITE = "damaged or missing satellite in a RINEX epoch"
STRAY_LINE = "line that belongs to no RINEX record"

_MOST_LINES = 10_000  # in a record, so that memory stays flat on any input
# The columns of an epoch's first line, and the field widths above, were checked against
# decode_obsepoch and decode_obsdata in RTKLIB's rinex.c (rtklibexplorer, 0a929ca9). From version 3
# on, the line's numbers need not keep to their columns: GnssLogger's count does not.
_EPOCH = re.compile(
    r">(?P<time>(?: *\d+ ){5} *\d+(?:\.\d{0,7})?| {20})"
    r"(?: +(?P<flag>[0-6])(?= |\d{3})| {3}(?=[ \d]{2}\d))(?P<count> {0,3}\d{1,3})(?!\S)",
    re.ASCII,
)
# Version 2 has no mark. There it is a time, an event's blanks, or anything before a satellite.
_OLD_EPOCH = re.compile(
    r"(?P<time>(?= *\d+(?: +\d+){5}).{26}| {26}(?=  [2-5])|.{26}(?=.{6}[A-Z][ \d]\d))"
    r"  (?P<flag>[0-6])(?P<count> {0,2}\d{1,3})",
    re.ASCII,
)
_VALUES = re.compile(r"(?:[A-Z][ \d]\d)?[ \d-]{10,}\.\d{3}[ \d.-]*\s*")
_SATELLITE = re.compile(r"([A-Z]) ?(\d\d?) ?", re.ASCII)


class Loss(NamedTuple):
    """What damage has cost, in the terms of `Tally.skip`."""

    cause: str
    number: int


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
    is_mended: bool = False
    """`satellites` holds what could be read of `lines`, and so differs from them."""
    losses: tuple[Loss, ...] = ()
    unread: bool = False
    """A C/N0 may have been lost in this epoch, or since the last one."""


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
            yield _leftover(rest, number + used, record)
        number += len(group)
    if header is None:
        raise InputError(f"{name} ends before its RINEX header")


def satellite_name(line: str) -> str | None:
    """Such as G07, which some write as "G 7". None if the line starts with no name."""
    found = _SATELLITE.fullmatch(line[:NAME].ljust(NAME, "?"))
    return f"{found[1]}{found[2]:0>2}" if found else None


def with_count(line: str, count: int, header: Header) -> str:
    """The first line of an epoch or event, with another count of what follows."""
    found = _first_line(header).match(line)
    assert found is not None
    return f"{line[: found.start('count')]}{count:3}{line[found.end('count') :]}"


def _first_line(header: Header) -> re.Pattern[str]:
    return _OLD_EPOCH if header.kind.version < 3 else _EPOCH


def _groups(lines: Iterable[str]) -> Iterator[list[str]]:
    """Cut before each line that starts a record, so that no wrong count can reach past it."""
    group: list[str] = []
    in_header, is_old = True, False
    for line in lines:
        if in_header:
            is_start, in_header = False, END not in line
            if not in_header:
                kind = kind_of("".join(group[:5]))
                is_old = kind is not None and kind.version < 3
        elif "/" in line and FIRST_LABEL in line:  # the search for "/" is a fast filter
            is_start = in_header = True
        elif is_old:
            is_start = line[26:28] == "  " and bool(_OLD_EPOCH.match(line))
        else:
            is_start = line[0] == ">" and not _has_label(line)
        if is_start or len(group) >= _MOST_LINES:
            yield group
            group = []
        group.append(line)
    if group:
        yield group


def _has_label(line: str) -> bool:
    return line[LABEL_AT:].strip()[:1] not in "0123456789.-"


def _header(group: list[str], number: int, name: str) -> Record:
    kind = kind_of("".join(group[:5]))
    length = next((place for place, line in enumerate(group, 1) if END in line), None)
    where = f"{name}: the RINEX header at line {number}"
    if kind is None or kind.content != "O":
        is_navigation = kind is not None and kind.content in "NGHLEJ"
        advice = "; give ephemerides with --nav" if is_navigation else ""
        raise InputError(f"{where} is not one of observations{advice}")
    if not 2 <= kind.version < 5:
        raise InputError(f"{where} is of version {kind.version:g}; 2 to 4 are read")
    if length is None:
        limit = f" within {_MOST_LINES:,} lines, which is the limit" * (len(group) >= _MOST_LINES)
        raise InputError(f"{where} has no {END}{limit}")
    try:
        header = Header(kind).updated(group[:length])
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error
    if not header.types or (kind.version < 3) != (ANY_SYSTEM in header.types):
        raise InputError(f"{where} lists no observation types of version {kind.version:g}")
    return Record("header", number, group[:length], header)


def _record(group: list[str], number: int, header: Header, name: str) -> Record:
    found = _first_line(header).match(group[0])
    if found is None:
        return _damage(group, number, header)
    flag, count = int(found["flag"] or 0), int(found["count"])
    if 2 <= flag <= 5:
        if any(map(_VALUES.fullmatch, group[1:2])):  # an epoch with a damaged flag
            return _damage(group, number, header)
        try:
            header = header.updated(filter(_has_label, group[1:]))
        except ValueError as error:  # what follows could only be misread
            raise InputError(f"{name} line {number}: {error}") from error
        return Record("event", number, group[: count + 1], header)
    try:
        t = header.utc(seconds_of(found["time"].split()))
        length, satellites, loss = (
            _old_satellites(group, count, header)
            if header.kind.version < 3
            else _satellites(group, count)
        )
    except ValueError:
        return _damage(group, number, header)
    if flag == 6:  # slips that were found afterwards, in the form of observations
        event = Record("event", number, group[:length], header)
        return _damage(group, number, header) if loss else event
    losses = (loss,) if loss else ()
    return Record(
        "epoch", number, group[:length], header, t, flag == 1, satellites,
        is_mended=bool(loss), losses=losses, unread=bool(loss),
    )  # fmt: skip


def _satellites(group: list[str], count: int) -> tuple[int, list[str], Loss | None]:
    """How many lines the epoch takes, its satellites, and what it lacks."""
    texts = list(map(str.rstrip, group))
    places = list(compress(range(len(group)), texts))
    if len(places) == count + 1:
        return places[count] + 1, list(filter(None, texts))[1:], None
    found: dict[str, str] = {}
    taken = 0
    for place in places[1:]:
        name = satellite_name(texts[place])
        # A satellite that comes again with other values is of a later epoch.
        if len(found) == count or (name and found.setdefault(name, texts[place]) != texts[place]):
            break
        taken += 1
    loss = Loss(STRAY_LINE, taken - count) if taken > count else None
    loss = Loss(DAMAGED_SATELLITE, count - len(found)) if len(found) < count else loss
    return places[taken] + 1, list(found.values()), loss


def _old_satellites(
    group: list[str], count: int, header: Header
) -> tuple[int, list[str], Loss | None]:
    """The same for RINEX 2, which lists the names first and folds its lines at 80 columns.

    Its lines bear no name, so with one too few or too many, none is known to be in its place.
    """
    listing = max(math.ceil(count / OLD_SATELLITES_PER_LINE), 1)
    each = math.ceil(len(header.types[ANY_SYSTEM]) / OLD_FIELDS_PER_LINE)
    length, width = listing + count * each, OLD_FIELDS_PER_LINE * FIELD
    names = "".join(line.rstrip()[32:68].ljust(36) for line in group[:listing]).rstrip()
    is_short = len(group) < length and group[-1].endswith(("\n", "\r"))  # unlike a file's cut end
    # Many surplus lines belong to the next epoch, which has lost its first line.
    surplus = [line for line in group[length:] if not line.isspace()]
    is_long = 0 < len(surplus) < length / 2 and _VALUES.fullmatch(surplus[0])
    if is_short or is_long or len(names) != NAME * count:
        raise ValueError("the lines do not match the count")
    lines = [line.rstrip()[:width].ljust(width) for line in group[listing:length]]
    blank = header.kind.system.replace("M", "") or "G"
    satellites = [
        (names[NAME * place].strip() or blank)
        + names[NAME * place + 1 : NAME * (place + 1)]
        + "".join(lines[place * each : (place + 1) * each]).rstrip()
        for place in range(math.ceil(len(lines) / each))
    ]
    loss = Loss(DAMAGED_SATELLITE, count - len(satellites)) if len(group) < length else None
    return length, satellites, loss


def _leftover(lines: list[str], number: int, record: Record) -> Record:
    """The lines between the end of `record` and the start of the next."""
    if not any(line.strip("\x1a \t\r\n") for line in lines):  # DOS ends a file with ^Z
        return Record("blank", number, lines, record.header)
    names = [name for line in lines if (name := satellite_name(line))]
    listed = list(map(satellite_name, record.satellites))
    if names and listed and len({*names, *listed}) == len(names) + len(listed):  # a low count
        loss = Loss(DAMAGED_SATELLITE, len(names))
        return Record("damage", number, lines, record.header, losses=(loss,))
    return _damage(lines, number, record.header)


def _damage(lines: list[str], number: int, header: Header) -> Record:
    """The lines may be those of several epochs, in which each satellite comes once."""
    epochs = max(Counter(filter(None, map(satellite_name, lines))).values(), default=0)
    if epochs or lines[0][0] == ">" or _OLD_EPOCH.match(lines[0]) or any(map(_VALUES.match, lines)):
        loss = Loss(DAMAGED_EPOCH, max(epochs, 1))
    else:
        loss = Loss(STRAY_LINE, len(lines))
    return Record("damage", number, lines, header, losses=(loss,))
