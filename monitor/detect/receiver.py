"""A receiver's epochs, and its condition: normal, degraded or silent.

Samples come one at a time, and the channels of an epoch need not share a timestamp. So an epoch
ends when a channel brings its second C/N0. The sky then learns from the epoch, and the share of the
signals that have fallen decides whether the receiver is degraded. C/N0 cannot tell jamming from a
tunnel, and neither does the condition.
"""

from math import inf, isnan, nan
from typing import Final

from monitor.config.nominal import SavedSky
from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.detect.position import PositionVerdict
from monitor.messages import Condition, EngineEvent, ReceiverEvent
from monitor.models import constants
from monitor.models.floats import CN0, FlatSample, has
from monitor.models.sky import OpenSky

WEEK: Final = 604_800.0
"""A step in time this long is a fault of the clock rather than a blackout."""


class Receiver:
    """The channels of one receiver, and what they share. Its methods append to `events`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.sky = OpenSky()
        self.channels: dict[str, Detector] = {}
        self.position: PositionVerdict | None = None
        """It is made when a sample first brings a position."""
        self.silent = False
        self.has_interval = False
        """The sampling interval of one of its channels is known."""
        self._timeout = inf
        """The longest step in time that is no silence."""
        self._t = self._t_before = nan
        """The time of the latest C/N0, and the time before it if that was another channel's."""
        self._latest: Detector | None = None
        self._epoch = 0
        self._opened_epoch = False
        """The latest sample with C/N0 was the first of its epoch."""
        self._fell_silent = False
        """The receiver has been reported silent since the last epoch began."""
        self._signals = self._fallen = self._healthy = 0
        """The open epoch's signals: all, those suspected of a drop, and the rest if not weak."""

    @property
    def condition(self) -> Condition:
        return "silent" if self.silent else "degraded" if self.sky.degraded else "normal"

    def assign_epoch(self, detector: Detector, t: float, events: list[EngineEvent]) -> None:
        """Place a sample with C/N0 in its epoch, before it is judged."""
        if t != self._t:
            self._t_before = nan if detector is self._latest else self._t
        self._t = t
        self._latest = detector
        self._opened_epoch = detector.epoch == self._epoch
        if self._opened_epoch:
            self._close_epoch(t, events)
            self._report_blackout(max(self._t_before, detector.timeline.last), t, events)
        detector.epoch = self._epoch

    def count(self, detector: Detector, sample: FlatSample, events: list[EngineEvent]) -> None:
        """Count a judged sample. Any ends a silence, and one with C/N0 counts in its epoch."""
        self.has_interval = self.has_interval or detector.timeline.is_settled
        self._end_silence(sample.t, events)
        if not has(sample.carried, CN0):
            return
        self._signals += 1
        if detector.tests.suspects(CN0):
            self._fallen += 1
        elif not detector.quality.weak:
            self._healthy += 1
        if self._opened_epoch and detector.timeline.is_settled:
            self._timeout = detector.timeline.timeout

    def fall_silent(self, t: float, events: list[EngineEvent]) -> None:
        if not self.silent:
            self.silent = self._fell_silent = True
            events.append(self._event(t))

    def save_sky(self) -> SavedSky | None:
        # Saved state needs some time, as a sky without one is a profile.
        return self.sky.save(self.name, 0.0 if isnan(self._t) else self._t)

    def _end_silence(self, t: float, events: list[EngineEvent]) -> None:
        if self.silent:
            self.silent = False
            events.append(self._event(t))

    def _close_epoch(self, t: float, events: list[EngineEvent]) -> None:
        if self.sky.degraded:
            changes = self._healthy >= constants.RECOVERED_SHARE * self._signals
        else:
            changes = self._fallen >= constants.DEGRADED_SHARE * self._signals
        if changes and self._signals >= constants.FEWEST_SIGNALS:
            self.sky.degraded = not self.sky.degraded
            events.append(self._event(t))
        self.sky.close_epoch()
        self._epoch += 1
        self._signals = self._fallen = self._healthy = 0

    def _report_blackout(self, last: float, t: float, events: list[EngineEvent]) -> None:
        """Report any silence from `last` to `t`. A recording shows one only when it is over."""
        if self._timeout < t - last < WEEK and not self._fell_silent:
            self.fall_silent(last, events)
            for detector in self.channels.values():
                if detector.verdict.state == "ok":
                    events.append(reports.withdraw(detector, "gap"))
            self._end_silence(t, events)
        self._fell_silent = False

    def _event(self, t: float) -> ReceiverEvent:
        return ReceiverEvent(t=t, receiver=self.name, condition=self.condition)
