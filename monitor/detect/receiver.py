"""A receiver's epochs, its condition (normal, degraded or silent), and any diagnosis.

Samples come one at a time, and the channels of an epoch need not share a timestamp. So an epoch
ends when a channel brings its second C/N0. The sky then learns from the epoch, and the share of the
signals that have fallen says whether the sky is degraded. That is one kind of evidence about the
receiver as a whole. `monitor.detect.evidence` finds the others, and what they amount to.
"""

from math import inf, isnan, nan
from typing import Any, Final

from monitor.config.nominal import SavedSky
from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.detect.evidence.diagnosis import SIGNALS_FALLEN, Crossing, Finding, diagnose
from monitor.detect.evidence.rounds import Evidence
from monitor.detect.evidence.survey import ALL
from monitor.detect.position import PositionVerdict
from monitor.detect.timing import SAME_CLOCK
from monitor.messages import Condition, EngineEvent, ReceiverEvent
from monitor.models import constants
from monitor.models.floats import CN0, FlatSample, has, larger
from monitor.models.plan import Plan
from monitor.models.sky import OpenSky

WEEK: Final = 604_800.0
"""A step in time this long is a fault of the clock rather than a blackout."""


class Receiver:
    """The channels of one receiver, and what they share. Its methods append to `events`."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name = name
        self.sky = OpenSky()
        self.channels: dict[str, Detector] = {}
        self.position: PositionVerdict | None = None
        """It is made when a sample first brings a position."""
        self.evidence = Evidence(plan)
        self.finding = Finding()
        self.silent = False
        self.last_t = 0.0
        """The time of its latest sample."""
        self.is_unwanted = False
        """The settings drop it as soon as it is silent."""
        self.has_interval = False
        """The sampling interval of one of its channels is known."""
        self._least_lag = nan
        """That of the channel that had the latest sample."""
        self._is_announced = True
        """An event has given its condition since the last restart, or none was needed."""
        self._timeout = inf
        """The longest step in time that is no silence."""
        self._t = self._t_before = nan
        """The time of the latest C/N0, and the time before it if that was another channel's."""
        self._highest_t = nan
        self._latest_channel = ""
        self._epoch = 0
        self._opened_epoch = False
        """The latest sample with C/N0 was the first of its epoch."""
        self._is_excused = False
        """Any gap since the last epoch has been reported, or is input that was left unread."""
        self._signals = self._fallen = self._healthy = 0
        """The open epoch's signals: all, those suspected of a drop, and the rest if not weak."""

    @property
    def condition(self) -> Condition:
        return "silent" if self.silent else "degraded" if self.finding.is_degraded else "normal"

    def add(self, detector: Detector) -> None:
        self.channels[detector.channel] = detector
        detector.accusation = self.finding.against(detector.kind)

    def share_clock(self, detector: Detector, t: float, now: float) -> None:
        """Make a new channel of a source that has fallen behind as late as the others.

        Its `t` is on their clock if it goes on from theirs, or has kept pace through a silence.
        """
        if abs(t - self.last_t) < SAME_CLOCK or abs(now - t - self._least_lag) < SAME_CLOCK:
            detector.arrivals.least_lag = self._least_lag

    def restore_sky(self, saved: SavedSky) -> None:
        self.sky.restore(saved)
        self.rediagnose()

    def resume(self, now: float) -> None:
        """Take back every verdict after a restart. The receiver is not to blame for that gap."""
        self._is_excused = True
        self._is_announced = False
        if self.position is not None:
            self.position.withdraw()
        for detector in self.channels.values():
            reports.turn_stale(detector)
            detector.arrivals.silent_since = now
            for window in detector.tests.windows:
                window.model.bounds_changed = True

    def announce(self, events: list[EngineEvent]) -> None:
        """Say again, once after a restart, that the receiver is in trouble."""
        if not self._is_announced and self.condition != "normal":
            events.append(self._event(self.last_t))
        self._is_announced = True

    def assign_epoch(
        self, detector: Detector, sample: FlatSample, events: list[EngineEvent]
    ) -> None:
        """Place a sample with C/N0 in its epoch, before it is judged."""
        t = sample.t
        if sample.readings is not None and sample.readings.unread:
            self._is_excused = True
        if t != self._t:
            self._t_before = nan if detector.channel == self._latest_channel else self._t
        self._t = t
        self._latest_channel = detector.channel
        self._opened_epoch = detector.epoch == self._epoch
        if self._opened_epoch:
            self._close_epoch(t, events)
            self._report_blackout(max(self._t_before, detector.timeline.last), t, events)
        detector.epoch = self._epoch

    def assign_round(
        self, detector: Detector, sample: FlatSample, events: list[EngineEvent]
    ) -> None:
        """Place a sample that was admitted in its round of evidence, before it is judged."""
        if not self.evidence.is_tested:
            return
        who, timeline = detector.attendance, detector.timeline
        if who.is_missed and sample.t - timeline.last <= timeline.timeout:
            self.evidence.note_disorder()
        if self.evidence.attend(who, sample, self.channels.values()):
            self._review(sample.t, events)
        self.evidence.note(sample)

    def take_readings(self, sample: FlatSample, events: list[EngineEvent]) -> None:
        """Take readings that come with no signal, as they do when a jammer has left none."""
        if not self.evidence.is_tested:
            return
        if self.evidence.attend(self.evidence.readings, sample, self.channels.values()):
            is_unread = sample.readings is not None and sample.readings.unread
            if self.has_interval and not (self.evidence.survey.all.tracked or is_unread):
                self._black_out(self.last_t, events)
            self._review(sample.t, events)
        self.evidence.note(sample)

    def count(self, detector: Detector, sample: FlatSample, events: list[EngineEvent]) -> None:
        """Count a judged sample. Any ends a silence, and one with C/N0 counts in its epoch."""
        self.has_interval = self.has_interval or detector.timeline.is_settled
        self.last_t = sample.t
        self._least_lag = detector.arrivals.least_lag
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
            self._highest_t = larger(self._highest_t, self._t_before)

    def fall_silent(self, t: float, events: list[EngineEvent]) -> None:
        if not self.silent:
            self.silent = self._is_excused = True
            self.rediagnose()
            events.append(self._event(t))

    def save_sky(self) -> SavedSky | None:
        # Saved state needs some time, as a sky without one is a profile.
        return self.sky.save(self.name, 0.0 if isnan(self._t) else self._t)

    def _end_silence(self, t: float, events: list[EngineEvent]) -> None:
        if self.silent:
            self.silent = False
            self.rediagnose()
            events.append(self._event(t))

    def _close_epoch(self, t: float, events: list[EngineEvent]) -> None:
        if self.sky.degraded:
            changes = self._healthy >= constants.RECOVERED_SHARE * self._signals
        else:
            changes = self._fallen >= constants.DEGRADED_SHARE * self._signals
        if changes and self._signals >= constants.FEWEST_SIGNALS:
            self.sky.degraded = not self.sky.degraded
            self._review(t, events)
        for kind in self.sky.kinds.values():
            kind.freeze.close_epoch()
        if self.finding.accusations:
            self.sky.discard_epoch()
        else:
            self.sky.close_epoch()
        self._epoch += 1
        self._signals = self._fallen = self._healthy = 0

    def _report_blackout(self, last: float, t: float, events: list[EngineEvent]) -> None:
        """Report any silence from `last` to `t`. A recording shows one only when it is over."""
        # After a step back in time, a long step forward is the clock's doing too.
        longest = self.evidence.plan.pass_gap if t < self._highest_t else WEEK
        if self._timeout < t - last < longest and not self._is_excused:
            self._black_out(last, events)
            self._end_silence(t, events)
        self._is_excused = False

    def _black_out(self, last: float, events: list[EngineEvent]) -> None:
        self.fall_silent(last, events)
        for detector in self.channels.values():
            if detector.verdict.state == "ok":
                events.append(reports.withdraw(detector, "gap"))

    def rediagnose(self) -> None:
        """Bring the finding, and what it covers, up to date with the evidence."""
        fallen = [Crossing(SIGNALS_FALLEN, ALL)] if self.sky.degraded else []
        accusations = self.finding.accusations
        self.finding = diagnose([*self.evidence.crossings, *fallen], self.silent)
        if self.finding.accusations != accusations:
            self._accuse()

    def _review(self, t: float, events: list[EngineEvent]) -> None:
        """Diagnose again, and announce any change."""
        if not (self.evidence.crossings or self.finding.evidence or self.sky.degraded):
            return
        before = self.finding
        self.rediagnose()
        if self.finding != before:
            events.append(self._event(t))

    def _accuse(self) -> None:
        """Tell each channel what covers it. The spoofer's first seconds may have been learned."""
        for detector in self.channels.values():
            accusation = self.finding.against(detector.kind)
            if detector.accusation and not accusation:
                detector.tests.forget_level()
            detector.accusation = accusation
        if not self.finding.accusations:
            self.sky.forget_levels()

    def fields(self) -> dict[str, Any]:
        """Return what a receiver event and a status both say of it."""
        return {
            "receiver": self.name,
            "condition": self.condition,
            "diagnosis": self.finding.diagnosis,
            "evidence": list(self.finding.evidence) or None,
            "covers": list(self.finding.covers) or None,
        }

    def _event(self, t: float) -> ReceiverEvent:
        return ReceiverEvent(t=t, **self.fields())
