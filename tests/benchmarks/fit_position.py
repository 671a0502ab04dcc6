"""Fit the constants of the position and the residual to drives with a reference track.

    python -m tests.benchmarks.fit_position FOLDER...    # about 2 minutes for eleven drives

The constants are those of a small grid whose least margin over the aims is the largest. Each
recording is also scored with the constants that the others alone would choose.
"""

import sys
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from monitor.models import constants as model_constants
from monitor.position import constants
from tests.benchmarks.drives import BAD, GOOD, Drive

DEGREES = (0.5, 1.0)
LEVEL_SIGMAS = (3.0, 3.5, 4.0)
RESIDUAL_SIGMA = (2.8, 3.0, 3.2, 3.4)
NAMES = ["DEGREES", "LEVEL_SIGMAS", "RESIDUAL_SIGMA"]
ALERT_LIMIT = 50.0


def position_figures(track):
    return {
        "within 10 m": (track.miss <= 10).mean(),
        "beyond level": (track.miss > track.level).mean(),
        "ok": (track.level <= ALERT_LIMIT).mean(),
        "median level": track.level.fillna(1e3).median(),
        "miss/level": (track.miss / track.level).quantile(0.995),
    }


def verdict_figures(rows):
    ok, alarm = rows.state == "ok", rows.state == "alarm"
    good, bad = rows.error.abs() < GOOD, rows.error.abs() > BAD
    return {
        "bad of ok": bad[ok].mean(),
        "bad in alarm": alarm[bad].mean(),
        "good ok": ok[good].mean(),
        "good in alarm": alarm[good].mean(),
    }


def scores(drive):
    """A row for each point of the grid. The level's size does not bear on the residuals."""
    for degrees in DEGREES:
        tracks, verdicts = {}, {}
        for sigmas in LEVEL_SIGMAS:
            with patch.multiple(constants, DEGREES=degrees, LEVEL_SIGMAS=sigmas):
                blocks = drive.read(solves_position=True)
            tracks[sigmas] = position_figures(drive.track(blocks))
        for sigma in RESIDUAL_SIGMA:
            with patch.object(model_constants, "RESIDUAL_SIGMA", sigma):
                verdicts[sigma] = verdict_figures(drive.verdicts(blocks)) if drive.is_street else {}
        for sigmas, sigma in product(tracks, verdicts):
            point = dict(zip(NAMES, (degrees, sigmas, sigma), strict=True))
            yield {"drive": drive.name} | point | tracks[sigmas] | verdicts[sigma]


def overall(rows):
    """Each recording weighs the same. Verdicts are those of the streets."""
    figures = rows.drop(columns=["drive", *NAMES], errors="ignore").mean()
    figures["median level"] = np.exp(np.log(rows["median level"]).mean())
    figures["miss/level"] = rows["miss/level"].max()
    return figures


def margins(rows):
    """For each aim, what it allows to go wrong over what does; the least first."""
    figures = overall(rows)
    allowed_and_found = [
        (0.18, 1 - figures["within 10 m"]),
        (1.0, figures["miss/level"]),
        (0.20, 1 - figures["ok"]),
        (25.0, figures["median level"]),
        (0.007, figures["bad of ok"]),
        (0.10, 1 - figures["bad in alarm"]),
        (0.25, 1 - figures["good ok"]),
        (0.10, figures["good in alarm"]),
    ]
    return sorted(allowed / max(found, 1e-9) for allowed, found in allowed_and_found)


def best(table):
    return max(table.groupby(NAMES), key=lambda group: margins(group[1]))[0]


def at(table, point):
    return table[(table[NAMES] == list(point)).all(axis=1)]


def report(title, rows):
    shown = pd.concat([rows.set_index("drive"), overall(rows).to_frame("overall").T])
    print(f"\n{title}\n{shown.to_string(na_rep='', float_format='{:.3f}'.format)}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    table = pd.DataFrame([row for name in sys.argv[1:] for row in scores(Drive(Path(name)))])
    print(*(f"{name} = {value}" for name, value in zip(NAMES, best(table), strict=True)), sep="\n")
    report("With these:", at(table, best(table)))
    left_out = [at(own, best(table[table.drive != name])) for name, own in table.groupby("drive")]
    report("Each with the constants that the others choose:", pd.concat(left_out))
