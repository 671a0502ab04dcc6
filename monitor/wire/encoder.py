"""From samples to the bytes of one message."""

from pydantic import TypeAdapter

from monitor.samples import Sample

_SAMPLES = TypeAdapter(list[Sample])


def encode(samples: list[Sample]) -> bytes:
    """Samples as a JSON array, without the keys that have their default."""
    return _SAMPLES.dump_json(samples, exclude_defaults=True, warnings=False)
