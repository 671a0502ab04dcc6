"""An SBF stream to samples."""

import struct
from collections import defaultdict

from monitor.gnss.epochs import Observation
from monitor.gnss.timescales import GPS_EPOCH, WEEK, utc_from_gps
from monitor.samples import Block
from monitor.sources.formats.frames import PROTOCOLS, SBF, Framer
from monitor.sources.formats.sbf import measurements, sky
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import UNIDENTIFIED, Tally

IMPOSSIBLE = "SBF block with impossible fields"
UNTIMED = "SBF measurements from before the receiver knew the time"
SCRAMBLED = "SBF measurements that the receiver has scrambled, as it is not licensed to give them"
# Block numbers, as in SBF_MSGIDS of pysbf2 1.0.7.
_MEAS_EPOCH, _MEAS3_RANGES = 4027, 4109
_NO_WEEK = 65_535
_MAIN = "main"


def carries_cn0(block: bytes) -> bool:
    return _number_of(block) == _MEAS_EPOCH


class SbfDecoder:
    """Reads an SBF stream, and treats each auxiliary antenna as a receiver of its own."""

    def __init__(self, assembler: Assembler, tally: Tally) -> None:
        self._assembler, self._tally = assembler, tally
        self._framer = Framer(tally, PROTOCOLS)
        self._numbers: set[int] = set()
        assembler.main = _MAIN

    def feed(self, data: bytes, *, last: bool = False) -> list[Block]:
        for frame in self._framer.feed(data, last=last):
            if frame.protocol is SBF:
                try:
                    self._take(frame.data, f"byte {frame.offset}")
                except (ValueError, ArithmeticError, struct.error):
                    self._tally.skip(IMPOSSIBLE, f"byte {frame.offset}")
        return self._assembler.blocks(last=last)

    def why_empty(self) -> str | None:
        if _MEAS3_RANGES in self._numbers and _MEAS_EPOCH not in self._numbers:
            return "SBF's Meas3, which is not read; log MeasEpoch, or convert it with sbf2rin"
        return self._assembler.why_empty("SBF's MeasEpoch")

    def _take(self, block: bytes, place: str) -> None:
        number = _number_of(block)
        self._numbers.add(number)
        milliseconds, week = struct.unpack_from("<IH", block, 8)
        if week == _NO_WEEK or milliseconds >= 1000 * WEEK:
            if number == _MEAS_EPOCH:
                self._tally.skip(UNTIMED, place)
            return
        t = utc_from_gps(GPS_EPOCH + week * WEEK + milliseconds / 1000)
        if number == _MEAS_EPOCH:
            self._observe(block, t, place)
        elif number in (sky.PVT_CARTESIAN, sky.PVT_GEODETIC):
            self._assembler.locate(sky.place_of(block, number))
        elif number in (sky.SAT_VISIBILITY, sky.CHANNEL_STATUS):
            for satellite, elevation, azimuth in sky.directions_of(block, number):
                if satellite:
                    self._assembler.antenna(_MAIN).angles.note(satellite, t, elevation, azimuth)
        elif number in sky.EPHEMERIDES and (orbit := sky.orbit_of(block, number, t)):
            self._assembler.broadcast.follow([orbit], t)

    def _observe(self, block: bytes, t: float, place: str) -> None:
        if struct.unpack_from("B", block, 17)[0] & 0x80:
            self._tally.skip(SCRAMBLED, place)
            return
        by_antenna: dict[int, list[Observation]] = defaultdict(list)
        for antenna, observation in measurements.read(block, t):
            if observation:
                by_antenna[antenna].append(observation)
            else:
                self._tally.skip(UNIDENTIFIED, place)
        for antenna, observations in by_antenna.items():
            name = f"aux{antenna}" if antenna else _MAIN
            self._assembler.antenna(name).add(t, observations, is_last=True)


def _number_of(block: bytes) -> int:
    return int.from_bytes(block[4:6], "little") & 0x1FFF
