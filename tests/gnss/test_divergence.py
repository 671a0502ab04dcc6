"""Divergence, on simulated epochs whose only error is the one that each test puts in."""

from math import nan

import numpy as np
import pytest

from monitor.gnss.divergence import Differencer
from monitor.gnss.epochs import Observation, epochs_of
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import (
    L1,
    NOON,
    ORBITS,
    epoch,
    header,
    labelled,
    measure,
    read,
)

MILLISECOND = 299_792.458


def sky(times=range(6), satellites=ORBITS):
    return epochs_of(
        Observation(t, f"{name}-1C", 45, *measure(name, t)[:3])
        for t in times
        for name in satellites
    )


def of(rows, start=0, end=np.inf, satellite="G07"):
    return (rows["t"] >= start) & (rows["t"] < end) & (rows["channel"] == f"{satellite}-1C")


def divergence(rows):
    return Differencer().divergence(rows)


def assert_values(found, expected):
    np.testing.assert_allclose(found, expected, atol=0.01)


def assert_quiet(rows):
    assert_values(divergence(rows).metres, np.where(rows["t"] > 0, 0, nan))


@pytest.mark.parametrize("lacking", ["doppler", "carrier"])
def test_a_step_in_one_range_shows_there_alone(lacking):
    rows = sky()
    rows[lacking] = nan
    rows["pseudorange"][of(rows, 3)] += 5
    metres, from_doppler, _ = divergence(rows)
    assert_values(metres, np.where(rows["t"] > 0, 5 * of(rows, 3, 4), nan))
    assert (from_doppler == ((rows["t"] > 0) & (lacking == "carrier"))).all()


@pytest.mark.parametrize(
    ("cycles", "flag"), [(1, {"lock_time": 0}), (0.5, {"half_cycle": True}), (20, {}), (1e6, {})]
)
def test_doppler_stands_in_at_a_slip(cycles, flag):
    rows = sky()
    rows["carrier"][of(rows, 3)] += cycles
    for name, value in flag.items():
        rows[name][of(rows, 3, 4 if name == "lock_time" else 9)] = value
    assert_quiet(rows)
    assert (divergence(rows).from_doppler == of(rows, 3, 4)).all()


@pytest.mark.parametrize("step", [1, 30])
def test_another_band_betrays_a_slip_that_the_doppler_cannot(step):
    first = sky(range(0, 4 * step, step))
    first["doppler"] *= nan if step == 1 else 1
    second = first.copy()
    second["channel"] = np.strings.replace(first["channel"], "1C", "5Q")
    second["carrier"] *= 115 / 154
    second["doppler"] *= 115 / 154
    first["carrier"][of(first, 2 * step)] += 10
    rows = np.sort(np.concatenate([first, second]), order=["t", "channel"])
    is_lost = (rows["t"] == 2 * step) & np.strings.startswith(rows["channel"], "G07")
    assert_values(divergence(rows).metres, np.where((rows["t"] == 0) | is_lost, nan, 0))


@pytest.mark.parametrize(("code", "carrier"), [(1, 0), (0, 1), (1, 1)])
def test_a_clock_jump_shows_nowhere(code, carrier):
    rows = sky()
    rows["pseudorange"][rows["t"] >= 3] += code * MILLISECOND
    rows["carrier"][rows["t"] >= 3] += carrier * MILLISECOND / L1
    assert_quiet(rows)
    rows["carrier"][of(rows)] = nan
    assert_values(divergence(rows).metres[of(rows, 1)], [0, 0, nan if code else 0, 0, 0])


@pytest.mark.parametrize("reversed_", ["doppler", "carrier"])
def test_a_reversed_sign_is_put_right(reversed_):
    rows = sky()
    rows[reversed_] *= -1
    rows["carrier"][of(rows)] = nan
    assert_quiet(rows)


@pytest.mark.parametrize("wrong", [1, 4, 5, 7])
@pytest.mark.parametrize(("start", "end"), [(0, 9), (3, 4)])
def test_code_and_carrier_outvote_a_wrong_doppler(wrong, start, end):
    rows = sky()
    for satellite in list(ORBITS)[:wrong]:
        rows["doppler"][of(rows, start, end, satellite)] += 65_536
    assert_quiet(rows)
    rows["lock_time"][of(rows, 3, 4, next(iter(ORBITS)))] = 0
    assert np.nanmax(np.abs(divergence(rows).metres)) < 0.01


def test_a_carrier_in_dispute_costs_the_satellites_other_bands_nothing():
    first = sky(range(0, 120, 30))
    second = first[of(first)]
    second["channel"] = "G07-1L"
    second["doppler"] += 1000
    second["carrier"] += second["t"]
    rows = np.sort(np.concatenate([first, second]), order=["t", "channel"])
    is_lost = (rows["t"] == 0) | (rows["channel"] == "G07-1L")
    assert_values(divergence(rows).metres, np.where(is_lost, nan, 0))


def test_the_doppler_betrays_code_and_carrier_that_jump_together():
    rows = sky()
    rows["pseudorange"][of(rows, 3)] += 60
    rows["carrier"][of(rows, 3)] += 60 / L1
    assert_values(divergence(rows).metres, np.where(rows["t"] > 0, 60 * of(rows, 3, 4), nan))


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_slower_system_steps_from_its_own_last_range(is_listed):
    rows = sky(range(7))
    rows["pseudorange"] += 40 * rows["t"]  # a clock that the carrier does not share
    rows["pseudorange"][of(rows, 2)] += 5
    slow = sorted(ORBITS, key=lambda name: name != "G07")[:4]
    rows["pseudorange"][np.isin(rows["channel"].astype("U3"), slow) & (rows["t"] % 3 > 0)] = nan
    rows = rows if is_listed else rows[~np.isnan(rows["pseudorange"])]
    has_value = (rows["t"] > 0) & ~np.isnan(rows["pseudorange"])
    assert_values(divergence(rows).metres, np.where(has_value, 5 * of(rows, 3, 4), nan))


def test_no_value_spans_a_gap():
    rows = sky([0, 1, 2, 4, 5, 15, 16])
    rows = rows[~of(rows, 1, 2)]
    metres = divergence(rows).metres
    assert_values(metres[of(rows, satellite="G03")], [nan, 0, 0, 0, 0, nan, 0])
    assert_values(metres[of(rows)], [nan, nan, 0, 0, nan, 0])


def test_doppler_is_not_summed_over_long_steps():
    rows = sky([0, 30, 60])
    rows["carrier"][of(rows)] = nan
    assert_values(divergence(rows).metres, np.where((rows["t"] == 0) | of(rows), nan, 0))


def test_too_few_satellites_give_no_median():
    assert np.isnan(divergence(sky(satellites=list(ORBITS)[:3])).metres).all()
    assert_quiet(sky(satellites=list(ORBITS)[:4]))


def test_batches_change_nothing():
    rows, noise = sky([0, 1, 2, 9, 10, 12, 13, 14]), np.random.default_rng(1)
    rows["pseudorange"] += noise.normal(size=len(rows))
    rows["carrier"][noise.random(len(rows)) < 0.2] = nan
    differencer = Differencer()
    singly = [differencer.divergence(part).metres for part in np.split(rows, 8)]
    np.testing.assert_array_equal(np.concatenate(singly), divergence(rows).metres)


@pytest.mark.parametrize("is_listed", [True, False])
def test_glonass_needs_its_frequency_number(tmp_path, is_listed):
    more = labelled("R    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES")
    more += labelled("  1 R10 -7", "GLONASS SLOT / FRQ #") * is_listed
    text, tally = header(more=more), Tally()
    for t in range(2):
        satellites = {name: measure(name, t) for name in ORBITS}
        ratio = (1602 - 7 * 0.5625) / 1575.42
        satellites["R10"] = np.multiply(satellites["G08"], (1, ratio, ratio, 1))
        text += epoch(t, satellites)
    last = read(tmp_path, text, tally=tally)[-1]
    assert (last.t, last.channel) == (NOON + 1, "R10-1C")
    assert last.divergence == (pytest.approx(0, abs=0.01) if is_listed else None)
    assert [skipped.places for skipped in tally.skipped.values()] == [["R10"]] * (not is_listed)


def test_rinex_loss_of_lock_is_heeded(tmp_path):
    slipped = {name: measure(name, 1) for name in ORBITS}
    slipped["G03"] = np.add(slipped["G03"], (0, 2, 0, 0))
    lines = epoch(1, slipped).splitlines(keepends=True)
    for digit, expected in [(" ", -2 * L1), ("1", 0), ("2", 0)]:
        lines[1] = lines[1][:33] + digit + lines[1][34:]
        found = read(tmp_path, header() + epoch(0) + "".join(lines))[len(ORBITS)]
        assert found.divergence == pytest.approx(expected, abs=0.01)


def test_a_carrier_that_wanders_with_its_code_does_not_outvote_the_doppler():
    rows = sky(0.2 * np.arange(8))
    steps = np.array([0, 0, 0, 3, 4, 3, 4, 3.0])
    own = of(rows)
    rows["pseudorange"][own] += steps.cumsum()
    rows["carrier"][own] += steps.cumsum() / L1
    assert_values(divergence(rows).metres[own][1:], steps[1:])
