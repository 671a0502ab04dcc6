"""The paper's figures 1 to 5: each approximation against the exact bound."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from monitor.bounds import Model
from monitor.bounds.design import Method
from monitor.views.figures.curves import Array, BoundCurves, evenly_between
from monitor.views.figures.drawing import STYLES, draw, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER_MODEL = Model(0.1, 4e-4, 0.2, 1.6e-3)
FOR_ALPHA: tuple[Method, ...] = ("edgeworth", "evt")
FOR_BETA: tuple[Method, ...] = ("edgeworth", "clt")
_DISTANCE = "squared Cramér-von Mises distance"


class Result(NamedTuple):
    """A figure, and the numbers in it that bear on the paper's claims."""

    figure: "Figure"
    findings: list[str]


def beta() -> Result:
    figure, panels = new_figure("The miss bound and its approximations", 3)
    findings = []
    for panel, m in zip(panels, (3, 10, 25), strict=True):
        curves = BoundCurves(PAPER_MODEL, m, 10 * m)
        h = evenly_between(curves.where_beta_is([1e-7, 0.9]), 300)
        levels = np.geomspace(1e-4, 0.1, 61)
        claimed = curves.where_beta_is(levels)
        draw(panel, h, curves.beta("exact", h), "exact")
        for method in FOR_BETA:
            draw(panel, h, curves.beta(method, h), method)
            ratios = span(curves.beta(method, claimed) / levels)
            findings.append(f"m = {m}, beta 1e-4 to 0.1: {name(method)} / exact is {ratios}")
        panel.set(title=f"m = {m}", xlabel="threshold h", ylim=(1e-7, 1.5))
    panels[0].set_ylabel(r"$\beta(h)$")
    panels[-1].legend(loc="lower right")
    return Result(figure, findings)


def beta_distance() -> Result:
    figure, (panel,) = new_figure(r"Distance from the exact miss bound, for $\beta \leq 0.1$")
    m = np.unique(np.geomspace(3, 3000, 28).round())
    distances = {}
    for method in FOR_BETA:
        distances[method] = np.array(
            [BoundCurves(PAPER_MODEL, int(k), 1).beta_distance(method) for k in m]
        )
        draw(panel, m, distances[method], method, marker=".")
    panel.set(xscale="log", xlabel="window m", ylabel=_DISTANCE)
    panel.legend()
    series, normal = distances["edgeworth"], distances["clt"]
    matching = m[normal <= series[0]]
    return Result(
        figure,
        [
            f"m = 3 to 3000: CLT's distance / Edgeworth's is {span(normal / series)}",
            f"CLT is as close as Edgeworth is at m = 3 from m = {matching[0]:.0f} on this grid",
        ],
    )


def alpha() -> Result:
    return _alpha_panels([BoundCurves(PAPER_MODEL, m, 10 * m) for m in (3, 10, 25)])


def alpha_distance() -> Result:
    title = r"Distance from the exact false-alarm bound, for $\alpha \leq 0.1$ and $m_\alpha = 10m$"
    figure, (panel,) = new_figure(title)
    m = np.arange(3.0, 51.0)
    tests = [BoundCurves(PAPER_MODEL, int(k), 10 * int(k)) for k in m]
    distances, findings = {}, []
    for method in FOR_ALPHA:
        distances[method] = found = np.array([test.alpha_distance(method) for test in tests])
        draw(panel, m, found, method, marker=".")
        findings.append(f"{name(method)}: {found[0]:.1e} at m = 3, {found[-1]:.1e} at m = 50")
    panel.set(xlabel="window m", ylabel=_DISTANCE)
    panel.legend()
    closer = np.count_nonzero(distances["evt"] < distances["edgeworth"])
    return Result(figure, [*findings, f"EVT is the closer for {closer} of {len(m)} values of m"])


def alpha_windows() -> Result:
    return _alpha_panels([BoundCurves(PAPER_MODEL, 6, m_alpha) for m_alpha in (60, 900)])


def _alpha_panels(tests: list[BoundCurves]) -> Result:
    figure, panels = new_figure("The false-alarm bound and its approximations", len(tests))
    findings = []
    for panel, curves in zip(panels, tests, strict=True):
        h = evenly_between(curves.where_alpha_is([0.99, 1e-6]), 300)
        levels = np.geomspace(1e-6, 0.1, 101)
        claimed = curves.where_alpha_is(levels)
        draw(panel, h, curves.alpha("exact", h), "exact")
        for method in FOR_ALPHA:
            draw(panel, h, curves.alpha(method, h), method)
            ratios = span(curves.alpha(method, claimed) / levels)
            findings.append(
                f"m = {curves.m}, m_alpha = {curves.m_alpha}, alpha 1e-6 to 0.1: "
                f"{name(method)} / exact is {ratios}"
            )
        title = rf"m = {curves.m}, $m_\alpha$ = {curves.m_alpha}"
        panel.set(title=title, xlabel="threshold h", ylim=(1e-6, 1.5))
    panels[0].set_ylabel(r"$\alpha(h)$")
    panels[-1].legend(loc="upper right")
    return Result(figure, findings)


def name(method: Method) -> str:
    return str(STYLES[method]["label"])


def span(ratios: Array) -> str:
    """The range of some ratios, in words."""
    if not len(ratios):
        return "unknown: too few runs"
    return f"{ratios.min():.3g} to {ratios.max():.3g}"
