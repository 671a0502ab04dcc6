"""Which of a satellite's fields make up each signal."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.gnss.signals import channel_code
from monitor.sources.formats.rinex.header import ANY_SYSTEM, Header

# RINEX 2 names a band and no signal. For each band, these are the choices in order of preference:
# (the range's type, the signal that it means). Compared with convcode in RTKLIB's rinex.c
# (rtklibexplorer, 0a929ca9), which gives the attribute X to BeiDou and to SBAS's L5.
_OLD_SIGNALS: dict[str, dict[str, tuple[tuple[str, str], ...]]] = {
    "G": {"1": (("C1", "1C"), ("P1", "1P")), "2": (("P2", "2P"), ("C2", "2X"))},
    "R": {"1": (("C1", "1C"), ("P1", "1P")), "2": (("P2", "2P"), ("C2", "2C"))},
    "S": {"1": (("C1", "1C"),), "5": (("C5", "5I"),)},
    "E": {"A": (("CA", "1X"),)},  # not in convcode, but convbin 2.4.3 writes it
    "J": {"1": (("C1", "1C"),)},
    "C": {band: ((f"C{band}", f"{band.replace('1', '2')}I"),) for band in "1267"},
}
# Version 2.12 gives letters to the civil signals, which leaves bands 1 and 2 of GPS and GLONASS to
# the P code. As in convcode, where GPS's C2 is then the P code too.
_LETTERED_BANDS = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}


class SignalFields(NamedTuple):
    """A channel's code, and the places of its fields. None for a type that is not listed."""

    code: str
    pseudorange: int | None
    carrier: int | None
    doppler: int | None
    strength: int | None


def types_of(header: Header, system: str) -> tuple[str, ...]:
    """The types of a system's fields; none for a system that the header leaves out."""
    return header.types.get(system) or header.types.get(ANY_SYSTEM, ())


def signals_of(header: Header, system: str) -> list[SignalFields]:
    """A system's signals. Only in version 2.12 can two have one code, as the same signal twice."""
    types = types_of(header, system)
    signals = []
    for suffix in _by_suffix(types):
        if header.kind.version < 3:
            ranging, code = _old_signal(system, suffix, types, header.kind.version)
        else:
            ranging, code = f"C{suffix}", _renumbered(system, suffix, header.kind.version)
        names = (ranging, f"L{suffix}", f"D{suffix}", f"S{suffix}")
        signals.append(SignalFields(code, *(types.index(n) if n in types else None for n in names)))
    # Where pilot and data are both listed, the first takes the shared name.
    taken = {signal.code for signal in signals}
    for place, signal in enumerate(signals):
        if (shared := channel_code(system, signal.code)) not in taken:
            taken.add(shared)
            signals[place] = signal._replace(code=shared)
    return signals


def fields_of(header: Header, system: str) -> dict[SignalFields, list[int]]:
    """The places of all that was measured on each signal. In RINEX 2, that is its whole band."""
    places = _by_suffix(types_of(header, system)).values()
    return dict(zip(signals_of(header, system), places, strict=True))


def _by_suffix(types: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(types):
        if name[0] in "CPLDS" and name[1:]:
            places.setdefault(name[1:], []).append(place)
    return places


def _renumbered(system: str, code: str, version: float) -> str:
    """Move BeiDou's B1I from band 1, where version 3.02 had it, to band 2.

    RINEX 3.04 asks for this in the note to its table 9, and gives band 1 to B1C.
    """
    is_b1i = code in ("1I", "1Q") or (code == "1X" and version < 3.04)
    return f"2{code[1]}" if system == "C" and is_b1i else code


def _old_signal(system: str, band: str, types: Sequence[str], version: float) -> tuple[str, str]:
    usual = ((f"C{band}", _LETTERED_BANDS.get(band, f"{band}X")),)
    choices = _OLD_SIGNALS.get(system, {}).get(band, usual)
    # With neither CA nor P1, a C1 is still the C/A code, whatever version the file claims.
    is_p_code = band == "2" or (band == "1" and any(n[1:] == "A" or n == "P1" for n in types))
    if version >= 2.12 and system in "GR" and is_p_code:
        choices = (("P1", "1P"),) if band == "1" else (("P2", "2P"), ("C2", "2P"))
    return next((choice for choice in choices if choice[0] in types), choices[0])
