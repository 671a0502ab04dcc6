"""What comes of ranges, angles, doubt and status, which other messages give than the C/N0's."""

import math
from dataclasses import replace

import numpy as np

from monitor.gnss.divergence import LONGEST_STEP
from monitor.gnss.epochs import epochs_of
from monitor.gnss.place import Place
from monitor.samples import Fix, Readings, Sample
from monitor.sources.formats.reports import SAME_EPOCH, Message, Report, Time
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.angles import OrbitAngles, StatedAngles
from monitor.sources.sampling.readings import NO_CHANNEL, PendingReadings, combined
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
        self._sampler = Sampler(replace(common, observer=None), tally, self._angles)
        self._observer = common.observer
        self._wants_ranges = common.metric is None
        self._stated = StatedAngles()
        self._doubts: dict[Message, tuple[float, set[str]]] = {}
        self._ranged: dict[str, Sample] = {}
        self._divergences: dict[str, float] = {}
        """Summed since each signal's last sample, as ranges may come faster than C/N0."""
        self._fix: Fix | None = None
        self._drift: Readings | None = None
        """Both are of the latest ranges, until a sample carries them."""
        self._receiver = common.receiver
        self._readings = PendingReadings(tally)
        self._status_messages: set[bytes] = set()
        """Those whose readings wait."""
        self._now = math.nan
        """The latest time in the stream."""
        self._status_at = math.nan
        """What that was when the last status came."""
        self._read_at = -math.inf
        """The time of the last sample that could carry readings."""
        self._ranged_at = self._sampled_at = -math.inf
        self._ranges_come_late = False
        self._held: list[Sample] = []

    @property
    def known_place(self) -> Place | None:
        return self._sampler.known_place

    def note_time(self, time: Time, t: float) -> None:
        self._now = t
        self._sampler.place = time.place or self._sampler.place
        self._readings.note_fix(t, time.fix)

    def note_status(self, message: bytes, status: Readings, is_dated: bool) -> list[Sample]:
        """Take in AGC or flags, which state no time and wait for the next epoch's first sample.

        If the same message comes again before any signal has, they go in a sample of their own.
        """
        done = []
        t = self._status_at
        if message in self._status_messages and abs(self._now - t) > SAME_EPOCH:
            done = self.release(is_dated)
            if self._readings.status and self._lacks_readings(t):
                done.append(Sample(t, NO_CHANNEL, self._receiver, readings=self._take_readings(t)))
        self._status_at = self._now
        self._status_messages.add(message)
        self._readings.note(status)
        return done

    def _lacks_readings(self, t: float) -> bool:
        """Whether this epoch has yet to have its sample with readings."""
        return abs(t - self._read_at) > SAME_EPOCH

    def _take_readings(self, t: float) -> Readings | None:
        readings = self._readings.take(t)
        self._status_messages.clear()
        if self._drift and abs(t - self._ranged_at) <= SAME_EPOCH:
            readings = combined(readings, self._drift)
        self._read_at = t
        return readings

    def join(self, report: Report, t: float, samples: list[Sample], is_dated: bool) -> list[Sample]:
        """Take in a report and its own samples, and give out those that are complete."""
        is_same_epoch = abs(t - self._sampled_at) <= SAME_EPOCH
        done = [] if is_same_epoch else self.release(is_dated)
        self._note(report, t)
        self._readings.note_signals()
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
            sample.divergence = self._divergences.pop(sample.channel, None)
            ranged = self._ranged.get(sample.channel)
            if ranged and abs(sample.t - ranged.t) <= SAME_EPOCH:
                sample.residual, sample.residual_sigma = ranged.residual, ranged.residual_sigma
                sample.elevation, sample.azimuth = ranged.elevation, ranged.azimuth
            if self._fix and abs(sample.t - self._ranged_at) <= SAME_EPOCH:
                sample.position = self._fix
                self._fix = None
            if self._lacks_readings(sample.t):
                sample.readings = self._take_readings(sample.t)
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
        self._now = t
        self._doubts[report.message] = t, report.doubted
        for satellite, elevation, azimuth in report.angles:
            self._stated.note(satellite, t, elevation, azimuth)
        if report.observations:
            epoch = epochs_of(report.observations)
            # `t` is in whole milliseconds, in which a satellite moves by up to a metre.
            epoch["t"] = t + epoch["t"] - epoch["t"].round(3)
            block = self._sampler.block(epoch)
            self._ranged = {sample.channel: sample for sample in block}
            self._sum_divergences()
            self._fix = block.positions.get(0)
            self._drift = next(iter(block.readings.values()), None)
            self._ranged_at = t
            if self._observer:  # here, as the sampler knows no stated place or angles
                stated = [self._stated.at(each.channel[:3], t) for each in report.observations]
                epoch["elevation"], epoch["azimuth"] = np.transpose(stated)
                self._observer(self._receiver, epoch, self.broadcast, self.known_place)

    def _sum_divergences(self) -> None:
        sums = {name: metres for name, metres in self._divergences.items() if name in self._ranged}
        for channel, ranged in self._ranged.items():
            if ranged.divergence is not None:
                sums[channel] = round(sums.get(channel, 0.0) + ranged.divergence, 4)
        self._divergences = sums


def _point(sample: Sample, elevation: float, azimuth: float) -> None:
    if not math.isnan(elevation):
        sample.elevation = elevation
        sample.azimuth = None if math.isnan(azimuth) else azimuth
