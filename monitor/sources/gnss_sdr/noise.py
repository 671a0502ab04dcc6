"""Receiver noise, told apart from whatever the signal does within one interval."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]

# A polynomial needs a little over pi terms for each cycle; these follow three cycles.
_SMOOTH_TERMS = 14
# The best of a second's possible steps seldom explains this many variances of pure noise.
_STEP_SIGNIFICANCE = 16.0
_RAYLEIGH_MEAN = math.sqrt(math.pi / (4 - math.pi))  # in its own standard deviations
_PARTS = 5


def white_noise(series: Series) -> float:
    """The standard deviation that is left after a smooth curve and, if there is one, a step.

    The curve takes out fading, and the step an echo's onset or end.
    """
    basis, step_norms = _smooth_basis(len(series))
    residual = series - basis @ (series @ basis)
    energy, freedom = float(residual @ residual), len(series) - basis.shape[1]
    step = float(np.max(np.cumsum(residual)[:-1] ** 2 / step_norms))
    without_step = max(energy - step, 0.0) / (freedom - 1)
    return math.sqrt(without_step if step > _STEP_SIGNIFICANCE * without_step else energy / freedom)


@lru_cache(maxsize=32)
def _smooth_basis(length: int) -> tuple[Series, Series]:
    """Orthonormal polynomials, and the energy that they leave of a step at each place."""
    terms = min(_SMOOTH_TERMS, length // 3)
    basis, _ = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), terms - 1))
    explained = np.sum(np.cumsum(basis, axis=0)[:-1] ** 2, axis=1)
    return basis.astype(np.float64), np.arange(1, length) - explained


def holds_signal(prompt: Series) -> bool:
    """Whether the prompt's magnitudes stand above those of noise alone, all through.

    The receiver's own C/N0 and lock test cannot say: they lag by seconds, and take fading for
    noise.
    """
    noise = white_noise(prompt)
    # About four standard errors above what a Rayleigh variable would give.
    if prompt.mean() <= _RAYLEIGH_MEAN * (1 + 4 / math.sqrt(len(prompt))) * noise:
        return False
    # A signal that vanished part-way leaves a stretch both at the noise and far below the rest.
    levels = [part.mean() for part in np.array_split(prompt, _PARTS)]
    return bool(min(levels) > min(2.5 * noise, max(levels) / 4))
