"""What comes of ranges, angles and doubt, which other messages may give than the C/N0's."""

import math
from dataclasses import replace

import numpy as np

from monitor.gnss.divergence import LONGEST_STEP
from monitor.gnss.epochs import epochs_of
from monitor.gnss.place import Place
from monitor.samples import Fix, Sample
from monitor.sources.formats.reports import SAME_EPOCH, Message, Report
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.angles import OrbitAngles, StatedAngles
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally

# Long enough for the next epoch, where the message that doubts comes after the C/N0.
_DOUBT_LASTS = 1.5


class Companions:
    """Remembers what the messages say of each satellite and signal, and adds it to samples.

    Where a receiver sends its ranges after the C/N0, an epoch's samples wait for them.
    """

    def __init__(self, common: CommonOptions, tally: Tally) -> None:
        self._angles = OrbitAngles(common.broadcast, tally)
        self.broadcast = self._angles.broadcast
        """The decoder adds the ephemerides of its stream."""
        self._sampler = Sampler(replace(common, position=None), tally, self._angles)
        self._wants_ranges = common.metric is None
        self._stated = StatedAngles()
        self._doubts: dict[Message, tuple[float, set[str]]] = {}
        self._ranged: dict[str, Sample] = {}
        self._fix: Fix | None = None
        """That of the latest ranges, until a sample carries it."""
        self._ranged_at = self._sampled_at = -math.inf
        self._ranges_come_late = False
        self._held: list[Sample] = []
        self.place = common.position

    @property
    def known_place(self) -> Place | None:
        return self.place or self._sampler.known_place

    def join(self, report: Report, t: float, samples: list[Sample], is_dated: bool) -> list[Sample]:
        """Take in a report and its own samples, and give out those that are complete."""
        is_same_epoch = abs(t - self._sampled_at) <= SAME_EPOCH
        done = [] if is_same_epoch else self.release(is_dated)
        self._note(report, t)
        self._ranges_come_late |= bool(report.observations) and is_same_epoch and self._wants_ranges
        if samples:
            self._held += samples
            self._sampled_at = t
        waits = self._ranges_come_late and SAME_EPOCH < t - self._ranged_at <= LONGEST_STEP
        return done if waits else done + self.release(is_dated)

    def release(self, is_dated: bool) -> list[Sample]:
        """The samples that wait, with what is known of them now."""
        samples, self._held = self._held, []
        for sample in samples:
            ranged = self._ranged.get(sample.channel)
            if ranged and abs(sample.t - ranged.t) <= SAME_EPOCH:
                sample.divergence = ranged.divergence
                sample.residual, sample.residual_sigma = ranged.residual, ranged.residual_sigma
                sample.elevation, sample.azimuth = ranged.elevation, ranged.azimuth
            if self._fix and abs(sample.t - self._ranged_at) <= SAME_EPOCH:
                sample.position = self._fix
                self._fix = None
            _point(sample, *self._stated.at(sample.channel[:3], sample.t))
            sample.locked = not any(
                sample.channel in doubted and abs(sample.t - t) <= _DOUBT_LASTS
                for t, doubted in self._doubts.values()
            )
        lacking = [sample for sample in samples if is_dated and sample.elevation is None]
        channels = np.array([sample.channel for sample in lacking])
        angles = self._angles.at(channels, np.array([s.t for s in lacking]), self.known_place)
        for sample, (elevation, azimuth) in zip(lacking, angles.T.tolist(), strict=True):
            _point(sample, elevation, azimuth)
        return sorted(samples, key=lambda sample: not sample.locked)  # which keeps blocks whole

    def _note(self, report: Report, t: float) -> None:
        self._doubts[report.message] = t, report.doubted
        for satellite, elevation, azimuth in report.angles:
            self._stated.note(satellite, t, elevation, azimuth)
        if report.observations:
            epoch = epochs_of(report.observations)
            # `t` is in whole milliseconds, in which a satellite moves by up to a metre.
            epoch["t"] = t + epoch["t"] - epoch["t"].round(3)
            block = self._sampler.block(epoch)
            self._ranged = {sample.channel: sample for sample in block}
            self._fix = block.positions.get(0)
            self._ranged_at = t


def _point(sample: Sample, elevation: float, azimuth: float) -> None:
    if not math.isnan(elevation):
        sample.elevation = elevation
        sample.azimuth = None if math.isnan(azimuth) else azimuth
