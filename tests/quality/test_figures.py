"""Multipath, slips and completeness of simulated observations, against what was put in."""

import math
import pickle

import numpy as np
import pytest

from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import concatenated
from monitor.quality.meter import SHEET_EPOCHS, QualityMeter
from tests.position.simulated import C, broadcast, ephemeris
from tests.quality.simulated import (
    BROADCAST,
    PLACE,
    add_noise,
    angles,
    measured,
    observed,
    where,
)
from tests.sources.formats.rinex.simulated import NOON, ORBITS

pytestmark = pytest.mark.filterwarnings("error")

EPOCHS = 300
SLOW = range(0, 30 * EPOCHS, 30)
FAST = range(EPOCHS)


def slips(quality):
    return {kind: signal.slips for kind, signal in quality.items()}


def missing(quality):
    return {kind: signal.missing for kind, signal in quality.items()}


def rms_by_arc(errors, arcs):
    return math.sqrt(np.concatenate([errors[arc] - errors[arc].mean() for arc in arcs]).var())


def test_clean_observations_have_no_multipath_no_slips_and_no_gaps():
    epochs = observed(SLOW, ("1C", "2P", "5Q"))
    quality = measured(epochs)
    assert list(quality) == ["G1C", "G2P", "G5Q"]
    for signal in quality.values():
        assert signal.multipath < 1e-4
        assert (signal.slips, signal.completeness) == (0, 1)
        assert signal.expected == signal.observations == len(epochs) / 3


@pytest.mark.parametrize("mask", [0, 25])
def test_multipath_is_the_rms_of_the_code_s_error_about_each_arc_s_mean(mask):
    epochs = observed(SLOW)
    errors = add_noise(epochs, np.where(np.strings.endswith(epochs["channel"], "1C"), 0.3, 0.7))
    after = where(epochs, "G03", 3000)
    epochs["carrier"][after & where(epochs, "G03-2P")] += 50  # which ends both signals' arcs
    is_high = angles(epochs)[0] >= mask
    quality = measured(epochs, mask)
    for code in ("1C", "2P"):
        own = [is_high & where(epochs, f"{name}-{code}") for name in ORBITS]
        arcs = [arc for rows in own for arc in (rows & after, rows & ~after) if arc.sum() > 1]
        assert quality[f"G{code}"].multipath == pytest.approx(rms_by_arc(errors, arcs), rel=1e-5)
        assert quality[f"G{code}"].observations == np.sum(own)


def test_an_arc_goes_on_where_another_second_carrier_takes_over():
    epochs = observed(SLOW, ("1C", "2P", "5Q"))
    errors = 2e-4 * (epochs["t"] - NOON) * where(epochs, "G03")
    epochs["pseudorange"] += errors
    arcs = [where(epochs, f"{name}-1C") for name in ORBITS]
    quality = measured(epochs[~where(epochs, "G03-2P", 3000, 4000)])
    assert quality["G1C"].multipath == pytest.approx(rms_by_arc(errors, arcs), rel=1e-5)


def test_a_code_with_no_carrier_takes_that_of_its_band():
    epochs = observed(FAST, ("1C", "1P", "2P"))
    add_noise(epochs)
    epochs["carrier"][np.strings.endswith(epochs["channel"], "1P")] = np.nan
    signal = measured(epochs)["G1P"]
    assert (signal.slips, signal.multipath) == (None, pytest.approx(0.3, rel=0.05))


def test_a_reflector_shows_in_its_own_cells_of_the_sky():
    epochs = observed(SLOW)
    elevation, azimuth = angles(epochs)
    is_hit = (elevation // 10 == 4) & (azimuth // 90 == 3)
    add_noise(epochs, np.where(is_hit, 1.5, 0.1))
    cells = [cell for cell in measured(epochs)["G1C"].cells if cell.observations >= 10]
    high = {cell[:2] for cell in cells if cell.squares / cell.observations > 0.5**2}
    assert high
    assert high == {cell[:2] for cell in cells if cell.row // 2 == 4 and cell.column // 9 == 3}


@pytest.mark.parametrize(
    "clock", [lambda t: 1e-3 * C * (t // 100), lambda t: 40 * t, lambda t: 0.2 * t]
)
def test_a_clock_that_only_the_codes_have_is_no_multipath_and_no_slip(clock):
    epochs = observed(FAST)
    add_noise(epochs)
    before = measured(epochs)["G1C"].multipath
    epochs["pseudorange"] += clock(epochs["t"] - NOON)
    signal = measured(epochs)["G1C"]
    assert signal.multipath == pytest.approx(before, rel=0.05)
    assert signal.slips == 0


def test_one_band_has_no_multipath_and_no_carrier_has_no_slips():
    epochs = observed(FAST[:20], ("1C",))
    assert measured(epochs)["G1C"][1:3] == (0, None)
    epochs["carrier"] = np.nan
    assert measured(epochs)["G1C"][1:3] == (None, None)


@pytest.mark.parametrize("times", [FAST, SLOW])
@pytest.mark.parametrize("sign", [1, -1])
def test_slips_that_no_flag_marks_are_counted_on_their_own_carriers(times, sign):
    epochs = observed(times)
    add_noise(epochs, 0.02)
    for channel, epoch, cycles in [
        ("G03-1C", 1, 1),
        ("G03-1C", 50, -1),
        ("G03-1C", 51, 1000),
        ("G07-1C", SHEET_EPOCHS - 1, 3),
        ("G08-1C", SHEET_EPOCHS, 1),
        ("G08-2P", SHEET_EPOCHS + 1, -1),
        ("G03-2P", EPOCHS - 1, 7),
        ("G14-1C", 90, 770),  # these two are of one length, which the geometry-free test misses
        ("G14-2P", 90, 600),
    ]:
        epochs["carrier"][where(epochs, channel, times[epoch])] += cycles
    epochs["doppler"] *= sign
    quality = measured(epochs)
    assert slips(quality) == {"G1C": 6, "G2P": 3}
    assert quality["G1C"].multipath == pytest.approx(0.02, rel=0.1)


def test_a_third_carrier_outvotes_a_noisy_code():
    epochs = observed(SLOW, ("1C", "2P", "5Q"))
    add_noise(epochs, 0.1)
    for t in SLOW[10::10]:
        epochs["carrier"][where(epochs, "G03-2P", t)] += 1
    assert slips(measured(epochs)) == {"G1C": 0, "G2P": 29, "G5Q": 0}


@pytest.mark.parametrize(("times", "cycles"), [(FAST, 3), (SLOW, 70)])
def test_one_band_s_slips_are_seen_against_the_doppler_or_the_code(times, cycles):
    epochs = observed(times, ("1C",))
    add_noise(epochs)
    epochs["carrier"][where(epochs, "G07", times[40])] += cycles
    assert slips(measured(epochs)) == {"G1C": 1}


def test_a_flag_or_a_carrier_that_comes_back_is_one_slip_and_a_gap_is_none():
    epochs = observed(FAST)
    epochs["lock_time"][where(epochs, "", 0, 1)] = 0  # as when each was acquired
    epochs["lock_time"][where(epochs, "G03-1C", 20, 21)] = 0
    epochs["lock_time"][where(epochs, "G07-1C", 30, 31)] = 0
    epochs["carrier"][where(epochs, "G07-1C", 30)] += 40
    epochs["carrier"][where(epochs, "G08-2P", 100, 280)] = np.nan
    epochs["carrier"][where(epochs, "G14-2P", 0, 15)] = np.nan
    epochs["half_cycle"][where(epochs, "G14-2P", 0, 25)] = True
    epochs["carrier"][where(epochs, "G14-2P", 25)] += 0.5
    epochs["carrier"][where(epochs, "G16", 60)] += 99
    epochs["lock_time"][where(epochs, "G16", 60, 61)] = 0
    quality = measured(epochs[~where(epochs, "G16", 50, 60)])
    assert slips(quality) == {"G1C": 2, "G2P": 1}
    assert missing(quality) == {"G1C": 10, "G2P": 10}
    assert quality["G2P"].multipath < 1e-4


def test_a_restless_ionosphere_and_a_jump_of_one_code_are_no_slips():
    epochs = observed(SLOW, ionosphere=lambda t: 10 - 8 * math.cos(t / 400))  # 11 TECU a minute
    epochs["pseudorange"][where(epochs, "G03-1C", 900, 930)] += 30
    epochs = epochs[where(epochs, "G03") | where(epochs, "G08") | where(epochs, "G07", 0, 3000)]
    assert slips(measured(epochs)) == {"G1C": 0, "G2P": 0}
    epochs["carrier"][where(epochs, "G03-1C", 630)] += 20
    assert slips(measured(epochs)) == {"G1C": 1, "G2P": 0}


@pytest.mark.parametrize("mask", [0, 20])
def test_gaps_are_counted_against_what_was_in_view(mask):
    epochs = observed(SLOW)
    is_lost = where(epochs, "G03-2P", 600, 900) | where(epochs, "G07", 3000, 3030)
    is_lost |= where(epochs, "", 30, 60) | where(epochs, "", 3840, 6000)  # the whole receiver
    is_lost |= where(epochs, "G14", 0, 1500) | where(epochs, "G19")  # late, and never
    is_due = angles(epochs)[0] >= mask
    for kind, signal in measured(epochs[~is_lost], mask).items():
        own = is_due & np.strings.endswith(epochs["channel"], kind[1:])
        assert (signal.expected, signal.missing) == (own.sum(), (own & is_lost).sum())
        assert signal.slips == 0


def test_no_signal_is_expected_of_a_satellite_that_lacks_it_or_is_unhealthy():
    epochs = observed(FAST[:20], ("1C", "5Q"))
    is_lost = where(epochs, "G03-5Q") | where(epochs, "G07") | where(epochs, "G08")
    orbits = broadcast([ephemeris(name)._replace(is_healthy=name != "G07") for name in ORBITS])
    assert missing(measured(epochs[~is_lost], orbits=orbits)) == {"G1C": 20, "G5Q": 0}


def test_neither_a_change_of_rate_nor_a_cold_start_is_a_gap():
    epochs = observed([*range(150), *range(150, 3000, 30), *range(3000, 3050)])
    cold = observed(range(5))
    cold["t"] -= 30 * 86_400
    assert missing(measured(concatenated([cold, epochs]))) == {"G1C": 0, "G2P": 0}


def test_without_ephemerides_there_is_no_completeness_and_stated_angles_serve_the_mask():
    epochs = observed(FAST[:20])
    epochs["elevation"], epochs["azimuth"] = angles(epochs)
    signal = measured(epochs, 40, orbits=Broadcast())["G1C"]
    assert signal.completeness is None
    assert 0 < signal.observations == (epochs["elevation"] >= 40).sum() / 2 < len(epochs) / 2


@pytest.mark.parametrize("count", [1, 2, SHEET_EPOCHS, SHEET_EPOCHS + 1])
def test_any_length_of_recording_will_do(count):
    epochs = observed(FAST[:count])
    signal = measured(epochs)["G1C"]
    assert (signal.observations, signal.missing) == (len(epochs) / 2, 0)
    assert (signal.multipath is None) == (count == 1)


def test_batching_changes_no_bit():
    epochs = observed(SLOW)
    add_noise(epochs)
    epochs["carrier"][where(epochs, "G03-1C", 2000)] += 9
    epochs = epochs[~where(epochs, "", 4000, 4200)]
    whole = measured(epochs, 10)
    for batch in (1, 7, SHEET_EPOCHS, SHEET_EPOCHS + 1):
        assert measured(epochs, 10, batch) == whole


def test_memory_is_flat_even_in_one_long_arc():
    meter, sizes = QualityMeter(), []
    still = observed([0]).repeat(SHEET_EPOCHS).reshape(-1, SHEET_EPOCHS).T.copy()
    still["t"] += 0.01 * np.arange(SHEET_EPOCHS)[:, None]
    for _ in range(40):
        still = still.copy()
        still["t"] += 0.01 * SHEET_EPOCHS
        meter.add(still.reshape(-1), BROADCAST, PLACE)
        sizes.append(len(pickle.dumps(meter)))
    assert sizes[-1] < 1.01 * sizes[4]
