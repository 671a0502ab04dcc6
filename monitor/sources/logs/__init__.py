"""SAM logs: tables and JSON Lines."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from monitor.samples import METRICS, Block, Parameters, Sample
from monitor.sources.reading import CommonOptions, Tally


@dataclass(frozen=True)
class LogOptions:
    """What a log cannot say for itself."""


def read(
    stream: BinaryIO, common: CommonOptions, options: LogOptions, tally: Tally
) -> Iterator[Sample | Block]:
    """The samples of a log."""
    text = io.TextIOWrapper(stream, encoding="utf-8-sig")
    first = text.readline()
    if first.startswith("{"):
        rows = (json.loads(line) for lines in ([first], text) for line in lines)
    else:
        rows = (row for row in csv.DictReader(text, first.strip().split(",")))
    for row in rows:
        sample = Sample(float(row["t"]), row["channel"], row.get("receiver", common.receiver))
        metric = common.metric or next(name for name in METRICS if name in row)
        setattr(sample, metric, float(row[metric]))
        if "model" in row:
            sample.model = Parameters(**row["model"])
        yield sample
