"""What the UBX filter writes, against streams that were written without those signals."""

import struct

import pytest

from monitor.filters.ubx import UbxFilter
from tests.filters.support import BAD, GOOD, Run
from tests.sources.formats.nmea_ubx.streams import nav_pvt, nav_sig, rmc, ubx
from tests.sources.formats.rinex.simulated import TIME_OF_WEEK, WEEK

RAWX = b"\x02\x15"
G07, G07_L2, E11, NAMELESS = (0, 7, 0), (0, 7, 3), (2, 11, 0), (6, 255, 0)


def rawx(t, levels, week=WEEK):
    rows = b"".join(
        struct.pack("<ddf4BHB3xBx", 2e7 + ids[1], 1e8, 5, *ids, 0, 9000, cn0, 7)
        for ids, cn0 in levels.items()
    )
    start = struct.pack("<dHbBBB2x", TIME_OF_WEEK + 18 + t, week, 18, len(levels), 1, 1)
    return ubx(RAWX, start + rows)


def stream(*epochs):
    """Among other messages, a poll, noise, a false start and a frame that is cut off."""
    others = b"\x00noise\xb5\x62\x02\x15\xff\x0f" + ubx(RAWX, b"")
    parts = (
        rmc(t) + rawx(t, levels) + nav_sig(t, (*G07, GOOD)) + others + nav_pvt(t)
        for t, levels in enumerate(epochs)
    )
    return b"".join(parts) + rawx(9, {G07: BAD})[:-1]


@pytest.mark.parametrize("piece", [1, 7, 100, 1 << 16])
def test_only_the_signals_in_alarm_go_however_the_stream_is_cut(piece):
    healthy = {G07: GOOD, G07_L2: GOOD, E11: GOOD}
    data = stream(healthy, healthy | {G07: BAD}, dict.fromkeys(healthy, BAD), healthy)
    assert Run().ubx(data, piece) == stream(healthy, {G07_L2: GOOD, E11: GOOD}, {}, healthy)


def test_signals_with_no_verdict_stay_unless_only_ok_is_kept():
    data = stream({G07: GOOD, E11: 0, NAMELESS: GOOD})
    assert Run().ubx(data) == data
    assert Run("ok").ubx(data) == stream({G07: GOOD})


@pytest.mark.parametrize("piece", [1, 1 << 16])
def test_a_repeated_epoch_keeps_the_alarm_and_not_the_ok(piece):
    data = 2 * rawx(0, {G07: BAD, E11: GOOD})
    assert Run().ubx(data, piece) == 2 * rawx(0, {E11: GOOD})
    assert Run("ok").ubx(data, piece) == rawx(0, {E11: GOOD}) + rawx(0, {})


@pytest.mark.parametrize("piece", [1, 1 << 16])
def test_a_cold_start_is_judged_once_the_decoder_stops_waiting_for_a_date(piece):
    data = b"".join(rawx(t, {G07: BAD, E11: GOOD}, week=0) for t in range(4))
    kept = [{}, {}, {E11: GOOD}, {E11: GOOD}]
    expected = b"".join(rawx(t, levels, week=0) for t, levels in enumerate(kept))
    assert Run("ok").ubx(data, piece) == expected


def test_a_frame_that_belies_its_count_is_left_out_and_counted():
    run, sound = Run(), rawx(1, {G07: GOOD})
    assert run.ubx(ubx(RAWX, rawx(0, {G07: BAD})[6:-2] + b"\0") + ubx(RAWX, b"\1") + sound) == sound
    assert sum(skipped.count for skipped in run.tally.skipped.values()) == 2


def test_an_epoch_comes_out_with_its_last_byte():
    run = Run()
    live = UbxFilter("it", run.selector, run.common, run.tally)
    assert b"".join(live.feed(rawx(0, {G07: BAD, E11: GOOD}))) == rawx(0, {E11: GOOD})
