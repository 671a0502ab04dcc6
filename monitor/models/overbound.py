"""How wide a Gaussian must be for a channel's real noise to keep the false-alarm budget."""

from math import exp, log, nan, sqrt
from typing import Final

from scipy.special.cython_special import ndtri, stdtrit

from monitor.models import constants
from monitor.models.arithmetic import clip
from monitor.models.moments import Moments, autoregressive

_LARGEST_EXPONENT: Final = 100.0


class Overbound:
    """Independent noise whose window means are as wide as those measured, and then widened.

    `chance` is the budget of one window, on one side.
    """

    def __init__(self, moments: Moments, count: float, has_sigma: bool, chance: float) -> None:
        self.carry = clip(moments.carried / moments.variance, 0.0, 1.0)
        """How much of the error just before a window is expected in that window's mean."""

        rho = max(moments.correlation, 0.0)
        samples = min(count, 2 * moments.memory)
        degrees = samples / (constants.SAMPLES_PER_DEGREE * moments.m + rho / (1 - rho))
        quantile: float = ndtri(chance)
        for_estimates: float = stdtrit(degrees, chance) / quantile

        # An own sigma takes spells of strong noise out, which halves the fear of the unseen.
        youth = exp(-count / constants.FEAR_MEMORY) * (0.5 if has_sigma else 1.0)
        feared = 3 + youth * (constants.FEARED_KURTOSIS - 3)
        for_seen = for_estimates * _for_tails(moments.kurtosis, quantile)
        known = degrees >= constants.FEWEST_DEGREES

        self.fear = max(1.0, _for_tails(feared, quantile) / for_seen)
        """The factor in `sigma` that is for tails which have not been seen."""
        self.sigma = sqrt(_whitened(moments, self.carry)) * for_seen * self.fear if known else nan
        """NaN while too little is known."""


def _whitened(moments: Moments, carry: float) -> float:
    """What is left of a window's mean once the sample before it has had its say, as a variance.

    The measured figure needs no model of the correlation; the modelled one needs fewer samples.
    """
    window, carried = autoregressive(moments.variance, moments.correlation, moments.m)
    explained = carry * moments.variance
    measured = moments.window - carry * (2 * moments.carried - explained)
    modelled = window - carry * (2 * carried - explained)
    return max(moments.m * max(measured, modelled), moments.innovation) * moments.rise


def _for_tails(kurtosis: float, quantile: float) -> float:
    power = constants.TAIL_POWER * quantile * quantile
    return exp(min(power * log(max(kurtosis / 3, 1.0)), _LARGEST_EXPONENT))
