"""The paper's eight figures, in its order."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from monitor.views.figures import bounds, performance
from monitor.views.figures.drawing import save


def write_figures(folder: Path, runs: int, seed: int) -> Iterator[tuple[Path, list[str]]]:
    """Draw each figure into the folder, and yield its path with what it shows."""
    for_pmd, for_pfa, for_roc = np.random.default_rng(seed).spawn(3)
    figures: dict[str, Callable[[], bounds.Result]] = {
        "1-beta": bounds.beta,
        "2-beta-distance": bounds.beta_distance,
        "3-alpha": bounds.alpha,
        "4-alpha-distance": bounds.alpha_distance,
        "5-alpha-windows": bounds.alpha_windows,
        "6-pmd": partial(performance.pmd, runs, for_pmd),
        "7-pfa": partial(performance.pfa, runs, for_pfa),
        "8-roc": partial(performance.roc, runs, for_roc),
    }
    for name, make in figures.items():
        figure, findings = make()
        folder.mkdir(parents=True, exist_ok=True)
        save(figure, path := folder / f"{name}.png")
        yield path, findings
