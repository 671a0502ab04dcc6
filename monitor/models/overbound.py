"""How wide a Gaussian must be for a channel's real noise to keep the false-alarm budget."""

from typing import NamedTuple

import numpy as np
from scipy import special

from monitor.models import constants
from monitor.models.estimates import Moments, autoregressive, noise_memory
from monitor.models.rows import Flags, Floats


class Overbound(NamedTuple):
    carry: Floats
    """How much of the error just before a window is expected in that window's mean."""
    sigma: Floats
    """NaN while too little is known."""
    fear: Floats
    """The factor in `sigma` that is for tails which have not been seen."""


def overbound(
    moments: Moments, count: Floats, has_sigma: Flags, m: int, chance: Floats
) -> Overbound:
    """Independent noise whose window means are as wide as those measured, and then widened.

    `chance` is the budget of one window, on one side.
    """
    # Whitening: what is left of a window's mean once the sample before it has had its say. The
    # measured figure needs no model of the correlation; the modelled one needs fewer samples.
    carry = (moments.carried / moments.variance).clip(0, 1)
    modelled = autoregressive(moments.variance, moments.correlation, m)
    left = [
        window - carry * (2 * carried - carry * moments.variance)
        for window, carried in ((moments.window, moments.carried), modelled)
    ]
    variance = np.maximum(m * np.maximum(*left), moments.innovation) * moments.rise

    rho = moments.correlation.clip(0)
    samples = np.minimum(count, 2 * noise_memory(m))
    degrees = samples / (constants.SAMPLES_PER_DEGREE * m + rho / (1 - rho))
    quantile = special.ndtri(chance)
    for_estimates = special.stdtrit(degrees, chance) / quantile

    # An own sigma takes spells of strong noise out, which halves the fear of the unseen.
    power = constants.TAIL_POWER * quantile**2
    for_tails = np.maximum(1, moments.kurtosis / 3) ** power
    youth = np.exp(-count / constants.FEAR_MEMORY) * np.where(has_sigma, 0.5, 1)
    for_unseen_tails = (1 + youth * (constants.FEARED_KURTOSIS / 3 - 1)) ** power

    for_seen = for_estimates * for_tails
    fear = np.maximum(1, for_unseen_tails / for_seen)
    sigma = np.sqrt(variance) * for_seen * fear
    return Overbound(carry, np.where(degrees < constants.FEWEST_DEGREES, np.nan, sigma), fear)
