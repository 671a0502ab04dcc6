"""Following ports, pipes and files. Each test turns the source's loop itself."""

import gzip
import os
import socket
import threading
import time

import pytest

from monitor.errors import InputError, SettingError
from monitor.sources.formats.options import SourceOptions
from monitor.sources.live import links
from monitor.sources.live.following import follow_source
from monitor.sources.tally import Tally
from tests.sources.formats.nmea_ubx.streams import epoch, nav_sig, rawx, times


def follow(source, stop=None):
    return follow_source(str(source), 9600, SourceOptions(), Tally(), stop or threading.Event())


def take(batches, count):
    samples, deadline = [], time.monotonic() + 30
    while len(samples) < count:
        assert time.monotonic() < deadline, samples
        samples += next(batches)
    return samples


def turn_until(batches, caplog, text):
    """Turn the loop until it logs `text`. No sample may come meanwhile."""
    caplog.clear()
    caplog.set_level("INFO", "monitor")
    deadline = time.monotonic() + 30
    while text not in caplog.text:
        assert time.monotonic() < deadline, caplog.text
        assert next(batches) == []


def pass_over_old_content(batches):
    assert [next(batches) for _ in range(3)] == [[], [], []]


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def plug_in(link):
    """A pty behind a fixed name, as udev gives a USB receiver."""
    receiver, port = os.openpty()
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(port))
    os.close(port)
    return receiver


def test_a_serial_port_is_opened_again_after_an_unplug(tmp_path, caplog):
    link = tmp_path / "gnss0"
    link.symlink_to(tmp_path / "unplugged")
    batches = follow(link)
    for start in (0, 10):
        turn_until(batches, caplog, "trying again")
        receiver = plug_in(link)
        turn_until(batches, caplog, "reading")
        # C/N0 of 13 and 17 are CR and XON, which a port that is not raw would alter.
        os.write(receiver, rawx(start, (0, 7, 0, 13)) + rawx(start + 1, (0, 7, 0, 17)) + b"$GPG")
        samples = take(batches, 2)
        assert times(samples) == [start, start + 1]
        assert [sample.cn0 for sample in samples] == [13, 17]
        link.unlink()
        os.close(receiver)


def test_tcp_connects_again_after_a_refusal_a_close_and_a_silence(caplog, monkeypatch):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        batches = follow(f"tcp://127.0.0.1:{server.getsockname()[1]}")
        turn_until(batches, caplog, "refused")
        server.listen()
        for t in range(3):
            turn_until(batches, caplog, "reading")
            with server.accept()[0] as connection, monkeypatch.context() as patch:
                connection.sendall(epoch(t))
                assert times(take(batches, 1)) == [t]
                if t == 1:
                    patch.setattr(links, "LONGEST_SILENCE", 0.1)
                    turn_until(batches, caplog, "silent")


def test_a_file_is_followed_from_its_end_through_truncation_and_rotation(tmp_path):
    path = tmp_path / "receiver.nmea"
    path.write_bytes(epoch(0) + epoch(1))
    batches = follow(path)
    pass_over_old_content(batches)
    append(path, epoch(2)[:-9])
    assert next(batches) == []
    append(path, epoch(2)[-9:])
    assert times(take(batches, 1)) == [2]

    path.write_bytes(b"".join(map(epoch, range(3, 9))))  # longer than before
    assert times(take(batches, 6)) == [3, 4, 5, 6, 7, 8]

    append(path, epoch(9))
    path.rename(tmp_path / "rotated")
    assert times(take(batches, 1)) == [9]
    assert next(batches) == []
    path.write_bytes(epoch(10))
    assert times(take(batches, 1)) == [10]


def test_a_log_is_followed_from_its_end_with_its_header(tmp_path):
    path = tmp_path / "sam.csv"
    path.write_bytes(b"t,channel,sam\n0,G01,0.1\n1,G01,0.1\n")
    batches = follow(path)
    pass_over_old_content(batches)
    append(path, b"2,G01,0.25\n3,G01,0.")
    assert [(sample.t, sample.sam) for sample in take(batches, 1)] == [(2, 0.25)]
    path.write_bytes(b"sam,t,channel\n0.5,4,G01\n")
    assert [(sample.t, sample.sam) for sample in take(batches, 1)] == [(4, 0.5)]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (b"", epoch(0)),
        (b"# a header\n# of comments\n,45,120,44*4B\r\n", epoch(0) + epoch(1)),
        (b'{"class":"VERSION"}\r\n{"class":"WATCH"}\r\n', epoch(0) + epoch(1)),
        (b"\0\x07A\nB\nC\n", nav_sig(0, (0, 7, 0, 44)) * 3),
        (b"t,channel,cn0\n", b"0,G07-1C,44\n"),
        (b'{"t": 0, "channel"', b': "G07-1C", "cn0": 44}\n'),
        ("t,channel,cn0\n".encode("utf-16"), "0,G07-1C,44\n".encode("utf-16-le")),
    ],
    ids=["nmea", "comments", "gpspipe", "mid-frame", "csv", "json", "utf-16"],
)
def test_the_format_is_judged_once_enough_has_come(tmp_path, first, then):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    batches = follow(path)
    assert next(batches) == []
    with path.open("wb", buffering=0) as pipe:
        pipe.write(first)
        assert next(batches) == []
        pipe.write(then)
        sample = take(batches, 1)[0]
    assert (sample.channel, sample.cn0) == ("G07-1C", 44)


def test_a_stop_ends_a_source_that_has_given_nothing(tmp_path):
    path, stop = tmp_path / "sam.csv", threading.Event()
    path.write_bytes(b"A title\nt,channel,sam\n")
    batches = follow(path, stop)
    pass_over_old_content(batches)
    stop.set()
    assert list(batches) == []


@pytest.mark.parametrize("url", ["tcp://127.0.0.1", "tcp://127.0.0.1:x", "udp://127.0.0.1:9"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(SettingError, match="tcp://HOST:PORT"):
        follow(url)


def test_an_archive_is_refused(tmp_path):
    path = tmp_path / "old.gz"
    path.write_bytes(gzip.compress(epoch(0)))
    with pytest.raises(InputError, match="replay --publish"):
        next(follow(path))
