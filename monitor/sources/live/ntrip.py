"""A mountpoint of an NTRIP caster, of version 1 or 2."""

import base64
import logging
import os
import re
import socket
import ssl
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

from monitor.errors import InputError, SettingError
from monitor.sources.live.links import Read, address_in, reader_of, without_login

logger = logging.getLogger(__name__)

SCHEMES = {"ntrip": 2101, "ntrips": 443}
PASSWORD_VARIABLE = "NTRIP_PASSWORD"
ANSWER_TIMEOUT = 10.0
# A caster may take the login for a second one until it has noticed that the first is gone.
MOST_DENIALS = 8
_LONGEST_HEADER = 1 << 14
_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/1\.\d) +(\d{3})")
# Most casters of version 1 answer a request of version 2 in their own way, but some hang up.
_NOT_UNDERSTOOD = re.compile(rb"\Z|HTTP/1\.\d +(400|505)")
_BLANK_LINE = re.compile(rb"\r?\n\r?\n")
_CHUNK_START = re.compile(rb"(?:\r?\n)?([0-9A-Fa-f]{1,8})[^\n]*\n")
_LONGEST_CHUNK_START = 1024


@dataclass
class Mountpoint:
    """Only a refused login is final.

    Any other answer may pass. A caster says the same of a station that is down as of a wrong name,
    shows a web page during maintenance, and has a bad certificate until our clock is set at boot.
    """

    scheme: str
    address: tuple[str, int]
    mount: str
    login: bytes | None = field(repr=False)
    _has_streamed: bool = False
    _denials: int = 0

    longest_silence = 75.0  # some stations send every 30 s
    longest_wait = 60.0  # casters ban clients that knock too often

    @property
    def name(self) -> str:
        return f"{self.scheme}://{self._host}/{self.mount}"

    @property
    def _host(self) -> str:
        host, port = self.address
        return f"[{host}]:{port}" if ":" in host else f"{host.encode('idna').decode()}:{port}"

    @contextmanager
    def open(self) -> Iterator[Read]:
        with ExitStack() as stack:
            for version in (2, 1):
                read = self._ask(version, stack)
                header, rest = _answer(read)
                if not _NOT_UNDERSTOOD.match(header):
                    break
            self._judge(header)
            self._has_streamed, self._denials = True, 0
            pieces = _pieces(rest, read)
            is_chunked = re.search(rb"(?im)^transfer-encoding:.*chunked", header)
            yield (_without_chunks(pieces) if is_chunked else pieces).__next__

    def _ask(self, version: int, stack: ExitStack) -> Read:
        stack.close()
        connection = stack.enter_context(socket.create_connection(self.address, ANSWER_TIMEOUT))
        if self.scheme == "ntrips":
            connection = stack.enter_context(self._secured(connection))
        connection.sendall(self._request(version))
        return reader_of(connection)

    def _secured(self, connection: socket.socket) -> ssl.SSLSocket:
        try:
            return ssl.create_default_context().wrap_socket(
                connection, server_hostname=self.address[0]
            )
        except ssl.SSLCertVerificationError as error:
            raise ConnectionError(
                f"the caster's certificate is not trusted ({error.verify_message}); "
                "SSL_CERT_FILE names a file of further authorities"
            ) from None
        except ssl.SSLError as error:
            if error.reason != "WRONG_VERSION_NUMBER":
                raise
            raise ConnectionError("this port does not speak TLS; try ntrip://") from None

    def _request(self, version: int) -> bytes:
        lines = [
            f"GET /{quote(self.mount)} HTTP/1.{version - 1}",
            f"Host: {self._host}",
            "User-Agent: NTRIP sam-monitor",
        ]
        if version == 2:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        if self.login:
            lines.append(f"Authorization: Basic {base64.b64encode(self.login).decode()}")
        return "\r\n".join([*lines, "", ""]).encode()

    def _judge(self, header: bytes) -> None:
        """None of the caster's own words are repeated: they could quote the login."""
        if not header:
            raise ConnectionError("closed without an answer")
        found = _STATUS.match(header)
        status = int(found[2]) if found else None
        if status in (401, 403) or header.startswith(b"ERROR - Bad Password"):
            raise self._denial()
        if found is None:
            raise ConnectionError("the answer is not NTRIP; a plain stream is tcp://HOST:PORT")
        if status == 404 or found[1] == b"SOURCETABLE" or b"gnss/sourcetable" in header.lower():
            raise ConnectionError("the caster has no such mountpoint, or its station is down")
        if status in (408, 409, 429) or found[2].startswith(b"5"):
            raise ConnectionError(f"the caster cannot serve now (status {status})")
        if status != 200:
            raise ConnectionError(f"the caster answers with status {status}; check port and scheme")
        if re.search(rb"(?im)^content-type: *text/html", header):
            raise ConnectionError("the answer is a web page; check the port and the mountpoint")

    def _denial(self) -> Exception:
        self._denials += 1
        cause = "the caster refuses this user or password"
        if not self.login:
            cause = "the caster wants a login: "
            cause += f"put USER@ before the host, and set {PASSWORD_VARIABLE}"
        if self._has_streamed and self._denials < MOST_DENIALS:
            return ConnectionError(cause)
        return InputError(f"{self.name}: {cause}")


def is_named_by(source: str) -> bool:
    return source.partition("://")[0] in SCHEMES and "://" in source


def mountpoints(urls: Sequence[str], password_file: Path | None) -> list[Mountpoint]:
    """Those of one caster, so that its password goes to no other."""
    casters, mounts = set(), []
    for url in urls:
        scheme, _, rest = url.partition("://")
        login, _, rest = rest.rpartition("@")  # a password may hold any sign
        host, _, path = rest.partition("/")
        address = address_in(host, SCHEMES.get(scheme))
        names = [unquote(name) for name in path.removesuffix("/").split(",")]
        if scheme not in SCHEMES or not (address and all(n and n.isprintable() for n in names)):
            raise SettingError(
                f"a caster's stream is ntrip://USER@HOST:PORT/MOUNT, not {without_login(url)!r}"
            )
        casters.add((scheme, address, login))
        mounts += names
    if len(casters) > 1:
        raise SettingError("one `attach` takes mountpoints of one caster and one user")
    scheme, address, login = casters.pop()
    credentials = _credentials(login, password_file)
    return [Mountpoint(scheme, address, mount, credentials) for mount in dict.fromkeys(mounts)]


def _credentials(login: str, password_file: Path | None) -> bytes | None:
    user, _, written = login.partition(":")
    if password_file:
        if not user:
            raise SettingError("--password-file needs a user, as in ntrip://USER@HOST:PORT/MOUNT")
        password = password_file.read_bytes().removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")
    elif written:
        logger.warning("others can see a password in a command; set %s", PASSWORD_VARIABLE)
        password = os.fsencode(unquote(written))
    else:
        password = os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
    return os.fsencode(unquote(user)) + b":" + password if user else None


def _answer(read: Read) -> tuple[bytes, bytes]:
    """The header, and what came after it. Both are empty if the caster hangs up at once."""
    data, deadline = b"", time.monotonic() + ANSWER_TIMEOUT
    while len(data) < _LONGEST_HEADER:
        first, line_end, rest = data.partition(b"\n")
        # Only an HTTP success is sure to go on to a blank line, and needs to.
        if line_end and not re.match(rb"HTTP/1\.\d +200", first):
            return first, rest
        if found := _BLANK_LINE.search(data):
            return data[: found.start()], data[found.end() :]
        if time.monotonic() > deadline:
            raise TimeoutError(f"no answer in {ANSWER_TIMEOUT:g} s")
        try:
            data += read()
        except ConnectionError:
            break
    return data, b""


def _pieces(first: bytes, read: Read) -> Iterator[bytes]:
    yield first
    while True:
        yield read()


def _without_chunks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """One piece out for each that comes in, so that no half chunk is held back."""
    held, left = b"", 0
    for piece in pieces:
        held, data, fault = held + piece, b"", None
        while held and not fault:
            if left:
                part, held = held[:left], held[left:]
                data, left = data + part, left - len(part)
            elif found := _CHUNK_START.match(held):
                left, held = int(found[1], 16), held[found.end() :]
                fault = None if left else "the caster has ended the stream"
            elif len(held) > _LONGEST_CHUNK_START:
                fault = "the caster's chunks are out of step"
            else:
                break
        yield data
        if fault:
            raise ConnectionError(fault)
