"""A receiver's and a channel's name, from the cells that each hold a part of it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from monitor.errors import InputError
from monitor.samples import is_valid_name
from monitor.sources.formats.logs.log import ChannelKey, Log, Unusable
from monitor.sources.formats.logs.numbers import is_missing
from monitor.sources.formats.logs.text import UNDECODED

_RINEX_LETTERS = {
    name: letter
    for letter, names in {
        "G": "G GP GPS",
        "R": "R GL GLO GLONASS",
        "E": "E GA GAL GALILEO",
        "C": "C GB BD BDS BEIDOU",
        "J": "J GQ QZS QZSS",
        "I": "I GI IRN IRNSS NAVIC",
        "S": "S SBS SBAS",
    }.items()
    for name in names.split()
}


def channel_key(log: Log, roles: Sequence[str], cells: Sequence[str]) -> ChannelKey:
    """Join the parts, so that two signals never share a channel: GPS, 7, 1C is G07-1C."""
    parts: dict[str, str] = {}
    for role, cell in zip(roles, cells, strict=True):
        if text := _clean(cell, log):
            text = _whole(text) if role != "receiver" and not text.isdecimal() else text
            parts[role] = f"{parts[role]}-{text}" if role in parts else text
    channel = _satellite(parts.get("channel", ""), parts.get("satellite", ""))
    if is_missing(channel) and ("channel" in roles or "satellite" in roles):
        raise Unusable("no channel")
    if system := parts.get("system"):
        letter = _RINEX_LETTERS.get(system.upper())
        if letter and channel[:1].isdecimal():
            channel = letter + ("0" if re.match(r"\d(?!\d)", channel) else "") + channel
        elif not channel.upper().startswith(letter or system.upper()):
            channel = f"{system}-{channel}".strip("-")
    signal = parts.get("signal", "")
    if not channel.endswith(f"-{signal}"):
        channel = f"{channel}-{signal}".strip("-") if signal else channel
    key = parts.get("receiver", log.common.receiver), channel or log.stem
    if not all(map(is_valid_name, key)):
        raise Unusable("a name that is too long or not printable")
    return key


def _satellite(channel: str, satellite: str) -> str:
    if satellite.isdecimal():
        satellite = satellite.lstrip("0") or "0"
    # Beside a satellite, a channel's number is only a slot, which satellites take turns in.
    if satellite and (not channel or channel.isdecimal()):
        return satellite
    if not satellite or re.match(rf"[A-Za-z]?0*{re.escape(satellite)}(?!\d)", channel):
        return channel
    return f"{satellite}-{channel}"


def _clean(cell: str, log: Log) -> str:
    if UNDECODED in cell:
        if log.options.encoding:
            raise Unusable("a name that is not in the stated encoding")
        raise InputError(
            f"the name {cell.replace(UNDECODED, '?')!r} is not UTF-8; give the log's code page, "
            "as in --encoding cp1252, or say --encoding utf-8 to skip such rows as damaged"
        )
    return unicodedata.normalize("NFC", cell.strip("\0").strip())


def _whole(text: str) -> str:
    """MATLAB and spreadsheets write the PRN 7 as 7.0000000e+00 or 7,00."""
    if re.fullmatch(r"\d+[.,]\d*([eE][-+]?\d+)?", text):
        with suppress(OverflowError):
            number = float(text.replace(",", "."))
            return str(int(number)) if number == int(number) else text
    return text
