"""The two hypotheses, and the log-likelihood ratio (LLR) between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from monitor.errors import SettingError

# Within these, no LLR and no sum of them overflows or vanishes.
_LARGEST, _SMALLEST = 1e50, 1e-100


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
        shift = abs(self.mu1 - self.mu0) / math.sqrt(self.var0)
        if shift > _LARGEST:
            raise SettingError(f"mu1 is more than {_LARGEST:g} standard deviations from mu0")
        if not 1 / _LARGEST <= self.var1 / self.var0 <= _LARGEST:
            raise SettingError(f"var1 and var0 differ by a factor of more than {_LARGEST:g}")
        if shift < _SMALLEST and self.var0 == self.var1:
            raise SettingError(
                f"H0 all but equals H1: mu1 is within {_SMALLEST:g} standard deviations of mu0"
            )

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """(a, b, c) of LLR(x) = a x^2 + b x + c."""
        a, b, c = self.under(0.0, 1.0)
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
        # Ratios and differences first: a x^2 + b x + c cancels when the means dwarf the noise.
        sigma0 = math.sqrt(self.var0)
        z, spread = (mean - self.mu0) / sigma0, math.sqrt(variance) / sigma0
        shift, from1 = (self.mu1 - self.mu0) / sigma0, (mean - self.mu1) / sigma0
        ratio, excess = self.var1 / self.var0, (self.var1 - self.var0) / self.var0
        log_ratio = math.log1p(excess) if ratio > 0.5 else math.log(ratio)
        if ratio > 2 or ratio < 0.5:
            slope, squares = z - from1 / ratio, z * z - from1 * from1 / ratio
        else:
            slope = shift + from1 * excess / ratio
            squares = shift * (z + from1) + from1 * from1 * excess / ratio
        curvature = excess / ratio * spread * spread
        return Quadratic(curvature / 2, slope * spread, (squares - log_ratio) / 2)
