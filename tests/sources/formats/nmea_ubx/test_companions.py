"""Divergence and angles from NMEA and UBX."""

import struct

import pytest

from monitor.gnss.place import Place
from tests.sources.formats.nmea_ubx.streams import (
    NOON,
    decode,
    follow,
    gsv,
    nav_sig,
    rawx,
    rmc,
    sentence,
    times,
    ubx,
)
from tests.sources.formats.rinex.simulated import ORBITS, angles, measure
from tests.support import SAMPLES

SIGNALS = [(0, int(name[1:]), 0, 45) for name in ORBITS]


def ranges(t, error=0.0, slip=0.0, lock=60_000, status=0b111):
    """RXM-RAWX of the simulated sky. The choices apply to G07."""
    rows = b""
    for name in ORBITS:
        code, carrier, doppler, _ = measure(name, t)
        state = 60_000, 0b111
        if name == "G07":
            code, carrier, state = code + error, carrier + slip, (lock, status)
        number = int(name[1:])
        rows += struct.pack(
            "<ddfxB2xHB3xBx", code, carrier, doppler, number, state[0], 45, state[1]
        )
    return ubx(b"\x02\x15", rawx(t, *SIGNALS)[6:22] + rows)


def divergences(samples):
    found = [sample.divergence for sample in samples if sample.channel == "G07-1C"]
    return [None if value is None else round(value, 2) for value in found]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"error": 4}, 4),
        ({"slip": 2, "lock": 100}, 0),
        ({"slip": 2, "status": 0b101}, 0),
        ({"slip": 0.5, "status": 0b011}, 0),
        ({"error": 4, "status": 0b110}, None),
    ],
)
def test_rawx_gives_divergence_and_heeds_its_flags(change, expected):
    assert divergences(decode(ranges(0) + ranges(1) + ranges(2, **change))) == [None, 0, expected]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("message", ["nav-sig", "gsv"])
def test_divergence_joins_the_cn0_of_its_own_epoch_in_another_message(order, message):
    def levels(t):
        return nav_sig(t, *SIGNALS) if message == "nav-sig" else gsv({7: 45})

    epochs = ([rmc(t), *[ranges(t, 4 * (t >= 2)), levels(t)][::order]] for t in range(4))
    data = b"".join(b"".join(frames) for frames in epochs)
    assert divergences(decode(data, cn0_message=message)) == [None, 0, 4, 0]


def test_ranges_that_come_faster_than_cn0_lose_no_step():
    data = b"".join(
        ranges(t, 4 * (t >= 4)) + nav_sig(t, *SIGNALS) * (t % 3 == 0) for t in range(10)
    )
    assert divergences(decode(data, cn0_message="nav-sig")) == [None, 0, 4, 0]


def test_samples_wait_for_late_ranges_no_longer_than_their_epoch():
    pieces = [rmc(0)]
    for t in range(5):
        pieces += [nav_sig(t, *SIGNALS), ranges(t) * (t < 3)]
    batches = follow(pieces)
    given = [times(samples) for samples in batches]
    assert given[1:] == [[0], [], [], [1], [], [2], [], [], [3], [], [4]]


def test_a_stated_metric_drops_the_divergence():
    assert divergences(decode(ranges(0) + ranges(1), metric="cn0")) == [None, None]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("45,120", (45, 120)),
        ("-2.5,", (-2.5, None)),
        *((unknown, (None, None)) for unknown in (",", "00,000", "99,120", "x,120")),
    ],
)
def test_gsv_gives_angles_and_a_bad_one_costs_nothing_else(fields, expected):
    (sample,) = decode(rmc(0) + sentence(f"GPGSV,1,1,01,07,{fields},44"), metric="cn0")
    assert (sample.cn0, sample.elevation, sample.azimuth) == (44, *expected)


def test_nav_sat_points_all_of_a_satellites_signals_for_a_while():
    payload = nav_sig(0, SIGNALS[1])[6:14] + struct.pack("<BBBbh6x", 0, 7, 45, 33, 250)
    both = (0, 7, 0, 45), (0, 7, 3, 40)
    data = rmc(0) + ubx(b"\x01\x35", payload) + nav_sig(1, *both) + nav_sig(200, *both)
    found = [(s.elevation, s.azimuth) for s in decode(data, cn0_message="nav-sig")]
    assert found == [(33, 250)] * 2 + [(None, None)] * 2


def test_nav_gives_angles_once_there_is_a_position(caplog):
    nav, data = (SAMPLES / "reflection.nav",), ranges(0) + ranges(1)
    fix = sentence("GNGGA,120000.00,0000.001,N,00000.001,E,1,08,0.9,10.0,M,17.0,M,,")
    far = sentence("GNGGA,120000.00,5000.000,N,00800.000,E,1,08,0.9,10.0,M,17.0,M,,")
    for samples in (
        decode(data, nav=nav, position=Place(0, 0, 0)),
        decode(rmc(0) + fix + data, nav=nav),
        decode(rmc(0) + far + data, nav=nav, position=Place(0, 0, 0), solves_position=False),
        decode(data, nav=nav),  # where the ranges put it
    ):
        for sample in samples:
            expected = angles(sample.channel[:3], sample.t - NOON)
            assert (sample.elevation, sample.azimuth) == pytest.approx(expected, abs=0.01)
    assert not caplog.text
    assert {sample.elevation for sample in decode(data, nav=nav, solves_position=False)} == {None}
    assert "--position" in caplog.text
