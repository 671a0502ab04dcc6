"""Growing dumps, on a clock that the tests set."""

import os
import threading
from dataclasses import replace

import pytest

from monitor.errors import InputError
from monitor.sources.formats.gnss_sdr import GnssSdrOptions
from monitor.sources.live.gnss_sdr import Follower, follow_dumps
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.gnss_sdr.support import (
    CONF,
    GPS_FLAGS,
    ends,
    galileo,
    gps,
    read,
    receiver,
)

CHUNK = 8192


class Attached:
    def __init__(self, path, options=None):
        self.tally, self.now = Tally(), 0.0
        options = options or GnssSdrOptions()
        self._follower = Follower(path, CommonOptions(), options, self.tally, self.now)

    def poll(self, after=0.1):
        self.now += after
        return self._follower.poll(self.now)

    def write(self, path, data, chunk=CHUNK):
        samples = []
        for start in range(0, len(data), chunk):
            append(path, data[start : start + chunk])
            samples += self.poll()
        return samples


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def unbuffered(samples):
    return [replace(sample, buffering=0.0) for sample in samples]


@pytest.mark.parametrize(("size", "chunk"), [(96, CHUNK), (108, CHUNK), (104, 701)])
def test_live_gives_what_replay_gives(tmp_path, size, chunk):
    live = Attached(receiver(tmp_path))
    data = gps(0, 9.5, size=size) + gps(9.7, 18, prn=2, size=size, gain=lambda t: t < 16)
    samples = live.write(tmp_path / "trk_ch0.dat", data, chunk)
    assert (ends(samples), ends(samples, locked=False)) == ([6, 7, 8, 9, 15, 16], [17])
    assert unbuffered(samples) == read(tmp_path)
    assert not live.tally.skipped


def test_buffering_follows_the_record_rate(tmp_path):
    live = Attached(receiver(tmp_path, ch0=b"", ch2=b""))
    [slow] = live.write(tmp_path / "trk_ch0.dat", gps(0, 6.5))
    [fast] = live.write(tmp_path / "trk_ch2.dat", galileo(0, 6.5))
    assert (slow.buffering, fast.buffering) == (1.81, 0.44)


@pytest.mark.parametrize("size", [96, 108])
def test_what_a_dump_holds_already_is_not_sent(tmp_path, size):
    data = gps(0, 30.5, size=size)
    cut = len(data) - 10 * 50 * size + 17
    live = Attached(receiver(tmp_path, ch0=data[:cut]))
    assert live.poll() == []
    samples = live.write(tmp_path / "trk_ch0.dat", data[cut:])
    assert unbuffered(samples) == read(tmp_path)[-5:]
    assert not live.tally.skipped


def test_an_old_dump_that_turns_up_later_is_not_sent(tmp_path):
    live = Attached(receiver(tmp_path))
    os.utime(receiver(tmp_path, ch0=gps(0, 20)) / "trk_ch0.dat", (0, 0))
    assert live.poll(2) == []


def test_a_backlog_from_a_stall_is_dropped_and_counted(tmp_path):
    data, dump = gps(0, 40.5), tmp_path / "trk_ch0.dat"
    live = Attached(receiver(tmp_path))
    assert ends(live.write(dump, data[: -96 * 1500]))[-1] == 10
    append(dump, data[-96 * 1500 : -96 * 500])
    assert live.poll(after=20) == []
    assert ends(live.write(dump, data[-96 * 500 :])) == [36, 37, 38, 39, 40]
    assert list(live.tally.skipped) == ["records that waited too long to be read"]


def test_the_buffered_end_of_a_lost_track_is_not_sent_late(tmp_path):
    lost, dump = gps(0, 10.2), tmp_path / "trk_ch0.dat"
    live = Attached(receiver(tmp_path))
    assert ends(live.write(dump, lost[:-8000])) == [6, 7, 8]
    for _ in range(60):
        assert live.poll(after=1) == []
    assert ends(live.write(dump, lost[-8000:] + gps(70, 77.5))) == [76, 77]


@pytest.mark.parametrize("how", ["truncated", "grown back", "replaced"])
def test_a_restarted_receiver_is_read_from_its_start(tmp_path, how):
    dump, second_run = tmp_path / "trk_ch0.dat", gps(0, 12.5, seed=1)
    live = Attached(receiver(tmp_path))
    assert ends(live.write(dump, gps(0, 8.5)[:-40])) == [6, 7, 8]
    if how == "replaced":
        dump.unlink()
        assert live.poll() == []
    dump.write_bytes(b"")
    samples = live.write(dump, second_run, len(second_run) if how == "grown back" else CHUNK)
    assert ends(samples) == list(range(6, 13))
    assert unbuffered(samples) == read(tmp_path)


def test_an_edited_conf_applies_from_the_next_restart(tmp_path):
    dump, data = tmp_path / "trk_ch0.dat", gps(0, 12.5)
    live = Attached(receiver(tmp_path))
    samples = live.write(dump, data[:-20000])
    for conf in ("[GNSS-SDR]\n", CONF.replace("narrow_chips=0.5", "narrow_chips=0.3")):
        receiver(tmp_path, conf)
        samples += live.poll(after=1.5)
    samples += live.write(dump, data[-20000:])
    assert ends(samples) == list(range(6, 13))
    assert not any(sample.reset for sample in samples)
    dump.write_bytes(b"")
    assert [sample.reset for sample in live.write(dump, gps(0, 7.5))] == [True, False]


def test_an_idle_channel_takes_its_new_signal_at_a_restart(tmp_path):
    live = Attached(receiver(tmp_path, ch0=gps(0, 1), ch1=b""))
    receiver(tmp_path, CONF + "Channels_1C.count=1", ch0=b"")
    [sample] = live.write(tmp_path / "trk_ch1.dat", galileo(0, 6.5))
    assert sample.channel == "E11-1B"


def test_a_folder_without_a_conf_takes_up_new_dumps(tmp_path):
    live = Attached(receiver(tmp_path, None, ch0=b""), GPS_FLAGS)
    receiver(tmp_path, None, ch1=gps(0, 7.5))
    assert ends(live.poll(after=2)) == [6, 7]


def test_an_archive_and_a_pipe_cannot_be_followed(tmp_path):
    (tmp_path / "trk_ch1.dat.xz").touch()
    os.mkfifo(receiver(tmp_path) / "trk_ch0.dat")
    for path in (tmp_path / "trk_ch1.dat.xz", tmp_path):
        with pytest.raises(InputError, match=r"plain \.dat"):
            Attached(path)


def test_follow_is_idle_until_it_is_stopped(tmp_path):
    stop = threading.Event()
    batches = follow_dumps(receiver(tmp_path), CommonOptions(), GnssSdrOptions(), Tally(), stop)
    assert next(batches) == []
    stop.set()
    assert list(batches) == []
