"""Samples and blocks as arrays, less the samples that no channel could take."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from monitor.bounds import Model
from monitor.detect.refusal import Key, Refusals
from monitor.errors import InputError, SettingError
from monitor.models.batch import CN0, DIVERGENCE, Batch
from monitor.models.rows import Floats, Integers
from monitor.samples import WATCHED, Block, Sample
from monitor.taps import tap_metrics

_MEASURED = (*WATCHED, "sigma", "elevation", "azimuth")
_FIELDS = attrgetter("t", *_MEASURED, "buffering", "locked", "reset", "model")


class Intake(NamedTuple):
    """The batch's `rows` are places in `names`, until the table has found their channels."""

    names: Sequence[Key]
    batch: Batch


def take(samples: Iterable[Sample] | Block, refusals: Refusals) -> Intake:
    if isinstance(samples, Block):
        return _usable(samples.names, _from_block(samples), refusals)
    return _from_samples(samples, refusals)


def _from_samples(samples: Iterable[Sample], refusals: Refusals) -> Intake:
    places: dict[Key, int] = {}
    index, fields = [], []
    for sample in samples:
        key, row = (sample.receiver, sample.channel), _FIELDS(sample)
        try:
            if sample.taps is not None and sample.sam is None:
                sam, ratio = tap_metrics(sample.taps, sample.offsets or [])
                row = (row[0], sam, ratio if sample.ratio is None else sample.ratio, *row[3:])
            if model := sample.model:
                Model(model.mu0, model.var0, model.mu1, model.var1)
        except (InputError, SettingError) as error:
            refusals.add(
                "bad_taps" if isinstance(error, InputError) else "bad_model", key, str(error)
            )
            continue
        index.append(places.setdefault(key, len(places)))
        fields.append(row)
    table = np.array(fields, object).reshape(len(fields), len(_MEASURED) + 5)
    numbers = table[:, :-1].astype(float)
    # From here on NaN means absent, so one that was sent must read as something else.
    doubtful = np.isnan(numbers)
    numbers[doubtful] = np.where(np.equal(table[:, :-1][doubtful], None), np.nan, np.inf)  # type: ignore[call-overload]
    batch = _batch(np.array(index, np.intp), numbers[:, 0], numbers[:, 1:-3])._replace(
        buffering=numbers[:, -3],
        locked=numbers[:, -2] > 0,
        reset=numbers[:, -1] > 0,
        model=table[:, -1],
    )
    return _usable(list(places), batch, refusals)


def _from_block(block: Block) -> Batch:
    measured = np.full((len(block.t), len(_MEASURED)), np.nan)
    for name, values in block.columns.items():
        measured[:, _MEASURED.index(name)] = values
    return _batch(block.index, block.t, measured)


def _batch(index: Integers, t: Floats, measured: Floats) -> Batch:
    values, (sigma, *angles) = measured[:, : len(WATCHED)], measured[:, len(WATCHED) :].T
    # Receivers write a C/N0 of 0 for a signal that they do not track.
    values[values[:, CN0] == 0, CN0] = np.nan
    elevation, azimuth = (np.where(np.isinf(angle), np.nan, angle) for angle in angles)
    zeros, unset = np.zeros(len(t)), np.zeros(len(t), np.intp)
    return Batch(
        t, values, sigma, elevation, azimuth,
        buffering=zeros, locked=zeros == 0, reset=zeros != 0, model=np.full(len(t), None),
        arrival=np.arange(len(t)), rows=index, receiver=unset, kind=unset, interval=zeros,
    )  # fmt: skip


def _usable(names: Sequence[Key], batch: Batch, refusals: Refusals) -> Intake:
    infinite = ~np.isfinite(batch.t) | (np.isinf(batch.values).any(axis=1) & batch.locked)
    empty = np.isnan(batch.values[:, :DIVERGENCE]).all(axis=1) & batch.locked & ~infinite
    for place in batch.rows[infinite]:
        refusals.add("not_finite", names[place], "t or a value is not a finite number")
    for place in batch.rows[empty]:
        refusals.add("no_metric", names[place], "the sample has no sam, ratio or cn0")
    return Intake(names, batch.where(~(infinite | empty)))
