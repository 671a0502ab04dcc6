"""`replay --track`, and the position's flags on the commands that read recordings."""

import json
import re
import shutil
import subprocess
import tomllib

import pytest

from tests.positions import epoch, fix, read_csv, write_log
from tests.support import SAMPLES, run_command

NOON = 1_718_452_800  # on 15 June 2024
# The last would round to 60 minutes.
PLACES = [(35.5, 139.25), (-33.9, 18.4), (4.6, -74.08), (-0.25, -0.5), (9.9999999999, 179.5)]
NOT_OK = [fix(60.0), fix(None), {}]


@pytest.fixture
def log(tmp_path):
    epochs = [epoch(NOON + n, position) for n, position in enumerate([fix(), *NOT_OK])]
    return write_log(tmp_path / "log.jsonl", epochs)


def track_of(folder, *arguments, name="track.csv"):
    run_command("replay", *arguments, "--track", folder / name)
    return folder / name


def test_the_csv_has_a_row_for_each_epoch(log, tmp_path):
    assert track_of(tmp_path, log).read_text().splitlines() == [
        "t,receiver,latitude,longitude,height,protection_level,state,reason,satellites",
        "1718452800.0,default,35.5,139.25,40.0,10.0,ok,,9",
        "1718452801.0,default,35.5,139.25,40.0,60.0,alarm,,9",
        "1718452802.0,default,35.5,139.25,40.0,,unmonitored,unchecked,9",
        "1718452803.0,default,,,,,unmonitored,no_fix,",
    ]


def test_the_limit_comes_from_the_file_and_the_flag_wins(log, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(
        "alert_limit = 100\n[[override]]\nreceiver = 'crane'\nalert_limit = 5\n"
        "[[override]]\nchannel = 'G01*'\nm = 8\n"
    )

    def states(*flags):
        rows = read_csv(track_of(tmp_path, log, "--config", config, *flags))
        return [row["state"] for row in rows[:2]]

    assert states() == ["ok", "ok"]
    assert states("--receiver", "crane") == ["alarm", "alarm"]
    assert states("--receiver", "crane", "--alert-limit", 10) == ["ok", "alarm"]


@pytest.mark.parametrize("limit", ["0", "-1", "nan", "inf"])
def test_a_limit_that_limits_nothing_is_refused(log, limit):
    assert "alert_limit" in run_command("replay", log, f"--alert-limit={limit}", status=2).stderr


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[[override]]\nchannel = 'E*'\nalert_limit = 5", "alert_limit holds for a whole receiver"),
        ("[[override]]\nchannel = 'E*'\nno_position = true", "holds for a whole receiver"),
        ("no_position = true", "--track needs the position"),
    ],
)
def test_settings_that_cannot_hold_are_refused(log, tmp_path, text, fault):
    (config := tmp_path / "config.toml").write_text(text)
    arguments = log, "--config", config, "--track", tmp_path / "track.csv"
    assert fault in run_command("replay", *arguments, status=2).stderr


def test_several_receivers_give_one_track_with_any_jobs(tmp_path):
    names = ["=1+1", 'a,"b"', "van"]
    logs = [
        write_log(tmp_path / f"{n}.jsonl", [epoch(NOON + t, fix(), receiver=name) for t in (0, 1)])
        for n, name in enumerate(names)
    ]
    one, three = (track_of(tmp_path, *logs, "--jobs", n, name=f"{n}.csv") for n in (1, 3))
    assert one.read_bytes() == three.read_bytes()
    # The apostrophe keeps a spreadsheet from running the name.
    assert [row["receiver"] for row in read_csv(one)[::2]] == ["'=1+1", *names[1:]]
    assert len(read_csv(one)) == 6

    joined = tmp_path / "joined.jsonl"
    joined.write_text("".join(path.read_text() for path in logs))
    for paths in logs, [joined]:
        done = run_command("replay", *paths, "--track", tmp_path / "track.nmea", status=2)
        assert "cannot name its receivers" in done.stderr


def test_a_refused_track_touches_no_file(log, tmp_path):
    table, notes = tmp_path / "log.csv", tmp_path / "notes.txt"
    texts = {table: "t,channel,cn0\n0,G01,45\n", notes: "mine"}
    for path, text in texts.items():
        path.write_text(text)
    for arguments, fault in [
        ([log, "--track", notes], ".csv or .nmea"),
        ([table, "--track", table], "overwritten"),
        ([log, "--track", table, "--trace", table], "overwritten"),
        ([log, "--track", table, "--no-position"], "--no-position"),
    ]:
        assert fault in run_command("replay", *arguments, status=2).stderr
    assert {path: path.read_text() for path in texts} == texts


def test_an_empty_track_comes_with_advice(tmp_path):
    done = run_command("replay", SAMPLES / "multipath.csv", "--track", tmp_path / "track.csv")
    assert "holds no position" in done.stderr


@pytest.fixture
def nmea(tmp_path):
    """Each place is ok for one epoch, and is followed by three epochs that are not."""
    fixes = [each for a, b in PLACES for each in (fix(latitude=a, longitude=b), *NOT_OK)]
    log = write_log(tmp_path / "log.jsonl", [epoch(NOON + n, f) for n, f in enumerate(fixes)])
    return track_of(tmp_path, log, name="track.NMEA")


def run_tool(*command, **options):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def assert_places(found, places=PLACES):
    for place, wanted in zip(found, places, strict=True):
        assert place == pytest.approx(wanted, abs=1e-7)


def test_nmea_holds_no_coordinates_unless_it_is_ok(nmea):
    lines = nmea.read_bytes().decode().split("\r\n")[:-1]
    assert len(lines) == 3 * 4 * len(PLACES)
    assert max(map(len, lines)) <= 80
    assert [line[:-3] for line in lines[:6]] == [
        "$GNRMC,120000.00,A,3530.000000,N,13915.000000,E,,,150624,,,A",
        "$GNGGA,120000.00,3530.000000,N,13915.000000,E,1,09,,40.00,M,0.0,M,,",
        "$GNGST,120000.00,,3.3,3.3,0.0,3.3,3.3,",
        "$GNRMC,120001.00,V,,,,,,,150624,,,N",
        "$GNGGA,120001.00,,,,,0,00,,,M,,M,,",
        "$GNGST,120001.00,,,,,,,",
    ]
    assert ",1000.000000,N," in lines[-12]


def test_rtklib_reads_the_nmea(nmea, tmp_path):
    run_tool("pos2kml", "-gpx", "-a", "-tu", "-o", gpx := tmp_path / "track.gpx", nmea)
    pattern = r'<wpt lat="(.*?)" lon="(.*?)">\s*<ele>(.*?)</ele>\s*<time>(.*?)</time>'
    points = re.findall(pattern, gpx.read_text())
    assert_places([(float(point[0]), float(point[1])) for point in points])
    assert (float(points[1][2]), points[1][3][:19]) == (40, "2024-06-15T12:00:04")


def test_gpsd_reads_the_nmea(nmea):
    reports = map(json.loads, run_tool("gpsdecode", input=nmea.read_text()).splitlines())
    fixes = {each["time"]: each for each in reports if each["class"] == "TPV" and "lat" in each}
    fixes.pop("2024-06-15T12:00:00.000Z", None)  # version 3.22 reports no fix for its first epoch
    assert [time[11:19] for time in fixes] == [f"12:00:{4 * n:02}" for n in range(1, len(PLACES))]
    assert_places([(each["lat"], each["lon"]) for each in fixes.values()], PLACES[1:])


@pytest.fixture
def table(tmp_path):
    """Four steady signals, of which one has a range that goes wrong."""
    rows = [
        f"{t},G0{n}-1C,45,{200 if n == 1 and t >= 60 else 0.5},1\n"
        for t in range(80)
        for n in range(1, 5)
    ]
    (path := tmp_path / "table.csv").write_text(
        "t,channel,cn0,residual,residual_sigma\n" + "".join(rows)
    )
    return path


def test_a_log_s_residual_is_tested_and_traced_unless_it_is_turned_off(table, tmp_path):
    def last_rows(*flags):
        run_command("replay", table, "--trace", trace := tmp_path / "trace.csv", *flags)
        rows = read_csv(trace)[-4:-2]
        assert list(rows[0])[11:] == ["cause", "residual", "residual_sigma", "evidence"]
        return [[row[key] for key in ("state", "cause", "residual", "evidence")] for row in rows]

    assert last_rows() == [["alarm", "", "200.0", "residual"], ["ok", "", "0.5", ""]]
    assert last_rows("--no-position") == [["ok", "", "", ""]] * 2


def test_a_profile_keeps_the_position_s_settings(table):
    done = run_command("calibrate", table, "--no-position", "--alert-limit", 20)
    assert tomllib.loads(done.stdout).items() >= {"no_position": True, "alert_limit": 20}.items()


@pytest.mark.parametrize("limit", [11, 12])
def test_a_limit_that_no_solved_level_can_meet_is_warned_of(log, limit):
    done = run_command("replay", log, "--alert-limit", limit)
    assert ("never under 12 m" in done.stderr) == (limit < 12)
