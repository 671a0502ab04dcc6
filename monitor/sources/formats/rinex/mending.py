"""What can be read of an epoch whose satellites' lines are out of shape.

RINEX has no checksum, so a number's place in its columns is all that vouches for it. A character
that is lost or added moves the rest of its line out of place, and none of that is then believed.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from monitor.sources.formats.rinex.layout import types_of
from monitor.sources.formats.rinex.records import (
    DAMAGED_SATELLITE,
    FIELD,
    NAME,
    OLD_FIELDS_PER_LINE,
    Loss,
    Record,
    satellite_name,
)

DAMAGED_FIELD = "RINEX value that is no number in its 14 columns"

_VALUE = 14  # columns
_BLANK = " " * FIELD
_STANDARD = re.compile(r"(?: {14}| *-?\d*\.\d{3})[ \d]{2}", re.ASCII)
# With a flag after it, such a number could as well be a standard one that has moved.
_OTHER_DECIMALS = re.compile(r" +-?(?:\d{1,3}|\d+\.\d{0,2}|\d*\.\d{4})  ", re.ASCII)
_OVERFLOW = re.compile(r"-?\d{10,12}\.\d{3}", re.ASCII)


def mended(record: Record) -> Record:
    """The epoch with standard lines, in which all that cannot be read is blank."""
    lines = list(dict.fromkeys(record.satellites))
    names = list(map(satellite_name, lines))
    claims = Counter(names)
    satellites, lost_fields, unread = [], 0, record.unread
    for name, line in zip(names, lines, strict=True):
        if name is None or claims[name] > 1:
            continue
        if not (types := types_of(record.header, name[0])):
            satellites.append(line)
            continue
        fields = _fields_of(line[NAME:], types, is_folded=record.header.kind.version < 3)
        satellites.append(name + "".join(field or _BLANK for field in fields).rstrip())
        lost = [kind for kind, field in zip((*types, ""), fields, strict=True) if field is None]
        lost_fields += len(lost)
        unread |= any(_may_hold_cn0(kind, types) for kind in lost)
    lost_satellites = len(record.satellites) - len(satellites)
    losses = Loss(DAMAGED_SATELLITE, lost_satellites), Loss(DAMAGED_FIELD, lost_fields)
    return replace(
        record,
        satellites=satellites,
        is_mended=True,
        losses=(*record.losses, *(loss for loss in losses if loss.number)),
        unread=unread or lost_satellites > 0,
    )


def _may_hold_cn0(kind: str, types: Sequence[str]) -> bool:
    """A signal with no S type has its strength as a digit in its other fields."""
    return kind.startswith("S") or f"S{kind[1:]}" not in types


def _fields_of(text: str, types: Sequence[str], *, is_folded: bool) -> list[str | None]:
    """A field for each type, and last one for any text beyond them. None for what is lost."""
    if is_folded:
        width = OLD_FIELDS_PER_LINE * FIELD
        fields: list[str | None] = []
        for fold, start in enumerate(range(0, len(types), OLD_FIELDS_PER_LINE)):
            own = types[start : start + OLD_FIELDS_PER_LINE]
            *found, beyond = _cut(text[fold * width : (fold + 1) * width], own, FIELD)
            fields += found
        return [*fields, beyond]
    standard = _cut(text, types, FIELD)
    if None in standard:
        # GNSS-SDR, until 2025, left out the two flags' columns after a strength.
        unpadded = _cut(text, types, _VALUE)
        return standard if None in unpadded else unpadded
    return standard


def _cut(text: str, types: Sequence[str], strength_width: int) -> list[str | None]:
    fields: list[str | None] = []
    start = 0
    for kind in types:
        width = strength_width if kind.startswith("S") else FIELD
        field = text[start : start + width].ljust(FIELD)
        if _STANDARD.fullmatch(field):
            fields.append(field)
        elif _OTHER_DECIMALS.fullmatch(field):
            fields.append(f"{float(field):{_VALUE}.3f}  " if abs(float(field)) < 1e9 else None)
        else:
            fields.append(None)
            if overflow := _OVERFLOW.match(text, start):  # which has pushed the rest along
                start += len(overflow[0]) - _VALUE
        start += width
    return [*fields, None if text[start:].strip() else ""]
