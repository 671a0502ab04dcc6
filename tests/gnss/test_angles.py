"""Elevation and azimuth, against plain geometry and against RTKLIB."""

import gzip
import shutil
import subprocess

import ncompress
import numpy as np
import pytest

from monitor.errors import InputError, SettingError
from monitor.gnss.place import Place
from monitor.gnss.timescales import GPS_EPOCH, WEEK, utc_from_gps
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import (
    NOON,
    angles,
    navigation,
    observations,
    read,
    reflection,
)
from tests.support import SAMPLES, run_command, shared

NAV = (SAMPLES / "reflection.nav",)
needs_rtklib = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
FAR = (-2.7e6, -4.29e6, 3.855e6)


def written(folder, content):
    (folder / "nav").write_bytes(content.encode() if isinstance(content, str) else content)
    return (folder / "nav",)


def assert_right(samples):
    found = [(sample.elevation, sample.azimuth) for sample in samples]
    expected = [angles(sample.channel[:3], sample.t - NOON) for sample in samples]
    np.testing.assert_allclose(np.array(found, float), expected, atol=0.01)


def test_angles_hold_for_hours_around_the_ephemeris(tmp_path):
    assert_right(read(tmp_path, observations([-18_000, 0, 900, 18_000]), nav=NAV))


def test_packed_ephemerides_in_fortran_notation(tmp_path):
    text = navigation().replace("E+", "D+").replace("E-", "D-")
    nav = written(tmp_path, ncompress.compress(text.encode()))
    assert_right(read(tmp_path, observations(), nav=nav))


def test_a_stated_metric_keeps_the_angles_and_drops_the_divergence(tmp_path):
    samples = read(tmp_path, observations(), nav=NAV, metric="cn0")
    assert_right(samples)
    assert {sample.divergence for sample in samples} == {None}


def test_the_ranges_give_the_place_whatever_is_stated(tmp_path):
    unplaced = observations(place=(0, 0, 0))
    assert_right(read(tmp_path, unplaced, nav=NAV))
    assert_right(read(tmp_path, unplaced, nav=NAV, position=Place(50, 8, 0)))


def test_with_no_position_the_place_is_the_flags_or_else_the_headers(tmp_path):
    common = {"nav": NAV, "solves_position": False}
    assert_right(read(tmp_path, observations(), **common))
    assert_right(read(tmp_path, observations(place=FAR), position=Place(0, 0, 0), **common))
    unplaced = observations(place=(0, 0, 0))
    assert_right(read(tmp_path, unplaced, position=Place(0, 0, 0), **common))
    with pytest.raises(SettingError, match=r"no position.*--position"):
        read(tmp_path, unplaced, **common)


def test_signals_below_the_horizon_draw_one_warning(tmp_path, caplog):
    read(tmp_path, observations(), nav=NAV, solves_position=False)
    assert not caplog.text
    read(tmp_path, observations(range(700), place=FAR), nav=NAV, solves_position=False)
    (message,) = caplog.messages
    assert "below the horizon at 2025-03-12 12:00" in message
    assert "--position" in message


@pytest.mark.parametrize("text", ["1,2", "91,0,0", "nan,0,0", "3582105,532589,5232754"])
def test_an_impossible_position_is_refused(text):
    done = run_command("replay", SAMPLES / "reflection.rnx", "--position", text, status=2)
    assert "--position" in done.stderr


def test_ephemerides_of_another_day_give_no_angles_and_say_so(tmp_path, caplog):
    samples = read(tmp_path, observations(), nav=written(tmp_path, navigation(day=13)))
    assert {sample.elevation for sample in samples} == {None}
    assert "does not cover the satellites at 2025-03-12 12:00" in caplog.text
    assert "from 2025-03-13" in caplog.text


def test_a_damaged_ephemeris_costs_its_satellite(tmp_path):
    tally, nav = Tally(), written(tmp_path, navigation().replace("5.1536", "5.x536", 1))
    samples = read(tmp_path, observations(), nav=nav, tally=tally)
    assert {sample.channel for sample in samples if sample.elevation is None} == {"G03-1C"}
    assert [entry.places for entry in tally.skipped.values()] == [[f"{nav[0]} line 6"], ["G03"]]


def test_nav_must_hold_ephemerides(tmp_path):
    with pytest.raises(InputError, match="holds no ephemerides"):
        read(tmp_path, observations(), nav=written(tmp_path, observations()))


def against_rtklib(folder, content, navs, **common):
    """The largest angle between the two directions, in degrees, for each system."""
    ours = {
        (round(sample.t, 1), sample.channel[:3]): (sample.azimuth, sample.elevation)
        for sample in read(folder, content, nav=tuple(navs), **common)
    }
    (folder / "rover.obs").write_bytes(content)
    plain = [folder / f"{number}.nav" for number in range(len(navs))]
    for nav, path in zip(navs, plain, strict=True):
        data = nav.read_bytes()
        path.write_bytes(gzip.decompress(data) if nav.suffix == ".gz" else data)
    (folder / "conf").write_text("pos1-posmode=single\npos1-navsys=61\nout-outstat=residual\n")
    command = ["rnx2rtkp", "-k", "conf", "-ti", "5", "-o", "fix", "rover.obs", *plain]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    worst = {}
    for line in (folder / "fix.stat").read_text().splitlines():
        kind, week, seconds, satellite, _, *values = line.split(",")
        key = round(utc_from_gps(GPS_EPOCH + int(week) * WEEK + float(seconds)), 1), satellite
        if kind == "$SAT" and float(values[1]) > 0 and key in ours:
            (azimuth, elevation), theirs = ours[key], list(map(float, values[:2]))
            across = ((azimuth - theirs[0] + 180) % 360 - 180) * np.cos(np.radians(elevation))
            error = np.hypot(across, elevation - theirs[1])
            worst[satellite[0]] = max(worst.get(satellite[0], 0), error)
    return worst


ROUNDING = 0.09  # RTKLIB prints tenths of a degree, in two directions


@needs_rtklib
def test_the_sample_agrees_with_rtklib(tmp_path):
    assert against_rtklib(tmp_path, reflection().encode(), NAV)["G"] < ROUNDING


@needs_rtklib
@pytest.mark.parametrize(("drive", "systems"), [("open-a", "GRECJ"), ("berlin", "GR")])
def test_real_skies_agree_with_rtklib(tmp_path, drive, systems):
    folder = shared(f"data/drives/{drive}")
    content = gzip.decompress((folder / "rover.obs.gz").read_bytes())
    navs = sorted((folder / "nav").iterdir())
    worst = against_rtklib(tmp_path, content, navs, position=Place(52.505, 13.374, 80))
    assert set(worst) == set(systems)
    assert max(worst.values()) < ROUNDING
