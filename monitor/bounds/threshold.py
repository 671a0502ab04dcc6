"""Choosing the threshold, guarding it, and bounding the errors of the test that uses it."""

import sys
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from monitor.bounds import clt, edgeworth, evt, exact, overlap
from monitor.bounds.design import LONGEST_WINDOW, Design
from monitor.bounds.model import Model, Quadratic
from monitor.bounds.windows import any_window, each_window
from monitor.errors import SettingError

# Bounds are rounded up by this fraction, which is well above the error of `exact`.
_OUTWARD = 1e-9
# Published in place of a smaller bound: underflow must not read as "impossible".
_FLOOR = 1e-290
_ROUNDING = 8 * sys.float_info.epsilon


class Threshold(NamedTuple):
    """A threshold h, with rigorous bounds on the errors of the test that uses it."""

    h: float
    pfa: float
    pmd: float
    guarded: bool
    """The exact threshold replaced the method's own, which broke a budget."""
    available: bool
    """pmd meets its budget."""


def choose_threshold(model: Model, design: Design) -> Threshold:
    """The threshold that the design's method gives for the model, guarded unless told not to.

    >>> found = choose_threshold(Model(0.1, 4e-4, 0.2, 1.6e-3), Design(m_alpha=900))
    >>> round(found.h, 3), found.guarded, found.pfa <= 1e-3
    (2.663, True, True)
    """
    nominal, threat = model.under_h0, model.under_h1
    approximate = design.method not in ("exact", "tight")
    if approximate:
        try:
            h = _approximate_threshold(nominal, design)
        except SettingError:
            if not design.guard:
                raise
        else:
            pfa = false_alarm_bound(nominal, design, h)
            if pfa <= design.pfa or not design.guard:
                pmd = miss_bound(threat, design.m, h)
                if pmd <= design.pmd or not design.guard:
                    return Threshold(h, pfa, pmd, False, pmd <= design.pmd)
    h, pfa = _rigorous_threshold(nominal, design)
    pmd = miss_bound(threat, design.m, h)
    return Threshold(h, pfa, pmd, approximate, pmd <= design.pmd)


def smallest_window(model: Model, design: Design) -> int | None:
    """The smallest m at which the guarded method meets both budgets, if there is one.

    >>> smallest_window(Model(0.1, 4e-4, 0.2, 1.6e-3), Design())
    5
    """

    def meets(m: int) -> bool:
        return choose_threshold(model, replace(design, m=m, guard=True)).available

    # By the Neyman-Pearson lemma, a longer window never misses more at the same alpha.
    enough = 1
    while not meets(enough):
        if enough == LONGEST_WINDOW:
            return None
        enough = min(2 * enough, LONGEST_WINDOW)
    return bisect_left(range(enough), True, lo=enough // 2 + 1, key=meets)


def false_alarm_bound(nominal: Quadratic, design: Design, h: float) -> float:
    """Bounds the chance of a false alarm within any m_alpha samples, rounded up."""
    m, lowest = design.m, h - _rounding(nominal, design.m, h)
    if design.method == "tight":
        return _round_up(overlap.alpha(nominal, m, design.m_alpha, lowest))
    return _round_up(any_window(exact.sf(nominal, m, lowest), design.m_alpha))


def miss_bound(threat: Quadratic, m: int, h: float) -> float:
    """Bounds the chance of missing a threat of m samples, rounded up."""
    return _round_up(exact.cdf(threat, m, h + _rounding(threat, m, h)))


def approximations(model: Model, design: Design, h: float) -> dict[str, float | None]:
    """The paper's four figures at h, clipped to [0, 1]; None where there is none. Not bounds."""
    nominal, threat, m = model.under_h0, model.under_h1, design.m
    try:
        alpha_evt = evt.alpha(nominal, m, design.m_alpha, h)
    except SettingError:
        alpha_evt = None
    return {
        "alpha_evt": alpha_evt,
        "alpha_edgeworth": _clip(any_window(edgeworth.sf(nominal, m, h), design.m_alpha)),
        "beta_edgeworth": _clip(edgeworth.cdf(threat, m, h)),
        "beta_clt": clt.cdf(threat, m, h),
    }


def _approximate_threshold(nominal: Quadratic, design: Design) -> float:
    if design.method == "evt":
        return evt.threshold(nominal, design.m, design.m_alpha, design.pfa)
    isf = edgeworth.isf if design.method == "edgeworth" else clt.isf
    return isf(nominal, design.m, each_window(design.pfa, design.m_alpha))


def _rigorous_threshold(nominal: Quadratic, design: Design) -> tuple[float, float]:
    """The lowest h whose pfa, rounded up, still meets the budget; and that pfa."""
    m, m_alpha, aim = design.m, design.m_alpha, design.pfa * (1 - 2 * _OUTWARD)
    if design.method == "tight":
        h = overlap.threshold(nominal, m, m_alpha, aim)
    else:
        h = exact.isf(nominal, m, each_window(aim, m_alpha))
    step = _rounding(nominal, m, h)
    h += step
    # Seldom entered. It ends, since the step keeps growing and pfa falls to the floor.
    while (pfa := false_alarm_bound(nominal, design, h)) > design.pfa:
        h, step = h + step, 4 * step
    return h, pfa


def _rounding(form: Quadratic, m: int, h: float) -> float:
    """How far the rounding of A, B and C can move the sum. It matters near the support's end."""
    return _ROUNDING * (abs(h) + m * (abs(form.A) + abs(form.B) + abs(form.C)))


def _round_up(probability: float) -> float:
    return min(1.0, max(_FLOOR, probability * (1 + _OUTWARD)))


def _clip(value: float) -> float:
    return min(1.0, max(0.0, value))
