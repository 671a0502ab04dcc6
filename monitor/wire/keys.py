"""CURVE keys, in ZeroMQ's certificate files."""

import logging
import os
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import zmq
from zmq.auth.certs import load_certificate
from zmq.utils import z85

from monitor import system
from monitor.errors import SettingError, import_extra
from monitor.wire.sockets import Socket

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClientKeys:
    """What a source or a subscriber needs to reach a daemon that uses CURVE."""

    daemon: bytes
    """The daemon's public key."""
    secret: bytes = field(repr=False)

    @classmethod
    def load(cls, daemon_key: str | Path, secret_key: str | Path) -> Self:
        """Read the daemon's NAME.key and the client's own NAME.key_secret."""
        return cls(read_public_key(Path(daemon_key)), read_secret_key(Path(secret_key)))

    def apply(self, socket: Socket) -> None:
        socket.curve_serverkey = self.daemon
        socket.curve_publickey = zmq.curve_public(self.secret)
        socket.curve_secretkey = self.secret


def prepare_for_nats(keys: ClientKeys | None) -> None:
    """Raise unless a nats:// endpoint can be used, and with no keys that it would ignore."""
    if keys:
        raise SettingError("CURVE keys are for ZeroMQ; nats:// has its own credentials and TLS")
    import_extra("nats", "nats")


def write_key_pair(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key and STEM.key_secret, and never over an existing key."""
    public_path, secret_path = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    for path in (public_path, secret_path):
        if os.path.lexists(path):
            raise SettingError(f"{path} exists; remove it first, or choose another name")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'curve\n    public-key = "{public}"\n'
    stem.parent.mkdir(parents=True, exist_ok=True)
    _create(secret_path, f'# Keep this file secret.\n{text}    secret-key = "{secret}"\n', 0o600)
    _create(public_path, text, 0o644)
    return public_path, secret_path


def read_public_key(path: Path) -> bytes:
    return _read(path)[0]


def read_public_keys(names: Iterable[str]) -> frozenset[bytes]:
    """The keys in these files, and in the *.key files of these folders."""
    paths = [Path(name) for name in names]
    files = [file for path in paths for file in (path.glob("*.key") if path.is_dir() else [path])]
    return frozenset(map(read_public_key, files))


def read_secret_key(path: Path) -> bytes:
    _, secret = _read(path)
    if secret is None:
        raise SettingError(f"{path}: holds no secret key; name the .key_secret file")
    if system.is_readable_by_all(path):
        log.warning("%s can be read by every user; chmod 600 it", path)
    return secret


def _create(path: Path, text: str, mode: int) -> None:
    # The mode is set at creation, so that the secret is never readable, even briefly.
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
        file.write(text)


def _read(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
        if all(len(z85.decode(key)) == 32 for key in (public, secret) if key is not None):
            return public, secret
    except OSError as error:
        raise SettingError(f"{path}: {error.strerror or 'No such file'}") from None
    except (ValueError, LookupError, struct.error):
        pass
    raise SettingError(f"{path}: not a CURVE key; `sam-monitor keygen` writes one")
