"""Verdicts and positions on real recordings whose errors are known."""

import pandas as pd
import pytest

from tests.benchmarks.drives import Drive
from tests.benchmarks.fit_position import margins, overall, position_figures, verdict_figures
from tests.benchmarks.fit_sky import score
from tests.support import shared


@pytest.mark.parametrize("name", ["tokyo", "open-a"])
def test_with_no_residuals_ok_keeps_bad_ranges_out_and_good_ones_in(name):
    drive = Drive(shared(f"data/drives/{name}"))
    margin, figures = score(drive.verdicts(drive.read(solves_position=False)))
    assert margin >= 1, figures


def test_with_residuals_the_drives_together_meet_the_aims_of_the_fit():
    rows = []
    for drive in map(Drive, shared("data/drives").iterdir()):
        blocks = drive.read(solves_position=True)
        verdicts = verdict_figures(drive.verdicts(blocks)) if drive.is_street else {}
        rows.append(position_figures(drive.track(blocks)) | verdicts)
    table = pd.DataFrame(rows)
    assert min(margins(table)) >= 1, overall(table)
