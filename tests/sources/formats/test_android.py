"""Android's GnssLogger."""

import re

import pytest

from monitor.sources.formats.android import DAMAGED, UNLOCKED, UNTIMED
from monitor.sources.tally import UNIDENTIFIED, Tally
from tests.sources.formats import simulated as s
from tests.sources.formats.nmea_ubx.streams import epoch
from tests.sources.formats.rinex.simulated import NOON, angles
from tests.sources.formats.simulated import ANDROID_HEADER, counts, levels, raw
from tests.support import SAMPLES


def read(rows, *more, **choices):
    return s.read(ANDROID_HEADER + rows, *more, **choices)


@pytest.mark.parametrize(
    ("constellation", "svid", "megahertz", "code", "channel"),
    [
        (1, 3, 1176.45005, "", "G03-5Q"),
        (1, 3, 1176.45, "I", "G03-5I"),
        (1, 3, 1575.42, "UNKNOWN", "G03-1C"),
        (2, 133, 1575.42, "C", "S33-1C"),
        (3, 6, 1598.0625, "C", "R06-1C"),
        (4, 194, 1575.42, "C", "J02-1C"),
        (4, 184, 1575.42, "Z", "J02-1Z"),
        (2, 184, 1575.42, "C", "J02-1Z"),
        (4, 203, 1575.42, "C", "J04-1E"),
        (4, 203, 1176.45, "Q", "J04-5Q"),
        (5, 21, 1561.098, "I", "C21-2I"),
        (5, 21, 1575.42, "P", "C21-1X"),
        (5, 21, 1176.45, "Q", "C21-5X"),
        (5, 21, 1207.14, "D", "C21-7Z"),
        (6, 11, 1575.42, "C", "E11-1X"),
        (7, 3, 1176.45, "A", "I03-5A"),
        (5, 21, None, "", "C21-2I"),
        (6, 11, None, "", "E11-1X"),
    ],
)
def test_signals_are_named_by_band(constellation, svid, megahertz, code, channel):
    hertz = megahertz * 1e6 if megahertz else ""
    row = raw(0, svid, ConstellationType=constellation, CarrierFrequencyHz=hertz, CodeType=code)
    assert levels(read(row)) == [(0, channel, 40)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (raw(0, 101, ConstellationType=3), UNIDENTIFIED),
        (raw(0, CarrierFrequencyHz=1e9), UNIDENTIFIED),
        (raw(0, State=0), UNLOCKED),
        (raw(0, State=1 << 14), UNLOCKED),
        (raw(0, FullBiasNanos=""), UNTIMED),
        (raw(0, FullBiasNanos=10**18), DAMAGED),
        (raw(0, Cn0DbHz=400), DAMAGED),
        (raw(0, Cn0DbHz="4x"), DAMAGED),
        (raw(0)[:-9] + b"\n", DAMAGED),
        (raw(0)[:-9] + raw(0, 8), DAMAGED),
    ],
)
def test_what_cannot_be_used_is_counted(row, cause):
    tally = Tally()
    assert levels(read(row + raw(1), tally)) == [(1, "G07-1C", 40)]
    assert counts(tally) == {cause: 1}


def test_without_gps_time_the_utc_column_serves():
    row = raw(0, FullBiasNanos="", utcTimeMillis=round(NOON + 5) * 1000)
    assert levels(read(row)) == [(5, "G07-1C", 40)]


def test_an_ambiguous_range_gives_no_divergence():
    rows = s.android_epoch(0) + s.android_epoch(1, State=1 | 16)
    assert {sample.divergence for sample in read(rows)} == {None}


@pytest.mark.parametrize("state", [0, 1 | 2, 1 | 4])
def test_doppler_stands_in_for_a_carrier_that_is_invalid_or_has_slipped(state):
    bad = s.android_epoch(1, AccumulatedDeltaRangeState=state, AccumulatedDeltaRangeMeters=0)
    samples = read(s.android_epoch(0) + bad)[len(s.GPS) :]
    assert [sample.divergence for sample in samples] == pytest.approx([0] * len(s.GPS), abs=0.6)


def test_status_gives_angles_and_fix_a_place():
    rows = b"Fix,gps,0.000001,0.0\n" + raw(0) + raw(0, 3) + b"Status,,1,7,250.0,33.0\n"
    stated, reckoned = read(rows, nav=(SAMPLES / "reflection.nav",))
    assert (stated.elevation, stated.azimuth) == (33, 250)
    assert reckoned.elevation == pytest.approx(angles("G03", 0)[0], abs=0.01)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text[text.index("# Raw") :].replace("# Raw", "MessageType").encode(),
        lambda text: text.replace("-1425816018000000000", "-1.425816018E+18").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: re.sub("[^,\n]+", r'"\g<0>"', text).encode(),
    ],
    ids=["utf-16", "utf-16-be", "windows", "cr", "table", "spreadsheet", "semicolons", "quoted"],
)
def test_other_ways_to_save_it(save):
    data = ANDROID_HEADER + raw(0) + raw(1)
    assert save(data.decode()) != data
    assert levels(s.read(save(data.decode()))) == levels(s.read(data))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("cell", ["{}", '"{}"'])
def test_a_table_of_raw_rows_needs_no_column_for_their_kind(delimiter, cell):
    rows = s.android_epoch(0) + s.android_epoch(1)
    table = [s.RAW, *(line.split(",")[1:] for line in rows.decode().splitlines())]
    text = "".join(delimiter.join(map(cell.format, row)) + "\n" for row in table)
    assert s.read((text if delimiter == "," else text.replace(".", ",")).encode()) == read(rows)


def test_nmea_rows_serve_only_where_there_are_no_raw_rows():
    nmea = b"".join(b"NMEA,%s,0\n" % line for line in (epoch(0, 33) + epoch(1, 33)).split())
    assert {sample.cn0 for sample in read(nmea)} == {33}
    assert {sample.cn0 for sample in read(nmea + raw(0))} == {40}


def test_a_log_without_measurements_says_so(caplog):
    assert read(b"Fix,gps,1.0,2.0\n") == []
    assert "Raw rows" in caplog.text
