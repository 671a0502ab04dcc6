"""The filters on real recordings, with RTKLIB as the reader."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest

from monitor import Engine, Settings
from monitor.sources.tally import Tally
from monitor.sources.unpacking import open_binary
from tests.filters.support import Run, body
from tests.sources.formats.nmea_ubx.streams import decode
from tests.sources.formats.rinex.simulated import read
from tests.support import shared

needs_rtklib = pytest.mark.skipif(not shutil.which("convbin"), reason="needs RTKLIB")


def unpacked(relative):
    with open_binary(shared(f"data/{relative}"), Tally()) as stream:
        return stream.read()


def states(samples):
    points = []
    Engine(trace=points.append).update_many(samples)
    return {(point.t, point.channel): point.state for point in points}


@pytest.mark.parametrize(
    "name", ["delf0010.21o", "delf0010.21d", "KMS300DNK_R_20221591000_01H_30S_MO.crx"]
)
def test_versions_2_and_4_keep_just_the_ok(tmp_path, name):
    data = unpacked(f"formats/{name}")
    samples = read(tmp_path, data)
    verdicts, tally = states(samples), Tally()
    expected = [(s.t, s.channel, s.cn0) for s in samples if verdicts[s.t, s.channel] == "ok"]
    kept = read(tmp_path, Run("ok", Settings()).rinex(data).encode("latin-1"), tally=tally)
    assert [(s.t, s.channel, s.cn0) for s in kept] == expected
    assert 0 < len(kept) < len(samples)
    assert not any("damaged" in cause for cause in tally.skipped)


@needs_rtklib
def test_convbin_finds_just_the_alarms_gone_from_ubx(tmp_path):
    def converted(data):
        (tmp_path / "in.ubx").write_bytes(data)
        command = ["convbin", "-r", "ubx", "-os", "-o", tmp_path / "out.obs", tmp_path / "in.ubx"]
        subprocess.run(command, check=True, capture_output=True)
        found = read(tmp_path, (tmp_path / "out.obs").read_bytes())
        return {(round(sample.t, 3), sample.channel): sample.cn0 for sample in found}

    data = unpacked("receivers/16dBatt_no_interference_coldstart.ubx.gz")
    verdicts = states(decode(data, cn0_message="rxm-rawx"))
    before, after = converted(data), converted(Run(settings=Settings()).ubx(data))
    assert after == {key: cn0 for key, cn0 in before.items() if verdicts.get(key) != "alarm"}
    assert 0 < len(after) < len(before)


@needs_rtklib
def test_rtklib_gets_more_good_fixes_in_a_street(tmp_path):
    folder = shared("data/drives/tokyo")
    reference = np.genfromtxt(folder / "reference.csv.gz", delimiter=",", names=True)
    (tmp_path / "nav").write_bytes(gzip.decompress((folder / "nav/rover.nav.gz").read_bytes()))
    options = "pos1-posmode=single pos1-ionoopt=brdc pos1-tropopt=saas pos1-navsys=61 "
    options += "pos1-posopt5=on out-timeform=tow out-outhead=off "
    (tmp_path / "options").write_text(options.replace(" ", "\n"))

    def good_fixes(text):
        (tmp_path / "obs").write_text(text)
        command = ["rnx2rtkp", "-k", "options", "obs", "nav"]
        lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
        week, seconds, *fix = np.loadtxt(lines.splitlines(), usecols=range(4), comments="%").T
        t = 315_964_800 + week * 604_800 + seconds
        true = [
            np.interp(t, reference["gps_time"], reference[x]) for x in ("latitude", "longitude")
        ]
        north, east = np.subtract(fix, true) * 111e3
        return np.sum(np.hypot(north, east * np.cos(np.radians(true[0]))) <= 10)

    recorded = unpacked("drives/tokyo/rover.obs.gz").decode()
    filtered = Run(settings=Settings()).rinex(recorded)
    assert body(filtered).count(">") == body(recorded).count(">")
    assert good_fixes(filtered) > 1.2 * good_fixes(recorded) > 0
