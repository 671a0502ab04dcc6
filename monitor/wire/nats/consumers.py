"""Consumers that last as long as their reader."""

from contextlib import suppress
from typing import Any
from uuid import uuid4

from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerInfo

TRIES = 5
FIRST_PATIENCE = 0.4


async def open_consumer(streams: JetStreamContext, stream: str, **settings: Any) -> ConsumerInfo:
    """For a minute or two after a server's death, the cluster may still place one on it."""
    settings |= {"ack_policy": AckPolicy.NONE, "num_replicas": 1, "mem_storage": True}
    for tries in range(1, TRIES):
        with suppress(TimeoutError):
            patience = FIRST_PATIENCE * tries
            return await streams.add_consumer(stream, None, patience, name=uuid4().hex, **settings)
    return await streams.add_consumer(stream, name=uuid4().hex, **settings)
