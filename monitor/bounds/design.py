"""What is asked of a test: its window, its budgets and the source of its threshold."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from monitor.errors import SettingError

Method = Literal["evt", "edgeworth", "clt", "exact", "tight"]
METHODS: tuple[Method, ...] = get_args(Method)
LONGEST_WINDOW = 100_000
# A smaller budget, shared among the most windows, would underflow.
SMALLEST_BUDGET = 1e-280


@dataclass(frozen=True, slots=True)
class Design:
    """Catch a threat of m samples but for a chance pmd, with a chance pfa at most of a false
    alarm within any m_alpha samples.

    With `guard`, the exact threshold replaces an approximate one that breaks a budget.
    """

    m: int = 6
    m_alpha: int = 60
    pfa: float = 1e-3
    pmd: float = 1e-3
    method: Method = "evt"
    guard: bool = True

    def __post_init__(self) -> None:
        for name, count, most in (("m", self.m, LONGEST_WINDOW), ("m_alpha", self.m_alpha, 10**9)):
            if not (isinstance(count, int | Integral) and 1 <= count <= most):
                raise SettingError(f"{name} must be a whole number from 1 to {most}, not {count}")
        for name, budget in (("pfa", self.pfa), ("pmd", self.pmd)):
            if not 0 < budget < 1:
                raise SettingError(f"{name} must lie between 0 and 1, not {budget}")
            if budget < SMALLEST_BUDGET:
                raise SettingError(f"{name} must be {SMALLEST_BUDGET:g} or more, not {budget}")
        if self.method not in METHODS:
            raise SettingError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.method == "evt" and self.m_alpha == 1:
            raise SettingError("method evt needs m_alpha of 2 or more; use method exact")
