"""Whole epochs out of a stream that tells them in parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf, isnan

import numpy as np

from monitor.gnss.epochs import Observation, epochs_of
from monitor.gnss.place import Place
from monitor.samples import Block, Readings
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.angles import OrbitAngles, StatedAngles
from monitor.sources.sampling.readings import NO_CHANNEL, PendingReadings, combined
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally

MOST_ANTENNAS = 64
TOO_MANY = f"observations of more than {MOST_ANTENNAS} stations or devices in one stream"


@dataclass
class _Run:
    """Whole epochs that wait to be sampled."""

    observations: list[Observation] = field(default_factory=list)
    samples: int = 0
    """How many of them have a C/N0."""
    readings: dict[int, Readings] = field(default_factory=dict)
    """By the sample that is to carry each."""


@dataclass
class Antenna:
    """Gathers one receiver's epochs. Of two observations of a signal, the later stands."""

    receiver: str
    sampler: Sampler
    readings: PendingReadings
    t: float = -inf
    angles: StatedAngles = field(default_factory=StatedAngles)
    _open: dict[str, Observation] = field(default_factory=dict)
    _given: set[str] = field(default_factory=set)
    _whole: list[_Run | Block] = field(default_factory=list)
    _marks_ends: bool = True

    def add(self, t: float, observations: Iterable[Observation], *, is_last: bool) -> None:
        """A part of the epoch at `t`. Unless it is the last, the next epoch ends this one."""
        if t != self.t:
            self.close()
            self.t, self._given = t, set()
        self.readings.note_signals()
        new = {each.channel: each for each in observations if each.channel not in self._given}
        self._open |= new
        if new and self._given:  # some encoders mark each system's message as the last
            self._marks_ends = False
        if is_last and self._marks_ends:
            self.close()

    def restate(self, t: float, observations: Iterable[Observation]) -> None:
        """All of the epoch at `t`, in place of what was told of it. The next epoch ends it."""
        if t == self.t:
            self._open = {}
        self.add(t, observations, is_last=False)

    def close(self) -> None:
        """End the epoch."""
        samples = sum(not isnan(each.cn0) for each in self._open.values())
        if self.readings.status and not samples:
            self._whole.append(self._readings_alone())
        if not self._open:
            return
        run = self._whole[-1] if self._whole else None
        if not isinstance(run, _Run):
            self._whole.append(run := _Run())
        if samples and not self._given and (readings := self.readings.take(self.t)):
            run.readings[run.samples] = readings
        run.samples += samples
        for channel, observation in self._open.items():
            elevation, azimuth = self.angles.at(channel[:3], self.t)
            if not isnan(elevation):
                observation = observation._replace(elevation=elevation, azimuth=azimuth)
            run.observations.append(observation)
        self._given.update(self._open)
        self._open = {}

    def take(self) -> list[Block]:
        """The samples of the epochs that have ended since the last call."""
        whole, self._whole = self._whole, []
        blocks = (self._sampled(part) if isinstance(part, _Run) else part for part in whole)
        return [block for block in blocks if len(block.t)]

    def _sampled(self, run: _Run) -> Block:
        block = self.sampler.block(epochs_of(run.observations))
        readings = dict(block.readings)
        for row, told in run.readings.items():
            readings[row] = combined(readings.get(row), told)
        return replace(block, readings=readings)

    def _readings_alone(self) -> Block:
        readings = {0: self.readings.take(self.t) or Readings()}
        names = [(self.receiver, NO_CHANNEL)]
        return Block(names, np.zeros(1, np.intp), np.array([self.t]), {}, readings=readings)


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
            sampler = Sampler(common, self._tally, self._angles)
            self._antennas[name] = Antenna(common.receiver, sampler, PendingReadings(self._tally))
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
            fallback = next(iter(self._places.values()), None)
            antenna.sampler.place = self._places.get(name, fallback)
            blocks += antenna.take()
        self._has_samples |= any(block.columns for block in blocks)
        return blocks

    def why_empty(self, wanted: str) -> str | None:
        """What the stream lacks so far. `wanted` names what carries C/N0 in its format."""
        if not self._has_samples:
            return f"no tracked signal in {wanted}"
        is_placed = any(antenna.sampler.known_place for antenna in self._antennas.values())
        if self._common.nav and not is_placed:
            return "no position, which --nav needs; add --position"
        return None
