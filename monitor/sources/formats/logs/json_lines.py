"""JSON Lines: on each line, a message as it would be on the wire."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from monitor.errors import InputError
from monitor.samples import METRICS, Fix, Metric, Readings, Sample
from monitor.sources.formats.logs.doubts import settle_doubts
from monitor.sources.formats.logs.layout import Incomplete, find_layout, lacks_metric
from monitor.sources.formats.logs.log import Log, Unusable
from monitor.sources.formats.logs.rows import RowReader
from monitor.sources.formats.logs.text import Chunk, Line
from monitor.sources.sampling.readings import NO_CHANNEL

_Keys = tuple[str, ...]

# Numbers stay text, so that a message is read by the same rules as a row of a table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_adapter = cache(TypeAdapter)  # each takes some milliseconds to make, and few logs need one
_Part = TypeVar("_Part", Fix, Readings)
_PART_KEYS = Fix.__dataclass_fields__.keys() | Readings.__dataclass_fields__.keys()
_UNREADABLE = {"position": "an unreadable position", "readings": "unreadable readings"}
_OF_RECEIVER = {"t", "receiver", "channel", "readings", "buffering"}


def is_json(head: Sequence[Line]) -> bool:
    """Whether a log's first lines are JSON. A torn line or a title may come first."""
    texts = [line.text.lstrip("[ \t") for line in head[:10] if not line.is_comment]
    return sum(text.startswith(("{", '"')) and '":' in text for text in texts) > len(texts) / 3


class JsonLines:
    """Reads a log whose first lines are `head`. Messages need not all have the same keys."""

    def __init__(self, log: Log, head: Sequence[Line]) -> None:
        self._log = log
        self._metrics: set[Metric] = set()
        self._advice = ""
        self._evidence: dict[_Keys, list[list[str]]] = defaultdict(list)
        self._reader = lru_cache(maxsize=256)(self._make_reader)
        for line in head:
            if line.text.strip() in ("{", "[{"):
                raise InputError(
                    f"line {line.number}: a JSON object is spread over several lines; "
                    "put each on a line of its own, as `jq -c` does"
                )
            with suppress(Unusable):
                for message in _messages(line)[: len(head) + 100]:
                    keys, cells = _as_row(message)
                    self._evidence[keys].append(cells)

    def read(self, chunk: Chunk) -> Iterator[Sample]:
        """The samples of these lines."""
        for line in chunk.lines():
            try:
                messages = _messages(line)
            except Unusable as cause:
                self._log.skip(str(cause), line.number)
                continue
            for message in messages:
                try:
                    yield from self._log.marked(self._samples(message, line.number))
                except Unusable as cause:
                    self._log.skip(str(cause), line.number)
                except InputError as error:
                    raise InputError(f"line {line.number}: {error}") from None

    def is_cut_off(self, line: Line) -> bool:
        """Never in secret: JSON that is cut off does not parse."""
        return False

    def explain_emptiness(self) -> str:
        """Advice for a log that gave no sample."""
        wanted = self._log.common.metric
        if wanted and self._metrics and wanted not in self._metrics:
            return f". {lacks_metric(wanted, [m for m in METRICS if m in self._metrics])}"
        return self._advice

    def _samples(self, message: Any, line: int) -> Sequence[Sample]:
        keys, cells = _as_row(message)
        if "readings" in keys and _OF_RECEIVER.issuperset(keys):
            return [self._readings_alone(message)]
        reader = self._reader(keys)
        if isinstance(reader, str):
            raise Unusable(reader)
        samples = reader.read(cells, line)
        if samples and message.get("position") is not None and self._log.common.solves_position:
            samples[0].position = self._part(_adapter(Fix), message, "position", line)
        if samples and "readings" in keys:
            samples[0].readings = self._part(_adapter(Readings), message, "readings", line)
        return samples

    def _readings_alone(self, message: Any) -> Sample:
        """Its time and receiver are read as any other message's are."""
        if (readings := _validated(_adapter(Readings), message["readings"])) is None:
            raise Unusable(_UNREADABLE["readings"])
        keys, cells = _as_row({"channel": NO_CHANNEL} | message | {"value": "0"})
        reader = self._reader(keys)
        if isinstance(reader, str):
            raise Unusable(reader)
        receiver, channel = key = reader.key(cells)
        return Sample(reader.stamp(cells, key), channel, receiver, readings=readings)

    def _part(self, kind: TypeAdapter[_Part], message: Any, key: str, line: int) -> _Part | None:
        """A fault in it costs the sample nothing else."""
        if (part := _validated(kind, message[key])) is None:
            self._log.skip(_UNREADABLE[key], line)
        return part

    def _make_reader(self, keys: _Keys) -> RowReader | str:
        """The reader for messages with these keys, or the cause for skipping them."""
        log, evidence = self._log, self._evidence.get(keys, [])
        try:
            with suppress(Incomplete):
                self._metrics.update(find_layout(keys, log.options, None).metrics)
            layout = find_layout(keys, log.options, log.common.metric)
        except Incomplete as error:
            self._advice = f". In its messages, {error}"
            return error.cause
        if not (layout.wide or {"channel", "satellite"} & layout.places.keys()):
            return "no channel"
        settle_doubts(log, layout, evidence)
        if layout.metrics and not layout.wide and not log.common.metric:
            layout = replace(layout, metric=None)  # as on the wire, each channel has its own
        return RowReader(log, layout, evidence)


def _validated(kind: TypeAdapter[_Part], value: Any) -> _Part | None:
    if isinstance(value, dict):
        stated = {key: value[key] for key in _PART_KEYS & value.keys() if value[key] is not None}
        texts = {k: json.dumps(v) if isinstance(v, bool) else v for k, v in stated.items()}
        with suppress(ValidationError):
            return kind.validate_strings(texts)
    return None


def _messages(line: Line) -> list[Any]:
    text = line.text.strip().removesuffix(",")
    if line.is_comment or text in ("[", "]"):
        return []
    try:
        parsed = _DECODER.decode(text)
    except (ValueError, RecursionError):
        raise Unusable("not JSON") from None
    return parsed if isinstance(parsed, list) else [parsed]


def _as_row(message: Any) -> tuple[_Keys, list[str]]:
    if not isinstance(message, dict):
        raise Unusable("not a JSON object")
    given = {key: value for key, value in message.items() if value is not None}
    if "channel" in given and ("model" in given or "reset" in given):
        given.setdefault("value", "")  # these two count even where there is no metric
    try:
        return tuple(given), [v if isinstance(v, str) else json.dumps(v) for v in given.values()]
    except RecursionError:  # writing takes a little more depth than reading did
        raise Unusable("not JSON") from None
