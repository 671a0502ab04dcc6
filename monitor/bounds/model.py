"""The two hypotheses, and the log-likelihood ratio (LLR) between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from monitor.errors import SettingError


class Quadratic(NamedTuple):
    """The random variable A G^2 + B G + C, where G is standard normal."""

    A: float
    B: float
    C: float


@dataclass(frozen=True, slots=True)
class Model:
    """Samples are N(mu0, var0) when all is well (H0) and N(mu1, var1) under threat (H1).

    >>> [round(x, 3) for x in Model(0.1, 4e-4, 0.2, 1.6e-3).coefficients]
    [937.5, -125.0, -0.693]
    """

    mu0: float
    var0: float
    mu1: float
    var1: float

    def __post_init__(self) -> None:
        for name in ("mu0", "var0", "mu1", "var1"):
            value = getattr(self, name)
            if not math.isfinite(value):
                raise SettingError(f"{name} must be a finite number, not {value}")
            if name.startswith("var") and value <= 0:
                raise SettingError(f"{name} is a variance and must be above 0, not {value}")
        if self.mu0 == self.mu1 and self.var0 == self.var1:
            raise SettingError("H0 equals H1: mu1 must differ from mu0, or var1 from var0")

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """(a, b, c) of LLR(x) = a x^2 + b x + c."""
        a, b, c = self._expanded_about(0.0)
        return a, b, c

    @property
    def under_h0(self) -> Quadratic:
        """One LLR under H0. G is then the standardised residual (x - mu0) / sigma0."""
        return self.under(self.mu0, self.var0)

    @property
    def under_h1(self) -> Quadratic:
        """One LLR under H1."""
        return self.under(self.mu1, self.var1)

    def under(self, mean: float, variance: float) -> Quadratic:
        """One LLR when the sample is N(mean, variance)."""
        a, slope, value = self._expanded_about(mean)
        return Quadratic(a * variance, slope * math.sqrt(variance), value)

    def _expanded_about(self, x: float) -> tuple[float, float, float]:
        # Differences first: a x^2 + b x + c cancels badly when the means dwarf the noise.
        from0, from1 = x - self.mu0, x - self.mu1
        a = (self.var1 - self.var0) / self.var0 / self.var1 / 2
        slope = from0 / self.var0 - from1 / self.var1
        squares = from0 * from0 / self.var0 - from1 * from1 / self.var1
        return a, slope, (squares - math.log1p((self.var1 - self.var0) / self.var0)) / 2
