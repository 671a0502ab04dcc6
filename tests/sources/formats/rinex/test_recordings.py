"""Real files, against a count that shares no code with the reader."""

import re

import hatanaka
import numpy as np
import pytest

from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.rinex.epochs import ENDS_EARLY
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import flat
from tests.support import read_recordings, shared


def blocks(name, tally=None, **common):
    options = SourceOptions(CommonOptions(**common))
    return list(read_recordings([shared(f"data/{name}")], options, tally or Tally()))


def samples(name, **common):
    return flat(blocks(name, **common))


def strengths(name):
    """Of a version 3 file."""
    head, body = hatanaka.decompress(shared(f"data/{name}")).decode().split("END OF HEADER")
    listed = " ".join(line[:60] for line in head.splitlines() if "OBS TYPES" in line)
    types = {s: names.split() for s, names in re.findall(r"\b(\w) +\d+ +((?:\w\d\w? +)+)", listed)}
    for line in body.splitlines():
        for place, kind in enumerate(types.get(line[:1], ())):
            if kind[0] == "S" and (value := float(line[3 + 16 * place :][:14].strip() or 0)):
                yield value


@pytest.mark.parametrize(
    "name",
    [
        *(f"drives/{d}/rover.obs.gz" for d in ("hk-2019", "hk-static", "open-a", "tokyo")),
        "formats/16dBatt_no_interference_coldstart.obs.gz",
        "formats/DUTH0630.22O",
        "formats/GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz",
    ],
)
def test_every_strength_is_read_once(name):
    tally = Tally()
    found = np.concatenate([block.columns["cn0"] for block in blocks(name, tally, metric="cn0")])
    assert sorted(found) == sorted(strengths(name))
    assert list(tally.skipped) == [ENDS_EARLY] * ("DUTH" in name)  # a day's first hour


def test_compact_version_2_is_its_plain_twin():
    assert samples("formats/delf0010.21d") == samples("formats/delf0010.21o")


def test_version_4_ephemerides_put_tracked_satellites_above_the_horizon():
    nav = (shared("data/formats/KMS300DNK_R_20221591000_01H_MN.rnx.gz"),)
    found = samples("formats/KMS300DNK_R_20221591000_01H_30S_MO.crx", nav=nav)
    placed = [sample for sample in found if sample.elevation is not None]
    assert {sample.channel[0] for sample in placed} == set("GRECJS")
    assert len(placed) > 0.99 * len(found)
    assert min(sample.elevation for sample in placed) > -1


def test_open_sky_divergence_is_under_a_decimetre():
    found = samples(
        "drives/open-a/rover.obs.gz", nav=(shared("data/drives/open-a/nav/base.nav.gz"),)
    )
    high = [s.divergence for s in found if s.elevation > 15 and s.t > found[0].t]
    known = [value for value in high if value is not None]
    assert len(known) > 0.999 * len(high)
    assert 0.06 < np.sqrt(np.mean(np.square(known))) < 0.1


def test_ubx_and_its_rinex_give_the_same_divergence():
    name = "16dBatt_no_interference_coldstart"
    ubx, rinex = (
        {(round(s.t, 1), s.channel): s.divergence for s in found if s.divergence is not None}
        for found in (samples(f"receivers/{name}.ubx.gz"), samples(f"formats/{name}.obs.gz"))
    )
    differences = np.abs([ubx[key] - rinex[key] for key in ubx])
    assert len(differences) > 10_000
    # The converter drops or flags a few noisy carriers, which moves those epochs' medians.
    rounding, moved = np.percentile(differences, [90, 99])
    assert rounding < 0.002
    assert moved < 0.1
