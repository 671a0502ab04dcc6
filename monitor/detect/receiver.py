"""A receiver's epochs and condition. C/N0 cannot tell jamming from a tunnel, nor does this."""

from math import inf, nan
from typing import Final

from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.messages import Condition, EngineEvent, ReceiverEvent
from monitor.models import sky_constants as constants
from monitor.models.reading import CN0
from monitor.models.sky import Sky

WEEK: Final = 604_800.0
"""A step in time this long is a fault of the clock rather than a blackout."""


class Receiver:
    """An epoch ends when a channel with C/N0 comes a second time, whatever the timestamps."""

    def __init__(self, name: str) -> None:
        self.name, self.sky = name, Sky()
        self.channels: dict[str, Detector] = {}
        self.t = nan
        """Of the latest sample with C/N0."""
        self.silent = False
        self.paced = False
        """The interval of one of its channels is known."""
        self._patience = inf
        """The longest step in time that is no silence."""
        self._latest: Detector | None = None
        self._t_before = nan
        """When it was last heard before `t`, if that was on another channel."""
        self._epoch, self._is_fresh = 0, False
        self._fell_silent = False
        """It has been said to be silent since the last epoch began."""
        self._heard = self._fallen = self._sound = 0
        """Signals with C/N0 in the epoch that is open."""

    @property
    def condition(self) -> Condition:
        return "silent" if self.silent else "degraded" if self.sky.degraded else "normal"

    def expect(self, detector: Detector, t: float, events: list[EngineEvent]) -> None:
        """Place a sample with C/N0 in its epoch, before it is judged."""
        if t != self.t:
            self._t_before = nan if detector is self._latest else self.t
        self.t, self._latest, self._is_fresh = t, detector, detector.epoch == self._epoch
        if self._is_fresh:
            self._close_epoch(t, events)
            self._look_back(max(self._t_before, detector.timeline.last), t, events)
        detector.epoch = self._epoch

    def hear(self, detector: Detector, t: float, events: list[EngineEvent]) -> None:
        """Note a sample that was judged."""
        self.paced = self.paced or detector.timeline.is_settled
        self._wake(t, events)

    def count(self, detector: Detector) -> None:
        """Note a sample with C/N0 that was judged."""
        self._heard += 1
        if detector.windows.suspects(CN0):
            self._fallen += 1
        elif not detector.signal.weak:
            self._sound += 1
        if self._is_fresh and detector.timeline.is_settled:
            self._patience = detector.timeline.patience

    def fall_silent(self, t: float, events: list[EngineEvent]) -> None:
        if not self.silent:
            self.silent = self._fell_silent = True
            events.append(self._event(t))

    def _wake(self, t: float, events: list[EngineEvent]) -> None:
        if self.silent:
            self.silent = False
            events.append(self._event(t))

    def _close_epoch(self, t: float, events: list[EngineEvent]) -> None:
        if self.sky.degraded:
            turns = self._sound >= constants.RECOVERED_SHARE * self._heard
        else:
            turns = self._fallen >= constants.DEGRADED_SHARE * self._heard
        if turns and self._heard >= constants.FEWEST_SIGNALS:
            self.sky.degraded = not self.sky.degraded
            events.append(self._event(t))
        self.sky.close_epoch()
        self._epoch, self._heard, self._fallen, self._sound = self._epoch + 1, 0, 0, 0

    def _look_back(self, last: float, t: float, events: list[EngineEvent]) -> None:
        """A recording shows a blackout only when it is over, by the step in its timestamps."""
        if self._patience < t - last < WEEK and not self._fell_silent:
            self.fall_silent(last, events)
            for detector in self.channels.values():
                if detector.verdict.state == "ok":
                    detector.verdict.withdraw("gap")
                    events.append(reports.alarm_event(detector))
            self._wake(t, events)
        self._fell_silent = False

    def _event(self, t: float) -> ReceiverEvent:
        return ReceiverEvent(t=t, receiver=self.name, condition=self.condition)
