"""Arithmetic on single floats, where NaN stands for what is not known."""

from math import isnan
from typing import Final

# Magnitudes are held between these, so that no power or sum of them overflows.
TINY: Final = 1e-15
HUGE: Final = 1e15


def clip(value: float, lowest: float, highest: float) -> float:
    """NaN stays NaN."""
    return lowest if value < lowest else highest if value > highest else value


def larger(one: float, other: float) -> float:
    """Of those that are known."""
    return other if other > one or isnan(one) else one


def smaller(one: float, other: float) -> float:
    """Of those that are known."""
    return other if other < one or isnan(one) else one
