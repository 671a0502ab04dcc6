"""The numbers of many epochs at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.sources.observations.epochs import Epochs, Flags, Floats, Indices, blank_epochs
from monitor.sources.rinex.header import ANY_SYSTEM, Header
from monitor.sources.rinex.layout import Signal, signals_of, types_of
from monitor.sources.rinex.records import FIELD, Record

SYSTEMS = "GRECJSI"
_NAME = 3
_POINT, _LOCK, _STRENGTH = 10, 14, 15  # places in a field
_THOUSANDTHS = np.array([*(10.0 ** np.arange(12, 2, -1)), 0, 100, 10, 1])
_LOST_LOCK, _HALF_CYCLE = 1, 2
_DB_PER_DIGIT = 6

Bytes = NDArray[np.uint8]


class Parsed(NamedTuple):
    """The observations of the sound epochs, and where the others are."""

    epochs: Epochs
    damaged: list[Record]
    unlisted: list[tuple[str, Record]]
    """Satellites of a system for which the header has no types."""


class _Fields(NamedTuple):
    """A row for each satellite, and a column for each type."""

    values: Floats
    lock: Bytes
    strength: Bytes


def parse(records: Sequence[Record]) -> Parsed:
    """Read epochs that share a header. A field that is out of shape condemns its epoch."""
    header = records[0].header
    lines = [line for record in records for line in record.satellites]
    epoch = np.repeat(np.arange(len(records)), [len(record.satellites) for record in records])
    names = np.array([line[:_NAME].replace(" ", "0") for line in lines], dtype="U3")
    systems = names.astype("U1")
    is_named = np.strings.isupper(systems) & np.strings.isdecimal(np.strings.lstrip(names, systems))
    is_sound = is_named & (np.strings.str_len(names) == _NAME) & ~_is_repeated(names, epoch)
    is_listed = np.zeros(len(lines), dtype=bool)
    parts, origins = [blank_epochs(0)], [np.arange(0)]
    for system in SYSTEMS:
        rows, count = np.flatnonzero(systems == system), len(types_of(header, system))
        if count and len(rows):
            is_listed[rows] = True
            fields, is_shapely = _fields([lines[row] for row in rows.tolist()], count)
            is_sound[rows] &= is_shapely
            scaled = ANY_SYSTEM if header.kind.version < 3 else system
            fields.values[:] /= [header.scale(scaled, name) for name in types_of(header, system)]
            for signal in signals_of(header, system):
                observed, part = _observations(signal, fields, names[rows], header)
                parts.append(part)
                origins.append(rows[observed])

    damaged, origin = np.unique(epoch[~is_sound]), np.concatenate(origins)
    order = np.argsort(origin, kind="stable")
    order = order[~np.isin(epoch[origin[order]], damaged)]
    epochs, source = np.concatenate(parts).take(order), epoch[origin[order]]
    epochs["t"] = np.array([record.t for record in records])[source]
    epochs["lock_time"][np.array([record.after_power_failure for record in records])[source]] = 0
    return Parsed(
        epochs,
        [records[place] for place in damaged],
        [(names[row], records[epoch[row]]) for row in np.flatnonzero(is_sound & ~is_listed)],
    )


def _is_repeated(names: NDArray[np.str_], epoch: Indices) -> Flags:
    order = np.argsort(names, kind="stable")
    repeated = np.zeros(len(names), dtype=bool)
    repeated[order[1:]] = (names[order][1:] == names[order][:-1]) & (np.diff(epoch[order]) == 0)
    return repeated


def _fields(lines: list[str], count: int) -> tuple[_Fields, Flags]:
    """Each line's fields, and whether all of them are blank or F14.3 with two digits."""
    end = _NAME + count * FIELD
    text = "".join([line[_NAME:end].ljust(end - _NAME) for line in lines])
    # Laid out with a field's columns first, so that each step is a pass over one long row.
    columns = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(-1, FIELD).T.copy()
    digits = columns - np.uint8(ord("0"))
    is_digit, is_blank, is_minus = digits < 10, columns == ord(" "), columns == ord("-")
    digits *= is_digit

    whole, fraction = slice(_POINT), slice(_POINT + 1, _LOCK)
    is_number = (columns[_POINT] == ord(".")) & is_digit[fraction].all(axis=0)
    is_number &= (is_digit | is_blank | is_minus)[whole].all(axis=0)
    is_number &= (is_blank[: _POINT - 1] | is_digit[1:_POINT]).all(axis=0)
    is_shapely = is_number | is_blank[:_LOCK].all(axis=0)
    is_shapely &= (is_digit | is_blank)[_LOCK:].all(axis=0)

    values = np.einsum("c,cf->f", _THOUSANDTHS, digits[:_LOCK]) / 1000
    values[is_minus.any(axis=0)] *= -1
    values[values == 0] = np.nan  # RINEX has both a blank and 0.000 for what is absent
    shape = (len(lines), count)
    fields = _Fields(*(part.reshape(shape) for part in (values, digits[_LOCK], digits[_STRENGTH])))
    fits = np.array([len(line) <= end for line in lines])
    return fields, is_shapely.reshape(shape).all(axis=1) & fits


def _observations(
    signal: Signal, fields: _Fields, satellites: NDArray[np.str_], header: Header
) -> tuple[Flags, Epochs]:
    """Which satellites have this signal, and their observations of it."""
    absent = np.full(len(satellites), np.nan)
    pseudorange, carrier, doppler, cn0 = (
        absent if place is None else fields.values[:, place] for place in signal[1:]
    )
    if signal.strength is None:
        cn0 = _from_digits(signal, fields)
    observed = ~(np.isnan(cn0) & np.isnan(pseudorange))
    part = blank_epochs(int(observed.sum()))
    satellites = satellites[observed]
    part["channel"] = np.strings.add(satellites, f"-{signal.code}")
    part["cn0"], part["pseudorange"] = cn0[observed], pseudorange[observed]
    part["carrier"], part["doppler"] = carrier[observed], doppler[observed]
    if signal.carrier is not None:
        flags = fields.lock[observed, signal.carrier]
        part["lock_time"][flags & _LOST_LOCK > 0] = 0
        part["half_cycle"] = flags & _HALF_CYCLE > 0
    if len(part) and satellites[0].startswith("R"):
        numbers = header.frequency_numbers
        part["frequency_number"] = [numbers.get(name, np.nan) for name in satellites.tolist()]
    return observed, part


def _from_digits(signal: Signal, fields: _Fields) -> Floats:
    """The middle of the 6 dB that the carrier's strength digit stands for, or else the code's."""
    cn0 = np.full(len(fields.values), np.nan)
    for place in (signal.pseudorange, signal.carrier):
        if place is not None:
            digit = fields.strength[:, place]
            is_stated = (digit > 0) & ~np.isnan(fields.values[:, place])
            cn0[is_stated] = _DB_PER_DIGIT * (digit[is_stated] + 0.5)
    return cn0
