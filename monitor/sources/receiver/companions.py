"""Divergence and angles, which may come in other messages than the C/N0 that they go with."""

import math
from dataclasses import replace

import numpy as np

from monitor.samples import Sample
from monitor.sources.observations import Sampler, Sky, epochs_of
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.receiver.reports import Direction, Report

# A satellite moves by under a degree in this time.
_DIRECTION_LASTS = 90.0
# Where RXM-RAWX comes after the message with the C/N0, its divergence goes with the next one.
_DIVERGENCE_LASTS = 1.5


class Companions:
    """Remembers what the messages say of each satellite and signal, and adds it to samples."""

    def __init__(self, common: CommonOptions, sky: Sky, tally: Tally) -> None:
        self._sky = sky
        self._sampler = Sampler(replace(common, position=None), sky, tally)
        self._directions: dict[str, tuple[float, Direction]] = {}
        self._divergences: dict[str, Sample] = {}
        self.place = common.position

    def note(self, report: Report, t: float) -> None:
        """Take in a report's angles and ranges."""
        for satellite, direction in report.directions.items():
            self._directions[satellite] = t, direction
        if report.observations:
            epoch = epochs_of(report.observations)
            # `t` is in whole milliseconds, in which a satellite moves by up to a metre.
            epoch["t"] = t + epoch["t"] - epoch["t"].round(3)
            self._divergences = {sample.channel: sample for sample in self._sampler.block(epoch)}

    def complete(self, samples: list[Sample], is_dated: bool) -> None:
        """Fill in these samples. Each divergence is given out once."""
        for sample in samples:
            ranged = self._divergences.pop(sample.channel, None)
            if ranged and abs(sample.t - ranged.t) <= _DIVERGENCE_LASTS:
                sample.divergence = ranged.divergence
            stated = self._directions.get(sample.channel[:3])
            if stated and abs(sample.t - stated[0]) <= _DIRECTION_LASTS:
                sample.elevation, sample.azimuth = stated[1]
        lacking = [sample for sample in samples if sample.elevation is None]
        if lacking and is_dated and self._sky and self.place:
            channels, t = np.array([s.channel for s in lacking]), np.array([s.t for s in lacking])
            angles = self._sky.angles(channels, t, self.place).T.tolist()
            for sample, (elevation, azimuth) in zip(lacking, angles, strict=True):
                if not math.isnan(elevation):
                    sample.elevation, sample.azimuth = elevation, azimuth
