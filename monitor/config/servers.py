"""The endpoint of a NATS cluster: its servers, and how to be let in."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote

FILES = ("creds", "nkey", "ca", "cert", "key")

_SCHEME = re.compile(r"(nats|tls)://")
_SERVER = re.compile(r"(?:[\w.-]+|\[[\w:.]+\]):(\d{1,5})", re.ASCII)
_LOGIN = re.compile(r"^(.*?://)?.*@", re.DOTALL)


def is_nats(endpoint: str) -> bool:
    return bool(_SCHEME.match(endpoint))


def without_secrets(text: str) -> str:
    """An endpoint, even a faulty one, fit to be shown.

    >>> without_secrets("nat://rover:pa@ss@host:4222")
    'nat://host:4222'
    """
    return _LOGIN.sub(r"\1", text).partition("?")[0]


@dataclass(frozen=True)
class Servers:
    """`nats://[USER:PASSWORD@ or TOKEN@]HOST:PORT[,HOST:PORT...][?ca=FILE&...]`

    >>> print(Servers.parse("tls://rover:secret@a:4222,tls://b:4222?ca=ca.pem"))
    tls://a:4222,b:4222
    """

    scheme: str
    addresses: tuple[str, ...]
    files: dict[str, str]
    login: tuple[str, ...] = field(repr=False)
    """A token, a user and a password, or nothing."""

    def __str__(self) -> str:
        return f"{self.scheme}://{','.join(self.addresses)}"

    @classmethod
    def parse(cls, endpoint: str) -> Self:
        """Raises ValueError."""
        shown = repr(without_secrets(endpoint))
        places, _, query = endpoint.partition("?")
        addresses, logins = [], set()
        for place in places.split(","):
            login, _, address = re.sub(r"^(nats|tls)://", "", place).rpartition("@")
            address = address.removesuffix("/")
            if not (match := _SERVER.fullmatch(address)) or not 0 < int(match[1]) <= 65535:
                raise ValueError(
                    f"{shown} is not an endpoint: write nats://HOST:PORT, with commas between "
                    "servers. In a password, write , ? and % as %2C, %3F and %25"
                )
            addresses.append(address)
            logins |= {tuple(map(unquote, login.split(":", 1)))} if login else set()
        if len(logins) > 1:
            raise ValueError(f"{shown}: the servers of a cluster take one and the same login")
        pairs = [option.partition("=") for option in query.split("&") if query]
        if not all(name in FILES and value for name, _, value in pairs):
            raise ValueError(f"{shown}: after ? come NAME=FILE, for NAME in {', '.join(FILES)}")
        files = {name: unquote(value) for name, _, value in pairs}
        scheme = "tls" if "tls://" in places else "nats"
        return cls(scheme, tuple(addresses), files, logins.pop() if logins else ())


def shown(endpoint: str) -> str:
    """A valid endpoint of either kind, without its secrets."""
    return str(Servers.parse(endpoint)) if is_nats(endpoint) else endpoint
