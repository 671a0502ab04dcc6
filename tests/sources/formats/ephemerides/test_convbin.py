"""Every field of every ephemeris, against the navigation file that RTKLIB's convbin makes."""

import shutil
import subprocess
from io import BytesIO

import numpy as np
import pytest

from monitor.gnss.broadcast import Broadcast
from monitor.gnss.orbits import table_of
from monitor.sources.formats.frames import SBF, Framer
from monitor.sources.formats.rinex.navigation import read_navigation
from monitor.sources.tally import Tally
from monitor.sources.unpacking import open_binary
from tests.sources.formats.ephemerides import simulated as s
from tests.sources.formats.ephemerides.support import RTCM, UBX, assert_same, recorded
from tests.sources.formats.nmea_ubx.streams import NOON, rawx, ubx
from tests.sources.formats.simulated import rtcm
from tests.support import shared

LATER = NOON + 400 * 86_400  # than every recording
DIGITS = 1e-11  # convbin writes twelve
SINGLE = 1e-7  # it turns SBF's kilometres into metres in single precision


def content_of(name):
    with open_binary(shared(f"data/{name}"), Tally()) as stream:
        return stream.read()


def for_convbin(data):
    """It reads Galileo's I/NAV only from frames of nine words, and takes F/NAV for I/NAV."""
    frames = []
    for frame in Framer(Tally()).feed(data, last=True):
        payload = bytearray(frame.data[6:-2])
        if frame.data[2:4] == b"\x02\x13" and payload[0] == 2 and payload[2] in (1, 5):
            payload[4] = 9
            frames.append(ubx(b"\x02\x13", bytes(payload).ljust(44, b"\0")))
        elif frame.is_ubx:
            frames.append(frame.data)
    return b"".join(frames)


def by_convbin(folder, data, kind, day):
    if not shutil.which("convbin"):
        pytest.skip("RTKLIB is not installed")
    (folder / "in").write_bytes(for_convbin(data) if kind == "ubx" else data)
    flags = f"-r {kind} -tr {day} 12:00:00 -v 3.04 -oi -n nav".split()
    subprocess.run(["convbin", *flags, "in"], cwd=folder, check=True, capture_output=True)
    return read_navigation(BytesIO((folder / "nav").read_bytes()), "nav", Tally())


@pytest.mark.parametrize("way", [way for way in UBX | RTCM if way != "fnav"])
def test_convbin_reads_the_simulated_frames_as_they_were_meant(tmp_path, way):
    satellite, write = (UBX | RTCM)[way]
    start = rawx(0, (0, 7, 0, 40)) + s.inav_word("E11", 6)  # convbin wants the time, and word 6
    data = start * (way in UBX) + b"".join(write(satellite))
    (theirs,) = by_convbin(tmp_path, data, "ubx" if way in UBX else "rtcm3", "2025/03/12")[0]
    assert_same([theirs], [s.expected(satellite, "fnav" in way)], DIGITS)


def test_navic_gives_an_orbit_and_no_clock(tmp_path):
    clock = (22, 5), (16, 6), (8, 1), (4, 2), (16, s.TOE / 16), (8, 3)
    harmonics = ((15, count) for count in (-101, 203, -305, 407, -509, 611))
    frame = rtcm(
        *[(12, 1041), (6, 3), (10, s.GPS_WEEK), *clock, (22, 1234), (20, 0), *harmonics],
        *[(14, -77), (32, -456_789_123), (16, s.TOE / 16), (32, 17_000_000), (32, 3_404_000_000)],
        *[(32, 123_456_789), (32, -987_654_321), (22, -2345), (32, 345_000_000), (4, 0)],
    )
    (ours,) = recorded(frame).ephemerides
    (theirs,) = by_convbin(tmp_path, frame, "rtcm3", "2025/03/12").ephemerides
    assert ours[:2] == theirs[:2]
    assert ours.elements == pytest.approx(theirs.elements, rel=DIGITS, abs=0)
    assert np.isnan(ours.clock.bias)


@pytest.mark.parametrize(
    ("name", "kind", "day", "systems"),
    [
        ("receivers/16dBatt_no_interference_coldstart.ubx.gz", "ubx", "2025/04/25", "EG"),
        ("receivers/ublox-x20p.log.xz", "ubx", "2026/03/07", "EG"),
        ("receivers/ublox_2024-09-10T102628Z0000.ubx.xz", "ubx", "2024/09/10", "CEGR"),
        ("formats/ubx_20080526.ubx", "ubx", "2008/05/26", "G"),
        ("formats/USCL00CHL0.rtcm3", "rtcm3", "2024/03/13", "CEGR"),
        ("formats/GMSD7_20121014.rtcm3", "rtcm3", "2012/10/14", "GR"),
        ("formats/testglo.rtcm3", "rtcm3", "2009/12/18", "GR"),
        ("formats/log_0000.sbf", "sbf", "2025/04/01", "EGR"),
        ("formats/all_blocks_0000.sbf", "sbf", "2025/05/22", "EGR"),
    ],
)
def test_real_recordings_agree_with_convbin(tmp_path, name, kind, day, systems):
    data = content_of(name)
    # convbin reads a file twice, and the parts at its end complete those at its start.
    ours = recorded(data * 2, now=LATER)
    theirs = by_convbin(tmp_path, data, kind, day)
    wanted = Broadcast(each for each in theirs.ephemerides if each.satellite[0] != "S").table
    assert "".join(sorted(set(wanted["satellite"].astype("U1")))) == systems
    # Parts are also gathered across signals and in any order, which gives more than convbin has.
    keys = wanted[["satellite", "t"]].tolist()
    found = Broadcast(each for each in ours.ephemerides if each[:2] in keys).table
    if "ublox_2024" in name:
        # This stream has lost many GLONASS strings, and convbin joins those of different frames.
        is_kept = np.array([key in found[["satellite", "t"]].tolist() for key in keys])
        assert wanted["satellite"][~is_kept].tolist() == ["R05", "R13", "R13", "R21", "R22"]
        wanted = wanted[is_kept]
    assert_same(found, wanted, SINGLE if kind == "sbf" else DIGITS)
    for _, (alpha, beta) in theirs.ionospheres:
        sets = [(*each.alpha, *each.beta) for _, each in ours.ionospheres]
        assert any(np.allclose(each, (*alpha, *beta), rtol=1e-3, atol=0) for each in sets)


def test_septentrios_beidou_agrees_with_pysbf2():
    """convbin does not read BDSNav."""
    pysbf2 = pytest.importorskip("pysbf2")
    data = content_of("formats/log_0000.sbf")
    frames = [frame.data for frame in Framer(Tally(), (SBF,)).feed(data, last=True)]
    blocks = [frame for frame in frames if int.from_bytes(frame[4:6], "little") % 8192 == 4081]
    assert len(blocks) == 20
    for block in blocks:
        (ours,) = table_of(recorded(block, now=LATER).ephemerides)
        b = pysbf2.SBFReader.parse(block)
        angles = np.pi * np.array([b.i_0, b.OMEGA_0, b.omega, b.M_0])
        rates = np.pi * np.array([b.DEL_N, b.IDOT, b.OMEGADOT])
        harmonics = b.C_uc, b.C_us, b.C_rc, b.C_rs, b.C_ic, b.C_is
        assert ours["elements"].tolist() == [b.SQRT_A, b.e, *angles, b.t_oe, *rates, *harmonics]
        assert ours["clock"].tolist() == [b.a_f0, b.a_f1, b.a_f2, b.t_oc - b.t_oe]
        assert ours["group_delays"].tolist() == [b.T_GD1, b.T_GD2, 0]
        assert ours["is_healthy"] == (not b.SatH1)
        assert ours["t"] == 1_136_073_600 + b.WNt_oe * 604_800 + b.t_oe - 4  # from 2006, in UTC
