"""The times that samples get."""

from itertools import pairwise

import pytest

from tests.sources.formats.nmea_ubx.streams import (
    WEEK,
    decode,
    epoch,
    follow,
    gga,
    gll,
    gsv,
    nav_pvt,
    nav_sat,
    nav_sig,
    nav_sol,
    nav_svinfo,
    nav_timegps,
    nav_timeutc,
    rawx,
    rmc,
    rxm_raw,
    sentence,
    times,
)

G07 = (0, 7, 0, 44)
GSV = gsv({7: 44})
MIDNIGHT = 12 * 3600
WEEK_END = MIDNIGHT + 3 * 86_400 - 18  # NOON is on a Wednesday

DIALECTS = {
    "rmc": epoch,
    "gga": lambda t: gga(t) + GSV,
    "gga-and-late-rmc": lambda t: gga(t) + GSV + rmc(t),
    "nav-sig": lambda t: nav_sig(t, G07),
    "nav-sat-and-pvt": lambda t: nav_sat(t, G07) + nav_pvt(t),
    "gsv-and-pvt": lambda t: nav_pvt(t) + GSV,
    "rawx": lambda t: rawx(t, G07),
    "rxm-raw": lambda t: rxm_raw(t, (7, 44)),
    "svinfo-and-sol": lambda t: nav_svinfo(t, (7, 44)) + nav_sol(t),
    "svinfo-and-timegps": lambda t: nav_timegps(t) + nav_svinfo(t, (7, 44)),
    "svinfo-and-timeutc": lambda t: nav_timeutc(t) + nav_svinfo(t, (7, 44)),
}


def steps(data):
    return [round(after - before, 3) for before, after in pairwise(times(decode(data)))]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("turn", [MIDNIGHT, WEEK_END], ids=["midnight", "week"])
def test_time_is_continuous(dialect, turn):
    data = b"".join(DIALECTS[dialect](t) for t in range(turn - 25, turn + 25))
    assert steps(data) == [1] * 49


@pytest.mark.parametrize("dialect", sorted(DIALECTS.keys() - {"gga", "nav-sig"}))
def test_a_stated_date_gives_unix_time_from_the_first_sample(dialect):
    assert times(decode(b"".join(map(DIALECTS[dialect], range(4))))) == [0, 1, 2, 3]


def test_zda_gives_the_date():
    assert times(decode(sentence("GPZDA,120005.00,12,03,2025,00,00") + GSV)) == [5]


def test_a_date_that_falls_back_1024_weeks_is_passed_over():
    data = b"".join(rmc(t, date_shift=-1024 * WEEK * (t > 2)) + GSV for t in range(6))
    assert steps(data) == [1] * 5


def test_a_date_that_turns_late_is_passed_over():
    data = b"".join(rmc(t, date_shift=-1) + GSV for t in range(MIDNIGHT - 3, MIDNIGHT + 4))
    assert steps(data) == [1] * 6


@pytest.mark.parametrize("jump", [30, 86_400, -3600])
def test_a_real_jump_is_not_hidden(jump):
    assert steps(epoch(0) + epoch(1) + epoch(1 + jump) + epoch(2 + jump)) == [1, jump, 1]


def test_gsv_may_come_less_often_than_the_fix():
    data = b"".join(rmc(t / 5) + GSV * (t % 25 == 0) for t in range(76))
    assert times(decode(data)) == [0, 5, 10, 15]


def test_gsv_may_come_before_its_time():
    assert steps(b"".join(GSV + rmc(t) for t in range(5))) == [1] * 4


def test_gsv_before_any_fix_is_counted_in_seconds():
    no_fix = sentence("GPRMC,,V,,,,,,,,,,N") + GSV
    samples = decode(no_fix * 5 + epoch(0))
    assert [sample.t for sample in samples[:5]] == [0, 1, 2, 3, 4]
    assert times(samples[5:]) == [0]


def test_an_epoch_whose_time_was_lost_keeps_its_samples():
    sky = gsv(dict.fromkeys(range(1, 9), 44)) + gsv({7: 40}, "GA")
    lost_rmc, lost_gll = {4, 5, 8, 9}, {5, 8}
    data = b"".join(
        rmc(n / 2) * (n not in lost_rmc) + sky + gll(n / 2) * (n not in lost_gll) for n in range(12)
    )
    assert times(decode(data)) == times(decode(data), "E07-1X") == [n / 2 for n in range(12)]


def test_a_missing_signal_shows_as_a_gap_even_without_a_time():
    data = b"".join(gsv({3: 44, 7: "" if n == 2 else 44}) for n in range(5))
    assert steps(data) == [1, 2, 1]


def test_live_samples_come_at_once_and_equal_the_recorded_ones():
    pieces = [epoch(t) + nav_sig(t, (2, 11, 0, 40)) for t in range(5)]
    assert [len(samples) for samples in follow(pieces)] == [2] * 5 + [0]
    data = b"".join(pieces)
    bytewise = follow(bytes([byte]) for byte in data)
    assert [sample for samples in bytewise for sample in samples] == decode(data)
