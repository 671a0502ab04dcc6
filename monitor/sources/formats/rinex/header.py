"""What an observation file's header says. Events in mid-file can change it."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from monitor.gnss.place import Place
from monitor.gnss.signals import SYSTEMS
from monitor.gnss.timescales import utc_from_beidou, utc_from_gps
from monitor.sources.formats.rinex.text import FileType, seconds_of

LABEL_AT = 60
END = "END OF HEADER"
ANY_SYSTEM = ""
"""RINEX 2 has one list of types for all systems."""
_MOST_TYPES = 128  # for one system: four for each of 32 signals
_MOST_SCALES = 1000

# The time systems, and the default for a file of one system, were checked against RTKLIB's rinex.c
# (rtklibexplorer, a13386bc). BDS and UTC are not in it, and are accepted as well.
_TO_UTC: dict[str, Callable[[float], float]] = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN"), utc_from_gps),
    **dict.fromkeys(("BDT", "BDS"), utc_from_beidou),
    **dict.fromkeys(("GLO", "UTC"), float),
}
_OWN_TIME = {"R": "GLO", "C": "BDT"}


@dataclass(frozen=True)
class Header:
    """The part of a header that bears on the samples."""

    kind: FileType
    station: str = ""
    """The marker's name, in capitals."""
    receiver: str = ""
    """The receiver's serial number and type."""
    place: Place | None = None
    time_system: str = ""
    last_time: float | None = None
    """That of the last epoch, as stated."""
    types: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each system's observation types, in the order of a satellite's fields."""
    scales: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """The scale factors, by system and type. The type "" stands for all of a system's types."""
    frequency_numbers: Mapping[str, int] = field(default_factory=dict)

    @property
    def most_types(self) -> int:
        """How many fields the widest satellite has."""
        return max(1, *map(len, self.types.values()))

    def utc(self, t: float) -> float:
        """An epoch's stated time as Unix time in UTC."""
        return _TO_UTC[self.time_system or _OWN_TIME.get(self.kind.system, "GPS")](t)

    def scale(self, system: str, name: str) -> int:
        """What the values of this type were multiplied by."""
        return self.scales.get((system, name)) or self.scales.get((system, ""), 1)

    def updated(self, lines: Iterable[str]) -> "Header":
        """A copy with these lines taken in. Raises ValueError for a vital line that is wrong."""
        header = self
        for label, texts in _entries(lines):
            try:
                header = _READERS[label](header, texts)
            except ValueError as error:
                raise ValueError(f"{label} cannot be read ({error})") from error
        return header


def _entries(lines: Iterable[str]) -> list[tuple[str, list[str]]]:
    """Each label that is read, with its line and any that continue it."""
    entries: list[tuple[str, list[str]]] = []
    for line in lines:
        # The label is not required at its exact column, as a name in UTF-8 pushes it along.
        end = line[LABEL_AT : 3 * LABEL_AT]
        label = next((label for label in _READERS if label in end), None)
        if label is None:
            continue
        text = line[: line.index(label, LABEL_AT)]
        if entries and entries[-1][0] == label and text[:6].isspace():
            entries[-1][1].append(text)
        else:
            entries.append((label, [text]))
    return entries


def _marker(header: Header, texts: list[str]) -> Header:
    return replace(header, station="".join(filter(str.isprintable, texts[0].strip())).upper())


def _receiver(header: Header, texts: list[str]) -> Header:
    return replace(header, receiver=" ".join(texts[0][:40].upper().split()))


def _place(header: Header, texts: list[str]) -> Header:
    with suppress(ValueError):  # a blank is as usual as zeros
        x, y, z = (float(texts[0][start : start + 14]) for start in (0, 14, 28))
        if math.isfinite(x + y + z):
            return replace(header, place=Place.at(x, y, z))
    return header


def _time_system(header: Header, texts: list[str]) -> Header:
    name = "".join(filter(str.isalpha, texts[0])).upper()
    if name and name not in _TO_UTC:
        raise ValueError(f"the time system {name!r} is not known")
    return replace(header, time_system=name)


def _last_time(header: Header, texts: list[str]) -> Header:
    with suppress(ValueError):  # a writer that was stopped leaves it blank
        return replace(header, last_time=seconds_of(texts[0][:43].split()))
    return header


def _types(header: Header, texts: list[str]) -> Header:
    system = texts[0][0].strip()
    types = tuple(name for text in texts for name in text[6:].split())
    if len(types) > _MOST_TYPES:
        raise ValueError(f"it lists {len(types):,} observation types; the limit is {_MOST_TYPES}")
    # A list that outruns its count is whole. One that falls short has lost a line.
    if len(types) < int(texts[0][1:6]):
        raise ValueError(f"it lists {len(types)} observation types of {int(texts[0][1:6])}")
    is_known = system in (*SYSTEMS, ANY_SYSTEM) and types
    return replace(header, types={**header.types, system: types}) if is_known else header


def _scales(header: Header, texts: list[str]) -> Header:
    system, factor = texts[0][0], int(texts[0][1:6])
    return _scaled(header, system, factor, [name for text in texts for name in text[10:].split()])


def _old_scales(header: Header, texts: list[str]) -> Header:
    names = [name for text in texts for name in text[12:].split()]
    return _scaled(header, ANY_SYSTEM, int(texts[0][:6]), names)


def _scaled(header: Header, system: str, factor: int, names: list[str]) -> Header:
    if factor < 1:
        raise ValueError(f"a factor of {factor}")
    scales = {**header.scales, **{(system, name): factor for name in names or [""]}}
    if len(scales) > _MOST_SCALES:
        raise ValueError(f"more than {_MOST_SCALES:,} scaled types, which is the limit")
    return replace(header, scales=scales)


def _frequency_numbers(header: Header, texts: list[str]) -> Header:
    numbers = dict(header.frequency_numbers)
    for entry in (text[start : start + 7] for text in texts for start in range(4, LABEL_AT, 7)):
        with suppress(ValueError):  # the list's blank end; --nav can make up for a damaged entry
            if -7 <= int(entry[3:]) <= 13:
                numbers[f"R{int(entry[1:3]):02}"] = int(entry[3:])
    return replace(header, frequency_numbers=numbers)


# The labels and columns were checked against decode_obsh in RTKLIB's rinex.c, except the columns
# of the last time and of the two scale factors, which it does not read.
_READERS: dict[str, Callable[[Header, list[str]], Header]] = {
    "MARKER NAME": _marker,
    "REC # / TYPE / VERS": _receiver,
    "APPROX POSITION XYZ": _place,
    "TIME OF FIRST OBS": _time_system,
    "TIME OF LAST OBS": _last_time,
    "SYS / # / OBS TYPES": _types,
    "# / TYPES OF OBSERV": _types,
    "SYS / SCALE FACTOR": _scales,
    "OBS SCALE FACTOR": _old_scales,
    "GLONASS SLOT / FRQ #": _frequency_numbers,
}
