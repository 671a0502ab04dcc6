"""Reading the alarms that workers on NATS have kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from monitor.client.subscription import check_receiver
from monitor.config.servers import is_nats, without_secrets
from monitor.errors import SettingError, import_extra
from monitor.messages import AlarmEvent, ReceiverEvent


@dataclass(frozen=True, slots=True)
class KeptEvent:
    """A past event. It is history, and never a verdict on the present."""

    number: int
    """Grows through the stream. Give the last that you read as `after`."""
    stored: datetime
    """By the server's clock."""
    event: AlarmEvent | ReceiverEvent


def read_alarms(
    endpoint: str, *, after: int = 0, since: datetime | None = None, receiver: str | None = None
) -> Iterator[KeptEvent]:
    """The kept alarm and receiver events, oldest first, up to the present.

    Raises MonitorError if the servers cannot be reached, or go away.
    """
    if not is_nats(endpoint):
        raise SettingError(
            f"{without_secrets(endpoint)!r} is not nats://HOST:PORT. "
            "A daemon on ZeroMQ keeps its alarms in its --journal"
        )
    if after and since:
        raise SettingError("give after or since, and not both")
    check_receiver(receiver)
    import_extra("nats", "nats")
    from monitor.client.nats_history import read

    return (KeptEvent(*kept) for kept in read(endpoint, after, since, receiver))
