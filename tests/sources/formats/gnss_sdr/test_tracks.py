"""From records to samples: the metric, its sigma, and what is kept back or doubted."""

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.sources.formats.gnss_sdr.noise import white_noise
from tests.sources.formats.gnss_sdr.support import (
    CONF,
    GALILEO_FLAGS,
    LAYOUT,
    correlate,
    ends,
    galileo,
    gps,
    pack,
    read,
    receiver,
)

# At 45 dB-Hz. Each flank's difference has variance 0.9, and the two have covariance 0.2.
SAM_NOISE = np.sqrt(0.9 + 0.9 - 2 * 0.2) / 0.45 / np.sqrt(2 * 10**4.5)


def fading(hertz, amplitude=0.6):
    return lambda t: amplitude * np.exp(2j * np.pi * hertz * t)


def column(samples, name):
    return np.array([getattr(sample, name) for sample in samples])


def test_each_channel_gives_its_best_metric_from_the_averaged_taps(tmp_path):
    dumps = {"ch0": gps(0, 6.5, echo=0.3), "ch2": galileo(0, 6.5, echo=0.3)}
    three, five = read(receiver(tmp_path, **dumps))

    def last_second(data):
        rows = [row[:5] for row in LAYOUT.iter_unpack(data) if 5 <= row[7] / 4e6 < 6]
        return np.mean(rows, axis=0)

    _, e, p, late, _ = last_second(dumps["ch0"])
    assert (three.t, three.channel, three.sam, three.cn0) == (6, "G07-1C", None, None)
    assert three.ratio == pytest.approx((e + late) / (2 * p))
    ve, e, p, late, vl = last_second(dumps["ch2"])
    assert (five.t, five.channel, five.ratio, five.cn0) == (6, "E11-1B", None, None)
    assert five.sam == pytest.approx(((e - late) - (ve - vl)) / (p * 0.45))


def test_the_metric_can_be_chosen(tmp_path, caplog):
    receiver(tmp_path, ch0=gps(0, 6.5), ch2=galileo(0, 6.5))
    ratios = column(read(tmp_path, metric="ratio"), "ratio")
    assert ratios == pytest.approx([0.5, 0.85], abs=0.01)
    assert [(s.cn0, s.sigma, s.locked) for s in read(tmp_path, metric="cn0")] == [
        (44, None, True)
    ] * 2
    assert [sample.channel for sample in read(tmp_path, metric="sam")] == ["E11-1B"]
    assert "three taps give no SAM" in caplog.text
    with pytest.raises(InputError, match="--metric ratio"):
        read(tmp_path / "trk_ch0.dat", metric="sam")


@pytest.mark.parametrize("cn0", [34, 48])
def test_sigma_is_the_true_noise_of_the_ratio(tmp_path, cn0):
    samples = read(receiver(tmp_path, ch0=gps(0, 305, cn0=cn0)))
    sigma = column(samples, "sigma")
    # At half a chip, (E + L)/2 - P/2 has a quarter of one tap's variance.
    assert sigma.mean() == pytest.approx(0.5 / np.sqrt(2 * 10 ** (cn0 / 10)), rel=0.03)
    assert sigma.std() / sigma.mean() < 0.12
    assert column(samples, "ratio").std() == pytest.approx(sigma.mean(), rel=0.12)


def test_sigma_is_the_true_noise_of_sam(tmp_path):
    samples = read(receiver(tmp_path, ch2=galileo(0, 45)))
    assert column(samples, "sigma").mean() == pytest.approx(SAM_NOISE, rel=0.03)


@pytest.mark.parametrize("hertz", [0.3, 1, 2, 3])
def test_fading_neither_swells_sigma_nor_reads_as_lost_lock(tmp_path, hertz):
    one, other = (
        read(receiver(tmp_path, ch0=gps(0, 205.5, echo=fading(hertz), seed=seed)))
        for seed in (0, 1)
    )
    assert ends(one) == ends(other) == list(range(6, 206))
    # The same fading in both runs, so they differ by noise alone.
    noise = (column(one, "ratio") - column(other, "ratio")) / np.sqrt(2)
    assert np.std(noise / column(one, "sigma")) == pytest.approx(1, abs=0.15)


def test_fading_that_leaves_the_prompt_still_is_not_taken_for_noise():
    random, swing = np.random.default_rng(0), 10 * np.sin(2 * np.pi * 2 * np.arange(50) / 50)
    noise = [white_noise(swing + a, 30 + b) for a, b in random.standard_normal((100, 2, 50))]
    assert np.mean(noise) == pytest.approx(1, abs=0.05)


def test_a_weak_signal_in_deep_fading_is_still_locked(tmp_path):
    deep = galileo(0, 25, cn0=37, gain=lambda t: 1 + fading(0.7)(t))
    assert ends(read(receiver(tmp_path, ch2=deep))) == list(range(6, 25))


def test_an_onset_inside_the_second_does_not_swell_sigma(tmp_path):
    clean = read(receiver(tmp_path, ch0=gps(0, 45, cn0=50)))
    stepped = read(
        receiver(tmp_path, ch0=gps(0, 45, cn0=50, echo=lambda t: 0.6 * ((t + 0.6) % 2 < 1)))
    )
    assert column(stepped, "sigma").mean() < 1.1 * column(clean, "sigma").mean()


@pytest.mark.parametrize(("sync", "first"), [(0.3, 6), (5.2, 8), (5.7, 9)])
def test_pull_in_and_the_settling_after_bit_sync_are_kept_back(tmp_path, sync, first):
    samples = read(receiver(tmp_path, ch0=gps(0, 12.5, sync=sync)))
    assert [sample.t for sample in samples] == list(range(first, 13))


def test_a_track_that_never_reaches_bit_sync_is_doubted(tmp_path, caplog):
    samples = read(receiver(tmp_path, ch0=gps(0, 33.5, sync=99)))
    assert (ends(samples), ends(samples, locked=False)) == ([], [32, 33])
    assert "does not reach bit sync" in caplog.text


def test_a_recording_that_ends_in_pull_in_says_so(tmp_path, caplog):
    assert [sample.locked for sample in read(receiver(tmp_path, ch0=gps(0, 3.5)))] == [False]
    assert "no track lasts beyond pull-in" in caplog.text


def test_a_false_lock_on_noise_is_never_locked(tmp_path):
    samples = read(receiver(tmp_path, ch0=gps(0, 300, gain=0), ch2=galileo(0, 30, gain=0)))
    assert len(samples) > 320
    assert not ends(samples)


@pytest.mark.parametrize("lost", [8.0, 8.3, 8.7])
def test_the_noise_before_a_loss_is_noticed_is_doubted(tmp_path, lost):
    samples = read(receiver(tmp_path, ch0=gps(0, 11.5, gain=lambda t: t < lost)))
    assert (ends(samples), ends(samples, locked=False)) == ([6, 7, 8], [9, 10, 11])


@pytest.mark.parametrize("level", [0.0, 100.0])
def test_stuck_taps_are_doubted(tmp_path, level):
    times = np.arange(0.01, 8, 0.02)
    stuck = pack(times, np.tile([level / 2, level, level / 2], (len(times), 1)), prn=7)
    samples = read(receiver(tmp_path, ch0=stuck))
    assert samples
    assert not ends(samples)


def test_a_new_satellite_in_the_same_file_starts_afresh(tmp_path):
    samples = read(receiver(tmp_path, ch0=gps(0, 7.5, prn=3) + gps(7.52, 14.5, prn=9)))
    expected = [(6, "G03-1C"), (7, "G03-1C"), (13, "G09-1C"), (14, "G09-1C")]
    assert [(sample.t, sample.channel) for sample in samples] == expected


def test_a_reacquisition_with_hardly_a_pause_is_a_gap_and_no_reset(tmp_path):
    samples = read(receiver(tmp_path, ch2=galileo(0, 7.5) + galileo(7.516, 14.5)))
    assert ends(samples) == [6, 7, 13, 14]
    assert not any(sample.reset for sample in samples)


def test_only_complete_extended_sums_are_used(tmp_path):
    conf = CONF + (
        "Tracking_1B.extend_correlation_symbols=5\n"
        "Tracking_1B.very_early_late_space_narrow_chips=0.6\n"
    )
    data = galileo(0, 6) + galileo(6, 40, extension=5, new=False)
    samples = read(receiver(tmp_path, conf, ch2=data))
    assert ends(samples) == list(range(9, 40))
    assert column(samples, "sigma").mean() == pytest.approx(SAM_NOISE, rel=0.06)


def test_extended_sums_that_no_conf_announced_reset_the_channel_once(tmp_path):
    def track(start):
        return galileo(start, start + 7) + galileo(start + 7, start + 12, extension=5, new=False)

    samples = read(receiver(tmp_path, None, ch0=track(0) + track(20)), options=GALILEO_FLAGS)
    assert ends(samples) == [6, 7, 10, 11, 12, 30, 31]
    assert [sample.t for sample in samples if sample.reset] == [10]


def test_two_channels_on_one_satellite_get_two_names(tmp_path):
    samples = read(receiver(tmp_path, ch0=gps(3, 20), ch1=gps(0, 12.5)))
    names = {
        name: ends(s for s in samples if s.channel == name) for name in column(samples, "channel")
    }
    assert names == {"G07-1C": list(range(6, 13)), "G07-1C-ch0": list(range(9, 20))}


def test_of_two_channels_tied_to_one_satellite_the_first_has_the_plain_name(tmp_path):
    conf = CONF + "Channel0.satellite=7\nChannel1.satellite=7\n"
    samples = read(receiver(tmp_path, conf, ch0=gps(3, 9.5), ch1=gps(0, 6.5)))
    assert [(s.t, s.channel) for s in samples] == [(6, "G07-1C-ch1"), (9, "G07-1C")]


@pytest.mark.parametrize(("spacing", "reset"), [(0.5, False), (0.3, True)])
def test_a_satellite_keeps_its_name_on_another_channel(tmp_path, spacing, reset):
    own_block = "".join(
        line.replace("_1C.", "_1C1.").replace("0.5", str(spacing))
        for line in CONF.splitlines(keepends=True)
        if line.startswith("Tracking_1C")
    )
    samples = read(receiver(tmp_path, CONF + own_block, ch0=gps(0, 6.5), ch1=gps(7, 14.5)))
    assert [(s.channel, s.reset) for s in samples] == [("G07-1C", r) for r in (False, reset, False)]


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("Tracking_1C.early_late_space_narrow_chips=0.1", "early_late_space_narrow_chips=0.5"),
        ("Tracking_1B.very_early_late_space_chips=0.25", "very_early_late_space_chips=0.6"),
        ("Tracking_1C.cn0_min=30", "cn0_min=30"),
    ],
)
def test_weak_settings_get_one_warning(tmp_path, caplog, setting, advice):
    dumps = {"ch0": gps(0, 6.5), "ch1": gps(0, 6.5, prn=8), "ch2": galileo(0, 6.5)}
    read(receiver(tmp_path, **dumps))
    assert not caplog.messages
    read(receiver(tmp_path, CONF + setting, **dumps))
    [warning] = caplog.messages
    assert advice in warning


def test_sums_that_are_too_short_or_too_long_show_in_the_records(tmp_path, caplog):
    times = np.arange(0.002, 7, 0.004)
    taps = correlate(times, [-0.6, -0.15, 0, 0.15, 0.6], 0.1)
    long = pack(times, taps, prn=11, errors=1 + np.arange(len(times)) // 25)
    read(receiver(tmp_path, ch0=gps(0, 8, periods=1), ch2=long))
    assert "extend_correlation_symbols=20" in caplog.text
    assert "lower extend_correlation_symbols" in caplog.text
