"""The streams and key-value buckets that workers share. Any worker makes those that are missing."""

from contextlib import suppress
from typing import Any, Literal, NamedTuple
from uuid import uuid4

from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.errors import APIError, KeyWrongLastSequenceError, NotFoundError
from nats.js.kv import KeyValue
from pydantic import BaseModel, ValidationError

from monitor.config.daemon import SLOTS, DaemonSettings
from monitor.errors import MonitorError, SettingError
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import TIMEOUT

DEFAULT_PARTITIONS = 16
DEFAULT_REPLICAS = 3
SAMPLES_KEPT = 600.0
ALARMS_KEPT = 7 * 86_400.0
MOST_ALARMS = 10_000_000
DUPLICATE_WINDOW = 120.0
"""A stream drops a message whose id it has seen within this time."""
LEASES_BUCKET = "SAM_LEASES"
MODELS_BUCKET = "SAM_MODELS"
SAMPLES_STREAM = "SAM_SAMPLES_{partition}"
MARKS_SUBJECT = "sam.marks.{partition}"
"""The clock marks of `reader.py` go into the stream of samples under this subject."""
_NOT_CLUSTERED = 10074
"""JetStream's error code when a lone server is asked for several replicas."""


class _NetworkLayout(BaseModel):
    """What the first worker fixes for all. It is stored in the bucket of leases."""

    v: Literal[1] = 1
    partitions: int
    replicas: int
    name: str = "unnamed"
    """A new bucket of leases gets a new name, because its epochs start again."""


class Network(NamedTuple):
    """One connection's handles on the shared streams and buckets."""

    client: Client
    streams: JetStreamContext
    leases: KeyValue
    models: KeyValue
    partitions: int
    layout_name: str


async def join_network(client: Client, settings: DaemonSettings) -> Network:
    """Make what is missing, and leave what exists as it is, since operators may have tuned it.

    It is safe to call this again, and from several workers at once.
    """
    streams = client.jetstream(timeout=TIMEOUT)
    try:
        leases = await _ensure_bucket(streams, LEASES_BUCKET, settings.replicas or DEFAULT_REPLICAS)
    except APIError as error:
        if error.err_code != _NOT_CLUSTERED:
            raise
        if replicas := settings.replicas:
            raise SettingError(f"replicas is {replicas}, but the server is alone") from None
        leases = await _ensure_bucket(streams, LEASES_BUCKET, 1)

    replicas = (await leases.status()).stream_info.config.num_replicas or 1
    layout = await _agree_on_layout(leases, settings.partitions or DEFAULT_PARTITIONS, replicas)
    for name, value in layout.model_dump(include={"partitions", "replicas"}).items():
        if getattr(settings, name) not in (None, value):
            raise SettingError(f"this network was made with {name} = {value}: leave it out")

    models = await _ensure_bucket(streams, MODELS_BUCKET, replicas)
    alarms = {"subjects": [f"{subjects.ALARMS}.>"], "max_msgs": MOST_ALARMS}
    await _ensure_stream(streams, subjects.ALARM_STREAM, replicas, max_age=ALARMS_KEPT, **alarms)
    for partition in range(layout.partitions):
        name = SAMPLES_STREAM.format(partition=partition)
        samples = [f"{subjects.SAMPLES}.{n}.*" for n in range(partition, SLOTS, layout.partitions)]
        inputs = [MARKS_SUBJECT.format(partition=partition), *samples]
        await _ensure_stream(streams, name, replicas, max_age=SAMPLES_KEPT, subjects=inputs)
    return Network(client, streams, leases, models, layout.partitions, layout.name)


async def _ensure_bucket(streams: JetStreamContext, name: str, replicas: int) -> KeyValue:
    try:
        return await streams.key_value(name)
    except NotFoundError:
        # With direct reads, a replica that lags behind could answer with an old lease.
        return await streams.create_key_value(bucket=name, replicas=replicas, direct=False)


async def _ensure_stream(streams: JetStreamContext, name: str, replicas: int, **rest: Any) -> None:
    try:
        await streams.stream_info(name)
    except NotFoundError:
        await streams.add_stream(
            name=name, num_replicas=replicas, duplicate_window=DUPLICATE_WINDOW, **rest
        )


async def _agree_on_layout(leases: KeyValue, partitions: int, replicas: int) -> _NetworkLayout:
    """Return the stored layout. If there is none, propose this one: the first proposal wins."""
    try:
        entry = await leases.get("layout")
    except NotFoundError:
        proposal = _NetworkLayout(partitions=partitions, replicas=replicas, name=uuid4().hex[:16])
        with suppress(KeyWrongLastSequenceError):
            await leases.create("layout", proposal.model_dump_json().encode())
        entry = await leases.get("layout")
    try:
        return _NetworkLayout.model_validate_json(entry.value or b"")
    except ValidationError:
        raise MonitorError(f"the layout in {LEASES_BUCKET} needs a later sam-monitor") from None
