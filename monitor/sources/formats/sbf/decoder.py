"""An SBF stream to samples."""

import struct
from collections import defaultdict

from monitor.gnss.epochs import Observation
from monitor.samples import Block
from monitor.sources.formats.frames import PROTOCOLS, SBF, Framer
from monitor.sources.formats.relay import Relay
from monitor.sources.formats.sbf import geometry, measurements
from monitor.sources.formats.sbf.header import number_of, time_of
from monitor.sources.formats.sbf.navigation import navigation_of
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import UNIDENTIFIED, Tally

IMPOSSIBLE = "SBF block with impossible fields"
UNTIMED = "SBF measurements from before the receiver knew the time"
SCRAMBLED = "SBF measurements that the receiver has scrambled, as it is not licensed to give them"
# Block numbers, as in SBF_MSGIDS of pysbf2 1.0.7.
_MEAS_EPOCH, _MEAS3_RANGES = 4027, 4109
_MAIN = "main"


def carries_cn0(block: bytes) -> bool:
    return number_of(block) == _MEAS_EPOCH


class SbfDecoder:
    """Reads an SBF stream, and treats each auxiliary antenna as a receiver of its own."""

    def __init__(self, assembler: Assembler, tally: Tally) -> None:
        self._assembler, self._tally = assembler, tally
        self._framer = Framer(tally, PROTOCOLS)
        self._numbers: set[int] = set()
        self._relay = Relay(assembler.broadcast)
        assembler.main = _MAIN

    def feed(self, data: bytes, *, last: bool = False) -> list[Block]:
        for frame in self._framer.feed(data, last=last):
            if frame.protocol is SBF:
                try:
                    self._take(frame.data, f"byte {frame.offset}")
                except (ValueError, ArithmeticError, struct.error):
                    self._tally.lose(IMPOSSIBLE, f"byte {frame.offset}")
        return self._assembler.blocks(last=last)

    def why_empty(self) -> str | None:
        if _MEAS3_RANGES in self._numbers and _MEAS_EPOCH not in self._numbers:
            return "SBF's Meas3, which is not read; log MeasEpoch, or convert it with sbf2rin"
        return self._assembler.why_empty("SBF's MeasEpoch")

    def _take(self, block: bytes, place: str) -> None:
        number = number_of(block)
        self._numbers.add(number)
        self._relay.hold(navigation_of(block))
        t = time_of(block)
        if t is None:
            if number == _MEAS_EPOCH:
                self._tally.skip(UNTIMED, place)
            return
        self._relay.pass_on(t)
        if number == _MEAS_EPOCH:
            self._observe(block, t, place)
        elif number in (geometry.PVT_CARTESIAN, geometry.PVT_GEODETIC):
            self._assembler.locate(geometry.place_of(block, number))
        elif number in (geometry.SAT_VISIBILITY, geometry.CHANNEL_STATUS):
            for satellite, elevation, azimuth in geometry.directions_of(block, number):
                if satellite:
                    self._assembler.antenna(_MAIN).angles.note(satellite, t, elevation, azimuth)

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
