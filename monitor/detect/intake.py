"""Samples and blocks as readings, less the samples that no channel could take."""

from collections.abc import Iterable, Iterator
from math import inf, isinf, isnan, nan
from typing import Any

from monitor.bounds import Model
from monitor.detect.refusal import Refusals
from monitor.errors import InputError, SettingError
from monitor.models.reading import DIVERGENCE, Reading
from monitor.samples import WATCHED, Block, Sample
from monitor.taps import tap_metrics


def readings(samples: Iterable[Sample] | Block, refusals: Refusals) -> Iterator[Reading]:
    return _of_block(samples) if isinstance(samples, Block) else _of_samples(samples, refusals)


def is_usable(reading: Reading, refusals: Refusals) -> bool:
    infinite = isinf(reading.sam) or isinf(reading.ratio) or isinf(reading.cn0)
    if isnan(reading.t - reading.t) or (reading.locked and (infinite or isinf(reading.divergence))):
        refusals.add("not_finite", reading.key, "t or a value is not a finite number")
    elif reading.locked and reading.best == DIVERGENCE:
        refusals.add("no_metric", reading.key, "the sample has no sam, ratio or cn0")
    else:
        return True
    return False


def _of_block(block: Block) -> Iterator[Reading]:
    names, absent = list(block.names), [nan] * len(block.t)
    index: list[int] = block.index.tolist()
    times: list[float] = block.t.tolist()
    columns: dict[str, list[float]] = {name: a.tolist() for name, a in block.columns.items()}
    sam, ratio, cn0, divergence, sigma, elevation, azimuth = [
        columns.get(name, absent) for name in (*WATCHED, "sigma", "elevation", "azimuth")
    ]
    for n in range(len(index)):
        receiver, channel = names[index[n]]
        yield Reading(
            receiver, channel, times[n], sam[n], ratio[n], cn0[n], divergence[n],
            sigma[n], elevation[n], azimuth[n],
        )  # fmt: skip


def _of_samples(samples: Iterable[Sample], refusals: Refusals) -> Iterator[Reading]:
    for sample in samples:
        try:
            reading = _of_sample(sample)
        except (InputError, SettingError) as error:
            key = sample.receiver, sample.channel
            refusals.add(
                "bad_taps" if isinstance(error, InputError) else "bad_model", key, str(error)
            )
        else:
            yield reading


def _of_sample(sample: Any) -> Reading:
    """A caller's Sample may hold any kind of number, whatever its annotations say."""
    sam, ratio = sample.sam, sample.ratio
    if sam is None and sample.taps is not None:
        sam, of_taps = tap_metrics(sample.taps, sample.offsets or [])
        ratio = of_taps if ratio is None else ratio
    reading = Reading(
        sample.receiver, sample.channel, _number(sample.t), _number(sam), _number(ratio),
        _number(sample.cn0), _number(sample.divergence), _number(sample.sigma),
        _number(sample.elevation), _number(sample.azimuth),
    )  # fmt: skip
    reading.buffering = _number(sample.buffering)
    reading.locked, reading.reset = bool(sample.locked), bool(sample.reset)
    if (model := sample.model) is not None:
        Model(model.mu0, model.var0, model.mu1, model.var1)
        reading.model = model
    return reading


def _number(value: Any) -> float:
    """From here on NaN means absent, so one that was sent must read as something else."""
    if value is None:
        return nan
    number = float(value)
    return inf if isnan(number) else number
