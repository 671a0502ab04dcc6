"""An RTCM 3 stream to samples."""

from contextlib import suppress

from monitor.errors import import_extra
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.formats.frames import PROTOCOLS, RTCM, Frame, Framer
from monitor.sources.formats.relay import Relay
from monitor.sources.formats.rtcm import ephemerides, msm
from monitor.sources.formats.rtcm.legacy import LegacyReader
from monitor.sources.formats.rtcm.messages import (
    LEGACY_SYSTEMS,
    Measurements,
    carries_cn0,
    fields_of,
    lacks_cn0,
    number_of,
    system_of,
)
from monitor.sources.formats.rtcm.overlap import MsmFirst
from monitor.sources.formats.rtcm.strays import StrayTimes
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import UNIDENTIFIED, Tally

IMPOSSIBLE = "RTCM message with impossible fields"
NO_CN0 = "RTCM observations without C/N0 (MSM1 to MSM3, 1001, 1003, 1009, 1011)"
_POSITIONS = (1005, 1006)
_MOST_UNDATED = 3


class RtcmDecoder:
    """Each epoch is put in the week nearest to the one before, and the first nearest to `near`."""

    def __init__(self, assembler: Assembler, tally: Tally, near: float) -> None:
        import_extra("pyrtcm", "receivers")
        self._assembler, self._tally, self._near = assembler, tally, near
        self._framer = Framer(tally, PROTOCOLS)
        self._legacy = LegacyReader()
        self._continues = False
        self._undated: list[Frame] | None = []
        self._overlap = MsmFirst()
        self._strays = StrayTimes()
        self._relay = Relay(assembler.broadcast)

    def feed(self, data: bytes, *, last: bool = False) -> list[Block]:
        for frame in self._framer.feed(data, last=last):
            if frame.protocol is RTCM:
                self._take_each(self._await_day(frame))
        if last:
            self._take_each(self._undated or [])
            for part in self._overlap.rest():
                self._add(part)
        return self._assembler.blocks(last=last)

    def why_empty(self) -> str | None:
        return self._assembler.why_empty("RTCM's MSM4 to MSM7, 1002, 1004, 1010 or 1012")

    def _await_day(self, frame: Frame) -> list[Frame]:
        """The frames that can be read now that this one has come.

        GLONASS states only the time of day, so at the start of a stream a few of its frames are
        held back until another system gives the day of the week.
        """
        if self._undated is None or not carries_cn0(frame.data):
            return [frame]
        self._undated.append(frame)
        if system_of(number_of(frame.data)) != "R":
            with suppress(ValueError):
                part = self._measurements(frame)
                self._near = part.t if part.observations else self._near
        elif len(self._undated) <= _MOST_UNDATED:
            return []
        held, self._undated = self._undated, None
        return held

    def _take_each(self, frames: list[Frame]) -> None:
        for frame in frames:
            try:
                self._take(frame)
            except ValueError:
                self._tally.lose(IMPOSSIBLE, f"byte {frame.offset}")

    def _measurements(self, frame: Frame) -> Measurements:
        if number_of(frame.data) in LEGACY_SYSTEMS:
            return self._legacy.read(frame.data, self._near)
        return msm.read(frame.data, self._near, continues=self._continues)

    def _take(self, frame: Frame) -> None:
        number = number_of(frame.data)
        if carries_cn0(frame.data):
            self._observe(frame, number)
        elif lacks_cn0(number):
            self._tally.skip(NO_CN0, f"byte {frame.offset}")
        elif number in _POSITIONS:
            fields = fields_of(frame.data)
            place = Place.at(fields["DF025"], fields["DF026"], fields["DF027"])
            self._assembler.locate(place, _station(fields["DF003"]))
        else:
            self._relay.hold(ephemerides.parameters_of(frame.data))

    def _observe(self, frame: Frame, number: int) -> None:
        part, system = self._measurements(frame), system_of(number)
        if part.unnamed:
            self._tally.skip(UNIDENTIFIED, f"byte {frame.offset}", part.unnamed)
        antenna = self._assembler.antenna(_station(part.station))
        # Encoders leave the time of an empty message at zero, or in the wrong scale.
        if not part.observations:
            self._add(part)
        elif self._strays.is_stray(part, system):
            stray = self._assembler.antenna(f"{_station(part.station)}-{system}")
            stray.add(part.t, part.observations, is_last=True)
            antenna.add(antenna.t, [], is_last=part.is_last)
        else:
            for each in self._overlap.choose(part, system, number not in LEGACY_SYSTEMS):
                self._add(each)
        self._continues = not part.is_last

    def _add(self, part: Measurements) -> None:
        antenna = self._assembler.antenna(_station(part.station))
        if part.observations:
            self._near = part.t
            antenna.add(part.t, part.observations, is_last=part.is_last)
            self._relay.pass_on(part.t)
        elif part.is_last:
            antenna.add(antenna.t, [], is_last=True)


def _station(number: int) -> str:
    return f"station{number}"
