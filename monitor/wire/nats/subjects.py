"""Subjects, headers and the greeting. docs/network.md states the same."""

import re
import zlib
from functools import lru_cache
from typing import Literal
from urllib.parse import quote, unquote

from pydantic import BaseModel

from monitor.config.daemon import SLOTS
from monitor.messages import AlarmEvent, ReceiverEvent
from monitor.samples import is_valid_name

SAMPLES = "sam.samples"
EVENTS = "sam.events"
ALARMS = "sam.alarms"
HELLO = "sam.hello"
ALARM_STREAM = "SAM_ALARMS"

SOURCE = "Sam-Source"
WAITED = "Sam-Waited"
LEASE = "Sam-Lease"
LAYOUT = "Sam-Layout"
MESSAGE_ID = "Nats-Msg-Id"
HEADER_ROOM = 512
"""Headers count towards a server's max_payload."""


def token(name: str) -> str:
    """Escape a name so that it is one token of a subject, and no wildcard.

    >>> token("roof 2.*")
    'roof%202%2E%2A'
    """
    return re.sub(r"[.~]", lambda found: f"%{ord(found[0]):X}", quote(name, safe=""))


def slot(receiver: str) -> int:
    return zlib.crc32(receiver.encode()) % SLOTS


@lru_cache(maxsize=1 << 16)
def of_samples(receiver: str) -> str:
    if not is_valid_name(receiver):  # a worker refuses and counts it, but a server would hang up
        return f"{SAMPLES}.0.%"
    return f"{SAMPLES}.{slot(receiver)}.{token(receiver)}"


@lru_cache(maxsize=1 << 16)
def of_topic(topic: bytes) -> str:
    """The end of an event's subject. The receiver leads, so that one subscription has it all.

    >>> of_topic(b"alarm/a%2Fb.c/G07/")
    'a%2Fb%2Ec.alarm.G07'
    """
    kind, *names = (token(unquote(part)) for part in topic.decode().split("/")[:-1])
    return ".".join([*names[:1], kind, *names[1:]])


def is_good_news(event: AlarmEvent | ReceiverEvent) -> bool:
    return event.state == "ok" if event.kind == "alarm" else event.condition == "normal"


class Run(BaseModel):
    run: str
    partition: int
    uptime: float


class Greeting(BaseModel):
    """A worker's answer on HELLO: the runs whose leases it holds at this moment."""

    v: Literal[1] = 1
    partitions: int
    runs: list[Run]
