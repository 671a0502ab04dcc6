"""JSON Schemas of the wire, from the models.

To renew the published ones: python -m monitor.wire.schemas docs/schemas
"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    HeartbeatEvent,
    PositionEvent,
    ReceiverEvent,
    StatusEvent,
)
from monitor.samples import Sample
from monitor.wire.protocol import MAX_SAMPLES

_EVENTS = (AlarmEvent, BoundsEvent, StatusEvent, ReceiverEvent, PositionEvent, HeartbeatEvent)


def schemas() -> dict[str, dict[str, Any]]:
    """One for a message of samples, and one for each class of event."""
    message = Sample | Annotated[list[Sample], Field(max_length=MAX_SAMPLES)]
    found = {"samples": TypeAdapter[Any](message).json_schema()}
    for model in _EVENTS:
        schema = model.model_json_schema()
        schema["required"] = ["class", "v", *schema["required"]]  # defaults, but always sent
        found[model.model_fields["kind"].default] = schema
    dialect = {"$schema": GenerateJsonSchema.schema_dialect}
    return {name: dialect | schema for name, schema in found.items()}


if __name__ == "__main__":
    for name, schema in schemas().items():
        Path(sys.argv[1], f"{name}.json").write_text(json.dumps(schema, indent=2) + "\n")
