"""The streams and key-value buckets that workers share. Any worker makes those that are missing."""

import asyncio
import json
import logging
from contextlib import suppress
from functools import partial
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
from monitor.worker.sizing import make_stream, part_of_storage

log = logging.getLogger(__name__)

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
SAMPLES_PART, ALARMS_PART, MODELS_PART, LEASES_PART = 0.5, 0.2, 0.29, 0.01
"""How the storage is divided, where each stream must have a size."""
LARGE_MESSAGES = 4
"""How many partitions may at once hold a message beyond their share of `pulling.BUDGET`."""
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
    replicas: int
    large_messages: asyncio.Semaphore


async def join_network(client: Client, settings: DaemonSettings) -> Network:
    """Make what is missing, and leave what exists as it is, since operators may have tuned it.

    It is safe to call this again, and from several workers at once.
    """
    streams = client.jetstream(timeout=TIMEOUT)
    ensure_leases = partial(_ensure_bucket, streams, LEASES_BUCKET, LEASES_PART)
    try:
        leases = await ensure_leases(settings.replicas or DEFAULT_REPLICAS)
    except APIError as error:
        if error.err_code != _NOT_CLUSTERED:
            raise
        if replicas := settings.replicas:
            raise SettingError(f"replicas is {replicas}, but the server is alone") from None
        leases = await ensure_leases(1)

    replicas = (await leases.status()).stream_info.config.num_replicas or 1
    layout = await _agree_on_layout(leases, settings.partitions or DEFAULT_PARTITIONS, replicas)
    for name, value in layout.model_dump(include={"partitions", "replicas"}).items():
        if getattr(settings, name) not in (None, value):
            raise SettingError(f"this network was made with {name} = {value}: leave it out")

    models = await _ensure_bucket(streams, MODELS_BUCKET, MODELS_PART, replicas)
    for name, stream in _streams_of(layout.partitions).items():
        await _ensure_stream(streams, name, replicas, **stream)
    large_messages = asyncio.Semaphore(LARGE_MESSAGES)
    return Network(
        client, streams, leases, models, layout.partitions, layout.name, replicas, large_messages
    )


async def restore_deleted(network: Network) -> None:
    """Make again what has been deleted since the worker joined, apart from the leases.

    In a new bucket of leases the epochs would start again, and no longer fence the earlier runs.
    """
    streams, replicas = network.streams, network.replicas
    reply = await network.client.request("$JS.API.STREAM.NAMES", timeout=TIMEOUT)
    if not (present := json.loads(reply.data).get("streams")):  # the servers cannot say just now
        return
    if f"KV_{MODELS_BUCKET}" not in present:
        await _ensure_bucket(streams, MODELS_BUCKET, MODELS_PART, replicas)
    for name, stream in _streams_of(network.partitions).items():
        if name not in present and await _ensure_stream(streams, name, replicas, **stream):
            log.warning("%s was deleted, and has been made again", name)


def _streams_of(partitions: int) -> dict[str, dict[str, Any]]:
    """By name, the settings of each lasting stream, and its `part` of the storage."""
    found = {
        subjects.ALARM_STREAM: {
            "subjects": [f"{subjects.ALARMS}.>"],
            "max_age": ALARMS_KEPT,
            "max_msgs": MOST_ALARMS,
            "part": ALARMS_PART,
        }
    }
    for partition in range(partitions):
        samples = [f"{subjects.SAMPLES}.{slot}.*" for slot in range(partition, SLOTS, partitions)]
        found[SAMPLES_STREAM.format(partition=partition)] = {
            "subjects": [MARKS_SUBJECT.format(partition=partition), *samples],
            "max_age": SAMPLES_KEPT,
            "part": SAMPLES_PART / partitions,
        }
    return found


async def _ensure_bucket(
    streams: JetStreamContext, name: str, part: float, replicas: int
) -> KeyValue:
    with suppress(NotFoundError):
        return await streams.key_value(name)
    # With direct reads, a replica that lags behind could answer with an old lease.
    create = partial(streams.create_key_value, bucket=name, replicas=replicas, direct=False)
    await make_stream(create, partial(part_of_storage, streams, part, replicas))
    return await streams.key_value(name)


async def _ensure_stream(
    streams: JetStreamContext, name: str, replicas: int, part: float, **rest: Any
) -> bool:
    """Returns whether the stream had to be made."""
    with suppress(NotFoundError):
        await streams.stream_info(name)
        return False
    rest |= {"num_replicas": replicas, "duplicate_window": DUPLICATE_WINDOW}
    create = partial(streams.add_stream, name=name, **rest)
    await make_stream(create, partial(part_of_storage, streams, part, replicas))
    return True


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
