"""Real files, against readers that share no code with ours."""

import csv
import gzip
import shutil
import subprocess
from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import pytest
from pyrtcm import RTCMReader, parse_msm

from monitor.errors import InputError
from monitor.gnss.signals import channel_code
from monitor.sources.formats.options import SourceOptions
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.simulated import remainder
from tests.support import read_recordings, shared


def path_of(name):
    return shared(f"data/formats/{name}")


def read(path, **common):
    blocks = read_recordings([path], SourceOptions(CommonOptions(**common)), Tally())
    return {(round(s.t, 3), s.channel): s for block in blocks for s in block}


def converted(folder, path, kind, day="2020/01/01"):
    """convbin's observations and ephemerides."""
    if not shutil.which("convbin"):
        pytest.skip("RTKLIB is not installed")
    flags = f"-r {kind} -tr {day} 12:00:00 -v 3.04 -f 6 -od -os -o obs -n nav".split()
    subprocess.run(["convbin", *flags, path], cwd=folder, check=True, capture_output=True)
    return folder / "obs", folder / "nav"


def differences(ours, theirs, name):
    pairs = [(getattr(ours[key], name), getattr(theirs[key], name)) for key in theirs]
    return np.abs([a - b for a, b in pairs if None not in (a, b)])


def restamped(path):
    """convbin loses the other systems to this station's BeiDou, which is stamped in GPS time."""
    with path.open("rb") as file:
        for frame, message in RTCMReader(file, quitonerror=0):
            if message.identity == "1127":
                time, flags = divmod(int.from_bytes(frame[6:10]), 4)
                time = (time - 14_000) % 604_800_000
                frame = frame[:6] + (4 * time + flags).to_bytes(4) + frame[10:-3]
                frame += remainder(frame, 0x1864CFB).to_bytes(3)
            yield frame


def divergence_differences(ours, theirs):
    """Less each epoch's median, which the signals that convbin does not know have moved."""
    epochs = defaultdict(list)
    for key, sample in theirs.items():
        if None not in (sample.divergence, ours[key].divergence):
            epochs[key[0]].append(sample.divergence - ours[key].divergence)
    return np.abs(np.concatenate([found - np.median(found) for found in epochs.values()]))


@pytest.mark.parametrize("name", ["AJAC3550.21O", "DUTH0630.22O", "delf0010.21o"])
def test_rinex_levels_agree_with_convbin(tmp_path, name):
    """By band, since version 2 does not name the code."""
    ours, theirs = (
        sorted((t, channel[:5], sample.cn0) for (t, channel), sample in read(path).items())
        for path in (path_of(name), converted(tmp_path, path_of(name), "rinex")[0])
    )
    assert ours == theirs


def test_legacy_rtcm_agrees_with_convbin(tmp_path):
    obs, nav = converted(tmp_path, path_of("testglo.rtcm3"), "rtcm3", "2009/12/18")
    ours, theirs = read(path_of("testglo.rtcm3")), read(obs, nav=(nav,))
    assert ours.keys() == theirs.keys()
    assert differences(ours, theirs, "cn0").max() == 0
    for name, tolerance in (("divergence", 0.002), ("elevation", 0.02), ("azimuth", 0.02)):
        found = differences(ours, theirs, name)
        assert len(found) > 0.9 * len(ours)
        assert found.max() < tolerance


def test_msm_agrees_with_convbin(tmp_path):
    path = path_of("GMSD7_20121014.rtcm3")
    (tmp_path / "in").write_bytes(b"".join(restamped(path)))
    ours, theirs = read(path), read(converted(tmp_path, "in", "rtcm3", "2012/10/14")[0])
    assert differences(ours, theirs, "cn0").max() < 0.001
    found = divergence_differences(ours, theirs)
    assert len(found) > 0.9 * len(ours)
    # At G21's two slips the Doppler stands in, whose median is another.
    assert (found > 0.002).sum() == 2
    assert found.max() < 0.02


@pytest.mark.parametrize("name", ["GMSD7_20121014.rtcm3", "USCL00CHL0.rtcm3"])
def test_every_msm7_level_is_pyrtcms(name):
    systems = dict(zip(range(107, 114), "GRESJCI", strict=True))
    theirs = []
    with path_of(name).open("rb") as file:
        for _, message in RTCMReader(file, quitonerror=0):
            family, kind = divmod(int(message.identity), 10)
            if family in systems and kind == 7 and message.NCell:
                system = systems[family]
                for cell in parse_msm(message)[2]:
                    number = int(cell["CELLPRN"]) - {"S": 100, "J": 192}.get(system, 0)
                    code = channel_code(system, cell["CELLSIG"].replace("/", "1Z"))
                    theirs.append((f"{system}{number:02}-{code}", cell["DF408"]))
    found = list(read(path_of(name)).values())
    if name[0] == "U":  # G31, and the start of a second epoch, are only in the older messages
        found = [s for s in found if s.channel[:3] != "G31" and s.t == found[0].t]
    ours = [(s.channel, s.cn0) for s in found]
    assert sorted(ours) == sorted(row for row in theirs if row[1])


def test_a_station_that_stamps_beidou_in_gps_time_keeps_whole_epochs():
    samples = read(path_of("GMSD7_20121014.rtcm3")).values()
    assert len({sample.t for sample in samples}) == 257
    assert (
        datetime.fromtimestamp(min(s.t for s in samples), UTC).isoformat()[:19]
        == "2012-10-13T23:59:28"
    )
    assert np.mean([sample.divergence is not None for sample in samples]) > 0.99


def test_a_casters_ephemerides_agree_with_convbin(tmp_path):
    obs, nav = converted(tmp_path, path_of("USCL00CHL0.rtcm3"), "rtcm3", "2024/03/13")
    ours = read(path_of("USCL00CHL0.rtcm3"))
    theirs = {key: s for key, s in read(obs, nav=(nav,)).items() if s.elevation and key in ours}
    assert {channel[0] for _, channel in theirs} == set("GREC")
    assert max(abs(ours[key].elevation - s.elevation) for key, s in theirs.items()) < 0.02


def test_sbf_ranges_agree_with_convbin(tmp_path):
    """Its C/N0 is 250 times too small, and is not compared."""
    path = path_of("log_0000.sbf")
    ours, theirs = read(path), read(converted(tmp_path, path, "sbf")[0])
    found = divergence_differences(ours, theirs)
    assert len(found) > 0.75 * len(ours)
    assert found.max() < 0.002


def sbf_blocks(name, identity):
    pysbf2 = pytest.importorskip("pysbf2")
    with path_of(name).open("rb") as file:
        blocks = [block for _, block in pysbf2.SBFReader(file, quitonerror=0) if block]
    return [vars(block) for block in blocks if block.identity == identity]


def test_sbf_levels_are_pysbf2s():
    theirs = [
        value + (0 if fields["SigIdxLo" + name[3:]] in (1, 2) else 10)
        for fields in sbf_blocks("log_0000.sbf", "MeasEpoch")
        for name, value in fields.items()
        if name.startswith("CN0_") and value != 255 / 4 and fields["SVID" + name[3:6]] != 62
    ]
    assert sorted(s.cn0 for s in read(path_of("log_0000.sbf")).values()) == sorted(theirs)


def test_sbf_ephemerides_give_the_angles_that_the_receiver_states():
    samples = read(path_of("log_0000.sbf"))
    start = min(t for t, _ in samples)  # before the first ChannelStatus
    pairs = [
        (s, samples[t + 1, channel])
        for (t, channel), s in samples.items()
        if t == start and s.elevation is not None and (t + 1, channel) in samples
    ]
    assert {reckoned.channel[0] for reckoned, _ in pairs} == set("GREC")
    for reckoned, stated in pairs:
        assert stated.elevation.is_integer()
        assert abs(reckoned.elevation - stated.elevation) < 1.1
        assert abs(reckoned.azimuth - stated.azimuth) < 1.1


def test_sbf_with_no_signal_is_refused_for_that(caplog):
    assert [fields["N1"] for fields in sbf_blocks("all_blocks_0000.sbf", "MeasEpoch")] == [0]
    with pytest.raises(InputError, match="no usable sample"):
        read(path_of("all_blocks_0000.sbf"))
    assert "no tracked signal in SBF" in caplog.text


@pytest.mark.parametrize(
    ("name", "start"),
    [("pixel7pro_gnss_log.txt", 1694113198), ("pseudoranges_log_2016_06_30.txt.gz", 1467321968.4)],
)
def test_android_gives_every_locked_row(name, start):
    with (gzip.open if name.endswith("gz") else open)(path_of(name), "rt") as file:
        lines = [line.removeprefix("# ") for line in file if line.startswith(("# Raw", "Raw"))]
    rows = [row for row in csv.DictReader(lines) if row["State"] != "16384"]
    samples = list(read(path_of(name)).values())
    assert [s.cn0 for s in samples] == [float(row["Cn0DbHz"]) for row in rows]
    assert samples[0].t == pytest.approx(start, abs=0.01)
    # A phone's code is noisy by metres. A wrong unit, sign or time would give hundreds.
    assert np.median([abs(s.divergence) for s in samples if s.divergence is not None]) < 5
