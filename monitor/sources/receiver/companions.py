"""Divergence, angles and doubt, which may come in other messages than the C/N0 they go with."""

import math
from dataclasses import replace

import numpy as np

from monitor.samples import Sample
from monitor.sources.observations import Sampler, Sky, epochs_of
from monitor.sources.observations.assembler import DIRECTION_LASTS
from monitor.sources.observations.divergence import LONGEST_STEP
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.receiver.options import Message
from monitor.sources.receiver.reports import SAME_EPOCH, Direction, Report

# Long enough for the next epoch, where the message that doubts comes after the C/N0.
_DOUBT_LASTS = 1.5


class Companions:
    """Remembers what the messages say of each satellite and signal, and adds it to samples.

    Where a receiver sends its ranges after the C/N0, an epoch's samples wait for them.
    """

    def __init__(self, common: CommonOptions, sky: Sky, tally: Tally) -> None:
        self._sky = sky
        self._sampler = Sampler(replace(common, position=None), sky, tally)
        self._wants_ranges = common.metric is None
        self._directions: dict[str, tuple[float, Direction]] = {}
        self._doubts: dict[Message, tuple[float, set[str]]] = {}
        self._ranged: dict[str, Sample] = {}
        self._ranged_at = self._sampled_at = -math.inf
        self._ranges_come_late = False
        self._held: list[Sample] = []
        self.place = common.position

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
            stated = self._directions.get(sample.channel[:3])
            if stated and abs(sample.t - stated[0]) <= DIRECTION_LASTS:
                sample.elevation, sample.azimuth = stated[1]
            sample.locked = not any(
                sample.channel in doubted and abs(sample.t - t) <= _DOUBT_LASTS
                for t, doubted in self._doubts.values()
            )
        lacking = [sample for sample in samples if sample.elevation is None]
        if lacking and is_dated and self._sky and self.place:
            channels, t = np.array([s.channel for s in lacking]), np.array([s.t for s in lacking])
            angles = self._sky.angles(channels, t, self.place).T.tolist()
            for sample, (elevation, azimuth) in zip(lacking, angles, strict=True):
                if not math.isnan(elevation):
                    sample.elevation, sample.azimuth = elevation, azimuth
        return sorted(samples, key=lambda sample: not sample.locked)  # which keeps blocks whole

    def _note(self, report: Report, t: float) -> None:
        self._doubts[report.message] = t, report.doubted
        for satellite, direction in report.directions.items():
            self._directions[satellite] = t, direction
        if report.observations:
            epoch = epochs_of(report.observations)
            # `t` is in whole milliseconds, in which a satellite moves by up to a metre.
            epoch["t"] = t + epoch["t"] - epoch["t"].round(3)
            self._ranged = {sample.channel: sample for sample in self._sampler.block(epoch)}
            self._ranged_at = t
