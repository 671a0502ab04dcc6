"""A receiver's rounds, and the windows of its evidence."""

from collections.abc import Iterable
from math import isnan, nan
from typing import Final

from monitor.detect.attendance import Attendance
from monitor.detect.detector import Detector
from monitor.detect.evidence.diagnosis import FALSE_SIGNALS, Crossing
from monitor.detect.evidence.survey import ALL, Group, Kind, Survey
from monitor.detect.evidence.travel import LARGEST_ERROR, Travel, Waypoint
from monitor.detect.window import Window
from monitor.gnss.signals import ANY_KIND
from monitor.models.evidence import (
    AGC,
    ALIKE,
    ALIKE_AND_STRONG,
    ANTENNA_MOVED,
    BAND_LOST,
    BENT_PEAKS,
    CODE_DRIFT,
    JAMMING_FLAG,
    LEAST_DRIFT,
    OF_ONE_PASS,
    POSITION_JUMP,
    POWER,
    RULES,
    SIGNALS_LOST,
    SPOOFING_FLAG,
    SYSTEM_LOST,
    TIME_JUMP,
    EvidenceModel,
    Rule,
    Usual,
)
from monitor.models.floats import HUGE, FlatSample, clip
from monitor.models.plan import Plan
from monitor.samples import MAX_BANDS

SHORTEST_ROUND: Final = 0.95
"""In seconds. Faster epochs share their fades and their errors, and are taken together."""
FEWEST_ALIKE: Final = 6
LOW_ELEVATION: Final = 30.0
"""In degrees. Real satellites that are all higher than this are often alike."""
STRONG_LEVEL: Final = 47.5
"""In dB-Hz. A real sky that is this strong on average is far weaker near the horizon."""
GOOD_LEVEL: Final = 38.0
"""In dB-Hz. Indoors, the signals that are left are all alike, just above where tracking ends.
So under this level, a spread counts as no less than the usual one."""
OUTDOORS: Final = 42.0
"""In dB-Hz. Where the strongest signals are weaker, the antenna is covered, and sets no record."""
UNTOUCHED_SHARE: Final = 0.7
FEWEST_UNTOUCHED: Final = 3
"""The other signals are untouched if so many of them, and this share of the usual, are left."""
READINGS_LAST: Final = 15.0
"""In seconds. Receivers are often set to report their AGC and flags only now and then."""
ROUNDS_OUT_OF_ORDER: Final = 60
"""After a source has sent a channel late, it is not trusted to miss one for so many rounds."""


class Evidence:
    """Tests one receiver as a whole. A sample goes to `attend`, and then to `note`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.crossings: list[Crossing] = []
        """What stood at the end of the last round."""
        self.readings = Attendance()
        """Stands in for a channel, where readings come with no signal."""
        self.windows: dict[tuple[int, str], Window] = {}
        """By the rule's place in `RULES`, and the group's name."""
        self.survey = Survey()
        self._travel = Travel()
        self._common_drift = Usual()
        self._round = 0
        self._round_t = nan
        """The time of the open round's first sample."""
        self._seconds = 0.0
        """The length of all rounds so far. Unlike `t`, it never runs back."""
        self._interval = 1.0
        """The length of the round that is being tested."""
        self._standing_since = nan
        self._learns = True
        """No spoofing is suspected, so what the receiver gets may be taken as normal."""
        self._blind_rounds = 0
        """For so many more rounds, a signal that is missing may only have been left unread."""
        self._gains: dict[str, float] = {}
        self._jamming = self._spoofing = self._read_at = nan
        """The latest AGC and flags, and when any of them last came."""
        self._start_round()

    @property
    def is_tested(self) -> bool:
        """Evidence that stands is tested until it ends, even once the settings want none."""
        return self.plan.tests_receiver or bool(self.crossings)

    def attend(self, who: Attendance, sample: FlatSample, channels: Iterable[Detector]) -> bool:
        """Place a sample in its round before it is judged. Return True if it has ended one."""
        is_back = who.round == self._round
        step = abs(sample.t - who.first_t) if is_back else sample.t - self._round_t
        # A channel that is new to the round and far ahead of it may have a stray time.
        has_ended = step >= SHORTEST_ROUND and (is_back or step < self.plan.pass_gap)
        if has_ended:
            self._interval = min(step, self.plan.pass_gap)
            self._close_round(sample, channels)
        if has_ended or isnan(self._round_t):
            self._round_t = sample.t
        if who.round != self._round:
            who.round, who.first_t, who.is_missed = self._round, sample.t, False
        return has_ended

    def note(self, sample: FlatSample) -> None:
        """Keep what a sample says of its receiver, for the end of the round."""
        fix = sample.position
        if fix is not None and (fix.protection_level or HUGE) < LARGEST_ERROR:
            self._note_fix(sample.t, fix.latitude, fix.longitude)
        if (readings := sample.readings) is None:
            return
        self._note_fix(sample.t, readings.latitude, readings.longitude)
        for band, gain in (readings.agc or {}).items():
            if band in self._gains or len(self._gains) < MAX_BANDS:
                self._gains[band] = gain
        if readings.jamming is not None:
            self._jamming = float(readings.jamming)
        if readings.spoofing is not None:
            self._spoofing = float(readings.spoofing)
        if readings.agc or readings.jamming is not None or readings.spoofing is not None:
            self._read_at = self._seconds
        if readings.code_drift is not None:
            self._drift_total += clip(readings.code_drift, -HUGE, HUGE)
            self._drift_count += 1
        if readings.unread:
            self._blind_rounds = max(self._blind_rounds, 1)

    def note_long_silence(self) -> None:
        """The last channel has been closed, so no round will show how long the silence was."""
        self._seconds += self.plan.pass_gap

    def note_disorder(self) -> None:
        """A channel that was taken for lost has come with no gap, as from a source with bursts."""
        self._blind_rounds = ROUNDS_OUT_OF_ORDER

    def replan(self, plan: Plan) -> None:
        """Go on under other settings, with what was learned and what is suspected."""
        self.plan = plan
        windows = self.windows
        self.windows = {}
        for (number, group), old in windows.items():
            self.window(RULES[number], group).take_over(old)

    def _start_round(self) -> None:
        self._fix: Waypoint | None = None
        self._drift_total, self._drift_count = 0.0, 0

    def _note_fix(self, t: float, latitude: float | None, longitude: float | None) -> None:
        if latitude is not None and longitude is not None:
            self._fix = Waypoint(t, latitude, longitude)

    def _close_round(self, sample: FlatSample, channels: Iterable[Detector]) -> None:
        self._seconds += self._interval
        self._take_survey(channels)
        for kind in self.survey.kinds.values():
            self._test_kind(kind, sample)
        if self._blind_rounds:
            self._blind_rounds -= 1
        else:
            self._test_losses(sample)
        self._test_readings(sample)
        self._round += 1
        self._start_round()
        self._gather_crossings()

    def _take_survey(self, channels: Iterable[Detector]) -> None:
        self.survey.clear()
        common = self._drift_total / self._drift_count if self._drift_count else nan
        if self._learns and self._drift_count:
            self._common_drift.learn(clip(common, -1.0, 1.0), self._interval, self.plan)
        for detector in channels:
            who = detector.attendance
            if who.round == self._round:
                who.heard = self._seconds
            who.is_missed = not self._seconds - who.heard <= detector.timeline.timeout
            if not who.is_missed and detector.is_locked:
                drift = detector.code_drift.close_round(common)
                self.survey.kind(detector.kind).add(detector, drift)

    def _test_strength(self, kind: Kind, sample: FlatSample) -> None:
        if kind.is_main:
            spread, level = kind.spread, kind.level
            is_wide = kind.signals >= FEWEST_ALIKE and not kind.lowest > LOW_ELEVATION
            is_strong = is_wide and level >= STRONG_LEVEL
            usual = _model(self.window(ALIKE, kind.name)).usual.mean
            at_level = max(spread, usual) if level < GOOD_LEVEL else spread
            self._test(ALIKE, kind.name, sample, at_level, is_wide)
            self._test(ALIKE_AND_STRONG, kind.name, sample, spread, is_strong)
        if not kind.is_codeless:  # GPS raises the power of P(Y) by several dB at will
            best = kind.best
            self._test(POWER, kind.name, sample, best, best >= OUTDOORS)

    def _test_kind(self, kind: Kind, sample: FlatSample) -> None:
        if kind.name != ANY_KIND:  # a mix of unknown signals has no natural spread or record
            self._test_strength(kind, sample)
        # Many phones keep code and carrier on different clocks, which drift apart at will.
        has_one_clock = abs(self._common_drift.mean) < LEAST_DRIFT
        self._test(CODE_DRIFT, kind.name, sample, kind.drift, has_one_clock)
        self._test(BENT_PEAKS, kind.name, sample, kind.bent)

    def _test_losses(self, sample: FlatSample) -> None:
        survey = self.survey
        self._test(SIGNALS_LOST, ALL, sample, float(survey.all.tracked))
        self._test_parts(BAND_LOST, list(survey.bands.values()), sample)
        self._test_parts(SYSTEM_LOST, list(survey.systems.values()), sample)

    def _test_parts(self, rule: Rule, parts: list[Group], sample: FlatSample) -> None:
        """A part of the sky counts as lost only if it goes while the rest is untouched."""
        usual = [_model(self.window(rule, part.name)).usual.mean for part in parts]
        all_usual = sum(usual, 0.0)
        all_left = sum([part.unfallen for part in parts])
        for part, its_usual in zip(parts, usual, strict=True):
            needed = max(UNTOUCHED_SHARE * (all_usual - its_usual), float(FEWEST_UNTOUCHED))
            is_untouched = all_left - part.unfallen >= needed
            self._test(rule, part.name, sample, float(part.unfallen), is_untouched)

    def _test_readings(self, sample: FlatSample) -> None:
        if self._seconds - self._interval - self._read_at > READINGS_LAST:
            self._gains = {}
            self._jamming = self._spoofing = nan
        for band, gain in self._gains.items():
            is_known = (AGC.number, band) in self.windows
            if is_known or sum(RULES[n] is AGC for n, _ in self.windows) < MAX_BANDS:
                self._test(AGC, band, sample, gain)
        self._test(JAMMING_FLAG, ALL, sample, self._jamming)
        self._test(SPOOFING_FLAG, ALL, sample, self._spoofing)
        if self._fix is not None:
            jump, step_back, away = self._travel.update(self._fix, self.plan, self._learns)
            self._test(POSITION_JUMP, ALL, sample, jump)
            self._test(TIME_JUMP, ALL, sample, step_back)
            self._test(ANTENNA_MOVED, ALL, sample, away)

    def _test(
        self, rule: Rule, group: str, sample: FlatSample, value: float, is_telling: bool = True
    ) -> None:
        """Move a window on. A value that is not telling can end a suspicion, and starts none."""
        if isnan(value):
            return
        window = self.window(rule, group)
        if not (is_telling or window.alarm):
            return
        model = _model(window)
        if self._is_out_of_date(window) and rule in OF_ONE_PASS and not window.suspect:
            model.usual.count = 0.0
        model.tested_at = self._seconds
        window.update(sample, value, self._interval, 1, self._learns)

    def window(self, rule: Rule, group: str) -> Window:
        key = rule.number, group
        if (window := self.windows.get(key)) is None:
            window = self.windows[key] = Window(key[0], EvidenceModel(self.plan, rule))
        return window

    def _is_out_of_date(self, window: Window) -> bool:
        return self._seconds - _model(window).tested_at >= self.plan.pass_gap

    def _gather_crossings(self) -> None:
        for window in self.windows.values():
            # Its signals or readings have gone while others go on. If they return, so does it.
            if window.alarm and self._is_out_of_date(window):
                window.empty()
        self.crossings = [
            Crossing(RULES[number].name, group)
            for (number, group), window in self.windows.items()
            if window.alarm
        ]
        if not self.crossings:
            self._standing_since = nan
        elif isnan(self._standing_since):
            self._standing_since = self._seconds
        elif 0 < self.plan.relearn_after <= self._seconds - self._standing_since:
            self.crossings, self.windows, self._travel = [], {}, Travel()
        self._learns = not any(each.name in FALSE_SIGNALS for each in self.crossings)


def _model(window: Window) -> EvidenceModel:
    assert isinstance(window.model, EvidenceModel)
    return window.model
