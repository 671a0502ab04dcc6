"""Between the chance that one window crosses, and the bound for m_alpha of them."""

import math


def any_window(p: float, m_alpha: int) -> float:
    """1 - (1 - p)^m_alpha. A series can give p below 0, and the result is then below 0 too."""
    return -math.expm1(min(m_alpha * math.log1p(-p), 700.0)) if p < 1 else 1.0


def each_window(pfa: float, m_alpha: int) -> float:
    """The p for which `any_window` is pfa."""
    return -math.expm1(math.log1p(-pfa) / m_alpha)
