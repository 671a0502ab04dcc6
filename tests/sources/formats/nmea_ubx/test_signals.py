"""Which channels a stream gives, and which message feeds each."""

import pytest

from monitor.errors import SettingError
from monitor.sources.tally import Tally
from tests.sources.formats.nmea_ubx.streams import (
    decode,
    gsv,
    nav_sat,
    nav_sig,
    rawx,
    rmc,
    sentence,
    times,
    ubx,
)


def levels(data, tally=None):
    return {sample.channel: sample.cn0 for sample in decode(data, tally)}


@pytest.mark.parametrize(
    ("talker", "number", "signal", "ids", "channel"),
    [
        ("GP", 7, None, (0, 7, 0), "G07-1C"),
        ("GP", 7, 0, (0, 7, 0), "G07-1C"),
        ("GP", 7, 6, (0, 7, 3), "G07-2L"),
        ("GP", 7, 8, (0, 7, 7), "G07-5Q"),
        ("GP", 46, 1, (1, 133, 0), "S33-1C"),
        ("GP", 133, None, (1, 133, 0), "S33-1C"),
        ("GP", 70, None, (6, 6, 0), "R06-1C"),
        ("GP", 194, None, (5, 2, 0), "J02-1C"),
        ("GN", 311, None, (2, 11, 0), "E11-1X"),
        ("GN", 421, None, (3, 21, 0), "C21-2I"),
        ("GL", 70, 3, (6, 6, 2), "R06-2C"),
        ("GL", 6, None, (6, 6, 0), "R06-1C"),
        ("GA", 11, 7, (2, 11, 1), "E11-1X"),
        ("GA", 11, 1, (2, 11, 4), "E11-5X"),
        ("GA", 11, 2, (2, 11, 6), "E11-7X"),
        ("GB", 60, 1, (3, 60, 1), "C60-2I"),
        ("GB", 9, "B", (3, 9, 2), "C09-7I"),
        ("GB", 21, 5, (3, 21, 7), "C21-5X"),
        ("BD", 221, None, (3, 21, 0), "C21-2I"),
        ("GQ", 2, 4, (5, 2, 1), "J02-1Z"),
        ("QZ", 202, None, (5, 10, 0), "J10-1C"),
        ("GI", 3, 1, (7, 3, 0), "I03-5A"),
    ],
)
def test_nmea_and_ubx_give_a_signal_one_name(talker, number, signal, ids, channel):
    assert levels(gsv({number: 41}, talker, signal)) == {channel: 41}
    assert levels(nav_sig(0, (*ids, 41))) == levels(rawx(0, (*ids, 41))) == {channel: 41}


def test_an_unknown_signal_is_kept_apart_from_the_main_one():
    data = gsv({9: 40}, "GB", 1) + gsv({9: 30}, "GB", "") + gsv({9: 20}, "GB", "F")
    data += nav_sig(0, (3, 9, 40, 10))
    assert levels(data) == {"C09-2I": 40, "C09-nmea0": 30, "C09-nmea15": 20, "C09-ubx40": 10}


def test_empty_or_zero_means_not_tracked():
    tally = Tally()
    data = gsv({1: "", 2: "00", 3: "41.5"}) + nav_sat(0, (0, 4, 0, 0), (0, 5, 0, 39))
    assert levels(data, tally) == {"G03-1C": 41.5, "G05-1C": 39}
    assert not tally.skipped


def test_what_cannot_be_used_is_counted():
    tally = Tally()
    data = sentence("GLGSV,1,1,02,,00,000,28,70,10,010,33") + nav_sig(0, (6, 255, 0, 30))
    data += gsv({7: 255}) + sentence("GPGSV,1,1,01,07,45") + ubx(b"\x01\x43", rawx(0)[:24])
    assert levels(data, tally) == {"R06-1C": 33}
    assert {cause: skipped.count for cause, skipped in tally.skipped.items()} == {
        "C/N0 of an unidentified satellite": 2,
        "NMEA or UBX with impossible fields": 3,
    }


def everything(t):
    """G07 in all four messages, each with a C/N0 that gives it away."""
    data = nav_sat(t, (0, 7, 0, 41)) + rawx(t + 0.004, (0, 7, 0, 42))
    return data + nav_sig(t, (0, 7, 0, 43)) + rmc(t) + gsv({7: 44, 8: 44})


def test_a_mixed_stream_gives_each_signal_once_from_its_best_message():
    samples = decode(b"".join(map(everything, range(12))))
    assert times(samples) == times(samples, "G08-1C") == list(range(12))
    assert {sample.cn0 for sample in samples[2:] if sample.channel == "G07-1C"} == {43}


@pytest.mark.parametrize(
    ("message", "cn0"), [("nav-sat", 41), ("rxm-rawx", 42), ("nav-sig", 43), ("gsv", 44)]
)
def test_the_message_can_be_chosen(message, cn0):
    samples = decode(b"".join(map(everything, range(6))), cn0_message=message)
    assert {sample.cn0 for sample in samples} == {cn0}
    assert times(samples) == pytest.approx(range(6), abs=0.005)


def test_another_message_takes_over_from_one_that_stops():
    data = b"".join(everything(t) if t < 5 else rmc(t) + gsv({7: 44}) for t in range(12))
    assert times(decode(data)) == [0, 1, 2, 3, 4, 8, 9, 10, 11]


def test_a_stray_better_message_does_not_take_a_signal_away():
    data = b"".join(rmc(t) + gsv({7: 44}) + rawx(t, (0, 7, 0, 42)) * (t == 5) for t in range(9))
    assert [sample.cn0 for sample in decode(data)] == [44] * 9


def test_a_stream_without_cn0_says_what_it_lacks(caplog):
    assert decode(rmc(0) + rmc(1)) == []
    assert "no tracked signal in GSV" in caplog.text


def test_another_metric_is_refused():
    with pytest.raises(SettingError, match="cn0 only"):
        decode(rmc(0), metric="sam")
