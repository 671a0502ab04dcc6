"""The design aid: every method's threshold side by side, and the ROC."""

import dataclasses
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.bounds import Design, Model, Threshold, choose_threshold, smallest_window
from monitor.bounds.design import LONGEST_WINDOW, METHODS, Method
from monitor.bounds.threshold import miss_bound
from monitor.config.detector import Settings
from monitor.errors import SettingError
from monitor.messages import BoundsEvent
from monitor.models.promise import design_of
from monitor.views.figures.curves import BoundCurves
from monitor.views.figures.drawing import STYLES, draw, new_figure, save
from monitor.views.text import probability, rounded_up


def print_design(settings: Settings, event: BoundsEvent) -> None:
    """Print what each method would give, what is in use, and what it takes to meet the budgets."""
    model, design = _model_of(event), design_of(settings)
    console = Console(markup=False, highlight=False, soft_wrap=True)
    console.print(f"{_hypotheses(model)}\n{_budgets(design)}\n")
    console.print(_table(model, design), soft_wrap=False)

    source = f"exact, as the guard refused {design.method}" if event.guarded else design.method
    paper = ", ".join(f"{name} {probability(value)}" for name, value in event.approximations)
    shift = "none" if event.min_shift is None else f"{rounded_up(event.min_shift):g}"
    console.print(
        f"\nIn use: h = {event.threshold:.6g} ({source}), "
        f"pfa <= {probability(event.pfa)}, pmd <= {probability(event.pmd)}"
    )
    if event.pfa > design.pfa:
        console.print("The false-alarm budget is broken: the guard is off.", style="bold red")
    if not event.available:
        console.print("The miss budget is not met: such a channel is never ok.", style="bold red")
    console.print(f"Smallest shift caught within the miss budget: {shift}")
    windows = (f"{_smallest(model, design, method)} ({method})" for method in ("exact", "tight"))
    console.print(f"Smallest m that meets both budgets: {', '.join(windows)}")
    console.print(f"\nThe paper's figures at this h, which are not bounds:\n{paper}")


def plot_roc(path: Path, settings: Settings, event: BoundsEvent) -> None:
    """Draw the rigorous ROCs, with each method's own threshold on them, and the budgets."""
    model, design = _model_of(event), design_of(settings)
    figure, (panel,) = new_figure(
        f"{_hypotheses(model)}\nm = {design.m}, m_alpha = {design.m_alpha}"
    )
    curves = BoundCurves(model, design.m, design.m_alpha)
    found = {method: own for method in METHODS if (own := _unguarded(model, design, method))}
    # A threshold that is all but never reached would squeeze the rest out of the picture.
    shown = [own.pfa for own in found.values() if own.pfa > design.pfa / 1e6]
    lowest = min([design.pfa, *shown]) / 100
    h = curves.where_alpha_is(np.geomspace(lowest, max(0.5, design.pfa), 60))
    betas = np.array([miss_bound(model.under_h1, design.m, each) for each in h.tolist()])
    for bound in ("exact", "tight"):
        draw(panel, curves.alpha(bound, h), betas, bound, label=f"{bound} bounds")
    for (method, own), marker in zip(found.items(), "^vDsP", strict=False):
        place = "" if own.pfa >= lowest else ", off the scale"
        label = f"{STYLES[method]['label']}: h = {own.h:.4g}{place}"
        panel.plot(own.pfa, own.pmd, marker, color=STYLES[method]["color"], label=label)
    panel.plot(event.pfa, event.pmd, "ko", markersize=14, fillstyle="none", label="in use")
    panel.set(xscale="log", xlim=(lowest, 1.5), xlabel="bound on pfa", ylabel="bound on pmd")
    bottom = min(betas.min(), design.pmd) / 10
    panel.fill_between([lowest, design.pfa], bottom, design.pmd, color="#dcefdc", label="budgets")
    panel.set_ylim(bottom, min(2.0, 10 * max(design.pmd, betas.max())))
    figure.legend(loc="outside lower center", ncols=3, fontsize="small", frameon=False)
    save(figure, path)


def _table(model: Model, design: Design) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("method")
    for heading in ("its own h", "pfa <=", "pmd <="):
        table.add_column(heading, justify="right", overflow="fold")
    table.add_column("budgets")
    for method in METHODS:
        own = _unguarded(model, design, method)
        if own is None:
            table.add_row(method, "-", "-", "-", "has no threshold here")
            continue
        broken = [name for name in ("pfa", "pmd") if getattr(own, name) > getattr(design, name)]
        verdict = Text(f"breaks {' and '.join(broken)}", "red") if broken else Text("met", "green")
        table.add_row(method, f"{own.h:.6g}", probability(own.pfa), probability(own.pmd), verdict)
    return table


def _unguarded(model: Model, design: Design, method: Method) -> Threshold | None:
    try:
        return choose_threshold(model, dataclasses.replace(design, method=method, guard=False))
    except SettingError:
        return None


def _smallest(model: Model, design: Design, method: Method) -> str:
    m = smallest_window(model, dataclasses.replace(design, method=method))
    return str(m) if m else f"none up to {LONGEST_WINDOW}"


def _model_of(event: BoundsEvent) -> Model:
    return Model(*dataclasses.astuple(event.model))


def _hypotheses(model: Model) -> str:
    return (
        f"H0: N({model.mu0:.10g}, {model.var0:.10g})   H1: N({model.mu1:.10g}, {model.var1:.10g})"
    )


def _budgets(design: Design) -> str:
    return (
        f"Budgets: pfa {design.pfa:g} within m_alpha = {design.m_alpha} samples, "
        f"pmd {design.pmd:g} for a threat of m = {design.m}"
    )
