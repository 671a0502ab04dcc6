"""Septentrio's SBF."""

import math
import struct

import pytest

from monitor.sources.formats.sbf.decoder import IMPOSSIBLE, SCRAMBLED, UNTIMED
from monitor.sources.tally import UNIDENTIFIED, Tally
from tests.sources.formats import simulated as s
from tests.sources.formats.rinex.simulated import angles
from tests.sources.formats.simulated import counts, levels, meas_epoch, read, sbf
from tests.support import SAMPLES

ONE = [(7, 0, 120)]


@pytest.mark.parametrize("padding", [0, 4])
def test_levels_names_and_stated_lengths(padding):
    satellites = [
        (3, 0, 140, (2, 100, 0), (4, 255, 0), (3, 121, 0)),
        (43, 8, 100, (11, 104, 0)),
        (81, 17, 108),
        (225, 28, 112, (31, 116, 2 << 3)),
        (198, 24, 80),
    ]
    assert [row[1:] for row in levels(read(meas_epoch(0, satellites, padding)))] == [
        ("G03-1C", 45),
        ("G03-2P", 25),
        ("G03-2L", 40.25),
        ("R06-1C", 35),
        ("R06-2C", 36),
        ("E11-1X", 37),
        ("C43-2I", 38),
        ("C43-7Z", 39),
        ("S41-1C", 30),
    ]


def test_a_second_antenna_is_a_second_receiver():
    samples = read(meas_epoch(0, [(7, 1 << 5, 80), *ONE]))
    assert {(x.receiver, x.cn0) for x in samples} == {("default", 40), ("aux1", 30)}


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (meas_epoch(0, [(62, 8, 120)]), UNIDENTIFIED),
        (meas_epoch(0, [(7, 17, 120)]), UNIDENTIFIED),
        (meas_epoch(0, ONE, week=65_535), UNTIMED),
        (meas_epoch(0, ONE, flags=0x80), SCRAMBLED),
        (sbf(4027, 0, b"\x09" + meas_epoch(0, ONE)[15:]), IMPOSSIBLE),
        (sbf(4027, 0, b"\x09\x00" + meas_epoch(0, ONE)[16:]), IMPOSSIBLE),
    ],
    ids=["slot", "signal", "week", "scrambled", "count", "length"],
)
def test_what_cannot_be_used_is_counted(block, cause):
    tally = Tally()
    assert levels(read(block + meas_epoch(1, ONE), tally)) == [(1, "G07-1C", 40)]
    assert counts(tally) == {cause: 1}


@pytest.mark.parametrize(
    "block",
    [
        sbf(4012, 0, struct.pack("<BBBxHh2x", 1, 8, 7, 25_000, 3300)),
        sbf(4013, 0, struct.pack("<3B3xB3xH2xbB2x", 1, 12, 8, 7, 250 | 1 << 14, 33, 0)),
    ],
    ids=["SatVisibility", "ChannelStatus"],
)
def test_stated_angles_last_for_a_while(block):
    samples = read(block + meas_epoch(1, ONE) + meas_epoch(200, ONE))
    assert [(x.elevation, x.azimuth) for x in samples] == [(33, 250), (None, None)]


@pytest.mark.parametrize(
    ("number", "place", "is_fix"),
    [(4006, (6_378_137, 0, 0), True), (4007, (1e-9, 0, 0), True), (4007, (-2e10,) * 3, False)],
)
def test_a_fix_serves_nav(number, place, is_fix):
    data = sbf(number, 0, struct.pack("<2x3d", *place)) + meas_epoch(0, ONE)
    (sample,) = read(data, nav=(SAMPLES / "reflection.nav",))
    assert sample.elevation == (pytest.approx(angles("G07", 0)[0], abs=0.01) if is_fix else None)


@pytest.mark.parametrize("value", [0.0, math.nan, math.inf, 1e300])
def test_an_impossible_ephemeris_gives_no_angle(value):
    data = sbf(5891, 0, b"\x07\0" + struct.pack("<d", value) * 15) + meas_epoch(0, ONE)
    assert [x.elevation for x in read(sbf(4007, 0, struct.pack("<2x3d", 1, 0, 0)) + data)] == [None]


def test_another_stations_rtcm_inside_a_block_is_not_read():
    inside = sbf(5919, 0, bytes(2) + s.msm(1074, 0, {(8, 2): 50}))
    assert levels(read(inside + meas_epoch(0, ONE))) == [(0, "G07-1C", 40)]
    assert read(inside + meas_epoch(0, ONE), protocol="rtcm") == []


def test_meas3_is_named_with_the_way_to_convert_it(caplog):
    assert read(b"".join(sbf(4109, t, bytes(10)) for t in range(3))) == []
    assert "Meas3" in caplog.text
    assert "sbf2rin" in caplog.text
