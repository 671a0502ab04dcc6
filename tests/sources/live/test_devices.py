"""Who may read a port, and devices that are no terminals."""

import errno
import fcntl
import os
import struct
import sys
from pathlib import Path

import pytest

from monitor import system
from monitor.errors import InputError
from monitor.sources.live.links import SerialPort
from tests.sources.formats.nmea_ubx.streams import epoch, times
from tests.sources.live.test_following import follow, plug_in, take, turn_until

TIOCGEXCL = 0x80045440


@pytest.fixture
def port(tmp_path):
    with os.fdopen(plug_in(path := tmp_path / "port"), "wb", buffering=0) as receiver:
        yield path, receiver


def test_a_second_reader_is_refused_and_takes_nothing_from_the_first(port, caplog):
    path, receiver = port
    first = follow(path)
    turn_until(first, caplog, "reading")
    receiver.write(epoch(0))
    with pytest.raises(InputError, match="in use by another program"):
        next(follow(path))
    assert times(take(first, 1)) == [0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be asked")
@pytest.mark.parametrize("is_real", [False, True])
def test_a_real_port_is_barred_to_others_while_it_is_read(port, monkeypatch, is_real):
    if is_real:
        monkeypatch.setattr(system, "_PSEUDO_TERMINALS", "/nowhere/")
    with system.open_stream(port[0]) as other:

        def is_barred():
            return bool(struct.unpack("i", fcntl.ioctl(other, TIOCGEXCL, bytes(4)))[0])

        with SerialPort(str(port[0]), 9600).open():
            assert is_barred() == is_real
        assert not is_barred()


def test_a_device_that_is_no_terminal_is_read_and_opened_again(tmp_path, caplog, monkeypatch):
    # Making a device takes root. A named pipe reads the same.
    os.mkfifo(path := tmp_path / "gnss0")
    monkeypatch.setattr(Path, "is_char_device", lambda _: True)
    batches = follow(path)
    for t in (0, 1):
        with path.open("r+b", buffering=0) as device:
            turn_until(batches, caplog, "reading")
            with pytest.raises(OSError, match=str(errno.EBUSY)), SerialPort(str(path), 1).open():
                pass
            device.write(epoch(t))
            assert times(take(batches, 1)) == [t]
        turn_until(batches, caplog, "has gone; trying again")


def test_a_device_with_nothing_to_give_is_not_tried_for_ever():
    with pytest.raises(InputError, match="no serial port"):
        next(follow(os.devnull))
