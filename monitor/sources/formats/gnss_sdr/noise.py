"""Receiver noise, told apart from whatever the signal does within one interval."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]

# Terms of the curve that is fitted to one second. Each costs a degree of freedom, but the
# magnitudes of a signal that fades at 3 Hz swing at 6 and 9 Hz too.
_STEADY_TERMS, _FADING_TERMS = 3, 22
# Scatter about the short fit over that about the long one, from which the signal counts as
# fading. The series gets more room, since choosing by its own noise biases the result.
_PROMPT_EXCESS, _SERIES_EXCESS = 1.15, 1.3
_MANY_RECORDS = 100
# The best of a second's possible steps seldom explains this many variances of pure noise.
_STEP_SIGNIFICANCE = 16.0
_RAYLEIGH_MEAN = math.sqrt(math.pi / (4 - math.pi))  # in its own standard deviations
_PARTS = 5


def white_noise(series: Series, prompt: Series) -> float:
    """The standard deviation of one second's `series`, without fading or an echo's onset.

    Where records are few, a shorter fit is more precise, and is used while nothing fades. Most
    echoes show best in the prompt, but one at a null of the peak leaves the prompt still.
    """
    close = _scatter(series, _FADING_TERMS)
    if len(series) >= _MANY_RECORDS:
        return close
    loose = _scatter(series, _STEADY_TERMS)
    steady = loose < _SERIES_EXCESS * close and (
        _scatter(prompt, _STEADY_TERMS) < _PROMPT_EXCESS * _scatter(prompt, _FADING_TERMS)
    )
    return loose if steady else close


def _scatter(series: Series, terms: int) -> float:
    """The standard deviation about a smooth curve and, if there is one, a step."""
    basis, step_norms = _smooth_basis(len(series), min(terms, len(series) // 2))
    residual = series - basis @ (series @ basis)
    energy, freedom = float(residual @ residual), len(series) - basis.shape[1]
    step = float(np.max(np.cumsum(residual)[:-1] ** 2 / step_norms))
    without_step = max(energy - step, 0.0) / (freedom - 1)
    return math.sqrt(without_step if step > _STEP_SIGNIFICANCE * without_step else energy / freedom)


@lru_cache(maxsize=64)
def _smooth_basis(length: int, terms: int) -> tuple[Series, Series]:
    """Orthonormal slow curves, and the energy that they leave of a step at each place."""
    time = (np.arange(length) + 0.5) / length
    # Cosines are flat at both ends, so a parabola supplies the slopes there.
    cosines = np.cos(np.pi * np.outer(time, np.arange(terms - 2)))
    basis, _ = np.linalg.qr(np.column_stack([cosines, time, time**2]))
    explained = np.sum(np.cumsum(basis, axis=0)[:-1] ** 2, axis=1)
    return basis.astype(np.float64), np.arange(1, length) - explained


def holds_signal(prompt: Series) -> bool:
    """Whether the prompt's magnitudes stand above those of noise alone, all through.

    The receiver's own C/N0 and lock test cannot say: they lag by seconds, and take fading for
    noise.
    """
    noise = white_noise(prompt, prompt)
    # About four standard errors above what a Rayleigh variable would give.
    if prompt.mean() <= _RAYLEIGH_MEAN * (1 + 4 / math.sqrt(len(prompt))) * noise:
        return False
    # A signal that vanished part-way leaves a stretch both at the noise and far below the rest.
    levels = [part.mean() for part in np.array_split(prompt, _PARTS)]
    return bool(min(levels) > min(2.5 * noise, max(levels) / 4))
