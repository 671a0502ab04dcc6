"""Orbits, clocks and the atmosphere, against RTKLIB's rnx2rtkp on real skies."""

import calendar
import gzip
import re
import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pytest

from monitor.gnss.atmosphere import USUAL_IONOSPHERE, ionosphere_delay, troposphere_delay
from monitor.gnss.orbits import Elements, Ephemeris, positions, states, table_of
from monitor.gnss.place import Place, angles_of
from monitor.gnss.signals import SPEED_OF_LIGHT
from monitor.gnss.timescales import GPS_EPOCH, WEEK, utc_from_gps
from monitor.sources.formats.rinex.navigation import read_navigation
from monitor.sources.tally import Tally
from tests.support import shared

needs_rtklib = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")

# RTKLIB numbers its satellites through all the systems.
_SLOTS = {"G": 32, "R": 27, "E": 36, "J": 10, "C": 63}
NAMES = [f"{system}{slot:02}" for system, count in _SLOTS.items() for slot in range(1, count + 1)]
STATE = re.compile(r"4 (\S+ \S+)(\.\d+) sat= *(\d+) rs=(.*) dts= *(\S+)")


def rtklib(folder, drive, ionosphere="brdc", troposphere="saas", systems=61):
    """Runs it on an epoch a minute, and gives the navigation files as they are read here."""
    source = shared(f"data/drives/{drive}")
    packed = [source / "rover.obs.gz", *sorted((source / "nav").iterdir())]
    plain = [folder / path.stem for path in packed]
    for path, copy in zip(packed, plain, strict=True):
        copy.write_bytes(gzip.decompress(path.read_bytes()))
    (folder / "conf").write_text(
        f"pos1-posmode=single\npos1-navsys={systems}\npos1-elmask=5\npos1-ionoopt={ionosphere}\n"
        f"pos1-tropopt={troposphere}\nout-outstat=residual\n"
    )
    command = ["rnx2rtkp", "-k", "conf", "-x", "4", "-ti", "60", "-o", "fix", *plain]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    found = []
    for path in plain[1:]:
        with path.open("rb") as stream:
            found.append(read_navigation(stream, path.name, Tally()))
    return found


def traced_states(folder):
    """Satellite, whole seconds of GPS time and their fraction, position, and clock in metres."""
    for time, fraction, number, position, clock in STATE.findall(
        (folder / "fix.trace").read_text()
    ):
        position = np.array(position.split(), float)
        if position.any() and int(number) <= len(NAMES):
            whole = calendar.timegm(tuple(map(int, re.split("[/ :]", time))))
            metres = float(clock) * 1e-9 * SPEED_OF_LIGHT
            yield NAMES[int(number) - 1], whole, float(fraction), position, metres


def orbit_errors(folder, drive):
    """The largest differences in position and in clock, in metres, for each kind of satellite."""
    table = table_of(each for file in rtklib(folder, drive) for each in file.ephemerides)
    worst = defaultdict(lambda: np.zeros(2))
    for satellite, whole, fraction, position, clock in traced_states(folder):
        # Which of a satellite's ephemerides to take is not the question here.
        rows = table[(table["satellite"] == satellite) & (abs(table["t"] - whole) < 7 * 3600)]
        ours = states(rows, utc_from_gps(whole) - rows["t"] + fraction)
        errors = np.array([np.linalg.norm(ours.position.T - position, axis=1), ours.clock - clock])
        is_geostationary = satellite[0] == "C" and not "C06" <= satellite <= "C58"
        kind = "GEO" if is_geostationary else satellite[0]
        worst[kind] = np.maximum(worst[kind], abs(errors[:, abs(errors).sum(axis=0).argmin()]))
    return worst


@needs_rtklib
@pytest.mark.parametrize(
    ("drive", "kinds"),
    [
        ("open-a", {"G", "R", "E", "J", "C", "GEO"}),
        ("hk-static", {"G", "R", "E", "C"}),
        ("berlin", {"G", "R"}),
    ],
)
def test_positions_and_clocks_agree_with_rtklib(tmp_path, drive, kinds):
    worst = orbit_errors(tmp_path, drive)
    assert set(worst) == kinds
    # The trace has whole microseconds, in half of which a satellite moves by 2 mm.
    assert max(position for position, _ in worst.values()) < 0.004
    assert max(clock for _, clock in worst.values()) < 0.001


def ranges_as_modelled(folder):
    """By time and GPS satellite: the place, the line of sight, and the pseudorange less delays."""
    satellites = {(round(t + part), name): at for name, t, part, at, _ in traced_states(folder)}
    found = {}
    for line in (folder / "fix.stat").read_text().splitlines():
        kind, week, seconds, *values = line.split(",")
        t = round(GPS_EPOCH + int(week) * WEEK + float(seconds))
        if kind == "$POS":
            antenna = np.array(values[1:4], float)
        elif kind == "$CLK":
            clock = float(values[2]) * 1e-9 * SPEED_OF_LIGHT
        elif kind == "$SAT" and float(values[4]):
            sight = satellites[t, values[0]] - antenna
            undelayed = np.linalg.norm(sight) + clock + float(values[4])
            found[t, values[0]] = Place.from_earth_fixed(*antenna), sight, undelayed
    return found


def rtklibs_delays(folder, drive, **model):
    """It prints no delay, so each is found from a run with the model and a run without."""
    neither = {"ionosphere": "off", "troposphere": "off", "systems": 1}
    rtklib(folder, drive, **neither)
    without = ranges_as_modelled(folder)
    rtklib(folder, drive, **neither | model)
    delays = []
    for key, (place, sight, undelayed) in ranges_as_modelled(folder).items():
        if key in without:
            elevation, azimuth = np.radians(angles_of(place.axes() @ sight))
            delays.append((key[0], place, elevation, azimuth, without[key][2] - undelayed))
    assert len(delays) > 20
    return delays


def ionosphere_errors(folder, drive):
    sets = [each for file in rtklib(folder, drive) for _, each in file.ionospheres]
    alpha, beta = sets[0] if sets else USUAL_IONOSPHERE
    return [
        ionosphere_delay(np.array([*alpha, *beta]), place, t, elevation, azimuth) - theirs
        for t, place, elevation, azimuth, theirs in rtklibs_delays(folder, drive, ionosphere="brdc")
    ]


@needs_rtklib
@pytest.mark.parametrize("drive", ["open-a", "kamakura"])
def test_the_ionosphere_agrees_with_rtklib(tmp_path, drive):
    assert np.abs(ionosphere_errors(tmp_path, drive)).max() < 0.002


@needs_rtklib
def test_the_troposphere_agrees_with_rtklib_but_for_the_earths_curve(tmp_path):
    for _, place, elevation, _, theirs in rtklibs_delays(tmp_path, "open-a", troposphere="saas"):
        zenith = troposphere_delay(place, np.pi / 2)
        assert zenith / np.sin(elevation) == pytest.approx(theirs, abs=0.002)
        shortfall = 1 - troposphere_delay(place, elevation) / theirs
        assert shortfall == pytest.approx(0.001 / np.tan(elevation) ** 2, rel=0.2, abs=0.001)


@pytest.mark.parametrize("satellite", ["G07", "C03"])
def test_velocity_and_clock_rate_are_the_slopes(satellite):
    elements = Elements(5153.6, 0.1, 0.96, 1.0, 2.0, 3.0, 302_400, 4e-9, 1e-10, -8e-9, crs=50)
    ephemeris = Ephemeris(satellite, 0.0, elements)
    rows = table_of([ephemeris._replace(clock=(1e-4, 1e-11, 1e-18, -16))] * 3)
    elapsed = np.array([899.5, 900, 900.5])
    found = states(rows, elapsed)
    before, _, after = positions(rows, elapsed).T
    assert found.velocity[:, 1] == pytest.approx(after - before, abs=0.002)
    assert found.clock_rate[1] == pytest.approx(found.clock[2] - found.clock[0], abs=1e-6)
