"""The engine and its saved state, through any sequence of misfortunes."""

import tempfile
from collections import deque
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from monitor import Config, Engine, Sample
from monitor.storage.state_file import StateFile
from tests.detect.support import PAPER_MODEL

M = 6
NAMES = ("learned", "sent model", "G01-1C")
HEALTHY = ("G02-1C", "G03-1C", "G04-1C")


class Misfortunes(RuleBasedStateMachine):
    """A threat, once the monitor has had a window of it, lasts until the machine ends it."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.engine, self.rng = Engine(), np.random.default_rng(0)
        self.t = self.now = 0.0
        self.threat, self.arrivals = False, deque(maxlen=M)
        self.send(60, model=PAPER_MODEL)
        assert self.ok() == {*NAMES, *HEALTHY}

    def teardown(self):
        self.folder.cleanup()

    def ok(self):
        self.engine.expire(self.now)
        statuses = (item for each in self.engine.status(1) for item in each.channels.items())
        return {name for name, status in statuses if status.state == "ok"}

    def epoch(self, model=None):
        sam, other, cn0 = self.rng.standard_normal(3) * [0.02, 0.02, 0.4]
        shift = 0.3 * self.threat
        return [
            Sample(self.t, NAMES[0], sam=0.1 + shift + sam),
            Sample(self.t, NAMES[1], sam=0.1 + shift + other, model=model),
            Sample(self.t, NAMES[2], cn0=45 - 15 * self.threat + cn0),
            *(Sample(self.t, name, cn0=45 + cn0) for name in HEALTHY),
        ]

    @rule(seconds=st.sampled_from([1, 3, 10, 50]))
    def send(self, seconds, model=None):
        for _ in range(seconds):
            self.t, self.now = self.t + 1, self.now + 1
            events = self.engine.update_many(self.epoch(model), self.now)
            self.arrivals.append(self.now)
            if self.threat is True:
                ok = {event.channel for event in events if getattr(event, "state", "") == "ok"}
                assert ok.isdisjoint(NAMES)

    @precondition(lambda self: not self.threat)
    @rule()
    def start_a_threat(self):
        self.send(60)  # a threat that is there while a model is learned cannot be seen
        assert self.ok() >= set(NAMES), "a clean channel must be usable"
        self.threat = 1
        self.send(M)
        self.threat = True

    @precondition(lambda self: self.threat)
    @rule()
    def end_the_threat(self):
        self.threat = False

    @rule(seconds=st.sampled_from([2, 4, 30, 700, 50_000]))
    def fall_silent(self, seconds):
        for part in (0.5, 0.5):
            self.t, self.now = self.t + part * seconds, self.now + part * seconds
            self.engine.expire(self.now)

    @rule(seconds=st.sampled_from([-604_800, -50, 20, 700, 1e9]))
    def step_the_clock(self, seconds):
        self.t += seconds

    @rule(behind=st.sampled_from([0, 1, 3]))
    def repeat_an_epoch(self, behind):
        self.t -= behind
        self.engine.update_many(self.epoch(), self.now)
        self.t += behind
        self.arrivals.append(self.now)

    @rule(max_age=st.sampled_from([1e-9, 600]))
    def restart(self, max_age):
        path = Path(self.folder.name, "state.json")
        state = StateFile(path, 600)
        state.save_all(self.engine)
        state.close()
        self.engine = Engine(Config().knowing(StateFile(path, max_age).restore()))
        self.engine.resume(self.now, max_age)
        self.arrivals.clear()

    @invariant()
    def a_lasting_threat_is_not_ok(self):
        assert not self.threat or self.ok().isdisjoint(NAMES)

    @invariant()
    def ok_takes_a_window_of_fresh_samples(self):
        if self.ok():
            assert len(self.arrivals) == M
            assert self.now - self.arrivals[-1] <= 5
            assert self.now - self.arrivals[0] <= 4 * M


TestMisfortunes = Misfortunes.TestCase
TestMisfortunes.settings = settings(
    derandomize=True, deadline=None, max_examples=15, stateful_step_count=20
)
