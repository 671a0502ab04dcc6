"""The standard deviation to give a pseudorange: a calibration on real drives, and no bound.

`python -m tests.benchmarks.fit_sky` fits these constants, and scores them on each recording
that was left out of the fit.
"""

import numpy as np

from monitor.models.rows import Floats

# The logarithm of sigma in metres is linear in `features`.
WITH_RANGES = (0.362, 0.119, 2.119, 0.525)
WITHOUT_RANGES = (-0.24, 0.167, 2.246)
SMALLEST, LARGEST = 0.3, 300.0


def features(deficit: Floats, elevation: Floats, roughness: Floats) -> Floats:
    """A constant, the dB below the level, how low the satellite is, and the code's roughness."""
    lowness = 1 - np.sin(np.radians(elevation.clip(0)))
    return np.array([np.ones(len(deficit)), deficit.clip(0), lowness, roughness]).T


def range_sigma(
    inputs: Floats,
    with_ranges: tuple[float, ...] = WITH_RANGES,
    without_ranges: tuple[float, ...] = WITHOUT_RANGES,
) -> Floats:
    """From `features`, whose roughness is NaN for a signal that has had no divergence."""
    full = (inputs * with_ranges).sum(axis=1)
    logarithm = np.where(np.isnan(full), (inputs[:, :3] * without_ranges).sum(axis=1), full)
    sigma: Floats = np.exp(logarithm.clip(np.log(SMALLEST), np.log(LARGEST)))
    return sigma
