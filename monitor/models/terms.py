"""A promise as the numbers that each sample is held against."""

from math import nan
from typing import Final


class Terms:
    """One LLR is A z^2 + B z + C, held to the cap. Their sum is held against h."""

    def __init__(
        self,
        form: tuple[float, float, float],
        cap: float,
        sides: int,
        h: float,
        pfa: float,
        pmd: float,
        available: bool,
    ) -> None:
        self.A, self.B, self.C = form
        self.cap, self.sides, self.h = cap, sides, h
        self.pfa, self.pmd, self.available = pfa, pmd, available


NO_TERMS: Final = Terms((nan, nan, nan), nan, 1, nan, nan, nan, False)
"""Until there is a promise."""
