"""Many channels, and whatever samples they send."""

import json
import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from monitor import Config, Engine, Parameters, Sample, SettingError, Settings
from monitor.config.config import Override
from monitor.config.nominal import SavedNominal
from monitor.detect.timing import Moment
from monitor.samples import Block
from tests.detect.support import PAPER, PAPER_MODEL, Bench, noise, verdicts


def test_each_receiver_and_channel_has_its_own_window():
    engine = Engine(Config(detector=Settings(**PAPER)))
    for t in range(6):
        engine.update_many(
            [
                Sample(t, "G1", "a", sam=0.1),
                Sample(t, "G1", "b", sam=0.3),
                Sample(t, "G2", "b", 0.1),
            ]
        )
    states = {(s.receiver, c): v.state for s in engine.status(1) for c, v in s.channels.items()}
    assert states == {("a", "G1"): "ok", ("b", "G1"): "alarm", ("b", "G2"): "ok"}


def test_a_better_metric_takes_over_if_it_lasts_and_a_worse_one_never_stands_in():
    bench = Bench()
    bench.feed(noise(50, mean=44, sigma=0.3), metric="cn0")
    stray = bench.feed([0.1], cn0=44.0) + bench.feed([44.1], metric="cn0")
    assert [(point.metric, point.state) for point in stray] == [("cn0", "ok")] * 2
    assert [point.metric for point in bench.feed(noise(50), cn0=44.0)[1:3]] == ["cn0", "sam"]
    assert bench.feed([44.0] * 9, metric="cn0") == []
    assert bench.engine.rejected == {"no_metric": 9}


def test_a_stray_first_sample_does_not_fix_the_metric():
    bench = Bench()
    bench.feed([0.1])
    assert verdicts(bench.feed(noise(50, mean=44, sigma=0.3), metric="cn0"))[-1] == "ok"


def test_sigma_belongs_to_the_best_metric_only():
    bench = Bench(metric="cn0")
    bench.feed(noise(50, mean=44, sigma=0.3), metric="cn0", sam=0.1, sigma=0.02)
    assert bench.engine.export_models()[0].sigma is None


def test_taps_become_the_best_metric_that_they_support():
    bench = Bench()
    bench.at(0, None, channel="three", taps=[0.5, 1, 0.6], offsets=[-0.5, 0, 0.5])
    offsets = [-0.5, -0.25, 0, 0.25, 0.5]
    bench.at(0, None, channel="five", taps=[0.5, 0.75, 1, 0.75, 0.5], offsets=offsets)
    bench.at(0, None, channel="odd", taps=[0.5, 1, 0.5], offsets=[0, 1])
    assert [(p.metric, p.value) for p in bench.points] == [("ratio", 0.55), ("sam", 0)]
    assert bench.engine.rejected == {"bad_taps": 1}


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (Sample(0, "G\n01", sam=0.1), "bad_name"),
        (Sample(0, "G01", "\x1b[2J", sam=0.1), "bad_name"),
        (Sample(0, "", sam=0.1), "bad_name"),
        (Sample(0, "G01"), "no_metric"),
        (Sample(0, "G01", cn0=0.0), "no_metric"),
        (Sample(0, "G01", sam=math.nan), "not_finite"),
        (Sample(math.inf, "G01", sam=0.1), "not_finite"),
        (Sample(0, "G01", sam=0.1, model=Parameters(0, 1, 0, 1)), "bad_model"),
    ],
)
def test_a_bad_sample_is_counted_and_opens_no_channel(sample, cause):
    engine = Engine()
    assert engine.update(sample) == []
    assert (engine.rejected, len(engine)) == ({cause: 1}, 0)
    assert engine.last_refusal.isprintable()


@pytest.mark.parametrize("kind", [int, np.float32, np.int64, Decimal, Fraction])
def test_a_sample_may_hold_any_kind_of_number(kind):
    odd, plain = Bench(), Bench()
    for t, cn0 in enumerate([44, 45, 43] * 20):
        odd.at(kind(t), kind(cn0), "cn0", now=t, elevation=kind(50))
        plain.at(float(t), float(cn0), "cn0", now=float(t), elevation=50.0)
    assert odd.points == plain.points
    assert odd.verdict == "ok"


def test_noise_too_small_to_square_divides_nothing_by_zero():
    engine, count = Engine(), 400_000
    values = {"sam": noise(count, mean=0, sigma=1e-200)}
    engine.judge(Block([("a", "b")], np.zeros(count, int), np.arange(count), values), Moment())
    assert engine.accepted == count
    assert engine.export_models()[0].variance > 0


def test_a_model_at_the_limits_of_its_format_can_be_saved_again():
    sizes = {"variance": 1e70, "wander": 1e70, "kurtosis": 1e70, "sigma": 1e16}
    known = [
        SavedNominal(receiver="default", channel="G01", metric=metric, samples=99, mean=0, **sizes)
        for metric in ("sam", "cn0")
    ]
    bench = Bench(Config().knowing(known))
    bench.feed(noise(50), cn0=44.0)
    assert [model.metric for model in bench.engine.export_models()] == ["sam", "cn0"]


def test_a_flood_of_names_pushes_out_no_live_channel_and_soon_makes_room():
    bench = Bench(Config(detector=Settings(**PAPER), max_channels=10))
    bench.feed([0.1] * 6)
    bench.engine.update_many(Sample(0, f"X{n}", sam=0.1) for n in range(100))
    assert bench.engine.rejected == {"too_many_channels": 91}
    for now in range(1, 6):
        bench.feed([0.1], now=now)
        bench.engine.expire(now)
    assert (bench.verdict, len(bench.engine)) == ("ok", 1)


def test_overrides_that_clash_refuse_their_channel_only():
    overrides = (
        Override(channel="G*", m_alpha=1, method="exact"),
        Override(channel="*1", method="evt"),
    )
    engine = Engine(Config(override=overrides))
    engine.update_many([Sample(0, "G01", sam=0.1), Sample(0, "G02", sam=0.1)])
    assert (engine.rejected, engine.accepted) == ({"bad_model": 1}, 1)
    with pytest.raises(SettingError, match="override 1 with 2"):
        Config(override=overrides).settings_for("default", "G01")


def test_new_settings_refill_the_window_and_keep_what_was_learned():
    bench = Bench()
    bench.feed(noise(100))
    assert bench.engine.reconfigure(Config()) == []
    (event,) = bench.engine.reconfigure(Config(detector=Settings(m=10)))
    assert event.reason == "warming_up"
    assert verdicts(bench.feed(noise(10, 1))) == ["warming_up"] * 9 + ["ok"]
    assert bench.bounds[-1].m == 10


@pytest.mark.parametrize("model", [{}, {"relearn_after": 5.0}, PAPER])
@settings(derandomize=True, deadline=None, max_examples=6, phases=[Phase.generate])
@given(
    seed=st.integers(0, 10**6),
    cuts=st.lists(st.integers(0, 1200), max_size=8),
    m=st.sampled_from([1, 6, 20]),
    metric=st.sampled_from(["sam", "cn0"]),
)
def test_the_events_are_the_same_however_the_input_is_cut(model, seed, cuts, m, metric):
    rng, rows, rare = np.random.default_rng(seed), 1200, [0.992, 0.002, 0.002, 0.002, 0.002]
    names = [(receiver, f"G0{n}-1C") for receiver in "ab" for n in range(4)]
    index = np.arange(rows) % 8
    t = np.arange(rows) // 8 + rng.choice([0, -1, 3, 1e9, np.nan], rows, p=rare)
    t[rng.integers(rows) :] += 30
    value = noise(rows, seed).round(3) + rng.choice([0, 0.1, -1e30, 1e308, np.nan], rows, p=rare)
    value[rng.integers(rows) :][:150] -= 0.3
    columns = {"sam": value}
    if metric == "cn0":
        columns = {
            "cn0": 40 + 50 * value.clip(-9, 9),
            "divergence": value,
            "elevation": 10.0 * index,
        }
    overrides = (Override(channel="G01*", m_alpha=30),)
    config = Config(detector=Settings(**model, m=m, pfa=0.05), override=overrides)
    whole, in_parts = Engine(config), Engine(config)
    expected = whole.judge(list(Block(names, index, t, columns)), Moment())
    events = []
    for part in np.split(np.arange(rows), sorted(cuts)):
        some = {name: column[part] for name, column in columns.items()}
        events += in_parts.judge(Block(names, index[part], t[part], some), Moment())
    assert events == expected
    assert in_parts.status(1) == whole.status(1)
    assert list(in_parts.export()) == list(whole.export())
    assert (in_parts.accepted, in_parts.rejected) == (whole.accepted, whole.rejected)


anything = st.floats() | st.sampled_from([0.0, 1e-300, 1e300, 0.1, 44.0])
oddities = st.fixed_dictionaries(
    {},
    optional={
        "t": anything,
        "sam": st.none() | anything,
        "cn0": anything,
        "divergence": anything,
        "elevation": anything,
        "sigma": anything,
        "model": st.builds(Parameters, anything, anything, anything, anything)
        | st.just(PAPER_MODEL),
        "taps": st.lists(anything, max_size=5),
        "offsets": st.lists(anything, max_size=5),
        "locked": st.booleans(),
        "reset": st.booleans(),
    },
)
# A stretch of samples: its length, a jump in time before it, its noise, its age, its oddities.
stretches = st.tuples(
    st.integers(1, 60),
    st.sampled_from([0, 0, 0, 1, 5, -3, -100, 1000]),
    st.sampled_from([0.02, 0.02, 0.02, 0.0, 1e-200, 1e200]),
    st.sampled_from([0, 0, 0, 100]),
    st.just({}) | oddities,
)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(stretches, max_size=8), st.booleans())
def test_no_sequence_crashes_or_is_ok_without_a_full_fresh_window(sequence, fixed):
    points, events, history = [], [], defaultdict(list)
    detector = Settings(interval=1.0, **(PAPER if fixed else {}))
    engine, rng, t = (
        Engine(Config(detector=detector), trace=points.append),
        np.random.default_rng(0),
        0,
    )
    for length, jump, spread, age, odd in sequence:
        t += jump
        for _ in range(length):
            t += 1
            fields = {"t": t, "channel": "G01", "sam": 0.1 + spread * rng.standard_normal()} | odd
            points.clear()
            events += engine.update(Sample(**fields), age=age)
            for point in points:
                history[point.metric].append((point.t, age == 0 and point.value is not None))
                if point.state == "ok":
                    times, usable = zip(*history[point.metric][-6:], strict=True)
                    assert list(usable) == [True] * 6
                    assert min(np.diff(times)) > 0
                    assert times[-1] - times[-2] <= 2.5
                    assert times[-1] - times[0] <= 12
                    assert point.statistic < point.threshold
                    assert max(point.pfa, point.pmd) <= 1e-3
    for event in [*events, *engine.status(1), *engine.bounds()]:
        json.loads(event.to_json(), parse_constant=pytest.fail)
    Engine(Config().knowing(list(engine.export()))).update(Sample(t, "G01", sam=0.1))
