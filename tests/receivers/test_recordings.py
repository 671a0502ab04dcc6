"""Real recordings, against a count that shares no code with the reader."""

import gzip
import json
import lzma
import re
import struct
from collections import Counter

import pytest

from monitor.detect.engine import Engine
from tests.receivers.streams import NOON, cn0_drop, decode, sentence, ubx
from tests.support import SAMPLES, run_command, shared

GSV = re.compile(rb"\$(G[A-Z]|BD)GSV,([0-9A-F,]*)\*[0-9A-F]{2}")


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
    "telit-he910.log.xz": in_gsv,
    "ublox-neo-m9n-nmea.log.xz": in_gsv,
    "ublox-zed-f9p-nmea.log.xz": in_gsv,
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_intact_measurement_is_read_once_and_accepted(name):
    unpack = gzip.decompress if name.endswith(".gz") else lzma.decompress
    data = unpack(shared(f"data/receivers/{name}").read_bytes())
    samples = decode(data)
    assert Counter(sample.cn0 for sample in samples) == Counter(
        filter(None, RECORDINGS[name](data))
    )
    engine = Engine()
    engine.update_many(samples)
    assert engine.accepted == len(samples) > 800


def test_the_sample_alarms_on_its_drop_alone():
    path = SAMPLES / "cn0-drop.nmea"
    assert path.read_bytes().splitlines() == cn0_drop().splitlines()
    events = map(json.loads, run_command("replay", path, "--json").stdout.splitlines())
    states = [event for event in events if event["class"] == "alarm"]
    (alarm,) = [event for event in states if event["state"] == "alarm"]
    assert (alarm["channel"], alarm["metric"]) == ("G07-1C", "cn0")
    assert 120 <= alarm["t"] - NOON < 126
    assert list({event["channel"]: event["state"] for event in states}.values()) == ["ok"] * 6
