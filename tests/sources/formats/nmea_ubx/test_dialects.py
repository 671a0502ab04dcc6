"""Where receivers depart from the plain form of NMEA and UBX, or qualify what they report."""

import pytest

from monitor.samples import Block
from monitor.sources.formats.nmea_ubx.decoder import FALLBACK, UNNAMED_BAND
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Tally
from tests.sources.formats.nmea_ubx.streams import (
    NOON,
    decode,
    epoch,
    gga,
    gsv,
    nav_sat,
    nav_sig,
    nav_svinfo,
    rawx,
    rmc,
    rxm_raw,
    sentence,
    times,
)
from tests.support import read_recordings

L1, L2 = (0, 7, 0, 44), (0, 7, 3, 33)
UNIDENTIFIED = "C/N0 of an unidentified satellite"


def epochs(data, count=4, time=rmc):
    """The samples of each epoch, which must all be alike, and what was skipped in each."""
    tally = Tally()
    samples = decode(b"".join(time(t) + data for t in range(count)), tally)
    found = {sample.channel: sample.cn0 for sample in samples}
    start = samples[0].t
    assert [(s.t - start, s.channel, s.cn0) for s in samples] == [
        (t, *item) for t in range(count) for item in found.items()
    ]
    return found, {cause: skipped.count / count for cause, skipped in tally.skipped.items()}


def sentences(*bodies):
    return b"".join(map(sentence, bodies))


@pytest.mark.parametrize(
    ("body", "channel"),
    [
        ("PQGSV,1,1,01,07,45,120,40,0,4", "C07-2I"),
        ("PQGSV,1,1,01,02,45,120,40,0,5", "J02-1C"),
        ("PQGSV,1,1,01,21,45,120,40,5,4", "C21-5X"),
        ("PQGSV,1,1,01,07,45,120,40", "C07-2I"),
        ("PQGSV,1,1,01,207,45,120,40", "C07-2I"),
        ("PQGSV,1,1,01,194,45,120,40", "J02-1C"),
        ("GNGSV,1,1,01,07,45,120,40,7,3", "E07-1X"),
        ("GBGSV,1,1,01,07,45,120,40,3", "C07-7I"),
        ("GBGSV,1,1,01,27,45,120,40,3", "C27-1X"),
        ("GBGSV,1,1,01,107,45,120,40", "C07-2I"),
        ("GAGSV,1,1,01,217,45,120,40", "E07-1X"),
        ("GPGSV,,,,07,45,120,40", "G07-1C"),
        ("GPGSV,1,1,02,07,45,120,40,09,10,100", "G07-1C"),
        ("GPGSV,1,1,01, 7,45,120,40,,,,,,,,,,,,", "G07-1C"),
    ],
)
def test_each_dialect_names_its_signal(body, channel):
    assert epochs(sentence(body)) == ({channel: 40}, {})


@pytest.mark.parametrize(
    ("numbers", "channels", "skipped"),
    [
        ((162, 141), ["C62-2I", "C41-2I"], {}),
        ((162, 181), ["C02-2I", "C21-2I"], {}),
        ((162, 7), ["C07-2I"], {UNIDENTIFIED: 1}),
    ],
)
def test_beidous_other_numbers_tell_what_162_means(numbers, channels, skipped):
    found = epochs(gsv(dict.fromkeys(numbers, 40), "GB"))
    assert found == (dict.fromkeys(channels, 40), skipped)


def test_beidous_low_numbers_have_had_b1c_since_april_2026():
    data = gsv({12: 40}, "GB", 3)
    assert epochs(data, time=lambda t: rmc(t + 400 * 86_400)) == ({"C12-1X": 40}, {})


def test_a_main_signal_without_an_id_stays_beside_a_band_that_has_one():
    data = gsv({3: 41, 7: 42}) + gsv({7: 32}, signal=8)
    assert epochs(data) == ({"G03-1C": 41, "G07-1C": 42, "G07-5Q": 32}, {})


def test_sentences_without_numbers_and_a_sequence_for_each_system_stay_in_their_epoch():
    data = sentences("GPGSV,2,1,02,03,45,120,41", "GPGSV,,,,07,45,120,42") + gsv({70: 43})
    assert epochs(data) == ({"G03-1C": 41, "G07-1C": 42, "R06-1C": 43}, {})


GPS, GALILEO = gsv({3: 41, 7: 42}), gsv({11: 43}, "GA")
GPS_L5, GALILEO_L5 = gsv({7: 32}), gsv({11: 33}, "GA")


@pytest.mark.parametrize(
    ("data", "time"),
    [
        *(
            (data, time)
            for data in (GPS + GPS_L5 + GALILEO + GALILEO_L5, GPS + GALILEO + GPS_L5 + GALILEO_L5)
            for time in (rmc, gga, lambda t: sentence("GPRMC,,V,,,,,,,,,,N"), lambda t: b"")
        ),
        (GPS + gsv({3: 31, 7: 32}) + GALILEO, rmc),
        (sentences("GPGSV,2,1,4,3,,,41,7,,,42", "GPGSV,2,2,4,3,,,31,7,,,32") + GALILEO, rmc),
    ],
)
def test_a_second_band_without_an_id_is_skipped_and_counted(data, time):
    assert epochs(data, time=time) == (
        {"G03-1C": 41, "G07-1C": 42, "E11-1X": 43},
        {UNNAMED_BAND: 2},
    )


def test_a_second_band_does_not_stand_in_for_a_lost_first():
    assert epochs(sentence("GPGSV,1,1,3,3,,,41,7,,,,7,,,32")) == ({"G03-1C": 41}, {UNNAMED_BAND: 1})


def test_gsv_may_come_more_often_than_the_time():
    data = b"".join(rmc(t) * (t % 5 == 0) + GPS for t in range(15))
    assert times(decode(data))[-10:] == list(range(5, 15))


def gsa(system, *numbers):
    used = ",".join([*map(str, numbers), *[""] * (12 - len(numbers))])
    return sentence(f"GNGSA,A,3,{used},1.5,0.9,1.2,{system}")


MIXED = {
    "G": sentences("GNGSV,2,1,3,05,25,185,46,07,27,259,42,1", "GNGSV,2,2,3,16,36,232,50,1"),
    "R": sentence("GNGSV,1,1,1,70,30,070,43,1"),
    "E": sentence("GNGSV,1,1,2,05,60,010,33,11,31,047,48,7"),
    "C": sentence("GNGSV,1,1,2,07,10,100,34,21,41,057,37,1"),
}
NAMED = {"G05-1C": 46, "G07-1C": 42, "G16-1C": 50, "R06-1C": 43}
NAMED |= {"E05-1X": 33, "E11-1X": 48, "C07-2I": 34, "C21-2I": 37}


@pytest.mark.parametrize("systems", ["GREC", "CEG", "C"])
def test_gsa_tells_the_systems_under_gn_apart(systems):
    used = gsa(1, 5, 16) + gsa(2, 70) + gsa(3, 5, 11) + gsa(4, 21)
    found = epochs(used + b"".join(MIXED[system] for system in systems))
    assert found == ({name: cn0 for name, cn0 in NAMED.items() if name[0] in systems}, {})


@pytest.mark.parametrize("other", [3, 4])
@pytest.mark.parametrize("of_gps", [(), (5, 7, 30), (5, 7)])
def test_gps_does_not_pass_for_a_system_whose_gsa_fits_by_chance(of_gps, other):
    data = b"".join(rmc(t) + gsa(1, *of_gps) + gsa(other, 5) + MIXED["G"] for t in range(3))
    is_told = of_gps and other == 3  # Galileo's E1 has another id
    assert {sample.channel[0] for sample in decode(data)} == ({"G"} if is_told else set())


def test_without_gsa_only_gps_and_glonass_are_read_under_gn():
    expected = {name: cn0 for name, cn0 in NAMED.items() if name[0] in "GR"}
    assert epochs(b"".join(MIXED.values())) == (expected, {UNIDENTIFIED: 4})
    gps_lost = rmc(0) + MIXED["G"] + MIXED["C"] + rmc(1) + MIXED["C"]
    assert {sample.t - NOON for sample in decode(gps_lost)} == {0}


def test_plain_gn_needs_no_angles():
    assert epochs(sentence("GNGSV,1,1,2,07,,,40,70,,,41")) == ({"G07-1C": 40, "R06-1C": 41}, {})


@pytest.mark.parametrize("message", [nav_svinfo, rxm_raw])
def test_old_messages_number_all_systems_in_one_range(message):
    known = {7: "G07", 33: "C06", 70: "R06", 123: "S23", 159: "C01", 193: "J01", 211: "E01"}
    tally = Tally()
    samples = decode(message(0, *((number, 40) for number in (*known, 255))), tally)
    assert [sample.channel[:3] for sample in samples] == list(known.values())
    assert tally.skipped[UNIDENTIFIED].count == 1


@pytest.mark.parametrize("quality", range(8))
def test_a_signal_is_locked_from_quality_4(quality):
    frames = [message(0, L1, quality=quality) for message in (nav_sig, nav_sat)]
    frames += [message(0, (7, 44), quality=quality) for message in (nav_svinfo, rxm_raw)]
    frames += [rawx(0, L1, status=quality >= 4), nav_sat(0, L1, quality=quality) + epoch(0)]
    for data in frames:
        assert [sample.locked for sample in decode(rmc(0) + data)] == [quality >= 4]


def test_doubt_reaches_the_message_that_feeds_the_signal_and_the_engine(tmp_path):
    data = b"".join(nav_sat(t, L1, quality=3 if t == 5 else 7) + epoch(t) for t in range(8))
    (tmp_path / "a.ubx").write_bytes(rmc(0) + data)
    items = list(read_recordings([tmp_path / "a.ubx"], SourceOptions(), Tally()))
    samples = [s for item in items for s in (item if isinstance(item, Block) else [item])]
    assert [sample.locked for sample in samples] == [t != 5 for t in range(8)]


@pytest.mark.parametrize("only", [None, "nav-sat"])
@pytest.mark.parametrize("message", [nav_sig, rawx])
def test_nav_sat_gives_no_main_signal_while_another_message_shows_it_lost(message, only):
    def both(t):
        signals = (L2,) if 4 <= t < 14 else (L2, L1)
        return message(t, *signals) + nav_sat(t, signals[-1])

    tally = Tally()
    samples = decode(rmc(0) + b"".join(map(both, range(16))), tally, cn0_message=only)
    assert times(samples) == [0, 1, 2, 3, 14, 15]
    assert tally.skipped[FALLBACK].count == 10


def test_nmea_without_checksums_is_read_with_a_warning(caplog):
    data = b"".join(line[:-3] + b"\n" for t in range(4) for line in epoch(t).splitlines())
    assert times(decode(data)) == [0, 1, 2, 3]
    assert sum("checksum" in message for message in caplog.messages) == 1


def test_a_sentence_that_has_lost_its_checksum_is_damaged():
    cut, tally = gsv({7: 44})[:-6] + b"\r\n", Tally()
    assert times(decode(rmc(0) + cut + epoch(1) + rmc(2) + cut + epoch(3), tally)) == [1, 3]
    assert tally.skipped["damaged NMEA sentence"].count == 2
