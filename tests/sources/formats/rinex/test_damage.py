"""Damage costs the epoch that it is in, and is counted with its line."""

import gzip
import random

import hatanaka
import ncompress
import pytest

from monitor.errors import InputError
from monitor.gnss.place import Place
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import (
    NOON,
    ORBITS,
    navigation,
    observations,
    old_observations,
    read,
)

# Each takes the lines of one epoch.
DAMAGE = {
    "a letter in a value": lambda e: [*e[:3], e[3][:8] + "x" + e[3][9:], *e[4:]],
    "a blank in a value": lambda e: [*e[:3], e[3][:8] + " " + e[3][9:], *e[4:]],
    "a lost character": lambda e: [*e[:3], e[3][:8] + e[3][9:], *e[4:]],
    "a cut line": lambda e: [*e[:3], e[3][:-6] + "\n", *e[4:]],
    "binary": lambda e: [*e[:3], "\0\xff" * 5000 + "\n", *e[4:]],
    "a lost line": lambda e: [*e[:3], *e[4:]],
    "a line twice": lambda e: [*e[:4], *e[3:]],
    "a lost line end": lambda e: [*e[:3], e[3].rstrip(), *e[4:]],
    "a lost first line": lambda e: e[1:],
    "a broken first line": lambda e: ["?" + e[0][1:], *e[1:]],
    "no such date": lambda e: [e[0].replace(" 12 ", " 42 ", 1), *e[1:]],
    "a time thrown forward": lambda e: [e[0].replace("25 ", "26 ", 1), *e[1:]],
    "a time thrown back": lambda e: [e[0].replace("25 ", "24 ", 1), *e[1:]],
    "a count too high": lambda e: [e[0].replace("0  8", "0 98"), *e[1:]],
    "a count too low": lambda e: [e[0].replace("0  8", "0  7"), *e[1:]],
    "a flag of an event": lambda e: [e[0].replace("0  8", "4  8"), *e[1:]],
}


def levels(samples, without=None):
    return [(s.t, s.channel, s.cn0) for s in samples if s.t - NOON != without]


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("write", [observations, old_observations])
@pytest.mark.parametrize("damage", DAMAGE)
def test_only_the_damaged_epoch_is_lost(tmp_path, damage, write, place):
    if place == 0 and damage == "a time thrown back":
        place = 5  # at the start, that is only an early epoch
    lines = write().splitlines(keepends=True)
    start, end = (len(write(range(count)).splitlines()) for count in (place, place + 1))
    lines[start:end] = DAMAGE[damage](lines[start:end])
    tally = Tally()
    found = read(tmp_path, "".join(lines), tally=tally)
    assert levels(found) == levels(read(tmp_path, write()), without=place)
    (skipped,) = tally.skipped.values()
    assert (skipped.count, skipped.places[0].split()[-1]) == (1, str(start + 1))


@pytest.mark.parametrize("name", ["GG7", "G7?", "g07", "G03"])
def test_a_satellite_with_no_name_of_its_own_is_damage(tmp_path, name):
    found = read(tmp_path, observations().replace("G07", name, 1))
    assert levels(found) == levels(read(tmp_path, observations()), without=0)


def test_a_repeated_epoch_is_read_once(tmp_path):
    tally = Tally()
    found = read(tmp_path, observations([0, 1, 1, 2]), tally=tally)
    assert found == read(tmp_path, observations(range(3)))
    assert list(tally.skipped) == ["repeated RINEX epoch"]


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, hatanaka.rnx2crx, lambda data: ncompress.compress(data)]
)
def test_a_file_cut_anywhere_gives_only_true_samples(tmp_path, pack):
    text = observations(range(30))
    whole, packed = levels(read(tmp_path, text)), pack(text.encode())
    for length in range(len(packed) - 60, len(packed) - 20, 3):
        found = levels(read(tmp_path, packed[:length]))
        assert found == whole[: len(found)]
        assert len(found) >= 26 * len(ORBITS)


def test_compact_damage_is_told_and_reading_resumes_at_a_fresh_start(tmp_path):
    text = observations(range(30))
    lines = hatanaka.rnx2crx(text, reinit_every_nth=10).splitlines(keepends=True)
    del lines[143:146]
    tally = Tally()
    found = levels(read(tmp_path, "".join(lines), tally=tally))
    assert set(found) <= set(levels(read(tmp_path, text)))
    assert {t - NOON for t, _, _ in found} >= {*range(13), *range(20, 30)}
    assert any("compact" in c and "line 1" in s.places[0] for c, s in tally.skipped.items())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (navigation(), "with --nav"),
        (observations().replace("END OF HEADER", ""), "no END OF HEADER"),
        (observations().replace("3.04", "5.00", 1), "version 5"),
        (observations(types="G    5 C1C L1C D1C S1C"), "4 observation types of 5"),
        (observations(time="XYZ"), "time system"),
        (observations(types="E    1 S1C"), "no observation types"),
        (observations([]), "no usable sample"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [observations, old_observations, navigation])
def test_random_damage_is_read_or_refused_and_never_a_crash(tmp_path, write):
    chance, outcomes = random.Random(1), []
    for _ in range(100):
        data = bytearray(write().encode())
        for _ in range(3):
            place = chance.randrange(len(data))
            data[place : place + chance.randrange(3)] = [chance.choice(b"019 .-\n>GE\0\xb2\xff")]
        (tmp_path / "nav").write_bytes(data if write is navigation else navigation().encode())
        try:
            content = observations() if write is navigation else bytes(data)
            found = read(tmp_path, content, nav=(tmp_path / "nav",), position=Place(0, 0, 0))
        except InputError:
            continue
        outcomes.append(len(found))
        assert [s.t for s in found] == sorted(s.t for s in found)
    assert sum(count >= 3 * len(ORBITS) for count in outcomes) > 80
