"""Positions from real recordings, by every way in. No test rests on the filter's exact figures."""

import gzip
import math
import re
import subprocess

import pytest

from tests.harness import journal_lines
from tests.positions import as_row, read_csv, without_repeats
from tests.support import COMMAND, run_command, shared

COLD_START = "data/receivers/16dBatt_no_interference_coldstart.ubx.gz"


@pytest.fixture
def ublox(tmp_path):
    """The first quarter of the cold start, which keeps the tests quick.

    Its receiver reports spoofing throughout, so NAV-STATUS and SEC-SIG are taken out.
    """
    data = gzip.decompress(shared(COLD_START).read_bytes())
    data = re.sub(rb"(?s)\xb5\x62(\x01\x03|\x27\x09)\x10\x00.{18}", b"", data[: len(data) // 4])
    (path := tmp_path / "log.ubx").write_bytes(data)
    return path


def track_of(folder, *arguments):
    run_command("replay", *arguments, "--json", "--track", folder / "track.csv")
    return read_csv(folder / "track.csv")


def metres_from(row, latitude, longitude):
    north, east = float(row["latitude"]) - latitude, float(row["longitude"]) - longitude
    return 111e3 * math.hypot(north, east * math.cos(math.radians(latitude)))


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("data/formats/GMSD7_20121014.rtcm3", (30.5564, 131.0156)),
        ("data/formats/testglo.rtcm3", (35.8730, 138.3897)),
        ("data/formats/log_0000.sbf", (50.8486, 4.7321)),
    ],
)
def test_a_stream_s_own_ephemerides_give_a_position(tmp_path, name, place):
    usable = [row for row in track_of(tmp_path, shared(name)) if row["state"] == "ok"]
    assert usable
    assert max(metres_from(row, *place) for row in usable) < 100


def test_a_live_daemon_gives_the_track_of_a_replay_until_the_source_ends(bench, tmp_path):
    drive = shared("data/drives/tokyo")
    arguments = drive / "rover.obs.gz", "--nav", drive / "nav/rover.nav.gz"
    wanted = track_of(tmp_path, *arguments)
    assert "ok" in {row["state"] for row in wanted}
    # Unpaced, the recording must not seem late on a loaded machine.
    (config := tmp_path / "config.toml").write_text("buffering = 5\n")
    daemon = bench.daemon("--config", config, model=[])
    feed = bench.subscriber(daemon, "position/", rcvhwm=0)
    feed.socket.subscribe("heartbeat/")
    feed.until("heartbeat")
    run_command("replay", *arguments, "--publish", daemon.listen, "--speed", 0)
    feed.until("position", t=float(wanted[-1]["t"]), state="unmonitored", reason="stale")
    assert without_repeats([as_row(event) for event in feed.seen("position")])[:-1] == wanted


def test_a_u_blox_log_alone_gives_a_position_by_replay_and_by_attach(bench, tmp_path, ublox):
    daemon = bench.daemon("--journal", tmp_path / "journal", model=[])
    with ublox.open("rb") as file:
        command = *COMMAND, "attach", "-", "--publish", daemon.listen
        subprocess.run(command, stdin=file, check=True, capture_output=True)
    daemon.stop()
    lines = journal_lines(tmp_path / "journal")
    live = [as_row(line) for line in lines if line["class"] == "position" and "latitude" in line]
    wanted = [row for row in track_of(tmp_path, ublox) if row["latitude"]]
    assert "ok" in {row["state"] for row in live}
    assert metres_from(wanted[-1], 47.2513, 5.9934) < 100
    keys = "t", "latitude", "longitude", "protection_level"
    assert [[row[k] for k in keys] for row in live] == [[row[k] for k in keys] for row in wanted]


def test_filter_judges_by_residuals_unless_they_are_turned_off(tmp_path, ublox):
    def kept(*flags):
        run_command("filter", ublox, "-o", tmp_path / "out", "--keep", "ok", *flags)
        return (tmp_path / "out").read_bytes()

    assert kept() != kept("--no-position")


def test_no_position_leaves_a_replay_without_positions_and_residuals(ublox):
    for flags, has_them in ([], True), (["--no-position"], False):
        events = run_command("replay", ublox, "--json", *flags).stdout
        assert ('"class":"position"' in events) == ('"residual"' in events) == has_them
