"""gpsd's JSON, recorded and from a real gpsd."""

import lzma
import shutil
import socket

import pytest

from monitor.sources.formats.gpsd import DAMAGED, TWICE, UNTIMED, UNUSABLE
from monitor.sources.tally import UNIDENTIFIED, Tally
from tests.harness import PATIENCE, Bench
from tests.sources.formats.nmea_ubx.streams import decode, gga, gsv, rmc
from tests.sources.formats.simulated import counts, levels, read, report, seen
from tests.sources.live.test_following import follow, take, turn_until
from tests.support import free_port, shared


def sky(t, *satellites, **fields):
    return report("SKY", t, satellites=satellites, **fields)


def test_names_levels_and_angles():
    entries = [seen(7, 44, el=33, az=250), seen(7, 36, sigid=3), seen(8, 0), seen(11, 41, 2)]
    samples = read(sky(0, *entries, {"PRN": 70, "ss": 35}, {"PRN": 9}))
    assert [(x.channel, x.cn0, x.elevation, x.azimuth) for x in samples] == [
        ("G07-1C", 44, 33, 250),
        ("G07-2L", 36, 33, 250),
        ("E11-1X", 41, None, None),
        ("R06-1C", 35, None, None),
    ]


def test_a_view_with_no_time_takes_that_of_the_fix_and_its_last_version_stands():
    data = report("TPV", 0) + report("SKY") + sky(None, seen(7, 44))
    data += report("TPV", 1) + sky(None, seen(7, 44), seen(8, 45)) + report("TPV", 1)
    data += sky(None, seen(7, 30), seen(8, 0))
    assert levels(read(data)) == [(0, "G07-1C", 44), (1, "G07-1C", 30)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (report("TPV", -1) + report("TPV") + sky(None, seen(7, 44)), UNTIMED),
        (sky(0, seen(255, 44, 6)), UNIDENTIFIED),
        (sky(0, {"PRN": 211, "ss": 44}), UNIDENTIFIED),
        (sky(0, seen(7, 0), seen(7, 44)), TWICE),
        (sky(0, seen(7, 44, qual=3)), UNUSABLE),
        (sky(0, seen(8, 44), seen(7, 440)), DAMAGED),
        (sky(0, seen(7, [44])), DAMAGED),
        (sky(0, 7), DAMAGED),
        (sky(None, seen(7, 44), time=5), DAMAGED),
        (sky(0, seen(7, 44))[:-20] + b"\n", DAMAGED),
        (b'{"a":' * 20_000 + b"\n", DAMAGED),
    ],
    ids=range(11),
)
def test_what_cannot_be_used_is_counted(lines, cause):
    tally = Tally()
    assert levels(read(lines + sky(1, seen(7, 40)), tally)) == [(1, "G07-1C", 40)]
    assert counts(tally) == {cause: 1}


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_views_with_one_time_that_which_names_its_signals_stands(order):
    views = [sky(0, seen(21, 44, 3)), sky(0, seen(21, 44, 3, sigid=5))]
    assert levels(read(b"".join(views[::order]))) == [(0, "C21-1X", 44)]


@pytest.mark.parametrize(("fields", "warnings"), [({}, 1), ({"qual": 7}, 0)])
def test_e5a_without_e1_from_nmea_is_warned_of(fields, warnings, caplog):
    read(b"".join(sky(t, seen(11, 44, 2, sigid=4, **fields)) for t in range(3)))
    assert sum("E5a" in message for message in caplog.messages) == warnings


def test_each_device_is_a_receiver():
    data = sky(0, seen(7, 44)) + sky(0, seen(7, 30), device="/dev/ttyUSB1")
    assert [(x.receiver, x.cn0) for x in read(data)] == [("default", 44), ("ttyUSB1", 30)]
    listed = report("DEVICES", devices=[{}, {}]) + data
    assert [x.receiver for x in read(listed, receiver="van")] == ["van-ttyACM0", "van-ttyUSB1"]


def test_a_lost_fix_does_not_put_a_view_at_the_time_before():
    data = report("TPV", 0) + sky(None, seen(7, 44))
    data += report("TPV", 1)[:-9] + b"\n" + sky(None, seen(7, 30))
    assert levels(read(data)) == [(0, "G07-1C", 44)]


def through_gpsd(data, count, caplog):
    """The first samples that `attach` gets from a real gpsd whose receiver says `data`."""
    if not shutil.which("gpsd"):
        pytest.skip("gpsd is not installed")
    with Bench() as bench, socket.create_server(("127.0.0.1", 0)) as receiver:
        port, device = free_port(), f"tcp://127.0.0.1:{receiver.getsockname()[1]}"
        batches = follow(f"gpsd://127.0.0.1:{port}")
        turn_until(batches, caplog, "trying again")
        bench.process("gpsd", "-N", "-b", "-S", port, device)
        turn_until(batches, caplog, "reading")
        receiver.settimeout(PATIENCE)
        with receiver.accept()[0] as wire:  # gpsd connects once it is watched
            wire.sendall(data)
            return take(batches, count)


def test_a_real_gpsd_gives_what_its_receiver_said(caplog):
    epochs = [
        rmc(t) + gga(t) + gsv({3: 30 + t, 7: 50 - t}, "GP", 1) + gsv({70: 35 + t}, "GL", 1)
        for t in range(12)
    ]
    samples = through_gpsd(b"".join(epochs), 24, caplog)
    # gpsd takes an epoch or two to learn which sentence ends one.
    settled = [row for row in levels(samples) if 2 <= row[0] < 8]
    assert settled == levels(decode(b"".join(epochs[2:8])))
    assert {(sample.elevation, sample.azimuth) for sample in samples} == {(45, 120)}


def test_a_real_recording_of_two_bands_keeps_its_names_and_levels_through_gpsd(caplog):
    log = lzma.decompress(shared("data/receivers/ublox-zed-f9p-nmea.log.xz").read_bytes())
    data = log[log.index(b"$GNRMC") :][:14_000]
    found = levels(through_gpsd(data, 100, caplog))
    # Its fix ends each epoch, after the view, which so takes the time of the one before.
    said = {(t - 1, channel, cn0) for t, channel, cn0 in levels(decode(data))}
    settled = {row for row in found if row[0] > found[0][0]}
    assert {channel[0] + channel[4] for _, channel, _ in settled} >= {"G1", "G2", "R2", "E7", "C2"}
    # gpsd 3.22 takes Galileo's 33 for an SBAS satellite.
    assert {(t, channel.replace("S20-1C", "E33-1X"), cn0) for t, channel, cn0 in settled} <= said
