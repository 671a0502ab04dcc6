"""RTCM 3."""

import csv
import math
import time

import pytest

from monitor.sources.formats import streams
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import Format
from monitor.sources.formats.rtcm.decoder import IMPOSSIBLE, NO_CN0
from monitor.sources.tally import UNIDENTIFIED, Tally
from tests.sources.formats import simulated as s
from tests.sources.formats.rinex.simulated import NOON, angles
from tests.sources.formats.simulated import counts, levels, msm, read
from tests.support import SAMPLES, run_command

WEEK = 604_800
ONE = {(7, 2): 40}


def turns(*pieces):
    """What each piece of a live stream releases."""
    batches = streams.follow(Format.RTCM, pieces, SourceOptions(date=NOON), Tally(), "it")
    return [[(t, channel) for t, channel, _ in levels(batch)] for batch in batches]


def test_holes_in_the_cell_mask_leave_each_level_with_its_own_signal():
    cells = {(3, 2): 41.0625, (3, 23): 42.5, (7, 16): 43.25, (16, 2): 0, (32, 10): 30}
    assert levels(read(msm(1077, 0, cells))) == [
        (0, "G03-1C", 41.0625),
        (0, "G03-5Q", 42.5),
        (0, "G07-2L", 43.25),
        (0, "G32-2P", 30),
    ]


@pytest.mark.parametrize(
    ("number", "signals", "channels"),
    [
        (1125, (2, 23, 25, 31), "C13-2I C13-5X C13-7Z C13-1X"),
        (1094, (2, 15, 23), "E13-1X E13-7X E13-5X"),
        (1094, (2, 4), "E13-1X E13-1B"),
        (1094, (2, 5), "E13-1C E13-1X"),
        (1086, (2, 9), "R13-1C R13-2P"),
        (1104, (2,), "S32-1C"),
        (1114, (2, 6), "J13-1C J13-1Z"),
        (1137, (22,), "I13-5A"),
    ],
)
def test_signals_have_their_usual_names(number, signals, channels):
    samples = read(msm(number, 0, {(13, signal): 40 for signal in signals}))
    assert [sample.channel for sample in samples] == channels.split()


def test_qzss_l1cb_has_the_id_that_receivers_give_it():
    assert levels(read(msm(1114, 0, {(4, 3): 40}))) == [(0, "J04-1E", 40)]


def test_an_unknown_signal_is_counted_and_costs_no_other():
    tally = Tally()
    assert levels(read(msm(1074, 0, {(7, 1): 33, **ONE}), tally)) == [(0, "G07-1C", 40)]
    assert counts(tally) == {UNIDENTIFIED: 1}


@pytest.mark.parametrize("start", [WEEK // 2 - 40, 9 * 3600 - 20], ids=["week", "moscow"])
def test_all_systems_share_one_time_over_the_end_of_a_week_or_day(start):
    times = range(start, start + 45)
    numbers = 1084, 1074, 1094, 1124
    data = b"".join(msm(n, t, ONE, more=n != 1124) for t in times for n in numbers)
    assert [t for t, _, _ in levels(read(data))] == [t for t in times for _ in numbers]


@pytest.mark.parametrize("count", [1, 6])
def test_glonass_alone_takes_the_given_day(count):
    data = b"".join(msm(1084, t, ONE) for t in range(count))
    assert levels(read(data)) == [(t, "R07-1C", 40) for t in range(count)]


def test_beidou_stamped_in_gps_time_stays_in_its_epoch():
    data = msm(1074, 0, ONE, more=True) + msm(1124, 0, ONE, time=s.stamp(107, 0))
    assert levels(read(data)) == [(0, "G07-1C", 40), (0, "C07-2I", 40)]


def test_an_epoch_is_released_by_its_last_message_even_an_empty_one():
    parts = msm(1074, 0, ONE, more=True), msm(1074, 0, {(8, 2): 40}, more=True)
    assert turns(*parts, msm(1124, 0, {}, time=0)) == [[], [], [(0, "G07-1C"), (0, "G08-1C")], []]


def test_a_lost_last_message_costs_no_other():
    found = turns(msm(1074, 0, ONE, more=True), msm(1074, 1, ONE, more=True))
    assert found == [[], [(0, "G07-1C")], [(1, "G07-1C")]]


def test_an_encoder_that_marks_every_message_as_last_keeps_its_divergence():
    halves = [{(n, 2) for n in s.GPS[:5]}, {(n, 2) for n in s.GPS[5:]}]
    pieces = [
        msm(1077, t, {cell: s.truth(cell[0], t) for cell in half})
        for t in range(3)
        for half in halves
    ]
    batches = streams.follow(Format.RTCM, pieces, SourceOptions(date=NOON), Tally(), "it")
    samples = [sample for batch in batches for sample in batch]
    assert [sample.divergence is not None for sample in samples] == [False] * 8 + [True] * 16


def test_a_signal_sent_twice_gives_one_sample_and_msm_stands():
    cells = {(n, 2): 41.0625 for n in s.GPS}
    data = b"".join(s.legacy_epoch(t, more=True) + 2 * msm(1077, t, cells) for t in (0, 1))
    samples = read(data + msm(1077, 2, cells, more=True) + s.legacy_epoch(2))
    assert levels(samples) == [(t, f"G{n:02}-1C", 41.0625) for t in range(3) for n in s.GPS]


@pytest.mark.parametrize("in_msm", [{0, 1, 2}, {3, 4, 5}, {0, 1, 2, 6, 7}, {0, 1, 2, 3, 4, 5, 6}])
def test_older_messages_serve_the_epochs_that_msm_leaves_out(in_msm):
    samples = read(b"".join((s.msm_epoch if t in in_msm else s.legacy_epoch)(t) for t in range(8)))
    assert levels(samples) == [(t, f"G{n:02}-1C", s.level(n, t)) for t in range(8) for n in s.GPS]
    assert max(abs(sample.divergence or 0) for sample in samples) < 0.05


def test_beidou_may_state_a_negative_time_as_the_week_starts():
    t = WEEK - s.TIME_OF_WEEK - 18 + 5
    data = msm(1074, t, ONE, more=True) + msm(1124, t, ONE, time=-9000)
    assert levels(read(data, date=NOON + t)) == [(t, "G07-1C", 40), (t, "C07-2I", 40)]


def test_a_system_with_a_stray_time_is_kept_apart_and_an_outage_is_no_such_thing(caplog):
    times = 0, 1, 7200, 7201
    data = b"".join(
        s.msm_epoch(t, more=True) + msm(1104, t - 3 * 86_400, ONE, more=True) + msm(1084, t, ONE)
        for t in times
    )
    samples = read(data)
    assert {x.receiver for x in samples if x.channel[0] == "S"} == {"station1-S"}
    assert [x.t - NOON for x in samples if x.channel[0] == "R"] == list(times)
    gps = [x for x in samples if (x.receiver, x.channel) == ("default", "G07-1C")]
    assert [x.divergence is not None for x in gps] == [False, True, False, True]
    assert sum("-72.0 h" in message for message in caplog.messages) == 1


@pytest.mark.parametrize("head", [b"", b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"])
def test_a_reply_that_was_saved_in_its_chunks_is_read_whole(head, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 7)
    data, tally = b"".join(map(s.msm_epoch, range(20))), Tally()
    parts = [data[start : start + 500] for start in range(0, len(data), 500)]
    saved = head + b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in [*parts, b""])
    assert read(saved, tally) == read(data)
    assert not tally.skipped


@pytest.mark.parametrize(
    "data",
    [
        s.legacy_epoch(0) + s.legacy_epoch(1, rolled=[7]),
        s.msm_epoch(0, None, 1074)
        + msm(1074, 1, {(n, 2): s.truth(n, 1) for n in s.GPS} | {(7, 2): (2e7, math.nan, 0, 40)}),
    ],
    ids=["rollover", "no carrier"],
)
def test_a_carrier_that_is_moved_or_absent_is_no_divergence(data):
    samples = read(data)[len(s.GPS) :]
    assert [sample.channel for sample in samples if sample.divergence is None] == ["G07-1C"]


@pytest.mark.parametrize("number", [1074, 1076])
def test_a_lock_time_that_falls_is_a_slip(number):
    data = b"".join(s.msm_epoch(t, None, number, lock=lock) for t, lock in enumerate((10, 9, 9)))
    assert [x.divergence is None for x in read(data) if x.channel == "G07-1C"] == [
        True,
        True,
        False,
    ]


def test_a_second_station_is_a_second_receiver():
    data = msm(1074, 0, ONE) + msm(1074, 0, {(7, 2): 30}, station=9)
    found = [(sample.receiver, sample.cn0) for sample in read(data, receiver="lab")]
    assert found == [("lab", 40), ("lab-station9", 30)]


def test_the_streams_own_position_and_ephemerides_give_angles(caplog):
    data = b"".join(map(s.ephemeris, s.GPS[1:])) + s.station_position() + s.msm_epoch(0)
    bare, *samples = read(data)
    assert bare.elevation is None
    for sample in samples:
        expected = angles(sample.channel[:3], 0)
        assert (sample.elevation, sample.azimuth) == pytest.approx(expected, abs=0.01)
    assert not caplog.text


def test_a_stale_ephemeris_gives_no_angle():
    data = s.ephemeris(7) + s.station_position() + msm(1074, 86_400, ONE)
    assert [sample.elevation for sample in read(data)] == [None]


@pytest.mark.parametrize(
    ("before", "common"),
    [
        (s.ephemeris(7), {}),
        (s.rtcm((12, 1013), (12, 1), (16, NOON // 86_400 + 40_587), (17, 43_200), (13, 18)), {}),
        (b"", {"nav": (SAMPLES / "reflection.nav",)}),
    ],
    ids=["ephemeris", "1013", "nav"],
)
def test_with_no_date_the_week_is_found_and_stated(before, common, caplog):
    assert levels(read(msm(1074, 0, ONE) + before, date=None, **common)) == [(0, "G07-1C", 40)]
    assert "2025-03-12" in caplog.text
    assert "--date" in caplog.text


def test_with_no_clue_the_last_week_is_assumed_aloud(caplog):
    (sample,) = read(msm(1074, 0, ONE), date=None)
    assert -3600 <= time.time() - sample.t <= WEEK
    assert "last 7 days" in caplog.text


def test_the_date_flag_sets_the_week_and_its_leap_seconds(tmp_path):
    (tmp_path / "in").write_bytes(msm(1074, 0, ONE))
    done = run_command("replay", "in", "--date", "2012-10-15", "--trace", "out", cwd=tmp_path)
    (row,) = csv.DictReader((tmp_path / "out").read_text().splitlines())
    assert float(row["t"]) == 1_350_475_202  # Wednesday 2012-10-17, 12:00:18 less 16 s
    assert "assumed" not in done.stderr


def test_observations_without_cn0_are_refused_with_what_is_needed(tmp_path):
    (tmp_path / "in").write_bytes(b"".join(msm(1073, t, ONE) for t in range(3)))
    done = run_command("replay", tmp_path / "in", status=2)
    assert "MSM4" in done.stderr
    assert NO_CN0 in done.stderr


@pytest.mark.parametrize(
    "frame",
    [
        msm(1074, 0, ONE, time=2**30 - 1),
        msm(1074, 0, {(n, n): 40 for n in range(1, 10)}),
        s.rtcm((12, 1077), (12, 1)),
        s.rtcm((12, 1004), (12, 1), (31, 0), (5, 9), (4, 0)),
        s.rtcm((12, 1019), (12, 1)),
    ],
    ids=["time", "cells", "short", "count", "ephemeris"],
)
def test_nonsense_under_a_valid_checksum_is_counted(frame):
    tally = Tally()
    assert levels(read(frame + msm(1074, 1, ONE), tally)) == [(1, "G07-1C", 40)]
    assert counts(tally) == {IMPOSSIBLE: 1}
