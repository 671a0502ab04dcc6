"""A simulated receiver: seeded samples from the paper's model, with known episodes."""

import json
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass

from monitor.bounds.model import Model
from monitor.errors import SettingError
from monitor.samples import Parameters, Sample

RECEIVER = "simulated"
PAPER_MODEL = Parameters(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3)
QUIET_SAMPLES = 120
"""Planned episodes begin after these, so that a monitor has time to learn."""
EPISODE_SAMPLES = 15


@dataclass(frozen=True)
class PlannedEpisode:
    """Multipath on one channel, for start <= t < end."""

    channel: str
    start: float
    end: float


@dataclass(frozen=True)
class ModelChange:
    """A channel's parameters from time `t` on."""

    channel: str
    t: float
    model: Parameters


@dataclass(frozen=True)
class Scenario:
    """Independent Gaussian SAM on each channel: H1 during its episodes, and H0 otherwise.

    >>> scenario = Scenario(["G01"], seconds=3, episodes=[PlannedEpisode("G01", 2, 3)])
    >>> [(sample.t, scenario.under_threat(sample)) for sample in scenario.samples()]
    [(0.0, False), (1.0, False), (2.0, True)]
    """

    channels: Sequence[str]
    seconds: float = 300.0
    """May be infinite."""
    rate: float = 1.0
    model: Parameters = PAPER_MODEL
    episodes: Sequence[PlannedEpisode] = ()
    changes: Sequence[ModelChange] = ()
    """With any change, every sample carries its `model`, so a late listener learns it too."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.rate < math.inf:
            raise SettingError(f"rate must be a finite number above 0, not {self.rate}")
        if not self.seconds > 0:
            raise SettingError(f"seconds must be above 0, not {self.seconds}")
        for model in (self.model, *(change.model for change in self.changes)):
            Model(model.mu0, model.var0, model.mu1, model.var1)
        for channel in {e.channel for e in self.episodes} | {c.channel for c in self.changes}:
            if channel not in self.channels:
                known = f"{self.channels[0]} to {self.channels[-1]}"
                raise SettingError(f"there is no channel {channel!r}; the channels are {known}")

    def epochs(self) -> Iterator[list[Sample]]:
        """One sample of every channel, for each instant in turn."""
        noise = random.Random(self.seed)
        models = dict.fromkeys(self.channels, self.model)
        waiting = sorted(self.changes, key=lambda change: change.t)
        step = 0
        while (t := round(step / self.rate, 9)) < self.seconds:
            while waiting and waiting[0].t <= t:
                change = waiting.pop(0)
                models[change.channel] = change.model
            threatened = {e.channel for e in self.episodes if e.start <= t < e.end}
            yield [
                Sample(
                    t,
                    channel,
                    RECEIVER,
                    sam=_draw(noise, model, channel in threatened),
                    model=model if self.changes else None,
                )
                for channel, model in models.items()
            ]
            step += 1

    def samples(self) -> Iterator[Sample]:
        """Every sample, in time order."""
        for epoch in self.epochs():
            yield from epoch

    def under_threat(self, sample: Sample) -> bool:
        """The truth that a detector is judged against."""
        return any(
            e.channel == sample.channel and e.start <= sample.t < e.end for e in self.episodes
        )


def channel_names(count: int) -> list[str]:
    """G01, G02 and so on."""
    return [f"G{number:02}" for number in range(1, count + 1)]


def plan_episodes(
    channels: Sequence[str], count: int, seconds: float, rate: float
) -> list[PlannedEpisode]:
    """Spread episodes evenly after a quiet start. Of several channels, the first stays clean."""
    total = int(seconds * rate)
    quiet = min(QUIET_SAMPLES, total // 2)
    slot = (total - quiet) // max(count, 1)
    length = min(EPISODE_SAMPLES, slot // 2)
    if count and not length:
        raise SettingError(f"{seconds:g} s is too short for {count} episodes")
    victims = channels[1:] or channels
    starts = (quiet + slot * place for place in range(count))
    return [
        PlannedEpisode(
            victims[place % len(victims)], *(round(n / rate, 9) for n in (at, at + length))
        )
        for place, at in enumerate(starts)
    ]


def csv_lines(scenario: Scenario) -> Iterator[str]:
    """The scenario as a table, with the truth in `threat`."""
    yield f"t,receiver,channel,sam,threat{',mu0,var0,mu1,var1' if scenario.changes else ''}\n"
    for sample in scenario.samples():
        threat = int(scenario.under_threat(sample))
        model = astuple(sample.model) if sample.model else ()
        cells = (sample.t, sample.receiver, sample.channel, sample.sam, threat, *model)
        yield ",".join(map(str, cells)) + "\n"


def json_lines(scenario: Scenario) -> Iterator[str]:
    """The scenario as wire messages, with the truth in `threat` and each model stated once."""
    stated: dict[str, Parameters] = {}
    for sample in scenario.samples():
        message = {key: getattr(sample, key) for key in ("t", "receiver", "channel", "sam")}
        message["threat"] = int(scenario.under_threat(sample))
        if sample.model and stated.get(sample.channel) != sample.model:
            stated[sample.channel] = sample.model
            message["model"] = asdict(sample.model)
        yield json.dumps(message) + "\n"


def _draw(noise: random.Random, model: Parameters, threatened: bool) -> float:
    mean, variance = (model.mu1, model.var1) if threatened else (model.mu0, model.var0)
    deviation = math.sqrt(variance)
    # Four digits of the noise: logs stay short, and the same on every platform.
    return round(noise.gauss(mean, deviation), 3 - math.floor(math.log10(deviation)))
