"""Reading a log from text, as the tests of this area do."""

import io

from monitor.samples import Block
from monitor.sources.formats import logs
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally


def flat(items):
    return [sample for item in items for sample in (item if isinstance(item, Block) else [item])]


def read_items(content, *, metric=None, tally=None, name="log.csv", **options):
    data = content.encode() if isinstance(content, str) else content
    common, tally = CommonOptions(metric=metric), tally or Tally()
    return list(logs.read(io.BytesIO(data), common, logs.LogOptions(**options), tally, name))


def read(content, **options):
    return flat(read_items(content, **options))


def triples(samples, metric="sam"):
    return [(sample.t, sample.channel, getattr(sample, metric)) for sample in samples]


def skipped_lines(tally):
    return {
        cause: [int(place.split()[-1]) for place in skipped.places]
        for cause, skipped in tally.skipped.items()
    }
