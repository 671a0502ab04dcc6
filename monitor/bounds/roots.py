"""Root finding. scipy.optimize would add half a second to the start of every command."""

import math
from collections.abc import Callable

_MOST_STEPS = 200


def newton(
    function: Callable[[float], tuple[float, float]],
    x: float,
    low: float,
    high: float,
    tolerance: float,
) -> float:
    """The root of a function that rises through 0 between `low` and `high`, starting at x.

    The function returns its value and slope. The search ends one step after the value comes
    within `tolerance`, and bisects wherever a step would leave the bracket.
    """
    for _ in range(_MOST_STEPS):
        value, slope = function(x)
        if value > 0:
            high = x
        else:
            low = x
        stepped = x - value / slope if slope > 0 else math.nan
        if abs(value) <= tolerance:
            return stepped if low <= stepped <= high else x
        x = stepped if low < stepped < high else (low + high) / 2
        if not low < x < high:
            break
    return x
