"""Verdicts on real recordings whose range errors are known."""

import pytest

from tests.benchmarks.fit_sky import Drive, score
from tests.support import shared


@pytest.mark.parametrize("name", ["tokyo", "open-a"])
def test_ok_keeps_bad_ranges_out_and_good_ones_in(name):
    margin, figures = score(Drive(shared(f"data/drives/{name}")).verdicts())
    assert margin >= 1, figures
