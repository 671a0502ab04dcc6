import numpy as np
import pytest
from scipy import integrate, stats

from monitor.bounds import Design, Model, choose_threshold, edgeworth, exact
from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.detect.engine import Engine
from monitor.messages import AlarmEvent
from monitor.samples import Sample
from monitor.views.figures import performance, simulation
from monitor.views.figures.curves import BoundCurves
from tests.bounds.settings import PAPER
from tests.support import run_command


@pytest.mark.parametrize("model", [PAPER, Model(0.1, 4e-3, 0.2, 2e-3)])
def test_the_simulation_stops_when_the_engine_does(model):
    samples = np.random.default_rng(1).normal(model.mu0, model.var0**0.5, (80, 200))
    samples[60:66, ::2] += (model.mu1 - model.mu0) / 3
    h = choose_threshold(model, Design(pfa=0.3)).h
    crossed = simulation.statistics(model, 6, samples) >= h
    simulated = {str(run): 5 + int(at.argmax()) for run, at in enumerate(crossed.T) if at.any()}

    keys = {key: getattr(model, key) for key in ("mu0", "var0", "mu1", "var1")}
    engine, first_alarms = Engine(Config(detector=Settings(pfa=0.3, **keys))), {}
    for t, row in enumerate(samples.tolist()):
        for event in engine.update_many(Sample(t, str(run), sam=x) for run, x in enumerate(row)):
            if isinstance(event, AlarmEvent) and event.state == "alarm":
                first_alarms.setdefault(event.channel, event.t)
    assert 20 < len(simulated) < 180
    assert simulated == first_alarms


def test_windows_of_one_sample_give_the_rates_that_independence_does():
    curves, random = BoundCurves(PAPER, 1, 10), np.random.default_rng(2)
    h = curves.where_alpha_is([0.5, 0.05])
    low, high = simulation.false_alarms(PAPER, 1, 10, h, 100_000, random).interval(0.999)
    assert all((low < [0.5, 0.05]) & (high > [0.5, 0.05]))

    rate = simulation.misses(PAPER, 1, 10, h, 100_000, random)
    low, high = rate.interval(0.999)
    assert all((low < curves.beta("exact", h)) & (curves.beta("exact", h) < high))
    assert rate.runs == pytest.approx([50_000, 95_000], rel=0.02)


def test_beta_is_reached_by_a_threat_from_the_first_sample_and_bounds_a_later_one():
    model, random = Model(0.0, 1.0, 1.0, 2.0), np.random.default_rng(3)
    h = BoundCurves(model, 6, 60).where_beta_is([0.3])
    low, high = simulation.misses(model, 6, 0, h, 100_000, random).interval(0.999)
    assert low < 0.3 < high
    assert simulation.misses(model, 6, 12, h, 100_000, random).interval(0.999)[1] < 0.3


@pytest.mark.parametrize("events", [0, 7, 50])
def test_the_intervals_are_clopper_pearson(events):
    low, high = simulation.Rate(np.array([events]), np.array([50])).interval()
    assert (low[0], high[0]) == pytest.approx(stats.binomtest(events, 50).proportion_ci())


def test_the_distance_is_the_integral_over_h():
    form = PAPER.under_h1

    def integrand(h):
        return (exact.cdf(form, 10, h) - edgeworth.cdf(form, 10, h)) ** 2 * exact.pdf(form, 10, h)

    expected = integrate.quad(integrand, -40, exact.isf(form, 10, 0.9), epsabs=0)[0]
    found = BoundCurves(PAPER, 10, 100).beta_distance("edgeworth")
    assert found == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_seed_decides_the_simulation():
    first, again, other = (performance.pmd(200, np.random.default_rng(s)) for s in (1, 1, 2))
    assert first.findings == again.findings != other.findings


def test_the_command_draws_eight_figures(tmp_path):
    done = run_command("figures", "--output", tmp_path / "new" / "folder", "--runs", 300)
    paths = sorted((tmp_path / "new" / "folder").iterdir())
    assert [line for line in done.stdout.splitlines() if line[0] != " "] == list(map(str, paths))
    assert len({path.read_bytes() for path in paths}) == 8
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in paths)
    assert "Warning" not in done.stderr
