"""Signals beside GPS and Galileo, and channels that cannot be read."""

import struct

import numpy as np
import pytest

from monitor.sources.formats.gnss_sdr import GnssSdrOptions
from monitor.sources.live.gnss_sdr import Follower
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.gnss_sdr.support import (
    CONF,
    RATE,
    correlate,
    ends,
    galileo,
    gps,
    read,
    receiver,
)

UNREADABLE = "a GNSS-SDR channel that cannot be read"


def block(code, tracker, filename="./trk_ch"):
    keys = {"implementation": f"{tracker}_Tracking", "dump": "true", "dump_filename": filename}
    lines = (f"Tracking_{code}.{key}={value}\n" for key, value in keys.items())
    return f"Channels_{code}.count=1\n" + "".join(lines)


def old_glonass(seconds, idle=(0, 0)):
    """As version 0.0.17 writes: no rates, a second count that is a period on, zeros when idle."""
    times = np.arange(0.0005, seconds, 0.001)
    taps = np.abs(correlate(times, [-0.5, 0, 0.5], 0.001))
    taps[(times > idle[0]) & (times < idle[1])] = 0
    records = []
    for t, row in zip(times, taps.tolist(), strict=True):
        count, loops = round(t * RATE), (0, 0, 0.511e6, np.sin(t), 0, 0, 0, 44, 1, 0)
        fields = (0, *row, 0, row[1], 0, count, *loops, count + 4000, 3)
        records.append(struct.pack("<7fQ10fdI", *fields))
    return b"".join(records)


def test_old_glonass_dumps_are_found_by_their_own_naming_and_read(tmp_path):
    receiver(tmp_path, CONF + block("1G", "GLONASS_L1_CA_DLL_PLL", "./glo.dat"))
    (tmp_path / "glo.dat3.dat").write_bytes(old_glonass(16.5, idle=(8.2, 10.1)))
    tally = Tally()
    samples = read(tmp_path, tally=tally)
    assert {sample.channel for sample in samples} == {"R03-1G"}
    assert ends(samples) == [6, 7, 8, 16]  # after idling, the loops settle again
    assert [sample.ratio for sample in samples] == pytest.approx([0.51] * 4, abs=0.02)
    assert not tally.skipped


def test_a_dump_that_gives_nothing_is_named_unless_it_is_empty(tmp_path):
    tally = Tally()
    assert read(receiver(tmp_path, ch0=gps(0, 6.5), ch1=gps(0, 0.5), ch2=b""), tally=tally)
    assert [skipped.places for skipped in tally.skipped.values()] == [["trk_ch1.dat"]]


def test_qzss_has_its_rinex_name(tmp_path):
    folder = receiver(tmp_path, CONF + block("J1", "QZSS_L1_CA_DLL_PLL"), ch3=gps(0, 6.5, 194))
    assert [sample.channel for sample in read(folder)] == ["J02-1C"]


@pytest.mark.parametrize(
    ("more", "dumps", "place", "cause"),
    [
        ("", {"ch1": gps(0, 2, size=100)}, "trk_ch1.dat", "records of 100 bytes"),
        ("", {"ch1": galileo(0, 3)}, "trk_ch1.dat", "not signal 1C"),
        ("", {"ch9": gps(0, 2)}, "trk_ch9.dat", "of no readable channel"),
        ("Tracking_1B.implementation=KF", {"ch2": galileo(0, 3)}, "trk_ch2.dat", "'KF'"),
        ("Tracking_1B.early_late_space_chips=0,1", {}, "Tracking_1B", "plain number"),
        (block("S1", "SBAS_L1_DLL_PLL"), {}, "Tracking_S1", "signal S1"),
    ],
    ids=["layout", "signal", "stray", "tracker", "setting", "unknown signal"],
)
@pytest.mark.parametrize("is_live", [False, True])
def test_an_unreadable_channel_is_named_once_and_costs_no_other(
    tmp_path, caplog, more, dumps, place, cause, is_live
):
    tally = Tally()
    if is_live:
        receiver(tmp_path, CONF + more)
        follower = Follower(tmp_path, CommonOptions(), GnssSdrOptions(), tally, 0.0)
    receiver(tmp_path, CONF + more, ch0=gps(0, 7.5), **dumps)
    if is_live:
        samples = [sample for now in (0.1, 2, 4) for sample in follower.poll(now)]
    else:
        samples = read(tmp_path, tally=tally)
    assert ends(samples) == [6, 7]
    assert tally.skipped[UNREADABLE].places == [place]
    assert sum(cause in message for message in caplog.messages) == 1
