"""One receiver's dumps as named channels: the part that replay and live reading share."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

from monitor.errors import InputError
from monitor.samples import Metric, Sample
from monitor.sources.formats.gnss_sdr.dumps import Dump
from monitor.sources.formats.gnss_sdr.tracks import Interval, Tracker

logger = logging.getLogger(__name__)

_HANDOVER = 3.0
"""Seconds after which a satellite's name is free for another receiver channel."""
_NARROW = 0.2
"""An echo changes little between taps that are closer than this many chips."""
_FADING_CN0 = 28.0
"""Fading can bring the C/N0 that is estimated from extended sums down to this many dB-Hz."""


@dataclass
class _Claim:
    label: str = ""
    end: float = -math.inf
    nominal: object = None
    """The receiver's settings that the channel's normal value depends on."""


class Channels:
    """Makes a tracker for each dump, and a sample of each interval."""

    def __init__(self, receiver: str, metric: Metric | None) -> None:
        self._receiver = receiver
        self._metric = metric
        self._claims: dict[str, _Claim] = {}
        self._warned: set[str] = set()

    def trackers(self, dumps: list[Dump]) -> list[Tracker]:
        """A tracker for each dump that can give the metric."""
        usable = [dump for dump in dumps if dump.signal.five_taps or self._metric != "sam"]
        if len(usable) < len(dumps):
            cause = "three taps give no SAM, since the code loop nulls it"
            if not usable:
                raise InputError(f"{cause}: leave out --metric, or use --metric ratio")
            self.warn(f"{cause}: only Galileo E1 is monitored")
        trackers = []
        for dump in usable:
            metric: Metric = self._metric or ("sam" if dump.signal.five_taps else "ratio")
            for warning in _weak_settings(dump, metric):
                self.warn(warning)
            trackers.append(Tracker(dump, metric, self.warn))
        return trackers

    def warn(self, message: str) -> None:
        """Log a warning, once."""
        if message not in self._warned:
            self._warned.add(message)
            logger.warning("%s", message)

    def sample(self, interval: Interval, buffering: float = 0.0) -> Sample:
        """The sample for an interval. Give the intervals in time order, as far as that is known."""
        name = self._name(interval)
        sample = Sample(
            interval.end,
            name,
            self._receiver,
            sigma=interval.sigma,
            locked=interval.locked,
            buffering=buffering,
        )
        setattr(sample, interval.metric, interval.value)
        claim = self._claims.setdefault(name, _Claim())
        claim.label, claim.end = interval.dump.label, interval.end
        if interval.locked:
            dump = interval.dump
            nominal = dump.spacing, interval.step, dump.channel.extension if dump.channel else 0
            sample.reset = claim.nominal not in (None, nominal)
            claim.nominal = nominal
        return sample

    def _name(self, interval: Interval) -> str:
        """The name follows the satellite from channel to channel, and so does what is learned."""
        dump = interval.dump
        plain = dump.signal.channel(interval.prn)
        own = f"{plain}-{dump.label}"

        def user(name: str) -> str | None:
            claim = self._claims.get(name)
            return claim.label if claim and abs(interval.end - claim.end) <= _HANDOVER else None

        return own if dump.second or user(own) or user(plain) not in (None, dump.label) else plain


def _weak_settings(dump: Dump, metric: Metric) -> Iterator[str]:
    block = dump.channel.block if dump.channel else f"Tracking_{dump.signal.code}"
    extended = dump.channel is not None and dump.channel.extension > 1
    ending = "space_narrow_chips" if extended else "space_chips"
    if metric == "sam" and dump.spacing[1] - dump.spacing[0] < _NARROW:
        yield (
            f"taps at {dump.spacing[0]:g} and {dump.spacing[1]:g} chip leave the monitor nearly "
            f"blind: set {block}.early_late_{ending}=0.15 and very_early_late_{ending}=0.6"
        )
    if metric == "ratio" and len(dump.spacing) == 1 and dump.spacing[0] < _NARROW:
        yield (
            f"taps at {dump.spacing[0]:g} chip leave the monitor nearly blind: "
            f"set {block}.early_late_{ending}=0.5"
        )
    if extended and dump.channel and dump.channel.cn0_min >= _FADING_CN0:
        yield (
            f"with {block}.cn0_min={dump.channel.cn0_min:g} the receiver may drop a fading "
            "signal before the monitor sees the multipath: set it to 24"
        )
