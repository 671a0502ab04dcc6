"""Connecting to a NATS cluster, and staying connected."""

import asyncio
import base64
import logging
import os
import random
import re
import ssl
import threading
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from nats.aio.client import Client, RawCredentials
from nats.errors import Error, NoServersError, SecureConnWantedError
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerInfo
from nats.js.errors import ServiceUnavailableError

from monitor.config.servers import FILES, Servers
from monitor.errors import MonitorError, SettingError, import_extra
from monitor.wire import clock
from monitor.wire.nats.parser import new_client
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)

CONSUMER_TRIES = 5
FIRST_CONSUMER_TIMEOUT = 0.4
TROUBLE = (Error, OSError, TimeoutError)
"""All that a server or a network can cause."""
TIMEOUT = 2.0
RETRY = 0.25
MISSED_PINGS = 4
"""At one a second, after which the server counts as dead."""
_SEED = re.compile(r"^SU[A-Z2-7]{56}$", re.MULTILINE)
_USER = 20 << 3
_JWT = re.compile(r"BEGIN NATS USER JWT-+\n(\S+)\n")


def explain(error: BaseException) -> str:
    if isinstance(error, ServiceUnavailableError) and not error.description:
        return "JetStream is not there. Is the server run with -js, and may this account use it?"
    text = getattr(error, "description", None) or getattr(error, "strerror", None) or str(error)
    return str(text).removeprefix("nats: ") or "timeout"


class Connector:
    """Makes each connection anew, so that no buffer outlives one and is taken for fresh.

    Raises SettingError for an endpoint or a file that cannot be used.
    """

    def __init__(self, endpoint: str, role: str) -> None:
        try:
            self.servers = Servers.parse(endpoint)
        except ValueError as error:
            raise SettingError(str(error)) from None
        self.client: Client | None = None
        self.problem: str | None = None
        """The latest thing to go wrong, in words."""
        self.is_refused = False
        """No connection has ever been made, and a server has turned down these credentials."""
        self._options = _credentials(self.servers)
        self._options["inbox_prefix"] = f"_INBOX.{role}"
        self._name, self._has_connected = f"sam-monitor {role}", False
        self._addresses = set(self.servers.addresses)
        self._throttle = Throttle()

    @property
    def is_connected(self) -> bool:
        return (client := self.client) is not None and client.is_connected

    def raise_if_refused(self) -> None:
        if self.is_refused:
            raise MonitorError(f"{self.servers}: {self.problem}")

    async def stay(
        self, on_connect: Callable[[Client], Awaitable[None]], is_over: Callable[[], bool]
    ) -> None:
        """Keep `client` connected until `is_over`."""
        due, failures = 0.0, 0
        while not is_over():
            if not self.is_connected and clock.now() >= due:
                if client := await self.connect():
                    try:
                        await on_connect(client)
                    except TROUBLE:
                        await self.close()
                failures = 0 if client else min(failures + 1, 4)
                due = clock.now() + RETRY * (1 + failures)
            await asyncio.sleep(clock.TURN)
        await self.close()

    async def connect(self) -> Client | None:
        """Try each server once: those that were named, and those that the cluster told of."""
        await self.close()
        refusal = None
        for address in random.sample(sorted(self._addresses), len(self._addresses)):
            client = new_client()
            try:
                await self._open(client, address)
            except TROUBLE as error:
                refusal = _refusal(error) or refusal
                detail = "" if isinstance(error, NoServersError) else f" ({explain(error)})"
                self.problem = refusal or f"no NATS server answers{detail}"
                await _close(client)
            else:
                self.client, self.problem = client, None
                self.is_refused, self._has_connected = False, True
                return client
        self.is_refused = bool(refusal) and not self._has_connected
        return None

    async def close(self) -> None:
        if client := self.client:
            self.client = None
            self._addresses = {*self.servers.addresses, *(url.netloc for url in client.servers)}
            await _close(client)

    async def _open(self, client: Client, address: str) -> None:
        # A cluster tells of its servers by number, and certificates are for names.
        named = address if address in self.servers.addresses else self.servers.addresses[0]
        connecting = client.connect(
            f"{self.servers.scheme}://{address}",
            name=self._name,
            error_cb=self._notice,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            connect_timeout=int(TIMEOUT),
            flush_timeout=TIMEOUT,
            ping_interval=1,
            max_outstanding_pings=MISSED_PINGS,
            tls_hostname=named.rpartition(":")[0].strip("[]"),
            **self._options,
        )
        await asyncio.wait_for(connecting, 2 * TIMEOUT)
        if not client.is_connected:
            raise ssl.SSLError(0, "the server hung up; does it want a client certificate?")

    async def _notice(self, error: Exception) -> None:
        if "permissions violation" in str(error).lower():
            self.problem = explain(error)
            if self._throttle.allows("permissions"):
                log.warning("%s: %s", self.servers, self.problem)


class Background:
    """A thread with an event loop, for callers that have none."""

    def __init__(self, work: Coroutine[Any, Any, object]) -> None:
        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self._thread.start()

    def join(self) -> None:
        self._thread.join()

    def _run(self, work: Coroutine[Any, Any, object]) -> None:
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(work)


async def _close(client: Client) -> None:
    # The library's own close fails in several ways on a connection that never came about.
    with suppress(*TROUBLE, AssertionError, AttributeError):
        await asyncio.wait_for(client.close(), TIMEOUT)


def _refusal(error: Exception) -> str | None:
    if isinstance(error, SecureConnWantedError):
        return "the server does not offer TLS"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {explain(error)}"
    if "authorization violation" in str(error).lower():
        return "the server refused the credentials, or wants some"
    return None


def _credentials(servers: Servers) -> dict[str, Any]:
    """What the endpoint says, and otherwise the variables that NATS's own tools read."""
    variables = os.environ
    files = {name: variables.get(f"NATS_{name.upper()}", "") for name in FILES} | servers.files
    options: dict[str, Any] = {}
    if len(servers.login) == 2:
        options["user"], options["password"] = servers.login
    elif not servers.login and variables.get("NATS_PASSWORD"):
        options["user"], options["password"] = (
            variables.get("NATS_USER"),
            variables["NATS_PASSWORD"],
        )
    elif variables.get("NATS_PASSWORD"):
        options["user"], options["password"] = servers.login[0], variables["NATS_PASSWORD"]
    else:
        options["token"] = servers.login[0] if servers.login else variables.get("NATS_TOKEN")
    if files["creds"] or files["nkey"]:
        options |= _signing(files["creds"] or files["nkey"], bool(files["creds"]))
    if files["ca"] or files["cert"] or files["key"]:
        options["tls"] = _tls(files["ca"], files["cert"], files["key"])
    return options


def _signing(name: str, with_jwt: bool) -> dict[str, Any]:
    nkeys = import_extra("nkeys", "nats")
    text = _read(name)
    seed, jwt = _SEED.search(text), _JWT.search(text)
    # The library does not look at a seed's checksum, but writes it.
    whole = seed and nkeys.encode_seed(base64.b32decode(seed[0] + "======")[2:34], _USER).decode()
    if not seed or seed[0] != whole or (with_jwt and not jwt):
        raise SettingError(f"{name}: not a NATS {'.creds file' if with_jwt else 'user seed'}")
    if jwt and with_jwt:
        lines = "BEGIN NATS USER JWT", jwt[1], "BEGIN USER NKEY SEED", seed[0], ""
        return {"user_credentials": RawCredentials("\n".join(lines))}
    return {"nkeys_seed_str": seed[0]}


def _tls(authority: str, certificate: str, key: str) -> ssl.SSLContext:
    if key and not certificate:
        raise SettingError(f"{key}: a TLS key needs its certificate, as cert")
    for name in filter(None, (authority, certificate, key)):
        _read(name)
    try:
        context = ssl.create_default_context(cafile=authority or None)
    except ssl.SSLError:
        raise SettingError(f"{authority}: not a certificate in PEM") from None
    try:
        if certificate:
            context.load_cert_chain(certificate, key or None, password="")
    except ssl.SSLError:
        raise SettingError(f"{certificate}: not a certificate with its unencrypted key") from None
    return context


def _read(name: str) -> str:
    try:
        return Path(name).read_text("ascii", errors="replace")
    except (OSError, ValueError) as error:
        raise SettingError(f"{name}: {explain(error)}") from None


async def open_consumer(streams: JetStreamContext, stream: str, **settings: Any) -> ConsumerInfo:
    """Open a consumer that lasts as long as its reader.

    It may take several tries: for a minute or two after a server's death, the cluster can still
    place a consumer on that server.
    """
    settings |= {"ack_policy": AckPolicy.NONE, "num_replicas": 1, "mem_storage": True}
    for tries in range(1, CONSUMER_TRIES):
        with suppress(TimeoutError):
            patience = FIRST_CONSUMER_TIMEOUT * tries
            return await streams.add_consumer(stream, None, patience, name=uuid4().hex, **settings)
    return await streams.add_consumer(stream, name=uuid4().hex, **settings)
