"""A simulated run in which all that the engine can meet happens, at times that a seed decides."""

import numpy as np

from monitor import Config, Engine, Fix, Parameters, Readings, Sample, Settings
from monitor.config.config import Override
from monitor.detect.timing import Moment
from tests.detect import skies
from tests.detect.support import PAPER

SECONDS = 260
START = 1.8e9
CONFIG = Config(
    detector=Settings(learning_samples=16, pass_gap=20.0, fixed_antenna=True),
    override=(
        Override(receiver="lab", channel="given", m=4, **PAPER),
        Override(receiver="lab", channel="relearns", relearn_after=9.0),
    ),
)
TROUBLES = (
    "spoofing", "jamming", "fall", "frozen", "reflection", "jump", "death", "set", "backlog",
    "reset", "unlocked", "conflict", "shift", "stuck", "absurd",
)  # fmt: skip


def steps(seed):
    """Yield each call of the engine, as a function of it that returns events."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(30, SECONDS - 30, len(TROUBLES))
    spans = {
        name: range(start, start + rng.integers(3, 30))
        for name, start in zip(TROUBLES, starts, strict=True)
        if rng.random() < 0.7
    }
    for second in range(SECONDS):
        present = {name for name, span in spans.items() if second in span}
        now = 500 + second + rng.uniform(0, 0.05)
        t = START + second - 8 * ("backlog" in present) - 5000 * ("reset" in present)
        moment = Moment(now, 0.01, unix_time=START + second)
        yield lambda engine, now=now: engine.tend(now)
        for sample in [*roof(t, present, rng), *lab(t, second, present, rng)]:
            disputed = [("roof", "G02-1C")] * ("conflict" in present and sample.channel == "G02-1C")
            yield lambda engine, call=([sample], moment, disputed): engine.judge(*call)


def roof(t, present, rng):
    if "death" in present:
        return []
    epoch = skies.clean(t, ("G1C", "G5Q"))[:15]
    for number, sample in enumerate(epoch):
        sample.receiver = "roof"
        if number % 3 == 0:
            sample.residual = rng.normal(0, 1) + 60 * ("reflection" in present and number == 3)
        if "spoofing" in present and sample.channel.endswith("1C"):
            sample.cn0 = rng.normal(52, 0.2)
        if "fall" in present:
            sample.cn0 -= 20
        if "frozen" in present:
            sample.cn0, sample.divergence = 36.0 + number, 0.0
    epoch[0].position = Fix(41.5 + 0.1 * ("jump" in present), 2.1, 90.0, rng.uniform(5, 55), 9)
    epoch = [] if "jamming" in present else epoch[: 12 if "set" in present else None]
    epoch = epoch or [Sample(t, "receiver", "roof")]
    gain = rng.normal(50 - 30 * ("jamming" in present), 0.1)
    epoch[0].readings = Readings({"L1": gain}, jamming="jamming" in present, code_drift=0.01)
    return epoch


def lab(t, second, present, rng):
    def sam():
        return rng.normal(0.1, 0.02) + 0.15 * ("shift" in present)

    sent = Parameters(0.1 + second * 1e-4, 4e-4, 0.2, 1.6e-3) if second % 7 == 0 else None
    absurd = "absurd" in present and second % 2
    return [
        Sample(t, "given", "lab", sam=sam()),
        Sample(t, "sent", "lab", sam=sam(), model=sent),
        Sample(t, "relearns", "lab", sam=sam(), locked="unlocked" not in present),
        Sample(t, "stuck", "lab", sam=0.1 if "stuck" in present else sam(), reset=second == 200),
        Sample(t, "all", "lab", sam(), rng.normal(0.5, 0.01), rng.normal(44, 1), 0.02 + sam() / 99),
        Sample(1e300 if absurd else t, "odd", "lab", sam=1e200 if absurd else sam(), buffering=2.0),
    ]


def through_json(engine, config=CONFIG):
    """A new engine that carries on from this one, by way of text."""
    text = config.knowing(list(engine.export())).model_dump_json()
    return Engine(Config.model_validate_json(text))
