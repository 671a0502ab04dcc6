"""Telling formats apart, in recordings and following."""

import os
import random
import socket

import pytest

from monitor.errors import InputError
from monitor.sources.formats.recognition import Format, recognise
from monitor.sources.live import following
from tests.sources.formats import simulated as s
from tests.sources.formats.nmea_ubx.streams import epoch, gga, rawx
from tests.sources.formats.rinex.simulated import observations
from tests.sources.live.test_following import (
    append,
    follow,
    pass_over_old_content,
    take,
    turn_until,
)
from tests.support import SAMPLES, run_command

# Each format's start, and its epochs.
STREAMS = {
    Format.RTCM: (b"ICY 200 OK\r\n\r\n" + s.station_position(), s.msm_epoch),
    Format.SBF: (b"$R: setSBFOutput\r\nCOM1>", s.sbf_epoch),
    Format.ANDROID: (s.ANDROID_HEADER + b"Fix,gps,1.0,2.0\n" * 2, s.android_epoch),
    Format.GPSD: (b'{"class":"VERSION"}\r\n', s.gpsd_epoch),
}


def first_levels(t):
    return [(f"G{n:02}-1C", s.level(n, t)) for n in s.GPS]


def named_levels(samples):
    return [(sample.channel, sample.cn0) for sample in samples[: len(s.GPS)]]


@pytest.mark.parametrize("kind", STREAMS)
def test_a_pipe_is_recognised_as_it_comes(tmp_path, kind):
    start, write = STREAMS[kind]
    os.mkfifo(path := tmp_path / "pipe")
    batches = follow(path)
    assert next(batches) == []
    with path.open("wb", buffering=0) as pipe:
        pipe.write(start)
        assert next(batches) == []
        pipe.write(write(0) + write(1))
        assert named_levels(take(batches, 8)) == first_levels(0)


@pytest.mark.parametrize("kind", STREAMS)
def test_a_growing_file_gives_nothing_old(tmp_path, kind):
    start, write = STREAMS[kind]
    (path := tmp_path / "file").write_bytes(start + write(0) + write(1))
    batches = follow(path)
    pass_over_old_content(batches)
    append(path, write(2) + write(3))
    assert named_levels(take(batches, 8)) == first_levels(2)


def test_a_link_says_what_it_lacks_and_goes_on_waiting(caplog, monkeypatch):
    monkeypatch.setattr(following, "EXPLAIN_AFTER", 0)
    with socket.create_server(("127.0.0.1", 0)) as server:
        batches = follow(f"tcp://127.0.0.1:{server.getsockname()[1]}")
        turn_until(batches, caplog, "--baud")
        server.accept()[0].close()
        turn_until(batches, caplog, "trying again")
        monkeypatch.setattr(following, "EXPLAIN_AFTER", 0.5)
        turn_until(batches, caplog, "reading")
        with server.accept()[0] as connection:
            connection.sendall(s.msm(1073, 0, {(7, 2): 0}) * 3)
            turn_until(batches, caplog, "RTCM 3, but no C/N0, which needs MSM4")
            connection.sendall(s.sbf_epoch(0))
            assert named_levels(take(batches, 8)) == first_levels(0)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (gga(0) * 9 + s.msm_epoch(0), Format.RTCM),
        (s.msm_epoch(0) * 9 + epoch(0), Format.RECEIVER),
        (s.msm_epoch(0) * 9 + rawx(0), Format.RECEIVER),
        (epoch(0) * 9 + s.sbf_epoch(0), Format.SBF),
        (s.gpsd_epoch(0) + epoch(0) * 2, Format.RECEIVER),
        (s.station_position(), Format.RTCM),
        (observations().encode(), Format.RINEX),
        (b'{"t": 0, "channel": "SKY", "class": "samples", "cn0": 44}\n', None),
        ((SAMPLES / "multipath.csv").read_bytes(), None),
    ],
    ids=range(9),
)
def test_the_best_format_with_cn0_is_taken(data, kind):
    assert recognise(data, "it") is kind


def test_a_flag_picks_another_protocol():
    data = epoch(0, 33) + s.msm(1074, 0, {(7, 2): 41}) + s.meas_epoch(0, [(7, 0, 140)])
    found = [s.read(data, protocol=name)[0].cn0 for name in (None, "nmea-ubx", "rtcm", "sbf")]
    assert found == [45, 33, 41, 45]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ((b"\xaa\x44\x12\x1c\x2b\0" + bytes(40) + gga(0)) * 3, "NovAtel.*convbin -r nov"),
        (b"#RANGEA,COM1,0,63.5,FINESTEERING,1429,226979.000;1,6*bd4a1c2f\r\n" * 3, "NovAtel"),
        (b"<OK\r\n[COM1]\r\n" + b"fAB\x7fY@" * 80, "RTCM 2"),
        (b"JP055RLOGF JPS DELTA Receiver Log File\n", "GREIS.*convbin -r javad"),
        (b"\xa0\xa1\x00\x02\x83\x02\x81\r\n" * 4, "SkyTraq.*convbin -r stq"),
        (b"\xa0\xa2\x00\x02\x0b\x92\x00\x9d\xb0\xb3" * 4, "SiRF.*gpsd"),
        (b"#dP2020  6 25  0  0  0.00000000      96 ORBIT\n", "SP3.*--nav"),
        (b"% program   : RTKPOST ver.2.4.3\n", "RTKLIB solution"),
        (b'<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
        (b" " * 60 + b"END OF HEADER\n", "RINEX whose first line"),
        (b"> 2025 03 12 12 00 18.0000000  0  0\n" * 4, "RINEX without its header"),
        (b"<!DOCTYPE html>\n<title>Log in</title>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"day.rnx".ljust(257, b"\0") + b"ustar", "tar.*unpack"),
        (b"#ROSBAG V2.0\n", "ROS bag"),
        (b"SOURCETABLE 200 OK\r\n", "mountpoints.*attach"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_refused_by_name(data, words):
    with pytest.raises(InputError, match=f"^it is .*{words}"):
        recognise(data, "it")


def test_the_refusal_has_no_advice_for_tables(tmp_path):
    (tmp_path / "in").write_bytes(b"#ROSBAG V2.0\n")
    done = run_command("replay", tmp_path / "in", status=2)
    assert "ROS bag" in done.stderr
    assert "--column" not in done.stderr


def test_noise_is_no_format():
    assert {recognise(random.Random(seed).randbytes(1 << 16), "it") for seed in range(50)} == {None}
