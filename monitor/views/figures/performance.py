"""The paper's figures 6 to 8: the approximations against the simulated detector."""

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from monitor.bounds.design import Method
from monitor.views.figures import simulation
from monitor.views.figures.bounds import FOR_ALPHA, FOR_BETA, PAPER_MODEL, Result, name, span
from monitor.views.figures.curves import Array, BoundCurves, evenly_between
from monitor.views.figures.drawing import STYLES, draw, new_figure, positive
from monitor.views.figures.simulation import CONFIDENCE, Rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRONG = BoundCurves(replace(PAPER_MODEL, mu1=0.3), 6, 60)
_STRONG_TITLE = r"$\mu_1$ = 0.3, m = 6, $m_\alpha$ = 60"
_BARS = f"{CONFIDENCE:.0%} intervals"
_DOTS: dict[str, Any] = {"fmt": "o", "color": "0.35", "markersize": 4, "lw": 1, "capsize": 2}
# Runs for a miss are short and misses are rare, so there are this many for each long run.
_SHORT_RUNS = 50
# A simulated rate is quoted when it rests on this many events, which puts it within about 10%.
_ENOUGH_EVENTS = 400


def pmd(runs: int, random: np.random.Generator) -> Result:
    figure, (panel,) = new_figure(f"Simulated misses, with {_BARS} ({_STRONG_TITLE})")
    model, m = _STRONG.model, _STRONG.m
    points = _STRONG.where_beta_is(np.geomspace(1e-6, 10**-0.25, 24))
    h = evenly_between(points, 300)
    worst = simulation.misses(model, m, 0, points, _SHORT_RUNS * runs, random)
    later = simulation.misses(model, m, 2 * m, points, _SHORT_RUNS * runs // 5, random)
    findings = []
    methods: tuple[Method, ...] = ("exact", *FOR_BETA)
    for method in methods:
        draw(panel, h, _STRONG.beta(method, h), method)
        findings.append(_compare(name(method), _STRONG.beta(method, points), worst))
    _draw_rate(panel, points, worst, label="simulated, threat from the first sample")
    label = f"simulated, threat after {2 * m} samples"
    _draw_rate(panel, points, later, label=label, fmt="s", fillstyle="none", markersize=7)
    panel.set(xlabel="threshold h", ylabel="probability of a miss", ylim=(2e-7, 1.5))
    panel.legend(loc="lower right")
    findings.append(_compare("with a later threat, exact", _STRONG.beta("exact", points), later))
    return Result(figure, findings)


def pfa(runs: int, random: np.random.Generator) -> Result:
    figure, (panel,) = new_figure(f"Simulated false alarms, with {_BARS} ({_STRONG_TITLE})")
    points = _STRONG.where_alpha_is(np.geomspace(10**-0.25, 1e-5, 20))
    h = evenly_between(points, 100)
    rate = simulation.false_alarms(_STRONG.model, _STRONG.m, _STRONG.m_alpha, points, runs, random)
    findings = []
    methods: tuple[Method, ...] = ("exact", "tight", *FOR_ALPHA)
    for method in methods:
        draw(panel, h, _STRONG.alpha(method, h), method)
        alphas = _STRONG.alpha(method, points)
        broken = rate.estimate[alphas < rate.interval(0.999)[0]]
        remark = f"; too low from a rate of {broken.max():.1e} down" if len(broken) else ""
        findings.append(_compare(name(method), alphas, rate) + remark)
    _draw_rate(panel, points, rate, label="simulated")
    panel.set(xlabel="threshold h", ylabel="probability of a false alarm", ylim=(1e-6, 1.5))
    panel.legend(loc="lower left")
    return Result(figure, findings)


def roc(runs: int, random: np.random.Generator) -> Result:
    figure, (panel,) = new_figure(rf"ROC, with {_BARS} (m = 6, $m_\alpha$ = 300)")
    curves = BoundCurves(PAPER_MODEL, 6, 300)
    points = curves.where_alpha_is(np.geomspace(0.5, 2e-5, 12))
    h = evenly_between(curves.where_alpha_is([0.999, 1e-7]), 400)
    alarms = simulation.false_alarms(PAPER_MODEL, curves.m, curves.m_alpha, points, runs, random)
    missed = simulation.misses(PAPER_MODEL, curves.m, 0, points, 2 * _SHORT_RUNS * runs, random)
    draw(panel, curves.alpha("exact", h), curves.beta("exact", h), "exact", label="exact bounds")
    findings = []
    for for_alpha, for_beta in product(FOR_ALPHA, FOR_BETA):
        alphas, betas = curves.alpha(for_alpha, h), curves.beta(for_beta, h)
        label = f"{name(for_alpha)} alpha, {name(for_beta)} beta"
        draw(panel, alphas, betas, for_beta, label=label, color=STYLES[for_alpha]["color"])
        # Simulated misses are few here. The exact beta is the worst-case miss rate itself.
        sure = alarms.events >= _ENOUGH_EVENTS
        claimed = np.interp(-alarms.estimate[sure], -alphas, betas)
        ratios = span(claimed / curves.beta("exact", points[sure]))
        findings.append(f"{label}: its pmd / the true pmd at the simulated pfa is {ratios}")
    errors = _error_bars(alarms)
    _draw_rate(panel, positive(alarms.estimate), missed, label="simulated", xerr=errors)
    panel.set(xscale="log", xlim=(1e-5, 1), ylim=(1e-7, 1e-2))
    panel.set(xlabel="probability of a false alarm", ylabel="probability of a miss")
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return Result(figure, findings)


def _draw_rate(panel: "Axes", x: Array, rate: Rate, **style: Any) -> None:
    panel.errorbar(x, positive(rate.estimate), _error_bars(rate), **_DOTS | style)


def _error_bars(rate: Rate) -> Array:
    return np.abs(np.array(rate.interval()) - rate.estimate)


def _compare(label: str, values: Array, rate: Rate) -> str:
    sure = rate.events >= _ENOUGH_EVENTS
    rates = rate.estimate[sure]
    reach = f" for rates down to {rates.min():.0e}" if len(rates) else ""
    return f"{label} / simulated is {span(values[sure] / rates)}{reach}"
