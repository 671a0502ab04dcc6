"""The demo's simulated receiver: what happens to it, in words and in samples."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import replace

from monitor.samples import Sample
from monitor.sources.simulator import PAPER_MODEL, ModelChange, PlannedEpisode, Scenario

RATE = 10.0
ROUND = 20.0
"""Seconds after which the story starts again, with new noise."""
_BUFFERING = 1.0  # this process also prints, and a terminal can keep it waiting

# Each satellite's elevation and azimuth at the start.
_SKY = {
    "G01": (74, 40),
    "G02": (31, 115),
    "G03": (52, 215),
    "G04": (18, 300),
    "G05": (43, 335),
    "G06": (24, 175),
    "G07": (36, 255),
    "G08": (15, 55),
}
_MULTIPATH = PlannedEpisode("G02", 4.5, 6.5)
_CHANGE = ModelChange("G03", 8.5, replace(PAPER_MODEL, var0=2e-4, var1=1.2e-3))
# Jamming drowns the correlators too, so the one channel with a given model sees it in its SAM.
_JAMMING = PlannedEpisode(_CHANGE.channel, 10.5, 12.5)
_FADE, _JAMMED, _CODE_NOISE = 6.0, 18.0, 0.1  # dB, dB and metres

SNAPSHOT = 5.5
"""When the sky is worth a look."""
_STORY = {
    0.0: f"Eight satellites send SAM, C/N0, divergence and angles. {_CHANGE.channel} states the "
    "paper's model,\nand the others take four seconds to learn their own.",
    _MULTIPATH.start: f"Multipath begins on {_MULTIPATH.channel}.",
    _MULTIPATH.end: f"The multipath on {_MULTIPATH.channel} ends.",
    _CHANGE.t: f"The noise on {_CHANGE.channel} falls, and its samples say so: h will move.",
    _JAMMING.start: f"A jammer starts, and every signal falls by {_JAMMED:g} dB.",
    _JAMMING.end: "The jammer stops.",
}


def epochs() -> Iterator[tuple[str | None, list[Sample]]]:
    """Each epoch's samples, and what there is to tell of it."""
    episodes = [_MULTIPATH, _JAMMING]
    scenario = Scenario(list(_SKY), ROUND, RATE, episodes=episodes, changes=[_CHANGE])
    for count in itertools.count():
        noise = random.Random(-1 - count)
        for epoch in replace(scenario, seed=count).epochs():
            t = epoch[0].t
            remark = _STORY.get(t) if t or not count else None
            yield (
                remark,
                [_measured(sample, round(t + count * ROUND, 3), noise) for sample in epoch],
            )


def _measured(sample: Sample, t: float, noise: random.Random) -> Sample:
    elevation, azimuth = _SKY[sample.channel]
    cn0, code_noise = 36 + 14 * math.sin(math.radians(elevation)), _CODE_NOISE
    if sample.channel == _MULTIPATH.channel and _MULTIPATH.start <= sample.t < _MULTIPATH.end:
        cn0, code_noise = cn0 - _FADE, 30 * code_noise
    if _JAMMING.start <= sample.t < _JAMMING.end:
        cn0 -= _JAMMED
    return replace(
        sample,
        t=t,
        model=sample.model if sample.channel == _CHANGE.channel else None,
        cn0=round(noise.gauss(cn0, 0.4), 2),
        divergence=round(noise.gauss(0, code_noise), 3),
        elevation=elevation,
        azimuth=round((azimuth + t / 10) % 360, 2),
        buffering=_BUFFERING,
    )
