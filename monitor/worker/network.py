"""The streams and buckets that workers share. Any of them makes what is missing."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self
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

PARTITIONS = 16
REPLICAS = 3
SAMPLES_KEPT = 600.0
ALARMS_KEPT = 7 * 86_400.0
MOST_ALARMS = 10_000_000
REPEATS_KNOWN = 120.0
"""Seconds for which a stream knows a message that comes again."""
LEASES, MODELS = "SAM_LEASES", "SAM_MODELS"
_NOT_CLUSTERED = 10074


class _Layout(BaseModel):
    v: Literal[1] = 1
    partitions: int
    replicas: int
    name: str = "unnamed"
    """New with each bucket of leases, in which epochs start again."""


def samples_stream(partition: int) -> str:
    return f"SAM_SAMPLES_{partition}"


def marks_subject(partition: int) -> str:
    return f"sam.marks.{partition}"


@dataclass(frozen=True)
class Network:
    """One connection's handles on the shared streams and buckets."""

    client: Client
    streams: JetStreamContext
    leases: KeyValue
    models: KeyValue
    partitions: int
    layout: str

    @classmethod
    async def join(cls, client: Client, settings: DaemonSettings) -> Self:
        """Safe to repeat, and to race. What exists is left as it is, for operators to tune."""
        streams = client.jetstream(timeout=TIMEOUT)
        replicas = settings.replicas or REPLICAS
        try:
            leases = await _bucket(streams, LEASES, replicas)
        except APIError as error:
            if error.err_code != _NOT_CLUSTERED:
                raise
            if settings.replicas:
                raise SettingError(f"replicas is {replicas}, but the server is alone") from None
            leases = await _bucket(streams, LEASES, 1)
        replicas = (await leases.status()).stream_info.config.num_replicas or 1
        layout = _Layout(
            partitions=settings.partitions or PARTITIONS, replicas=replicas, name=uuid4().hex[:16]
        )
        layout = await _agree(leases, layout)
        for name, value in layout.model_dump(exclude={"v", "name"}).items():
            if getattr(settings, name) not in (None, value):
                raise SettingError(f"this network was made with {name} = {value}: leave it out")
        models = await _bucket(streams, MODELS, replicas)
        alarms = {"subjects": [f"{subjects.ALARMS}.>"], "max_msgs": MOST_ALARMS}
        await _stream(streams, subjects.ALARM_STREAM, replicas, max_age=ALARMS_KEPT, **alarms)
        for partition in range(layout.partitions):
            slots = range(partition, SLOTS, layout.partitions)
            taken = [marks_subject(partition), *(f"{subjects.SAMPLES}.{n}.*" for n in slots)]
            name = samples_stream(partition)
            await _stream(streams, name, replicas, subjects=taken, max_age=SAMPLES_KEPT)
        return cls(client, streams, leases, models, layout.partitions, layout.name)


async def _bucket(streams: JetStreamContext, name: str, replicas: int) -> KeyValue:
    try:
        return await streams.key_value(name)
    except NotFoundError:
        # Not direct, or a replica that lags could answer for a lease.
        return await streams.create_key_value(bucket=name, replicas=replicas, direct=False)


async def _stream(streams: JetStreamContext, name: str, replicas: int, **limits: Any) -> None:
    try:
        await streams.stream_info(name)
    except NotFoundError:
        await streams.add_stream(
            name=name, num_replicas=replicas, duplicate_window=REPEATS_KNOWN, **limits
        )


async def _agree(leases: KeyValue, proposal: _Layout) -> _Layout:
    """The first worker's proposal holds."""
    try:
        entry = await leases.get("layout")
    except NotFoundError:
        with suppress(KeyWrongLastSequenceError):
            await leases.create("layout", proposal.model_dump_json().encode())
        entry = await leases.get("layout")
    try:
        return _Layout.model_validate_json(entry.value or b"")
    except ValidationError:
        raise MonitorError(f"the layout in {LEASES} needs a later sam-monitor") from None
