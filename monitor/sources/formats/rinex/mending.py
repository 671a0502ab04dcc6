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

_VALUE, _POINT = 14, 10  # columns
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
    is_old = record.header.kind.version < 3
    width = FIELD if is_old else _strength_width(record)
    satellites: list[str] = []
    lost_fields, unread = 0, record.unread
    for name, line in zip(names, lines, strict=True):
        if name is None or claims[name] > 1:
            continue
        if not (types := types_of(record.header, name[0])):
            satellites.append(line)
            continue
        fields = _cut_folded(line[NAME:], types) if is_old else _cut(line[NAME:], types, width)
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


def _strength_width(record: Record) -> int:
    """GNSS-SDR, until 2025, left out the two flags' columns after a strength.

    One line alone that looks so may just have lost two characters.
    """
    gain = 0
    for line in record.satellites:
        types = types_of(record.header, line[0])
        gain += None in _cut(line[NAME:], types, FIELD)
        gain -= None in _cut(line[NAME:], types, _VALUE)
    return _VALUE if gain > 1 else FIELD


def _cut_folded(text: str, types: Sequence[str]) -> list[str | None]:
    """Version 2's fields, which are back in their places on each new line."""
    width = OLD_FIELDS_PER_LINE * FIELD
    fields: list[str | None] = []
    for fold, start in enumerate(range(0, len(types), OLD_FIELDS_PER_LINE)):
        own = types[start : start + OLD_FIELDS_PER_LINE]
        *found, beyond = _cut(text[fold * width : (fold + 1) * width], own, FIELD)
        fields += found
    return [*fields, beyond]


def _cut(text: str, types: Sequence[str], strength_width: int) -> list[str | None]:
    """A field for each type, and last one for any text beyond them. None for what is lost."""
    fields: list[str | None] = []
    start = 0
    for kind in types:
        width = strength_width if kind.startswith("S") else FIELD
        field = text[start : start + width].ljust(FIELD)
        if _STANDARD.fullmatch(field):
            fields.append(field)
        elif _OTHER_DECIMALS.fullmatch(field):
            fields.append(f"{float(field):{_VALUE}.3f}  " if abs(float(field)) < 1e9 else None)
        elif overflow := _OVERFLOW.match(text, start):  # which has pushed the rest along
            fields.append(None)
            start += len(overflow[0]) - _VALUE
        else:
            # What has moved this number may have befallen the decimals of the one before.
            has_moved = field.find(".") not in (-1, _POINT)
            if has_moved and fields and fields[-1] != _BLANK:
                fields[-1] = None
            fields.append(None)
        start += width
    return [*fields, None if text[start:].strip() else ""]
