"""Damage costs as little as is in doubt, and is counted with its line."""

import gzip
import random
import re
from itertools import product

import hatanaka
import ncompress
import pytest

from monitor.errors import InputError
from monitor.gnss.place import Place
from monitor.sources.formats.rinex.mending import DAMAGED_FIELD
from monitor.sources.formats.rinex.records import DAMAGED_EPOCH, DAMAGED_SATELLITE
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import (
    NOON,
    ORBITS,
    epoch,
    labelled,
    navigation,
    observations,
    old_observations,
    read,
)
from tests.sources.formats.simulated import unread_at

# Each takes the lines of one epoch. The fourth is G08's, and in version 2 the first of G07's two.
OF_EPOCH = {
    "a lost first line": lambda e: e[1:],
    "a broken first line": lambda e: ["?" + e[0][1:], *e[1:]],
    "no such date": lambda e: [e[0].replace(" 12 ", " 42 ", 1), *e[1:]],
    "stars for seconds": lambda e: [re.sub(r"\d\d\.0{7}", "*" * 10, e[0]), *e[1:]],
    "a time thrown forward": lambda e: [e[0].replace("25 ", "26 ", 1), *e[1:]],
    "a time thrown back": lambda e: [e[0].replace("25 ", "24 ", 1), *e[1:]],
    "a flag of an event": lambda e: [e[0].replace("0  8", "4  8"), *e[1:]],
}
# With the satellites that each costs, where a line names its own.
OF_LINES = {
    "binary": (lambda e: [*e[:3], "\0\xff" * 5000 + "\n", *e[4:]], {"G08"}),
    "a lost line": (lambda e: [*e[:3], *e[4:]], {"G08"}),
    "a line twice": (lambda e: [*e[:4], *e[3:]], set()),
    "a lost line end": (lambda e: [*e[:3], e[3].rstrip(), *e[4:]], {"G08", "G14"}),
    "a count too high": (lambda e: [e[0].replace("0  8", "0 98"), *e[1:]], set()),
    "a count too low": (lambda e: [e[0].replace("0  8", "0  7"), *e[1:]], {"G30"}),
}
# Each takes a line of C, L, D and S. With whether S is lost, and how many values are.
OF_FIELDS = {
    "a letter": (lambda line: line[:8] + "x" + line[9:], False, 1),
    "a blank": (lambda line: line[:8] + " " + line[9:], False, 1),
    "stars": (lambda line: line[:-47] + "*" * 14 + line[-33:], False, 1),
    "a lost character": (lambda line: line[:8] + line[9:], True, 4),
    "an added digit": (lambda line: line[:-6] + "1" + line[-6:], True, 2),
    "an added decimal": (lambda line: line[:-51] + "9" + line[-51:], True, 4),
    "a cut line": (lambda line: line[:-3] + "\n", True, 1),
    "an overflow": (lambda line: line[:-47] + "-1234567890.123" + line[-33:], False, 1),
}
MORE_TYPES = labelled(" " * 6 + " D1C" * 13, "SYS / # / OBS TYPES")


def levels(samples, without=None, satellites=ORBITS):
    lost = {(without, name) for name in satellites}
    return [(s.t, s.channel, s.cn0) for s in samples if (s.t - NOON, s.channel[:3]) not in lost]


def counts(tally):
    return {cause: skipped.count for cause, skipped in tally.skipped.items()}


def spoilt(write, damage, places, times=6):
    """The file's text, and the number of the first line of the first epoch that is damaged."""
    lines = write(range(times)).splitlines(keepends=True)
    for place in reversed(places):
        start, end = (len(write(range(count)).splitlines()) for count in (place, place + 1))
        lines[start:end] = damage(lines[start:end])
    return "".join(lines), start + 1


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize(
    ("write", "damage"),
    [
        *product([observations, old_observations], OF_EPOCH),
        *product([old_observations], OF_LINES),
    ],
)
def test_an_epoch_is_lost_only_if_its_time_or_its_order_is(tmp_path, damage, write, place):
    if place == 0 and damage == "a time thrown back":
        place = 3  # at the start, that is only an early epoch
    text, line = spoilt(write, OF_EPOCH.get(damage) or OF_LINES[damage][0], [place])
    tally = Tally()
    found = read(tmp_path, text, tally=tally)
    assert levels(found) == levels(read(tmp_path, write()), without=place)
    (skipped,) = tally.skipped.values()
    assert (skipped.count, skipped.places[0].split()[-1]) == (1, str(line))
    assert unread_at(found) == {place + 1}


@pytest.mark.parametrize("damage", OF_LINES)
def test_a_damaged_line_costs_its_satellite(tmp_path, damage):
    spoil, lost = OF_LINES[damage]
    tally = Tally()
    found = read(tmp_path, spoilt(observations, spoil, [2])[0], tally=tally)
    assert levels(found) == levels(read(tmp_path, observations()), 2, lost)
    assert tally.skipped
    assert unread_at(found) in ({2}, {3})


@pytest.mark.parametrize("write", [observations, old_observations])
@pytest.mark.parametrize("damage", OF_FIELDS)
def test_a_damaged_value_costs_itself_and_those_that_it_moves(tmp_path, damage, write):
    spoil, loses_cn0, count = OF_FIELDS[damage]
    text, _ = spoilt(write, lambda e: [*e[:3], spoil(e[3]), *e[4:]], [2])
    tally = Tally()
    found = read(tmp_path, text, tally=tally)
    lost = {"G08" if write is observations else "G07"} if loses_cn0 else set()
    assert levels(found) == levels(read(tmp_path, write()), 2, lost)
    assert counts(tally) == {DAMAGED_FIELD: count}
    assert unread_at(found) == ({2} if loses_cn0 else set())
    assert max(abs(sample.divergence or 0) for sample in found) < 0.01


@pytest.mark.parametrize(
    ("write", "damage"),
    [
        (observations, "stars for seconds"),
        (observations, "a lost first line"),
        (old_observations, "stars for seconds"),
    ],
)
def test_damaged_epochs_in_a_row_are_each_counted(tmp_path, write, damage):
    tally = Tally()
    found = read(tmp_path, spoilt(write, OF_EPOCH[damage], range(3, 15), 20)[0], tally=tally)
    assert counts(tally) == {DAMAGED_EPOCH: 12}
    assert unread_at(found) == {15}


def test_a_lost_stretch_puts_no_later_satellite_into_an_earlier_epoch(tmp_path):
    first, later = (epoch(t).splitlines(keepends=True) for t in (1, 4))
    found = read(tmp_path, observations([0]) + "".join(first[:5] + later[4:]) + epoch(5))
    assert [s.channel[:3] for s in found if s.t == NOON + 1] == list(ORBITS)[:4]


@pytest.mark.parametrize("name", ["GG7", "G7?", "g07", "G03"])
def test_a_satellite_with_no_name_of_its_own_is_lost(tmp_path, name):
    tally, lost = Tally(), {"G07", name} & set(ORBITS)
    found = read(tmp_path, observations().replace("G07", name, 1), tally=tally)
    assert levels(found) == levels(read(tmp_path, observations()), 0, lost)
    assert counts(tally) == {DAMAGED_SATELLITE: len(lost)}


def test_a_true_silence_is_not_called_unread(tmp_path):
    assert not unread_at(read(tmp_path, observations([0, 1, 1, 50, 51])))
    assert not unread_at(read(tmp_path, observations(range(3)), observations(range(50, 53))))


def test_the_gap_after_a_file_that_is_cut_off_is_unread(tmp_path):
    cut = observations(range(4))[: len(observations(range(3))) + 20]
    assert unread_at(read(tmp_path, cut, observations(range(50, 53)))) == {50}


@pytest.mark.parametrize(("end", "is_early"), [("12     1    0", False), ("23    59   59", True)])
def test_a_file_that_ends_long_before_its_header_says_is_remarked_on(tmp_path, end, is_early):
    more = labelled(f"  2025     3    12    {end}.0000000     GPS", "TIME OF LAST OBS")
    tally = Tally()
    read(tmp_path, observations(more=more), tally=tally)
    places = [place for skipped in tally.skipped.values() for place in skipped.places]
    assert [place.split(", ")[1] for place in places] == ["by 11:59:36"] * is_early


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
    samples = read(tmp_path, "".join(lines), tally=tally)
    found = levels(samples)
    assert unread_at(samples) == {20}
    assert set(found) <= set(levels(read(tmp_path, text)))
    assert {t - NOON for t, _, _ in found} >= {*range(13), *range(20, 30)}
    assert any("compact" in c and "line 1" in s.places[0] for c, s in tally.skipped.items())


def test_the_limits_of_compact_rinex_are_named(tmp_path):
    compact = hatanaka.rnx2crx(observations(), reinit_every_nth=2)
    with pytest.raises(InputError, match=r"data types exceed MAXTYPE\(100\)"):
        read(tmp_path, compact.replace("G    4 C1C", "G  101 C1C"))
    tally = Tally()
    read(tmp_path, compact.replace("22.0000000  0  8", "22.0000000  0101"), tally=tally)
    assert any("over 100 satellites" in cause for cause in tally.skipped)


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
        (observations().replace("45.000", "45,000"), "14 columns is in the epoch at .* line 7"),
        (
            observations(types="G    1 S1C", more=MORE_TYPES * 10),
            "131 .* limit is 128",
        ),
        (observations(more="\n" * 10_000), "within 10,000 lines"),
    ],
    ids=range(10),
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
