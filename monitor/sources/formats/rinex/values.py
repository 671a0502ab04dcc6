"""The numbers of many epochs at once."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.epochs import CHANNEL, Epochs, blank_epochs
from monitor.gnss.signals import SYSTEMS
from monitor.sources.formats.rinex.header import ANY_SYSTEM, Header
from monitor.sources.formats.rinex.layout import SignalFields, signals_of, types_of
from monitor.sources.formats.rinex.mending import mended
from monitor.sources.formats.rinex.records import FIELD, NAME, Record, satellite_name

_MEASURED = ("pseudorange", "carrier", "doppler", "cn0")  # in the order of a signal's places
_NO_NAME = "???"
_POINT, _LOCK, _STRENGTH = 10, 14, 15  # places in a field
_THOUSANDTHS = np.array([*(10.0 ** np.arange(12, 2, -1)), 0, 100, 10, 1])
# Bits of the loss-of-lock digit, as RTKLIB's rcv/ublox.c (rtklibexplorer, 6e01f693) sets them.
_LOST_LOCK, _HALF_CYCLE = 1, 2
# RINEX 3.04, section 5.7 and table 12. Digits 1 and 9 also stand for all below and all above.
_DB_PER_DIGIT = 6

Bytes = NDArray[np.uint8]


class Parsed(NamedTuple):
    """Some epochs' observations."""

    epochs: Epochs
    records: Sequence[Record]
    """The epochs as they were read, with what each has lost."""
    unlisted: list[tuple[str, Record]]
    """Satellites of a system for which the header has no types."""


class _Fields(NamedTuple):
    """A row for each satellite, and a column for each type."""

    values: Floats
    lock: Bytes
    strength: Bytes


def parse(records: Sequence[Record]) -> Parsed:
    """Read epochs that share a header. One that is out of shape is mended, and all read again."""
    parsed, is_misshapen = _parse(records)
    if is_misshapen.any():
        pairs = zip(records, is_misshapen.tolist(), strict=True)
        parsed, _ = _parse([mended(record) if needs else record for record, needs in pairs])
    return parsed


def _parse(records: Sequence[Record]) -> tuple[Parsed, Flags]:
    """Also which epochs have a line that is not standard. Such a line gives nothing."""
    header = records[0].header
    epoch = np.repeat(np.arange(len(records)), [len(record.satellites) for record in records])
    lines = _Lines(list(chain.from_iterable(record.satellites for record in records)), header)
    names, satellite = lines.names()
    is_sound = np.array([name != _NO_NAME for name in names], bool)[satellite]
    cell = epoch * len(names) + satellite
    is_sound &= np.bincount(cell)[cell] == 1
    systems = np.array([ord(name[0]) for name in names], int)[satellite]

    listed = (system for system in SYSTEMS if types_of(header, system))
    signals = {system: signals_of(header, system) for system in listed}
    # A row for each line, and a column for each of its system's signals.
    shape = len(epoch), max(map(len, signals.values()), default=0)
    measured, locks = np.full((len(_MEASURED), *shape), np.nan), np.zeros(shape, np.uint8)
    is_listed = np.zeros(len(epoch), bool)
    for system, own in signals.items():
        if len(rows := np.flatnonzero(systems == ord(system))):
            types = types_of(header, system)
            fields, is_shapely = _fields(lines, rows, len(types))
            is_listed[rows], is_sound[rows] = True, is_sound[rows] & is_shapely
            scaled = ANY_SYSTEM if header.kind.version < 3 else system
            fields.values[:] /= [header.scale(scaled, name) for name in types]
            measured[:, rows, : len(own)], locks[rows, : len(own)] = _by_signal(own, fields)

    is_observed = ~(np.isnan(measured[0]) & np.isnan(measured[-1])) & is_sound[:, None]
    line, signal = np.nonzero(is_observed)
    epochs, source, whose = blank_epochs(len(line)), epoch[line], satellite[line]
    for name, values in zip(_MEASURED, measured, strict=True):
        epochs[name] = values[is_observed]
    epochs["t"] = np.array([record.t for record in records])[source]
    epochs["channel"] = _channels(names, signals, shape[1]).take(whose * shape[1] + signal)
    flags, restarts = locks[is_observed], [record.after_power_failure for record in records]
    epochs["lock_time"][(flags & _LOST_LOCK > 0) | np.array(restarts)[source]] = 0
    epochs["half_cycle"] = flags & _HALF_CYCLE > 0
    numbers = [header.frequency_numbers.get(name, np.nan) for name in names]
    epochs["frequency_number"] = np.array(numbers)[whose]
    if any(signal.strength is None for own in signals.values() for signal in own):
        epochs["cn0_sigma"] = _roundings(names, signals, shape[1])[whose, signal]
    rows = np.flatnonzero(is_sound & ~is_listed)
    unlisted = [(names[satellite[row]], records[epoch[row]]) for row in rows]
    is_misshapen = np.bincount(epoch[~is_sound], minlength=len(records)) > 0
    return Parsed(epochs, records, unlisted), is_misshapen


class _Lines:
    """Satellites' lines as one run of bytes."""

    def __init__(self, lines: list[str], header: Header) -> None:
        self.lengths = np.fromiter(map(len, lines), np.int32, len(lines))
        self._starts = np.cumsum(self.lengths) - self.lengths
        room = " " * (NAME + FIELD * header.most_types)
        self._text = np.frombuffer("".join([*lines, room]).encode("ascii", "replace"), np.uint8)

    def cut(self, rows: Indices | slice, start: int, end: int, filling: str = " ") -> Bytes:
        """These columns of these lines."""
        cells: Bytes = sliding_window_view(self._text[start:], end - start)[self._starts[rows]]
        cells[np.arange(start, end, dtype=np.int32) >= self.lengths[rows, None]] = ord(filling)
        return cells

    def names(self) -> tuple[list[str], Indices]:
        """The satellites that they name, and each line's place among those."""
        letters = self.cut(slice(None), 0, NAME, "?")
        numbers, places = np.unique(letters @ (1 << 16, 1 << 8, 1), return_inverse=True)
        written = [number.to_bytes(NAME).decode() for number in numbers.tolist()]
        named = np.array([satellite_name(text) or _NO_NAME for text in written], str)
        names, same = np.unique(named, return_inverse=True)
        return names.tolist(), same[places]


def _channels(
    names: list[str], signals: dict[str, list[SignalFields]], width: int
) -> NDArray[np.str_]:
    """A row for each satellite, and a column for each signal."""
    rows = ([f"{name}-{signal.code}" for signal in signals.get(name[0], ())] for name in names)
    return np.array([row + [""] * (width - len(row)) for row in rows], CHANNEL)


def _roundings(names: list[str], signals: dict[str, list[SignalFields]], width: int) -> Floats:
    """In the same shape, the standard deviation of a strength digit's rounding, or else NaN."""
    sigmas = np.full((len(names), width), np.nan)
    for row, name in enumerate(names):
        for column, signal in enumerate(signals.get(name[0], ())):
            if signal.strength is None:
                sigmas[row, column] = round(_DB_PER_DIGIT / 12**0.5, 2)
    return sigmas


def _fields(lines: _Lines, rows: Indices, count: int) -> tuple[_Fields, Flags]:
    """These lines' fields, and whether all of a line's are blank or F14.3 with two digits."""
    end = NAME + count * FIELD
    # Laid out with a field's columns first, so that each step is a pass over one long row.
    columns = lines.cut(rows, NAME, end).reshape(-1, FIELD).T.copy()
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
    values *= np.where(is_minus.any(axis=0), -1.0, 1.0)
    values[values == 0] = np.nan  # RINEX has both a blank and 0.000 for what is absent
    shape = (len(rows), count)
    fields = _Fields(*(part.reshape(shape) for part in (values, digits[_LOCK], digits[_STRENGTH])))
    return fields, is_shapely.reshape(shape).all(axis=1) & (lines.lengths[rows] <= end)


def _by_signal(signals: list[SignalFields], fields: _Fields) -> tuple[Floats, Bytes]:
    """What was measured, and the carrier's loss-of-lock digit, with a column for each signal."""
    shape = len(fields.values), len(signals)
    measured, locks = np.full((len(_MEASURED), *shape), np.nan), np.zeros(shape, np.uint8)
    for column, signal in enumerate(signals):
        for values, place in zip(measured, signal[1:], strict=True):
            if place is not None:
                values[:, column] = fields.values[:, place]
        if signal.strength is None:
            measured[-1, :, column] = _from_digits(signal, fields)
        if signal.carrier is not None:
            locks[:, column] = fields.lock[:, signal.carrier]
        first = [each.code for each in signals].index(signal.code)
        if first < column:  # convbin writes both CA and C1, and others one of them
            measured[:, ~np.isnan(measured[[0, -1], :, first]).all(axis=0), column] = np.nan
    return measured, locks


def _from_digits(signal: SignalFields, fields: _Fields) -> Floats:
    """C/N0 as the middle of the 6 dB step that a strength digit stands for.

    The carrier's digit is used where there is one, and otherwise the pseudorange's.
    """
    cn0 = np.full(len(fields.values), np.nan)
    for place in (signal.pseudorange, signal.carrier):
        if place is not None:
            digit = fields.strength[:, place]
            is_stated = (digit > 0) & ~np.isnan(fields.values[:, place])
            cn0[is_stated] = _DB_PER_DIGIT * (digit[is_stated] + 0.5)
    return cn0
