"""Samples to the bytes of one message, and back."""

import json
from functools import partial
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from monitor.config.section import explain
from monitor.samples import MAX_NAME_LENGTH, MAX_TAPS, Sample
from monitor.wire.protocol import MAX_SAMPLES
from monitor.wire.refusals import RefusedInput

# An entry that is no sample comes through as it is, so that it cannot take the others with it.
_Entry = Annotated[Sample | Any, Field(union_mode="left_to_right")]
_parse_sample = TypeAdapter(Sample).validator.validate_json
_parse_array = TypeAdapter(
    Annotated[list[_Entry], Field(max_length=MAX_SAMPLES)]
).validator.validate_json
_parse_entry = TypeAdapter(_Entry).validator.validate_json

_LIMITS = (
    ("receiver", str, MAX_NAME_LENGTH, "name_too_long"),
    ("channel", str, MAX_NAME_LENGTH, "name_too_long"),
    ("taps", list, MAX_TAPS, "too_many_taps"),
    ("offsets", list, MAX_TAPS, "too_many_taps"),
)


def decode(payload: bytes, refusals: RefusedInput) -> list[Sample]:
    """The good samples of a message. All else is counted, and nothing is raised."""
    try:
        if payload.lstrip()[:1] == b"[":
            entries = _parse_array(payload)
        else:
            try:
                return [_parse_sample(payload)]
            except ValidationError:
                entries = [_parse_entry(payload)]
    except ValidationError as error:
        problem = error.errors(include_url=False, include_input=False)[0]
        cause = "too_many_samples" if problem["type"] == "too_long" else "not_json"
        refusals.add(cause, problem["msg"])
        return []
    samples = [entry for entry in entries if type(entry) is Sample]
    if len(samples) < len(entries):
        for entry in entries:
            if type(entry) is not Sample:
                refusals.add(_cause(entry), partial(_fault, entry))
    return samples


def _cause(entry: object) -> str:
    if isinstance(entry, dict):
        for key, kind, limit, cause in _LIMITS:
            if isinstance(entry.get(key), kind) and len(entry[key]) > limit:
                return cause
    return "invalid_sample"


def _fault(entry: object) -> str:
    try:
        _parse_sample(json.dumps(entry))
    except ValidationError as error:
        return explain(error)
    return "not a sample"


_SAMPLES = TypeAdapter(list[Sample])


def encode(samples: list[Sample]) -> bytes:
    """Samples as a JSON array, without the keys that have their default."""
    return _SAMPLES.dump_json(samples, exclude_defaults=True, warnings=False)
