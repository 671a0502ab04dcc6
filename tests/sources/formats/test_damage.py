"""Every decoder on cut, shuffled and corrupted input: no traceback, and no invented sample."""

import math
import random
from contextlib import suppress
from itertools import pairwise

import pytest

from monitor.errors import InputError
from monitor.sources.formats import streams
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.recognition import recognise
from monitor.sources.tally import Tally
from tests.sources.formats import simulated as s
from tests.sources.formats.nmea_ubx import streams as receiver
from tests.sources.formats.rinex import simulated as rinex
from tests.sources.formats.rinex.simulated import NOON

pytestmark = pytest.mark.filterwarnings("error")

TIMES = range(12)
SEEDS = range(25)


def nmea(t):
    return receiver.rmc(t) + receiver.gsv({n: s.level(n, t) for n in s.GPS})


def ubx(t):
    return receiver.rawx(t, *((0, n, 0, s.level(n, t)) for n in s.GPS))


def rinex_epoch(t):
    rows = {name: rinex.measure(name, t, cn0=s.level(int(name[1:]), t)) for name in rinex.ORBITS}
    return rinex.epoch(t, rows).encode()


# Each format's start, and its epochs.
WITH_CHECKSUMS = {
    "msm": (s.station_position() + s.ephemeris(7), s.msm_epoch),
    "1002": (b"", s.legacy_epoch),
    "sbf": (b"", s.sbf_epoch),
    "ubx": (b"", ubx),
    "nmea": (b"", nmea),
}
FORMATS = WITH_CHECKSUMS | {
    "rinex": (rinex.header().encode(), rinex_epoch),
    "android": (s.ANDROID_HEADER, s.android_epoch),
    "gpsd": (b"", s.gpsd_epoch),
}
TRUE = {(t, f"G{n:02}-1C", s.level(n, t)) for t in TIMES for n in s.GPS}


@pytest.fixture
def read(tmp_path):
    def read(data):
        with suppress(InputError):
            if recognise(data, "it") in (None, "RINEX"):
                return s.levels(rinex.read(tmp_path, data))
            return s.levels(s.read(data))
        return []

    return read


def parts(name):
    start, write = FORMATS[name]
    return start, [write(t) for t in TIMES]


def harmed(chance, data, anything):
    place = chance.randrange(len(data))
    junk = (
        chance.randbytes(chance.randrange(1, 4)) if anything else b"\xfe" * chance.randrange(1, 4)
    )
    return data[:place] + junk + data[place + chance.randrange(4) :]


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_gives_the_samples_before_it(read, name):
    start, epochs = parts(name)
    data = start + b"".join(epochs)
    whole = read(data)
    assert set(whole) == TRUE
    for seed in SEEDS:
        lost = random.Random(seed).randrange(1, 3 * len(epochs[0]))
        found = read(data[:-lost])
        assert found == whole[: len(found)], seed
        assert len(found) >= 8 * len(s.GPS), seed


@pytest.mark.parametrize("name", FORMATS)
def test_shuffled_epochs_keep_their_own_times_and_values(read, name):
    start, epochs = parts(name)
    for seed in SEEDS:
        random.Random(seed).shuffle(epochs)
        found = read(start + b"".join(epochs))
        assert found, seed
        assert len(set(found)) == len(found), seed
        assert set(found) <= TRUE, seed


@pytest.mark.parametrize("name", FORMATS)
def test_corruption_costs_only_its_own_epoch_and_invents_nothing(read, name):
    """Text with no checksum cannot show a digit that turns into another, so it gets no digits."""
    start, epochs = parts(name)
    for seed in SEEDS:
        chance = random.Random(seed)
        hit = chance.sample(TIMES[3:], 3)
        data = [
            harmed(chance, e, name in WITH_CHECKSUMS) if t in hit else e
            for t, e in enumerate(epochs)
        ]
        found = set(read(start + b"".join(data)))
        assert found <= TRUE, seed
        # The harm may be to the line end that an epoch shares with the next.
        assert {row[0] for row in TRUE - found} <= {*hit, *(t + 1 for t in hit)}, seed


@pytest.mark.parametrize("name", FORMATS)
def test_any_bytes_in_any_order_do_no_harm(read, name):
    start, epochs = parts(name)
    for seed in SEEDS:
        chance, data = random.Random(seed), b"".join(epochs)
        for _ in range(20):
            data = harmed(chance, data, anything=True)
        cuts = [0, *sorted(chance.sample(range(len(data)), 10)), len(data)]
        pieces = [data[a:b] for a, b in pairwise(cuts)]
        found = read(start + epochs[0] + b"".join(chance.sample(pieces, len(pieces))))
        assert all(math.isfinite(t) and math.isfinite(cn0) for t, _, cn0 in found), seed
        if name in WITH_CHECKSUMS and name != "nmea":  # GSV takes whichever time came before it
            assert set(found) <= TRUE, seed


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "rinex"])
def test_the_size_of_the_pieces_changes_nothing(name):
    start, epochs = parts(name)
    data = start + b"".join(epochs)
    for size in (1, 7, 333):
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        options = SourceOptions(date=NOON)
        batches = streams.follow(recognise(data, "it"), pieces, options, Tally(), "it")
        assert [sample for batch in batches for sample in batch] == s.read(data)


RTCM_NUMBERS = 1002, 1004, 1005, 1010, 1012, 1013, 1019, 1020, 1041, 1042, 1044, 1046, 1074, 1127
SBF_NUMBERS = 4002, 4004, 4006, 4007, 4012, 4013, 4027, 4081, 5891


@pytest.mark.parametrize("seed", range(5))
def test_nonsense_under_a_valid_checksum_does_no_harm(seed):
    chance = random.Random(seed)

    def noise():
        sparse = (chance.choice([0, 0, 1, 255, chance.randrange(256)]) for _ in range(150))
        return bytes(sparse)[: chance.randrange(150)] if seed % 2 else chance.randbytes(150)

    rtcm = b"".join(s.rtcm((12, n), *((8, b) for b in noise())) for n in RTCM_NUMBERS * 3)
    sbf = b"".join(s.sbf(n, 0, noise()) for n in SBF_NUMBERS * 20)
    for write, nonsense in ((s.msm_epoch, rtcm), (s.sbf_epoch, sbf)):
        samples = s.read(write(0) + nonsense + write(1), date=None)
        assert {(x.channel, x.cn0) for x in samples} >= {row[1:] for row in TRUE if row[0] == 1}
        assert all(0 < x.cn0 < 100 and abs(x.elevation or 0) <= 90 for x in samples)


@pytest.mark.parametrize("size", [1, 333, 1 << 16])
@pytest.mark.parametrize("name", [name for name in FORMATS if name != "rinex"])
def test_the_epoch_after_damage_says_that_input_went_unread(name, size):
    def unread(epochs):
        data = start + b"".join(epochs)
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        options = SourceOptions(date=NOON)
        batches = streams.follow(recognise(data, "it"), pieces, options, Tally(), "it")
        return s.unread_at([sample for batch in batches for sample in batch])

    def spoilt(data):
        if name in ("nmea", "android", "gpsd"):
            return b"".join(line[:20] + b",\n" for line in data.splitlines())
        return data[:12] + bytes([data[12] ^ 1]) + data[13:]

    start, epochs = parts(name)
    assert not unread(epochs[:5] + epochs[8:])  # a true silence
    found = unread([*epochs[:5], *map(spoilt, epochs[5:8]), *epochs[8:]])
    assert 8 in found
    assert found <= {4, 5, 6, 7, 8}
