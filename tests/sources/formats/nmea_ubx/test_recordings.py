"""Real recordings, against a count that shares no code with the reader."""

import gzip
import json
import lzma
import re
import shutil
import struct
import subprocess
from collections import Counter

import pytest
from pyubx2 import UBXReader

from monitor.detect.engine import Engine
from monitor.sources.formats.frames import Framer
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.ubx.messages import UbxParser
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import flat
from tests.sources.formats.nmea_ubx.streams import NOON, cn0_drop, decode, sentence, ubx
from tests.support import SAMPLES, read_recordings, run_command, shared

COLD_START = "16dBatt_no_interference_coldstart"
GSV = re.compile(rb"\$(G[A-Z]|BD|QZ)GSV,([0-9A-F,]*)\*[0-9A-F]{2}")


def in_gsv(data):
    for found in GSV.finditer(data):
        if sentence(found[0][1:-3].decode()).strip() == found[0]:
            fields = found[2].split(b",")
            for place in range(3, len(fields) - 3, 4):
                if fields[place] and fields[place + 3]:
                    yield int(fields[place + 3])


def in_ubx(kind, header_size, row):
    def levels(data):
        for found in re.finditer(re.escape(b"\xb5\x62" + kind), data):
            (size,) = struct.unpack_from("<H", data, found.end())
            payload = data[found.end() + 2 :][:size]
            if data.startswith(ubx(kind, payload), found.start()):
                rows = struct.iter_unpack(row, payload[header_size:])
                yield from (cn0 for number, cn0 in rows if number != 255)

    return levels


RECORDINGS = {
    "16dBatt_no_interference_coldstart.ubx.gz": in_ubx(b"\x01\x43", 8, "xB4xB9x"),
    "ublox-zed-f9p_hpg1.11.log.xz": in_ubx(b"\x02\x15", 16, "21xB4xB5x"),
    "ublox_2024-09-10T102628Z0000.ubx.xz": in_gsv,
    "gnss_log_2024_09_10_14_09_53.nmea.xz": in_gsv,
    "bundg_zeus_9.log.xz": in_gsv,
    "quectel-l76k-nmea.log.xz": in_gsv,
    "quectelLC79D.log.xz": in_gsv,
    "telit-he910.log.xz": in_gsv,
    "ublox-neo-m9n-nmea.log.xz": in_gsv,
    "ublox-zed-f9p-nmea.log.xz": in_gsv,
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_intact_measurement_is_read_once_and_accepted(name):
    unpack = gzip.decompress if name.endswith(".gz") else lzma.decompress
    data = unpack(shared(f"data/receivers/{name}").read_bytes())
    samples = decode(data)
    assert Counter(sample.cn0 for sample in samples if sample.cn0) == Counter(
        filter(None, RECORDINGS[name](data))
    )
    engine = Engine()
    engine.update_many(samples)
    assert engine.accepted == len(samples) > 600


def measurements(path, **options):
    samples = flat(read_recordings([path], SourceOptions(**options), Tally()))
    return {(round(sample.t, 1), sample.channel): sample for sample in samples if sample.cn0}


def assert_agree(ours, theirs):
    """RINEX rounds ranges to millimetres."""
    assert {key: s.cn0 for key, s in ours.items()} == {key: s.cn0 for key, s in theirs.items()}
    pairs = [(sample.divergence, theirs[key].divergence) for key, sample in ours.items()]
    both = [abs(a - b) for a, b in pairs if a is not None and b is not None]
    assert len(both) > 0.95 * len(pairs)
    assert max(both) < 0.003


def test_rxm_raw_agrees_with_convbin(tmp_path):
    path, converted = shared("data/formats/ubx_20080526.ubx"), tmp_path / "a.obs"
    if not shutil.which("convbin"):
        pytest.skip("RTKLIB is not installed")
    command = ["convbin", "-r", "ubx", "-v", "3.04", "-od", "-os", "-o", converted, path]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    ours, theirs = measurements(path), measurements(converted)
    assert len({t for t, _ in ours}) == path.read_bytes().count(b"\xb5\x62\x02\x10") == 242
    start = min(t for t, _ in theirs)  # convbin passes over the first five epochs
    assert_agree({key: sample for key, sample in ours.items() if key[0] >= start}, theirs)


def test_the_cold_start_gives_the_names_and_values_of_its_rinex():
    ubx_file = shared(f"data/receivers/{COLD_START}.ubx.gz")
    every, ranged = measurements(ubx_file), measurements(ubx_file, cn0_message="rxm-rawx")
    rinex = measurements(shared(f"data/formats/{COLD_START}.obs.gz"))
    end = max(t for t, _ in ranged)  # the UBX is cut off sooner
    expected = {key: sample.cn0 for key, sample in rinex.items() if key[0] <= end}
    assert {key: sample.cn0 for key, sample in ranged.items()} == expected
    assert {key: every[key].cn0 for key in expected} == expected
    assert sum(not sample.locked for sample in every.values()) == 128
    assert all(every[key].locked for key in expected)


def test_the_layouts_agree_with_pyubx2():
    data = gzip.decompress(shared(f"data/receivers/{COLD_START}.ubx.gz").read_bytes())[-30_000:]
    frames = {frame.data[2:4]: frame.data for frame in Framer(Tally()).feed(data)}
    for kind in (b"\x01\x07", b"\x01\x21"):
        ours, theirs = UbxParser().parse(frames[kind]), UBXReader.parse(frames[kind])
        second = getattr(theirs, "second", None) or theirs.sec
        assert ours.seconds == pytest.approx(
            theirs.hour * 3600 + theirs.min * 60 + second, abs=0.01
        )
    ours, theirs = UbxParser().parse(frames[b"\x01\x07"]), UBXReader.parse(frames[b"\x01\x07"])
    assert ours.place[:2] == pytest.approx((theirs.lat, theirs.lon))
    ours, theirs = (
        UbxParser().parse(frames[b"\x01\x35"]),
        vars(UBXReader.parse(frames[b"\x01\x35"])),
    )
    gps = [key[-3:] for key, value in theirs.items() if key.startswith("gnssId") and value == 0]
    assert len(gps) > 4
    for end in gps:
        satellite = f"G{theirs['svId' + end]:02}"
        assert (satellite, theirs["elev" + end], theirs["azim" + end]) in ours.angles


def test_the_sample_alarms_on_its_drop_alone():
    path = SAMPLES / "cn0-drop.nmea"
    assert path.read_bytes().splitlines() == cn0_drop().splitlines()
    events = map(json.loads, run_command("replay", path, "--json").stdout.splitlines())
    states = [event for event in events if event["class"] == "alarm"]
    (alarm,) = [event for event in states if event["state"] == "alarm"]
    assert (alarm["channel"], alarm["metric"]) == ("G07-1C", "cn0")
    assert 120 <= alarm["t"] - NOON < 126
    assert list({event["channel"]: event["state"] for event in states}.values()) == ["ok"] * 6
