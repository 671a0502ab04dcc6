"""The figures of real recordings, in each format that has ranges."""

import pytest

from monitor.quality.meter import QualityMeter
from monitor.sources.formats.options import SourceOptions
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.support import read_recordings, shared


def measured(path, mask=0.0, nav=()):
    meter = QualityMeter(mask)
    common = CommonOptions(
        nav=nav, solves_position=False, observer=lambda _, *observed: meter.add(*observed)
    )
    for _ in read_recordings([path], SourceOptions(common), Tally()):
        pass
    return meter.finish()


@pytest.mark.slow
def test_a_station_s_day_agrees_with_gnssmultipath():
    stem = "data/station-day/ESBC00DNK_R_20201770000_01D"
    quality = measured(shared(f"{stem}_30S_MO.crx.gz"), 10, (shared(f"{stem}_MN.rnx.gz"),))
    # What gnssmultipath 2.2 gives for C1C, C1C and C2I, with a cutoff of 10 degrees.
    for kind, metres in {"G1C": 0.230, "E1X": 0.180, "C2I": 0.428}.items():
        assert quality[kind].multipath == pytest.approx(metres, rel=0.1)
        assert quality[kind].completeness > 0.999
    assert quality["G1C"].slips == quality["E1X"].slips == quality["S1C"].slips == 0


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("formats/delf0010.21o", 0.2, 0.8),
        ("formats/GMSD7_20121014.rtcm3", 0.1, 0.6),
        ("formats/testglo.rtcm3", 0.1, 0.6),
        ("formats/log_0000.sbf", 0.1, 0.6),
        ("receivers/ublox-zed-f9p_hpg1.11.log.xz", 0.3, 2),
        ("formats/pixel7pro_gnss_log.txt", 0.5, 5),
    ],
)
def test_each_format_gives_multipath_of_its_receiver_s_class(name, least, most):
    signal = measured(shared(f"data/{name}"))["G1C"]
    assert least < signal.multipath < most
    assert signal.slips <= signal.observations / 50


@pytest.mark.parametrize("name", ["log_0000.sbf", "ubx_20080526.ubx"])
def test_a_stream_s_own_ephemerides_give_its_completeness(name):
    assert measured(shared(f"data/formats/{name}"))["G1C"].completeness == 1
