"""The `[daemon]` table."""

import ipaddress
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainSerializer, StrictBool, model_validator

from monitor.config.section import Section
from monitor.config.servers import Servers, is_nats, shown, without_secrets
from monitor.samples import is_valid_name

DEFAULT_LISTEN = "tcp://127.0.0.1:5555"
DEFAULT_OUTPUT = "tcp://127.0.0.1:5556"
SLOTS = 256
"""Sources on NATS hash receivers into so many, whatever the number of partitions."""

_ADDRESS = re.compile(r"(?P<host>[\w.*-]+|\[[\w:.%]+\]):(?P<port>\d{1,5}|\*)", re.ASCII)


def split_address(address: str) -> tuple[str, int]:
    """The host and port of HOST:PORT. Port 0, or *, asks for any free one."""
    match = _ADDRESS.fullmatch(address)
    if not match or (port := int(match["port"].replace("*", "0"))) > 65535:
        raise ValueError(f"{without_secrets(address)!r} is not HOST:PORT, such as 127.0.0.1:5555")
    return match["host"].strip("[]"), port


def check_endpoint(endpoint: str) -> str:
    """Return an endpoint that another process could reach, or raise ValueError."""
    transport, _, address = endpoint.partition("://")
    if transport == "tcp":
        split_address(address)
    elif is_nats(endpoint):
        Servers.parse(endpoint)
    elif transport != "ipc" or not address or not address.isprintable():
        raise ValueError(
            f"{without_secrets(endpoint)!r} is not an endpoint: "
            "write tcp://HOST:PORT, ipc://PATH or nats://HOST:PORT"
        )
    return endpoint


def _check_address(address: str) -> str:
    split_address(address)
    return address


def _check_name(name: str) -> str:
    if not is_valid_name(name):
        raise ValueError(f"{name!r:.60} is no receiver's name: it is empty, long or not printable")
    return name


def _is_local(endpoint: str) -> bool:
    if endpoint.startswith("ipc://"):
        return True
    host, _ = split_address(endpoint.removeprefix("tcp://"))
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


Endpoint = Annotated[str, AfterValidator(check_endpoint), PlainSerializer(shown)]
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

    expected_receivers: tuple[Annotated[str, AfterValidator(_check_name)], ...] = ()
    dropped_receivers: tuple[str, ...] = ()
    max_silent_receivers: Annotated[int, Field(ge=0, strict=True)] = 1000

    secret_key: FileName | None = None
    source_keys: tuple[FileName, ...] = ()
    subscriber_keys: tuple[FileName, ...] = ()
    allow_insecure: StrictBool = False

    partitions: Annotated[int, Field(ge=1, le=SLOTS, strict=True)] | None = None
    replicas: Annotated[int, Field(ge=1, le=5, strict=True)] | None = None

    @property
    def is_worker(self) -> bool:
        """Whether samples and events both go by the NATS servers that `output` names."""
        return is_nats(self.output)

    @property
    def listen_endpoint(self) -> str | None:
        """Where sources connect. The default applies only when no input is named."""
        return self.listen or (None if self.input else DEFAULT_LISTEN)

    @property
    def bound_endpoints(self) -> list[str]:
        named = () if self.is_worker else (self.output, self.listen_endpoint)
        return [endpoint for endpoint in named if endpoint]

    @model_validator(mode="before")
    @classmethod
    def _follow_the_input_to_nats(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "output" not in keys:
            inputs = keys["input"] if isinstance(keys.get("input"), list | tuple) else ()
            for endpoint in (keys.get("listen"), *inputs):
                if isinstance(endpoint, str) and is_nats(endpoint):
                    return keys | {"output": endpoint}
        return keys

    @model_validator(mode="after")
    def _check_worker(self) -> Self:
        named = {endpoint for endpoint in (*self.input, self.listen, self.output) if endpoint}
        if not any(map(is_nats, named)):
            if self.partitions or self.replicas:
                raise ValueError("partitions and replicas have no effect without nats://")
        elif len(named) > 1:
            raise ValueError(
                "a worker has one endpoint for samples and events, but input, listen and output "
                f"differ ({' and '.join(sorted(map(shown, named)))}). Give nats:// as listen "
                "alone, with commas between the servers of a cluster"
            )
        elif self.secret_key or self.source_keys or self.subscriber_keys:
            raise ValueError("CURVE keys are for ZeroMQ; nats:// has its own credentials and TLS")
        elif self.state:
            raise ValueError("a worker saves its models on the NATS servers: leave state out")
        return self

    @model_validator(mode="after")
    def _check_endpoints(self) -> Self:
        named = [*self.input, *self.bound_endpoints]
        for endpoint in () if self.is_worker else named:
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
        for endpoint in reversed(self.bound_endpoints):
            if not self.secret_key and not _is_local(endpoint):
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
