"""Whole epochs out of a stream that tells them in parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf, isnan

from monitor.gnss.epochs import Observation, epochs_of
from monitor.gnss.place import Place
from monitor.samples import Block
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.angles import OrbitAngles, StatedAngles
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally

MOST_ANTENNAS = 64
TOO_MANY = f"observations of more than {MOST_ANTENNAS} stations or devices in one stream"


@dataclass
class Antenna:
    """Gathers one receiver's epochs. Of two observations of a signal, the later stands."""

    sampler: Sampler
    t: float = -inf
    angles: StatedAngles = field(default_factory=StatedAngles)
    _open: dict[str, Observation] = field(default_factory=dict)
    _given: set[str] = field(default_factory=set)
    _whole: list[Observation] = field(default_factory=list)
    _marks_ends: bool = True

    def add(self, t: float, observations: Iterable[Observation], *, is_last: bool) -> None:
        """A part of the epoch at `t`. Unless it is the last, the next epoch ends this one."""
        if t != self.t:
            self.close()
            self.t, self._given = t, set()
        new = {each.channel: each for each in observations if each.channel not in self._given}
        self._open |= new
        if new and self._given:  # some encoders mark each system's message as the last
            self._marks_ends = False
        if is_last and self._marks_ends:
            self.close()

    def close(self) -> None:
        """End the epoch."""
        for channel, observation in self._open.items():
            elevation, azimuth = self.angles.at(channel[:3], self.t)
            if not isnan(elevation):
                observation = observation._replace(elevation=elevation, azimuth=azimuth)
            self._whole.append(observation)
        self._given.update(self._open)
        self._open = {}

    def take(self) -> Block | None:
        """The samples of the epochs that have ended since the last call."""
        whole, self._whole = self._whole, []
        block = self.sampler.block(epochs_of(whole)) if whole else None
        return block if block and len(block.t) else None


class Assembler:
    """A stream's antennas. `main` takes the receiver's name, and the others add their own to it."""

    def __init__(self, common: CommonOptions, tally: Tally) -> None:
        self._angles = OrbitAngles(common.broadcast, tally)
        self.broadcast = self._angles.broadcast
        """A decoder adds the ephemerides of its stream."""
        Sampler(common, tally)  # refuses a wrong --metric before any input has come
        self._common, self._tally = common, tally
        self._antennas: dict[str, Antenna] = {}
        self._places: dict[str, Place] = {}
        self._has_samples = False
        self.main: str | None = None
        """The first that is heard of, unless a decoder knows better."""

    def antenna(self, name: str = "") -> Antenna:
        """Raises ValueError when there are too many."""
        if name not in self._antennas:
            if len(self._antennas) >= MOST_ANTENNAS:
                raise ValueError(TOO_MANY)
            self.main = name if self.main is None else self.main
            common = self._common
            if name != self.main:
                common = replace(common, receiver=common.receiver_for(name))
            self._antennas[name] = Antenna(Sampler(common, self._tally, self._angles))
        return self._antennas[name]

    def locate(self, place: Place | None, name: str = "") -> None:
        """An antenna with no place of its own takes that of the first."""
        if place and (name in self._places or len(self._places) < MOST_ANTENNAS):
            self._places[name] = place

    def blocks(self, *, last: bool) -> list[Block]:
        """What has become whole. `last` marks the end of the stream."""
        blocks = []
        for name, antenna in self._antennas.items():
            if last:
                antenna.close()
            fallback = next(iter(self._places.values()), self._common.position)
            antenna.sampler.place = self._places.get(name, fallback)
            if block := antenna.take():
                blocks.append(block)
        self._has_samples |= bool(blocks)
        return blocks

    def why_empty(self, wanted: str) -> str | None:
        """What the stream lacks so far. `wanted` names what carries C/N0 in its format."""
        if not self._has_samples:
            return f"no tracked signal in {wanted}"
        is_placed = any(antenna.sampler.known_place for antenna in self._antennas.values())
        if self._common.nav and not is_placed:
            return "no position, which --nav needs; add --position"
        return None
