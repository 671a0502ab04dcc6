import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.taps import tap_metrics

FIVE = [-0.5, -0.25, 0, 0.25, 0.5]


def triangle(offsets, delay=0.0):
    return np.maximum(0, 1 - abs(np.array(offsets) - delay))


@pytest.mark.parametrize("seed", range(20))
def test_sam_is_the_sum_of_the_fitted_slopes_over_the_prompt(seed):
    random = np.random.default_rng(seed)
    early, late = (np.sort(random.uniform(0.05, 1, random.integers(2, 9))) for _ in range(2))
    offsets = np.r_[-early, 0, late]
    taps = random.uniform(1, 100, len(offsets))
    prompt = taps[len(early)]
    slopes = [np.polyfit(offsets[side], taps[side], 1)[0] for side in (offsets < 0, offsets > 0)]
    order = random.permutation(len(offsets))

    sam, ratio = tap_metrics(taps[order], offsets[order])

    assert sam == pytest.approx(sum(slopes) / prompt)
    assert ratio == pytest.approx((taps[0] + taps[len(early) + 1]) / (2 * prompt))


def test_a_symmetric_peak_has_no_sam():
    assert tap_metrics(triangle(FIVE), FIVE) == pytest.approx((0, 0.75))


@pytest.mark.parametrize(("echo", "sam"), [(0.5, 1 / 1.25), (-0.5, -1 / 0.75)])
def test_the_sign_follows_the_phase_of_a_late_echo(echo, sam):
    taps = triangle(FIVE) + echo * triangle(FIVE, delay=0.5)
    assert tap_metrics(taps, FIVE).sam == pytest.approx(sam)


def test_the_scale_and_the_data_bit_do_not_matter():
    taps = np.array([2, 3, 4, 3, 2.5])
    assert tap_metrics(-1e6 * taps, FIVE) == pytest.approx(tap_metrics(taps, FIVE))


@pytest.mark.parametrize("offsets", [[-0.5, 0, 0.5], [-0.5, 0, 0.5, 0.75]])
def test_a_flank_with_one_tap_gives_only_the_ratio(offsets):
    assert tap_metrics(triangle(offsets), offsets) == (None, 0.5)


@pytest.mark.parametrize(
    ("taps", "offsets", "cause"),
    [
        ([1, 2], [-1, 0, 1], "2 taps but 3 offsets"),
        ([], [], "no prompt"),
        ([1, 2, 1], [-1, 0.1, 1], "no prompt"),
        ([1, 2, 1], [0, 0.5, 1], "each side"),
        ([1, 2, 1, 1], [-1, 0, 1, 1], "same offset"),
        ([1, 0, 1], [-1, 0, 1], "prompt tap is 0"),
        ([1, 2, math.nan], [-1, 0, 1], "finite"),
        ([1, 2, 1], [-1, 0, math.inf], "finite"),
        ([1e300, 1e-300, 1], [-1, 0, 1], "too small"),
        ([1, 1, 2, 1, 1], [-2e-200, -1e-200, 0, 1, 2], "too close"),
    ],
)
def test_impossible_taps_are_refused_with_the_cause(taps, offsets, cause):
    with pytest.raises(InputError, match=cause):
        tap_metrics(taps, offsets)


def are_ordinary(taps, offsets):
    """Whether no size and no spacing is extreme, so that nothing can excuse a refusal."""
    is_moderate = all(abs(number) < 1e6 for number in (*taps, *offsets))
    return is_moderate and abs(taps[0]) > 1e-6 and min(np.diff(sorted(offsets))) > 1e-6


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=6), st.floats())
@example(others=[], prompt=2.0)
@example(others=[(0.5, -2.0), (0.25, 2.0)], prompt=-2.0)
def test_any_numbers_give_finite_metrics_or_a_refusal(others, prompt):
    taps, offsets = zip((prompt, 0.0), (1.0, -1.0), (1.0, 1.0), *others, strict=True)
    try:
        metrics = tap_metrics(taps, offsets)
    except InputError:
        assert not are_ordinary(taps, offsets)
    else:
        assert math.isfinite(metrics.ratio)
        assert metrics.sam is None or math.isfinite(metrics.sam)
