"""Turns samples and blocks into flat samples, and counts those that the engine refuses."""

from collections import Counter
from collections.abc import Iterable, Iterator
from math import inf, isfinite, isinf, isnan, nan
from typing import Any, Final, Literal

from monitor.bounds import Model
from monitor.errors import InputError, SettingError
from monitor.models.floats import NO_METRIC, FlatSample
from monitor.samples import MAX_SATELLITES, TESTED, Block, Fix, Key, Readings, Sample
from monitor.taps import tap_metrics

ROWS_AT_ONCE: Final = 256
"""A block is turned into Python's floats in parts that stay in the processor's cache."""

RefusalCause = Literal[
    "duplicate",
    "late",
    "not_finite",
    "invalid_sample",
    "no_metric",
    "bad_name",
    "bad_model",
    "bad_taps",
    "too_many_channels",
]


class RefusedSamples:
    """Counts the samples that were refused, by cause."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest = ""
        """The latest refusal, in words that are safe to log."""

    def add(self, cause: RefusalCause, key: Key, detail: str) -> bool:
        """Count a refusal. Return False, as the answer of the check that has failed."""
        self.counts[cause] += 1
        self.latest = f"{key[0]!r:.140} {key[1]!r:.140}: {detail}"
        return False


def flatten(samples: Iterable[Sample] | Block, refused: RefusedSamples) -> Iterator[FlatSample]:
    """Yield each sample as plain floats, apart from those with a value that is impossible."""
    return _of_block(samples) if isinstance(samples, Block) else _of_samples(samples, refused)


def is_usable(sample: FlatSample, refused: RefusedSamples) -> bool:
    """Whether any channel could take this sample. One that has lost lock needs only its time."""
    infinite = isinf(sample.sam) or isinf(sample.ratio) or isinf(sample.cn0)
    bad_time = isnan(sample.t - sample.t)  # true of both NaN and infinity
    infinite = infinite or isinf(sample.divergence)
    infinite = infinite or isinf(sample.residual) or isinf(sample.residual_sigma)
    if bad_time or (sample.locked and infinite):
        return refused.add("not_finite", sample.key, "t or a value is not a finite number")
    if sample.residual_sigma < 0:
        return refused.add("invalid_sample", sample.key, "residual_sigma is negative")
    if sample.position is not None and not _is_possible(sample.position):
        return refused.add("invalid_sample", sample.key, "a value of the position is impossible")
    if sample.readings is not None and not _are_possible(sample.readings):
        return refused.add("invalid_sample", sample.key, "a value of the readings is impossible")
    if sample.locked and sample.best == NO_METRIC and sample.readings is None:
        return refused.add("no_metric", sample.key, "the sample has no sam, ratio or cn0")
    return True


def _is_possible(fix: Fix) -> bool:
    """Whether it keeps to the limits that `Fix` states, which only the wire checks by itself."""
    return (
        abs(fix.latitude or 0.0) <= 90
        and abs(fix.longitude or 0.0) <= 180
        and isfinite(fix.height or 0.0)
        and (fix.protection_level is None or 0 < fix.protection_level < inf)
        and 0 <= (fix.satellites or 0) <= MAX_SATELLITES
    )


def _are_possible(readings: Readings) -> bool:
    return (
        abs(readings.latitude or 0.0) <= 90
        and abs(readings.longitude or 0.0) <= 180
        and isfinite(readings.code_drift or 0.0)
        and all(map(isfinite, (readings.agc or {}).values()))
    )


def _of_block(block: Block) -> Iterator[FlatSample]:
    names = list(block.names)
    positions, readings = dict(block.positions), dict(block.readings)
    absent = [nan] * ROWS_AT_ONCE
    for start in range(0, len(block.t), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        index: list[int] = block.index[rows].tolist()
        times: list[float] = block.t[rows].tolist()
        columns: dict[str, list[float]] = {k: a[rows].tolist() for k, a in block.columns.items()}
        sam, ratio, cn0, divergence, residual, residual_sigma, sigma, elevation, azimuth = [
            columns.get(name, absent)
            for name in (*TESTED, "residual_sigma", "sigma", "elevation", "azimuth")
        ]
        for n in range(len(index)):
            receiver, channel = names[index[n]]
            flat = FlatSample(
                receiver, channel, times[n], sam[n], ratio[n], cn0[n], divergence[n],
                residual[n], residual_sigma[n], sigma[n], elevation[n], azimuth[n],
            )  # fmt: skip
            if positions:
                flat.position = positions.get(start + n)
            if readings:
                flat.readings = readings.get(start + n)
            yield flat


def _of_samples(samples: Iterable[Sample], refused: RefusedSamples) -> Iterator[FlatSample]:
    for sample in samples:
        try:
            flat = _of_sample(sample)
        except (InputError, SettingError) as error:
            cause: RefusalCause = "bad_taps" if isinstance(error, InputError) else "bad_model"
            refused.add(cause, (sample.receiver, sample.channel), str(error))
        except (TypeError, ValueError, OverflowError) as error:
            refused.add("invalid_sample", (sample.receiver, sample.channel), f"{error!r:.140}")
        else:
            yield flat


def _of_sample(sample: Any) -> FlatSample:
    # The type is Any because compiled code enforces annotations, and a caller's Sample may hold
    # any kind of number.
    sam, ratio = sample.sam, sample.ratio
    if sam is None and sample.taps is not None:
        sam, ratio_of_taps = tap_metrics(sample.taps, sample.offsets or [])
        ratio = ratio_of_taps if ratio is None else ratio
    flat = FlatSample(
        sample.receiver, sample.channel, _number(sample.t), _number(sam), _number(ratio),
        _number(sample.cn0), _number(sample.divergence), _number(sample.residual),
        _number(sample.residual_sigma), _number(sample.sigma),
        _number(sample.elevation), _number(sample.azimuth),
    )  # fmt: skip
    flat.buffering = _number(sample.buffering)
    flat.locked = bool(sample.locked)
    flat.reset = bool(sample.reset)
    if sample.position is not None:
        flat.position = _plain_fix(sample.position)
    if sample.readings is not None:
        flat.readings = _plain_readings(sample.readings)
    if (model := sample.model) is not None:
        Model(model.mu0, model.var0, model.mu1, model.var1)  # raises if it is impossible
        flat.model = model
    return flat


def _plain_fix(fix: Any) -> Fix:
    """Return a caller's fix in Python's own numbers, which alone an event can hold."""
    if not issubclass(type(fix), Fix):
        raise TypeError("position must be a Fix")
    values = fix.latitude, fix.longitude, fix.height, fix.protection_level
    latitude, longitude, height, level = [None if each is None else float(each) for each in values]
    satellites = None if fix.satellites is None else int(fix.satellites)
    return Fix(latitude, longitude, height, level, satellites)


def _plain_readings(readings: Any) -> Readings:
    if not issubclass(type(readings), Readings):
        raise TypeError("readings must be Readings")
    flags = readings.jamming, readings.spoofing
    jamming, spoofing = [None if each is None else bool(each) for each in flags]
    values = readings.latitude, readings.longitude, readings.code_drift
    latitude, longitude, drift = [None if each is None else float(each) for each in values]
    agc = {str(band): float(gain) for band, gain in dict(readings.agc or {}).items()}
    return Readings(agc, jamming, spoofing, latitude, longitude, drift, bool(readings.unread))


def _number(value: Any) -> float:
    """Return NaN for an absent value. A NaN that was sent becomes infinity, to tell them apart."""
    if value is None:
        return nan
    number = float(value)
    return inf if isnan(number) else number
