"""Fit the sky model's constants to drives with known range errors.

    python -m tests.benchmarks.fit_sky FOLDER...    # about 5 minutes for six drives

Each recording is also scored with constants that were fitted to the others alone.
"""

import sys
from functools import cached_property
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import optimize

from monitor import Engine
from monitor.detect.timing import Moment
from monitor.models import constants, sky
from tests.benchmarks.drives import BAD, GOOD, Drive

GRID = {"WEAK_DB": (7.0, 8.0, 9.0), "EXCUSED": (0.2, 0.4), "CODE_NOISE_SIGMAS": (2.5, 3.1, 3.7)}
STUDENT_DEGREES = 4  # range errors have heavy tails, which must not steer the fit
BEYOND_THREE_SIGMA = 0.025


class SkyDrive(Drive):
    """With no residuals, since these constants serve where there are none, and weigh the rest."""

    @cached_property
    def blocks(self):
        return self.read(solves_position=False)

    @cached_property
    def ranges(self):
        """Each known error, beside the features of `range_sigma`."""
        rows = []

        def note(point):
            signal = engine._registry.get(point.receiver, point.channel).quality
            features = 1.0, signal.deficit, signal.lowness, signal.roughness
            rows.append((point.t, point.channel, *features))

        engine = Engine(trace=note)
        for block in self.blocks:
            engine.judge(block, Moment())
        return self.beside_truth(pd.DataFrame(rows, columns=["t", "channel", *range(4)]))


def fit_sigma(drives, inputs):
    """Each recording weighs the same. The shape is Student's best, and the scale is then set."""
    tables = [drive.ranges.dropna(subset=range(inputs)) for drive in drives]
    features = np.vstack([table[list(range(inputs))] for table in tables])
    errors = np.concatenate([table.error.abs() for table in tables])
    weights = np.concatenate([np.full(len(table), 1 / len(table)) for table in tables])

    def cost(coefficients):
        logarithm = features @ coefficients
        squares = errors**2 * np.exp(-2 * logarithm) / STUDENT_DEGREES
        return weights @ (logarithm + (STUDENT_DEGREES + 1) / 2 * np.log1p(squares))

    found = optimize.minimize(cost, np.zeros(inputs)).x
    ratios = errors / np.exp(features @ found)
    rare = np.quantile(ratios, 1 - BEYOND_THREE_SIGMA, weights=weights, method="inverted_cdf")
    found[0] += np.log(rare / 3)
    return tuple(found.round(3).tolist())


def position_error(rows, weight):
    """The mean horizontal error of weighted least squares, with a clock for each system."""
    azimuth, elevation = np.radians(rows.azimuth), np.radians(rows.elevation)
    clocks = pd.get_dummies(rows.satellite.str[0].replace("J", "G")).to_numpy(float)
    across = np.cos(elevation)
    design = np.c_[across * np.sin(azimuth), across * np.cos(azimuth), np.sin(elevation), clocks]
    root, errors, misses = np.sqrt(np.asarray(weight)), rows.error.to_numpy(), []
    for epoch in rows.groupby("t").indices.values():
        matrix = design[epoch][:, design[epoch].any(axis=0)] * root[epoch, None]
        if len(epoch) > matrix.shape[1]:
            misses.append(np.hypot(*np.linalg.lstsq(matrix, errors[epoch] * root[epoch])[0][:2]))
    return np.mean(misses)


def report_sigma(drives):
    print("WITH_RANGES =", fit_sigma(drives, 4), "\nWITHOUT_RANGES =", fit_sigma(drives, 3))
    for drive in drives:
        others, rows = [other for other in drives if other is not drive], drive.ranges
        fitted = {"WITH_RANGES": fit_sigma(others, 4), "WITHOUT_RANGES": fit_sigma(others, 3)}
        with patch.multiple(constants, **fitted):
            sigma = np.array(list(map(sky.range_sigma, rows[1], rows[2], rows[3])))
        beyond = np.mean(rows.error.abs() > 3 * sigma)
        height, power = np.sin(np.radians(rows.elevation)) ** 2, 10 ** (rows.cn0 / 10)
        usual = min(position_error(rows, weight) for weight in (height, power, height * power))
        print(
            f"{drive.name:10} left out: beyond 3 sigma {beyond:.1%}, "
            f"within a third of one {np.mean(rows.error.abs() < sigma / 3):.0%}, "
            f"position error {position_error(rows, sigma**-2) / usual:.2f} of the best usual"
        )


def score(rows):
    """The least margin over the aims, and the figures in words."""
    ok, alarm = rows.state == "ok", rows.state == "alarm"
    good, bad = rows.error.abs() < GOOD, rows.error.abs() > BAD
    kept = ok[good].mean()
    if bad.mean() < 0.01:  # open sky: the aims are met or not, and leave no room for a margin
        margin = np.inf if kept >= 0.9 and alarm[good].mean() <= 0.005 else 0.0
        return margin, f"good ranges ok {kept:.0%}, in alarm {alarm[good].mean():.2%}"
    leaked, flagged = bad[ok].mean(), alarm[bad].mean()
    margin = min(bad.mean() / 6 / max(leaked, 1e-9), kept / 0.5, flagged / 0.6)
    words = f"bad ranges {bad.mean():.1%} of all, {leaked:.1%} of ok, {flagged:.0%} in alarm"
    return margin, f"{words}; good ranges ok {kept:.0%}"


def report_verdicts(drives):
    scores = {}
    for values in product(*GRID.values()):
        with patch.multiple(constants, **dict(zip(GRID, values, strict=True))):
            scores[values] = {drive: score(drive.verdicts(drive.blocks)) for drive in drives}

    def best(among):
        return max(scores, key=lambda values: sorted(scores[values][drive][0] for drive in among))

    print(*(f"{name} = {value}" for name, value in zip(GRID, best(drives), strict=True)), sep="\n")
    for drive in drives:
        values = best([other for other in drives if other is not drive])
        print(f"{drive.name:10} left out, {values}: {scores[values][drive][1]}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    recordings = [SkyDrive(Path(name)) for name in sys.argv[1:]]
    report_sigma(recordings)
    report_verdicts(recordings)
