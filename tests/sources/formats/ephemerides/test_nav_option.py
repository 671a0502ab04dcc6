"""Recordings as `--nav`."""

import gzip
from math import inf

import pytest

from monitor.errors import InputError
from monitor.gnss.timescales import DAY, WEEK
from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.formats.rinex.navigation import DAMAGED
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats import simulated as formats
from tests.sources.formats.ephemerides import simulated as s
from tests.sources.formats.ephemerides.support import SBF, WAYS, assert_same, recorded
from tests.sources.formats.nmea_ubx.streams import NOON, rawx
from tests.sources.formats.rinex.simulated import angles, observations, read


def as_nav(folder, frames, pack=bytes, tally=None):
    (folder / "it").write_bytes(pack(b"".join(frames)))
    return with_broadcast(CommonOptions(nav=(folder / "it",)), tally or Tally()).broadcast


def hours_after_noon(frames):
    return [round((each.t - NOON) / 3600) for each in recorded(b"".join(frames)).ephemerides]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("way", [way for way in WAYS if way not in ("1020", "strings")])
def test_ephemerides_alone_are_dated_by_their_week(tmp_path, way, pack):
    satellite, write = WAYS[way]
    table = as_nav(tmp_path, write(satellite), pack).table
    assert_same(table, [s.expected(satellite, "fnav" in way)], 1e-7 if way in SBF else 1e-14)
    assert table["received"] == [-inf]


@pytest.mark.parametrize(
    "frames",
    [
        s.message(1020, "R05") + s.message(1019, "G07"),
        s.message(1020, "R05", day=0) + s.message(1042, "C21"),
        s.message(1020, "R05", four_years=8),
        s.strings("R05") + s.inav("E11"),
        [rawx(0), *s.strings("R05", day=0)],
    ],
    ids=["gps", "no day", "own calendar", "galileo", "receiver"],
)
def test_glonass_is_dated_by_what_there_is(tmp_path, frames):
    assert_same(as_nav(tmp_path, frames).table[-1:], [s.expected("R05")], 1e-14)


def test_glonass_that_cannot_be_dated_is_refused(tmp_path):
    with pytest.raises(InputError, match="only GLONASS ephemerides, which state no date"):
        as_nav(tmp_path, s.message(1020, "R05"))


def test_none_is_dropped_or_moved_for_its_age():
    frames = s.message(1019, "G07") + s.message(1019, "G08") + s.message(1019, "G09")
    frames += s.message(1019, "G10", week=s.GPS_WEEK - 3)
    frames += s.message(1020, "R05", day=s.DAY_NUMBER - 2)
    assert hours_after_noon(frames) == [0, 0, 0, -3 * 168, -48]


def test_glonass_follows_a_recording_of_several_days():
    frames = []
    for day in range(3):
        toe = (s.TOE + day * DAY) // 16
        gps = [s.message(1019, f"G{slot:02}", toe=toe, toc=toe)[0] for slot in range(1, 13)]
        frames += gps[:6] + s.message(1020, "R05", day=0, tau=day) + gps[6:]
    assert hours_after_noon(frames)[6::13] == [0, 24, 48]


def test_an_ephemeris_for_next_week_may_bear_this_weeks_number():
    late = WEEK // 60 - 60
    frames = s.message(1046, "E11", toe=late, toc=late) + s.message(1046, "E12", toe=late, toc=late)
    assert hours_after_noon(frames + s.message(1019, "G07", toe=0, toc=0)) == [83, 83, 84]


def test_repeats_are_kept_once_and_damage_is_counted():
    tally = Tally()
    frames = s.message(1019, "G07") * 3 + [formats.rtcm((12, 1019), (12, 1))]
    assert len(recorded(b"".join(frames), tally).ephemerides) == 1
    assert formats.counts(tally) == {DAMAGED: 1}


def test_the_ionosphere_comes_too(tmp_path):
    frames = [*s.lnav("G07"), s.page_18("G07", [12, 0, 0, 0, 57, 0, 0, 0])]
    assert as_nav(tmp_path, frames).ionosphere([NOON])[4] == [57 * 2048]


def test_a_recording_without_ephemerides_is_refused_with_what_it_needs(tmp_path):
    with pytest.raises(InputError, match=r"holds no ephemerides.*RXM-SFRBX"):
        as_nav(tmp_path, [rawx(t, (0, 7, 0, 40)) for t in range(5)])


def test_rtcm_gives_angles_to_rinex(tmp_path):
    (tmp_path / "it").write_bytes(b"".join(map(formats.ephemeris, formats.GPS)))
    samples = read(tmp_path, observations([0]), nav=(tmp_path / "it",))
    assert len(samples) == len(formats.GPS)
    for sample in samples:
        assert sample.elevation == pytest.approx(angles(sample.channel[:3], 0)[0], abs=0.01)
