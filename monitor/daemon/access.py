"""Who may connect to the daemon."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from monitor.config.daemon import DaemonSettings
from monitor.errors import MonitorError
from monitor.wire.keys import read_public_keys, read_secret_key
from monitor.wire.refusals import RefusedInput
from monitor.wire.sockets import Context, Socket

Role = Literal["source", "subscriber"]


@dataclass(frozen=True)
class DaemonKeys:
    """The daemon's secret, and the public keys that are allowed in each role."""

    secret: bytes = field(repr=False)
    allowed: dict[Role, frozenset[bytes]]

    @classmethod
    def load(cls, settings: DaemonSettings) -> Self | None:
        """None when the settings do not ask for CURVE."""
        if settings.secret_key is None:
            return None
        return cls(
            read_secret_key(Path(settings.secret_key)),
            {
                "source": read_public_keys(settings.source_keys),
                "subscriber": read_public_keys(settings.subscriber_keys),
            },
        )


@dataclass(frozen=True)
class _Provider:
    """The form in which pyzmq takes a check of keys."""

    check: Callable[[Role, bytes], bool]
    role: Role

    def callback(self, domain: str, key: bytes) -> bool:
        return self.check(self.role, key)


class Gate:
    """Makes sockets CURVE servers that let in the listed keys alone."""

    def __init__(self, context: Context, keys: DaemonKeys, refusals: RefusedInput) -> None:
        self.keys = keys
        """Replace them to change who may connect from now on."""
        self._refusals = refusals
        self._authenticator = ThreadAuthenticator(context)
        for role in keys.allowed:
            self._authenticator.configure_curve_callback(role, _Provider(self._admits, role))
        self._authenticator.start()

    def guard(self, socket: Socket, role: Role) -> None:
        """Call before the socket binds or connects."""
        socket.curve_secretkey = self.keys.secret
        socket.curve_server = True
        socket.zap_domain = role.encode()
        try:
            # Without this, any key gets in whenever the authenticator is not running.
            socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)
        except zmq.ZMQError:
            raise MonitorError(
                "this libzmq cannot enforce a list of keys; install pyzmq from its wheel"
            ) from None

    def close(self) -> None:
        self._authenticator.stop()

    def _admits(self, role: Role, key: bytes) -> bool:
        if key in self.keys.allowed[role]:
            return True
        self._refusals.add("key_not_allowed", f"{key.decode()} is not in {role}_keys")
        return False
