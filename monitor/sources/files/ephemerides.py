"""The ephemerides of `--nav`."""

import time
from dataclasses import replace
from typing import BinaryIO

from monitor.errors import InputError
from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.orbits import Ephemeris
from monitor.sources.files.recorded_ephemerides import read_recorded
from monitor.sources.formats.recognition import HEAD_BYTES, Format, recognise
from monitor.sources.formats.rinex.navigation import Navigation, read_navigation
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import display_name, open_binary, peek, zip_members

IMPOSSIBLE = "ephemeris of an impossible orbit"
_RECORDED = (Format.RTCM, Format.RECEIVER, Format.SBF)
_TAKEN = (
    "RINEX navigation files, RTCM 3 with 1019, 1020 or 1041 to 1046, UBX with RXM-SFRBX, "
    "and SBF with GPSNav or the like"
)


def with_broadcast(common: CommonOptions, tally: Tally) -> CommonOptions:
    """Read the files of `--nav` once, for all the input that is given these options."""
    ephemerides: list[Ephemeris] = []
    ionospheres: list[tuple[float, Klobuchar]] = []
    for path in common.nav:
        before, own = len(ephemerides), Tally()  # progress counts the recordings' bytes alone
        for member in zip_members(path) or (None,):
            with open_binary(path, own, member) as stream:
                found = _read(stream, display_name(path, member), own, is_member=bool(member))
            possible = [each for each in found.ephemerides if each.is_possible]
            if impossible := len(found.ephemerides) - len(possible):
                own.skip(IMPOSSIBLE, display_name(path, member), impossible)
            ephemerides += possible
            ionospheres += found.ionospheres
        if len(ephemerides) == before:
            why = f" that can be used{own.remark()}" if own.skipped else f"; it takes {_TAKEN}"
            raise InputError(f"--nav {path} holds no ephemerides{why}")
        tally.absorb(own)
    return replace(common, broadcast=Broadcast(ephemerides, ionospheres))


def _read(stream: BinaryIO, name: str, tally: Tally, *, is_member: bool) -> Navigation:
    head, stream = peek(stream, HEAD_BYTES)
    try:
        kind = recognise(head, name)
    except InputError:
        if not is_member:  # a zip may hold other files beside the ephemerides
            raise
        kind = None
    if kind in _RECORDED:
        return read_recorded(stream, name, tally, time.time())
    return read_navigation(stream, name, tally)
