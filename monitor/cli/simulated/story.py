"""The demo's simulated receiver: what happens to it, in words and in samples."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import replace

from monitor.samples import Readings, Sample
from monitor.sources.simulator import PAPER_MODEL, ModelChange, PlannedEpisode, Scenario

SPEED = 10.0
"""The receiver has an epoch each second, and its time runs this much faster than ours."""
ROUND = 200.0
"""Its seconds after which the story starts again, with new noise."""
_BUFFERING = 1.0  # this process also prints, and a terminal can keep it waiting

# Each satellite's elevation and azimuth at the start.
_SKY = {
    "G01-1C": (74, 40),
    "G02-1C": (31, 115),
    "G03-1C": (52, 215),
    "G04-1C": (18, 300),
    "G05-1C": (43, 335),
    "G06-1C": (24, 175),
    "G07-1C": (36, 255),
    "G08-1C": (15, 55),
}
_MULTIPATH = PlannedEpisode("G02-1C", 45, 57)
_CHANGE = ModelChange("G03-1C", 75, replace(PAPER_MODEL, var0=2e-4, var1=1.2e-3))
# Jamming drowns the correlators too, so the one channel with a given model sees it in its SAM.
_JAMMING = PlannedEpisode(_CHANGE.channel, 82, 94)
_SPOOFING = range(118, 132)
_FADE, _JAMMED, _CODE_NOISE = 6.0, 18.0, 0.1  # dB, dB and metres
_SPOOFED = 51.0  # dB-Hz
_GAIN, _JAMMED_GAIN = 5000.0, 3000.0

SNAPSHOT = 55
"""When the sky is worth a look."""
_STORY = {
    0.0: f"Eight satellites send SAM, C/N0, divergence and angles, at {SPEED:g} times real time.\n"
    f"{_CHANGE.channel} states the paper's model, and the others learn their own.",
    _MULTIPATH.start: f"Multipath begins on {_MULTIPATH.channel}.",
    _MULTIPATH.end: f"The multipath on {_MULTIPATH.channel} ends.",
    _CHANGE.t: f"The noise on {_CHANGE.channel} falls, and its samples say so: h will move.",
    _JAMMING.start: f"A jammer starts: every signal falls by {_JAMMED:g} dB, and the AGC drops.",
    _JAMMING.end: "The jammer stops.",
    _SPOOFING.start: "A spoofer starts. Its signals are clean, but all equally strong.",
    _SPOOFING.stop: "The spoofer stops.",
}


def epochs() -> Iterator[tuple[str | None, list[Sample]]]:
    """Each epoch's samples, and what there is to tell of it."""
    scenario = Scenario(list(_SKY), ROUND, episodes=[_MULTIPATH, _JAMMING], changes=[_CHANGE])
    for count in itertools.count():
        noise = random.Random(-1 - count)
        for epoch in replace(scenario, seed=count).epochs():
            t = epoch[0].t
            samples = [_measured(sample, t + count * ROUND, noise) for sample in epoch]
            gain = _JAMMED_GAIN if _JAMMING.start <= t < _JAMMING.end else _GAIN
            samples[0].readings = Readings(agc={"L1": gain})
            yield _STORY.get(t) if t or not count else None, samples


def _measured(sample: Sample, t: float, noise: random.Random) -> Sample:
    elevation, azimuth = _SKY[sample.channel]
    cn0, code_noise = 36 + 14 * math.sin(math.radians(elevation)), _CODE_NOISE
    if sample.channel == _MULTIPATH.channel and _MULTIPATH.start <= sample.t < _MULTIPATH.end:
        cn0, code_noise = cn0 - _FADE, 30 * code_noise
    if _JAMMING.start <= sample.t < _JAMMING.end:
        cn0 -= _JAMMED
    if sample.t in _SPOOFING:
        cn0 = _SPOOFED
    return replace(
        sample,
        t=t,
        model=sample.model if sample.channel == _CHANGE.channel else None,
        cn0=round(noise.gauss(cn0, 0.4), 2),
        divergence=round(noise.gauss(0, code_noise), 3),
        elevation=elevation,
        azimuth=round((azimuth + t / 100) % 360, 2),
        buffering=_BUFFERING,
    )
