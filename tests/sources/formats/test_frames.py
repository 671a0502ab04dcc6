"""Finding frames in damaged streams."""

import random
from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.sources.formats.frames import Framer
from monitor.sources.formats.recognition import Format, recognise
from monitor.sources.tally import Tally
from tests.sources.formats.nmea_ubx.streams import (
    decode,
    epoch,
    gsv,
    nav_sig,
    rawx,
    rmc,
    sentence,
    times,
    ubx,
)

FRAMES = [
    frame
    for t in range(8)
    for frame in (rmc(t).strip(), nav_sig(t, (0, 7, 0, 44)), gsv({7: 40 + t}).strip(), rawx(t))
]


def frames_of(pieces):
    tally = Tally()
    framer = Framer(tally)
    frames = [frame for piece in pieces for frame in framer.feed(piece)]
    return [*frames, *framer.feed(b"", last=True)], tally


@pytest.mark.parametrize("seed", range(40))
def test_damage_costs_only_its_own_frames_however_the_stream_is_cut(seed):
    chance = random.Random(seed)
    stream, intact = b"", []
    for frame in FRAMES:
        place = chance.randrange(len(frame))
        harm = chance.choice(["none", "none", "flip", "cut", "noise"])
        if harm == "flip":
            stream += frame[:place] + bytes([frame[place] ^ 1]) + frame[place + 1 :]
        elif harm == "cut":
            stream += frame[:place]
        else:
            stream += (chance.randbytes(30) if harm == "noise" else b"") + frame
            intact.append(frame)
    cuts = [0, *sorted(chance.sample(range(len(stream)), 300)), len(stream)]

    whole = frames_of([stream])
    assert [frame.data for frame in whole[0]] == intact
    assert frames_of(stream[start:end] for start, end in pairwise(cuts)) == whole


def test_a_false_length_does_not_hold_back_later_frames():
    tally = Tally()
    framer = Framer(tally)
    assert not list(framer.feed(b"\xb5\x62\x02\x15\x00\x1f"))
    assert [frame.data for frame in framer.feed(FRAMES[0])] == [FRAMES[0]]
    assert tally.skipped["damaged UBX frame"].places == ["byte 0"]


@pytest.mark.parametrize(
    "data",
    [
        b"# Name: a gpsd log\n#\n" + epoch(0) + epoch(1),
        b"".join(b"NMEA,%s,1741780800000\n" % line for line in (epoch(0) + epoch(1)).split()),
        (epoch(0) + epoch(1)).replace(b"\r\n", b"\r"),
        (epoch(0) + epoch(1)).decode().encode("utf-16"),
        (epoch(0) + epoch(1)).decode().encode("utf-16-be"),
        rawx(0)[9:] + rawx(0, (0, 7, 0, 44)) + rawx(1, (0, 7, 0, 44)),
    ],
    ids=["gpsd", "android", "cr", "utf-16", "utf-16-be", "mid-frame"],
)
def test_wrappings_are_recognised_and_read(data):
    assert recognise(data, "it") is Format.RECEIVER
    assert times(decode(data)) == [0, 1]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"# " + rmc(0) + b"t,channel,sam\n" + b"0,G01,0.1\n" * 20,
        (b"\xb5\x62" + bytes(6)) * 9,
        random.Random(0).randbytes(1 << 16),
    ],
    ids=["empty", "comment", "zeros", "noise"],
)
def test_other_data_is_not_recognised(data):
    assert recognise(data, "it") is None


FIELDS = st.sampled_from(
    ["", "0", "7", "-1", "44", "B", "nan", "9" * 30, "120000.00", "999999", " "]
)
SENTENCES = st.builds(
    lambda kind, fields: sentence(",".join([kind, *fields])),
    st.sampled_from(["GPGSV", "GAGSV", "GNRMC", "GPGGA", "GPGLL", "GNGNS", "GPZDA"]),
    st.lists(FIELDS, min_size=1, max_size=13),
)
MESSAGES = st.builds(
    ubx,
    st.sampled_from([b"\x01\x43", b"\x01\x35", b"\x02\x15", b"\x01\x07"]),
    st.binary(max_size=100),
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(SENTENCES | MESSAGES | st.binary(max_size=20), max_size=8))
@example([sentence("GPZDA,120000.00,1,1," + "9" * 30)])
def test_nonsense_with_a_valid_checksum_does_no_harm(frames):
    samples = decode(b"".join(frames) + b"\r\n" + epoch(0, cn0=33))
    assert samples[-1].cn0 == 33
    assert all(0 < sample.cn0 < 100 for sample in samples)
