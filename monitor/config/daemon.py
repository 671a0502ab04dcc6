"""The `[daemon]` table."""

import ipaddress
import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from monitor.config.section import Section

DEFAULT_LISTEN = "tcp://127.0.0.1:5555"
DEFAULT_OUTPUT = "tcp://127.0.0.1:5556"

_ADDRESS = re.compile(r"(?P<host>[\w.*-]+|\[[\w:.%]+\]):(?P<port>\d{1,5}|\*)", re.ASCII)


def split_address(address: str) -> tuple[str, int]:
    """The host and port of HOST:PORT. Port 0, or *, asks for any free one."""
    match = _ADDRESS.fullmatch(address)
    if not match or (port := int(match["port"].replace("*", "0"))) > 65535:
        raise ValueError(f"{address!r} is not HOST:PORT, such as 127.0.0.1:5555")
    return match["host"].strip("[]"), port


def check_endpoint(endpoint: str) -> str:
    """Return a ZeroMQ endpoint that another process could reach, or raise ValueError."""
    transport, _, address = endpoint.partition("://")
    if transport == "tcp":
        split_address(address)
    elif transport != "ipc" or not address or not address.isprintable():
        raise ValueError(f"{endpoint!r} is not an endpoint: write tcp://HOST:PORT or ipc://PATH")
    return endpoint


def _check_address(address: str) -> str:
    split_address(address)
    return address


def _is_local(endpoint: str) -> bool:
    if endpoint.startswith("ipc://"):
        return True
    host, _ = split_address(endpoint.removeprefix("tcp://"))
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


Endpoint = Annotated[str, AfterValidator(check_endpoint)]
FileName = Annotated[str, Field(pattern=r"^[^\x00]+$")]
Positive = Annotated[float, Field(gt=0, strict=True)]


class DaemonSettings(Section):
    """The daemon's sockets, files and keys. docs/operations.md describes each."""

    input: tuple[Endpoint, ...] = ()
    listen: Endpoint | None = None
    output: Endpoint = DEFAULT_OUTPUT
    metrics: Annotated[str, AfterValidator(_check_address)] | None = None

    journal: FileName | None = None
    journal_megabytes: Annotated[Positive, Field(ge=0.1)] = 1000.0
    state: FileName | None = None
    state_max_age: Positive = 600.0

    max_delay: Positive | None = None

    secret_key: FileName | None = None
    source_keys: tuple[FileName, ...] = ()
    subscriber_keys: tuple[FileName, ...] = ()
    allow_insecure: StrictBool = False

    @property
    def listen_endpoint(self) -> str | None:
        """Where sources connect. The default applies only when no input is named."""
        return self.listen or (None if self.input else DEFAULT_LISTEN)

    @property
    def bound_endpoints(self) -> list[str]:
        return [endpoint for endpoint in (self.output, self.listen_endpoint) if endpoint]

    @model_validator(mode="after")
    def _check_endpoints(self) -> Self:
        named = [*self.input, *self.bound_endpoints]
        for endpoint in named:
            if named.count(endpoint) > 1 and not endpoint.endswith((":*", ":0")):
                raise ValueError(f"{endpoint} is named twice among input, listen and output")
        return self

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if self.secret_key and not (self.source_keys and self.subscriber_keys):
            raise ValueError("secret_key needs source_keys and subscriber_keys: who may connect")
        if not self.secret_key and (self.source_keys or self.subscriber_keys):
            raise ValueError("source_keys and subscriber_keys have no effect without secret_key")
        if self.allow_insecure:
            return self
        for endpoint in (self.listen, self.output):
            if endpoint and not self.secret_key and not _is_local(endpoint):
                raise ValueError(
                    f"{endpoint} is open to other machines: set secret_key to use CURVE, "
                    "or allow_insecure (--allow-insecure)"
                )
        if self.metrics and not _is_local(self.metrics):
            raise ValueError(
                f"metrics at {self.metrics} are open to other machines, and CURVE does not "
                "cover them: use 127.0.0.1, or set allow_insecure (--allow-insecure)"
            )
        return self
