"""One look for every figure. Colour is never the only difference between two curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from monitor.bounds.design import Method
from monitor.errors import SettingError, import_extra
from monitor.views.figures.curves import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
STYLES: dict[Method, dict[str, Any]] = {
    "exact": {"label": "exact", "color": "black", "linestyle": "-"},
    "edgeworth": {"label": "Edgeworth", "color": "#0072b2", "linestyle": "--"},
    "evt": {"label": "EVT", "color": "#d55e00", "linestyle": "-."},
    "clt": {"label": "CLT", "color": "#009e73", "linestyle": ":"},
    "tight": {"label": "tight", "color": "#cc79a7", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
}


def new_figure(title: str, panels: int = 1) -> tuple["Figure", list["Axes"]]:
    """Panels side by side, which share a logarithmic vertical axis."""
    size = (max(7.0, 3.6 * panels), 4.4 if panels == 1 else 3.8)
    figure = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium")
    axes = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    for panel in axes:
        panel.set_yscale("log")
        panel.grid(color="0.9")
    return figure, axes


def draw(panel: "Axes", x: Array, y: Array, method: Method, **changes: Any) -> None:
    """A curve in its method's style, broken where a series has left the positive numbers."""
    panel.plot(x, positive(y), **STYLES[method] | changes)


def positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def save(figure: "Figure", path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise SettingError(f"{path}: a picture's name must end in one of {', '.join(FORMATS)}")
    figure.savefig(path, dpi=90)
