"""From correlator taps to the metrics of the correlation peak's shape."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from monitor.errors import InputError


class TapMetrics(NamedTuple):
    """The shape of one correlation peak. A metric that the taps cannot give is None."""

    sam: float | None
    """The sum of the two flanks' least-squares slopes over the prompt, per chip."""
    ratio: float | None
    """(E + L) / 2P, from the tap nearest to the prompt on each side."""


class TapWeights(NamedTuple):
    """Each metric is a weighted sum of the taps, divided by the tap at `prompt`."""

    prompt: int
    sam: tuple[float, ...] | None
    ratio: tuple[float, ...] | None


def tap_metrics(taps: Sequence[float], offsets: Sequence[float]) -> TapMetrics:
    """SAM and the ratio of one peak. Average each tap over time first, not the results.

    `offsets` are delays from the prompt in chips, in any order: early taps are negative, and
    the prompt, at 0, is on neither flank. SAM needs two taps on each flank. It is 0 for a
    symmetric peak, and positive when the late flank is the shallower one.

    >>> tap_metrics([2, 3, 4, 3, 2.5], offsets=[-0.5, -0.25, 0, 0.25, 0.5])
    TapMetrics(sam=0.5, ratio=0.75)
    """
    if len(taps) != len(offsets):
        raise InputError(f"there are {len(taps)} taps but {len(offsets)} offsets")
    weights = tap_weights(tuple(offsets))
    if not all(map(math.isfinite, taps)):
        raise InputError("every tap must be a finite number")
    prompt = float(taps[weights.prompt])
    if prompt == 0:
        raise InputError("the prompt tap is 0, so the peak cannot be normalised")
    shape = [float(tap) / prompt for tap in taps]
    return TapMetrics(_weighted(shape, weights.sam), _weighted(shape, weights.ratio))


@lru_cache(maxsize=256)
def tap_weights(offsets: tuple[float, ...]) -> TapWeights:
    """The weights that form each metric from taps at these offsets."""
    if not all(map(math.isfinite, offsets)):
        raise InputError("every tap offset must be a finite number")
    if len(set(offsets)) < len(offsets):
        raise InputError("two taps have the same offset")
    if 0 not in offsets:
        raise InputError("there is no prompt: one tap must have the offset 0")
    early = [float(offset) for offset in offsets if offset < 0]
    late = [float(offset) for offset in offsets if offset > 0]
    if not (early and late):
        raise InputError("there must be a tap on each side of the prompt")
    sam = None
    if len(early) > 1 and len(late) > 1:
        slopes = _slope_weights(early) | _slope_weights(late)
        sam = tuple(slopes.get(offset, 0.0) for offset in offsets)
    nearest = max(early), min(late)
    ratio = tuple(0.5 if offset in nearest else 0.0 for offset in offsets)
    return TapWeights(offsets.index(0), sam, ratio)


def _slope_weights(flank: list[float]) -> dict[float, float]:
    centre = sum(flank) / len(flank)
    spread = sum((offset - centre) * (offset - centre) for offset in flank)
    if not 0 < spread < math.inf:
        raise InputError("the tap offsets are too close or too far apart to give a slope")
    return {offset: (offset - centre) / spread for offset in flank}


def _weighted(shape: list[float], weights: tuple[float, ...] | None) -> float | None:
    if weights is None:
        return None
    total = sum(weight * tap for weight, tap in zip(weights, shape, strict=True))
    if not math.isfinite(total):
        raise InputError("the prompt tap is too small beside the others")
    return total
