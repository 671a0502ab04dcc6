"""Ephemerides in UBX, RTCM 3 and SBF, as a stream's decoder takes them in."""

import random
import struct

import pytest

from monitor.gnss.broadcast import Broadcast
from monitor.gnss.place import Place
from monitor.sources.formats.nmea_ubx.decoder import NmeaUbxDecoder
from monitor.sources.formats.rtcm.decoder import RtcmDecoder
from monitor.sources.formats.sbf.decoder import SbfDecoder
from monitor.sources.formats.ubx.subframes import DAMAGED
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.assembler import Assembler
from monitor.sources.tally import Tally
from tests.sources.formats.ephemerides import simulated as s
from tests.sources.formats.ephemerides.support import RTCM, SBF, UBX, WAYS, assert_same
from tests.sources.formats.nmea_ubx.streams import NOON, follow, nav_sat, rawx, ubx
from tests.sources.formats.simulated import counts, meas_epoch, msm, sbf

SIGNAL = (0, 7, 0, 40)
IONOSPHERE = (12, -1, -2, 2, 57, -14, -3, 16)
COEFFICIENTS = [12 / 2**30, -1 / 2**27, -2 / 2**24, 2 / 2**24, 116_736, -229_376, -196_608, 2**20]


def broadcast_after(way, frames, t=1, tally=None):
    """What a decoder knows after these frames and an epoch at `t`."""
    tally = tally or Tally()
    data = b"".join(frames)
    if way in UBX:
        decoder = NmeaUbxDecoder(CommonOptions(), None, tally)
        decoder.feed(data + rawx(t, SIGNAL), last=True)
        return decoder._companions.broadcast
    assembler = Assembler(CommonOptions(), tally)
    if way in RTCM:
        RtcmDecoder(assembler, tally, NOON).feed(data + msm(1074, t, {(7, 2): 40}), last=True)
    else:
        SbfDecoder(assembler, tally).feed(data + meas_epoch(t, [(7, 0, 120)]), last=True)
    return assembler.broadcast


def with_bit_flipped(frame, word, bit):
    payload = bytearray(frame[6:-2])
    payload[8 + 4 * word + bit // 8] ^= 1 << bit % 8
    return ubx(frame[2:4], bytes(payload))


@pytest.mark.parametrize("way", WAYS)
def test_every_field_is_read(way):
    satellite, write = WAYS[way]
    tally = Tally()
    table = broadcast_after(way, write(satellite), tally=tally).table
    assert_same(table, [s.expected(satellite, "fnav" in way)], 1e-7 if way in SBF else 1e-14)
    assert table["received"] == [NOON + (way not in SBF)]
    assert not tally.skipped


@pytest.mark.parametrize("way", WAYS)
def test_health_and_accuracy_are_heeded(way):
    satellite, write = WAYS[way]
    cases = {
        "G": [({"health": 1}, False), ({"ura": 9}, False), ({"ura": 8}, True)],
        "J": [({"health": 32}, False), ({"health": 1}, True), ({"ura": 15}, False)],
        "E": [({"health": 1}, False), ({"health": 4}, False), ({"sisa": 255}, False)],
        "C": [({"health": 1}, False), ({"ura": 9}, False)],
        "R": [({"health": 1}, False), ({"ln": 1}, False)],
    }
    for changes, is_healthy in cases[satellite[0]]:
        table = broadcast_after(way, write(satellite, **changes)).table
        assert table["is_healthy"].tolist() == [is_healthy], changes


@pytest.mark.parametrize("way", WAYS)
def test_only_a_change_is_handed_on(way, monkeypatch):
    satellite, write = WAYS[way]
    handed = []
    monkeypatch.setattr(Broadcast, "follow", lambda _, new, now: handed.append(len(new)))
    epoch = rawx(0, SIGNAL) if way in UBX else msm(1074, 0, {(7, 2): 40}) if way in RTCM else b""
    broadcast_after(way, [*write(satellite), epoch] * 3 + write(satellite, health=3))
    assert handed == [1, 1]


@pytest.mark.parametrize("way", UBX)
def test_parts_of_two_issues_are_never_joined(way):
    satellite, write = UBX[way]
    changes = {"iod": 78, "m0": 5, "w": 6, "af0": 7, "cic": 8, "x": 25_000_002, "tau": 9}
    old = write(satellite)
    new = write(satellite, t=30, **changes)
    # Galileo's word 5 has no IODnav, and goes with any.
    for cut in range(1, len(old) - ("inav" in way)):
        mixed = old[:cut] + new[cut:]
        assert not broadcast_after(way, mixed)
        table = broadcast_after(way, mixed + new).table
        assert_same(table, [s.expected(satellite, "fnav" in way, **changes)], 1e-14)


@pytest.mark.parametrize("way", ["lnav", "inav", "fnav"])
@pytest.mark.parametrize(("later", "is_joined"), [(60, True), (5 * 3600, False)])
def test_parts_of_one_issue_wait_for_minutes_and_not_hours(way, later, is_joined):
    satellite, write = UBX[way]
    first, _, *others = write(satellite)
    frames = [first, *others, *write(satellite, t=later)[1:]]
    assert bool(broadcast_after(way, frames)) is is_joined


def test_beidou_changing_within_a_frame_gives_nothing():
    later = s.TOE // 8 + 450
    frames = s.d1_or_d2("C21")[:1] + s.d1_or_d2("C21", toe=later, toc=later)[1:]
    assert not broadcast_after("d1", frames)


def test_a_glonass_satellite_of_unknown_slot_names_itself():
    table = broadcast_after("strings", s.strings("R05", named="R255")).table
    assert_same(table, [s.expected("R05")], 1e-14)


def test_glonass_strings_with_no_frame_number_are_not_joined():
    frames = [ubx(frame[2:4], frame[6:-6] + bytes(4)) for frame in s.strings("R05")]
    assert not broadcast_after("strings", frames)


@pytest.mark.parametrize("way", ["strings", "1020"])
def test_yesterdays_glonass_ephemeris_does_not_pass_for_todays(way):
    satellite, write = WAYS[way]
    assert not broadcast_after(way, write(satellite, day=s.DAY_NUMBER - 1))
    assert broadcast_after(way, write(satellite, day=0))


@pytest.mark.parametrize(
    ("way", "word", "bit"),
    [("lnav", 0, 25), ("inav", 2, 3), ("inav", 0, 31), ("fnav", 2, 3), ("d1", 0, 25)]
    + [("strings", word, bit) for word, bit in ((0, 3), (1, 17), (2, 19))],
)
def test_a_damaged_part_is_counted_and_not_used(way, word, bit):
    satellite, write = UBX[way]
    first, *others = write(satellite)
    tally = Tally()
    assert not broadcast_after(way, [with_bit_flipped(first, word, bit), *others], tally=tally)
    assert counts(tally) == {DAMAGED: 1}


@pytest.mark.parametrize("way", ["inav", "fnav", "strings"])
def test_a_message_that_names_another_satellite_is_damage(way):
    satellite, write = UBX[way]
    tally = Tally()
    assert not broadcast_after(way, write(satellite, slot=9), tally=tally)
    assert counts(tally) == {DAMAGED: 1}


def test_other_signals_are_passed_over_quietly():
    cnav = [0x8B04BBFA] + [0] * 9
    frames = [s.sfrbx("G07", signal, cnav) for signal in (0, 4, 6)]
    frames += [s.sfrbx("C21", 8, [1] * 9), s.sfrbx("E11", 8, [1] * 16), s.sfrbx("J02", 1, [1] * 8)]
    frames += [ubx(b"\x02\x13", bytes([1, 123, 0, 0, 8, 0, 2, 0]) + bytes(32))]
    tally = Tally()
    assert not broadcast_after("lnav", [*frames, ubx(b"\x02\x13", b"")], tally=tally)
    assert not tally.skipped


def test_noise_under_a_valid_checksum_is_counted():
    noise = random.Random(1)
    frames = [
        s.sfrbx(
            noise.choice(["G07", "J02", "E11", "C21", "C03", "R05"]),
            noise.randrange(6),
            [noise.getrandbits(32) for _ in range(noise.choice([0, 1, 4, 8, 10]))],
        )
        for _ in range(1000)
    ]
    frames += [ubx(kind, bytes(size)) for kind in (b"\x02\x13", b"\x02\x11") for size in range(12)]
    tally = Tally()
    assert not broadcast_after("lnav", frames, tally=tally)
    assert list(counts(tally)) == [DAMAGED]


def test_the_older_rxm_sfrb():
    subframes = [struct.unpack("<10I", frame[14:-2]) for frame in s.lnav("G07")]
    frames = [
        ubx(b"\x02\x11", struct.pack("<2B10I", 0, 7, *(word >> 6 for word in words)))
        for words in subframes
    ]
    assert_same(broadcast_after("lnav", frames).table, [s.expected("G07")], 1e-14)


@pytest.mark.parametrize(
    ("way", "frame", "is_taken"),
    [
        ("lnav", s.page_18("G07", IONOSPHERE), True),
        ("lnav", s.page_18("J02", IONOSPHERE), False),
        ("GPSNav", sbf(5893, 0, struct.pack("<Bx8f", 7, *COEFFICIENTS)), True),
    ],
    ids=["gps", "qzss", "sbf"],
)
def test_gps_gives_the_ionosphere(way, frame, is_taken):
    found = broadcast_after(way, [frame]).ionosphere([NOON + 2])
    assert (found[:, 0].tolist() == COEFFICIENTS) is is_taken


def test_an_ephemeris_waits_for_the_date():
    undated = [nav_sat(t, SIGNAL) for t in range(10)]
    table = broadcast_after("lnav", s.lnav("G07") + undated, t=10).table
    assert_same(table, [s.expected("G07")], 1e-14)
    assert table["received"] == [NOON + 10]


@pytest.mark.parametrize("size", [1, 50, 10_000])
def test_angles_start_with_the_ephemeris_however_the_bytes_are_cut(size):
    epochs = [rawx(t, SIGNAL) for t in range(4)]
    data = b"".join(epochs[:2] + s.lnav("G07") + epochs[2:])
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    samples = [x for batch in follow(pieces, position=Place(0, 0, 0)) for x in batch]
    assert [sample.elevation is not None for sample in samples] == [False, False, True, True]
