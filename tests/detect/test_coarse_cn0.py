"""C/N0 in steps of 6 dB, as RINEX's strength digits give it, with that rounding as its sigma."""

import numpy as np
import pytest

from monitor import Settings
from tests.detect.support import Crowd

ROUNDING = 1.73
LEVELS = np.linspace(42, 48, 25)  # every place within a step


def states(crowd, cn0):
    noisy = cn0 + np.random.default_rng(1).normal(0, 0.5, cn0.shape)
    moving = np.resize([0.01, -0.01], (len(cn0), 1))  # a range that shows the source alive
    return crowd.feed(cn0=noisy // 6 * 6 + 3, sigma=ROUNDING, divergence=moving)


def test_a_slow_fall_through_the_steps_raises_no_alarm():
    found = states(Crowd(interval=30), LEVELS - np.linspace(0, 14, 200)[:, None])
    assert "alarm" not in found
    assert (found[-1] == "ok").all()


@pytest.mark.parametrize("m", [4, 6, 20])
def test_the_promised_drop_is_caught_however_the_rounding_falls(m):
    crowd = Crowd(Settings(m=m))
    states(crowd, np.tile(LEVELS, (150, 1)))
    drops = np.array([event.model.mu0 - event.model.mu1 for event in crowd.bounds])
    assert (states(crowd, np.tile(LEVELS - drops, (m, 1)))[-1] == "alarm").all()
    assert m != 6 or drops.max() < 24
