"""Real NATS servers on loopback, and a plain peer that shares no code with the product."""

import json
import random
import socket
import threading
import time
import zlib
from contextlib import suppress
from types import SimpleNamespace

import pytest

from monitor import Publisher, Sample
from monitor.cli.simulated.network import cluster_commands, find_server
from monitor.client.publisher import MESSAGE_SAMPLES
from tests.harness import QUIET, THREAT, wait_for
from tests.support import PAPER_FLAGS

pytest.importorskip("nats", reason="the nats extra is not installed")
SERVER = find_server()
if SERVER is None:
    pytest.skip("nats-server is not installed", allow_module_level=True)

SLOW = 60
"""Seconds for what takes elections, on a loaded machine."""
EPOCHS = 100
MOST_TAPS = 56
"""With so many, a full message just fits a server's usual `max_payload`."""


class Cluster:
    def __init__(self, bench, folder, size=1, settings=None):
        self._bench, self.commands = bench, cluster_commands(SERVER, folder, size)
        if settings:
            (folder / "server.conf").write_text(settings)
            for words in self.commands.values():
                words += ["-c", folder / "server.conf"]
        self.servers = {}
        for address in self.commands:
            self.start(address)
        self.address = next(iter(self.commands))
        self.endpoint = f"nats://{','.join(self.commands)}"

    def start(self, address):
        self.servers[address] = self._bench.process(*self.commands[address])

        def listens():
            with suppress(OSError), connect(address):
                return True

        wait_for(listens)

    def worker(self, *flags, endpoint=None, model=PAPER_FLAGS, partitions=2):
        flags = *flags, *(["--partitions", partitions] if partitions else [])
        listen = endpoint or self.endpoint
        return self._bench.command("run", "--listen", listen, *model, *flags)

    def peer(self, subject="sam.events.>", address=None, **login):
        peer = Peer(address or self.address, subject, login)
        self._bench.callback(peer.close)
        return peer


def ready(worker):
    wait_for(lambda: "publishing on" in worker.log or worker.popen.poll() is not None, SLOW)
    assert worker.popen.poll() is None, worker.log
    return worker


def held(worker):
    """The partitions that its log says it has."""
    partitions = set()
    for line in worker.log.splitlines():
        verb, found, rest = line.partition(" partition ")
        if found and not verb.endswith(("cannot take", "cannot save")):
            number = int(rest.replace(":", ",").partition(",")[0])
            (partitions.add if verb.endswith("took") else partitions.discard)(number)
    return partitions


def connect(address):
    host, port = address.split(":")
    return socket.create_connection((host, int(port)))


class Peer:
    """NATS's text protocol over a bare socket."""

    def __init__(self, address, subject, login):
        self.messages, self.errors = [], []
        self._socket, self._pongs = connect(address), 0
        options = json.dumps({"verbose": False, "headers": True} | login)
        self._socket.sendall(
            f"CONNECT {options}\r\nSUB {subject} 1\r\nSUB _INBOX.p.* 2\r\n".encode()
        )
        self._thread = threading.Thread(target=self._read)
        self._thread.start()
        self.flush()

    def flush(self):
        before = self._pongs
        self._socket.sendall(b"PING\r\n")
        wait_for(lambda: self._pongs > before)

    def publish(self, subject, body, reply="", headers=None):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        lines = "".join(f"{key}: {value}\r\n" for key, value in (headers or {}).items())
        head = f"NATS/1.0\r\n{lines}\r\n".encode() if headers else b""
        sizes = f"{len(head)} {len(head + data)}" if head else len(data)
        line = f"{'HPUB' if head else 'PUB'} {subject} {reply} {sizes}\r\n"
        self._socket.sendall(line.encode() + head + data + b"\r\n")

    def request(self, subject, body=b""):
        self.publish(subject, body, reply := f"_INBOX.p.{random.getrandbits(60)}")
        return wait_for(lambda: [m for m in self.messages if m.subject == reply])[0].json

    def send(self, samples, headers=None):
        """As the manual says, for a name that needs no escape."""
        name = samples[0].get("receiver", "default")
        self.publish(f"sam.samples.{zlib.crc32(name.encode()) % 256}.{name}", samples, "", headers)

    def events(self, kind=None, **fields):
        wanted = fields | ({"class": kind} if kind else {})
        found = [m.json for m in list(self.messages) if m.subject.startswith("sam.")]
        return [event for event in found if event.items() >= wanted.items()]

    def until(self, kind, **fields):
        return wait_for(lambda: self.events(kind, **fields))[0]

    def rejected(self):
        """The sum of each run's latest heartbeat."""
        latest = {beat["run"]: beat["rejected"] for beat in self.events("heartbeat")}
        causes = {cause for counts in latest.values() for cause in counts}
        return {cause: sum(counts.get(cause, 0) for counts in latest.values()) for cause in causes}

    def accepted(self):
        """The sum of each run's latest heartbeat."""
        return sum({beat["run"]: beat["accepted"] for beat in self.events("heartbeat")}.values())

    def close(self):
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()

    def _read(self):
        with suppress(OSError), self._socket.makefile("rb") as stream:
            for line in stream:
                verb, *words = line.decode().split()
                if verb in ("MSG", "HMSG"):
                    whole = stream.read(int(words[-1]) + 2)[:-2]
                    data = whole[int(words[-2]) :] if verb == "HMSG" else whole
                    message = SimpleNamespace(subject=words[0], data=data, json={}, at=time.time())
                    with suppress(ValueError):
                        message.json = json.loads(data)
                    self.messages.append(message)
                elif verb == "PING":
                    self._socket.sendall(b"PONG\r\n")
                elif verb == "PONG":
                    self._pongs += 1
                elif verb == "-ERR":
                    self.errors.append(line.decode())


class Repeater:
    """Calls a function on a schedule, in a thread."""

    def __init__(self, bench, period, function):
        self._stop, self._error = threading.Event(), None
        self._thread = threading.Thread(target=self._run, args=(period, function))
        self._thread.start()
        bench.callback(self.close)

    def close(self):
        self._stop.set()
        self._thread.join()
        assert self._error is None

    def _run(self, period, function):
        try:
            while not self._stop.wait(period):
                function()
        except Exception as error:
            self._error = error


class Stations:
    """Receivers at 10 Hz, on Unix time. `value(receiver, channel, tick)` is each sample's SAM."""

    def __init__(self, bench, endpoint, receivers, channels, value):
        self.start, self.ticks = time.time(), 0
        self._names, self._value = [(r, c) for r in receivers for c in channels], value
        self.publisher = Publisher(endpoint)
        bench.callback(self.publisher.close, flush=False)
        assert self.publisher.wait(SLOW)
        self.start = round(time.time())
        self.close = Repeater(bench, 0.05, self._send).close

    def tick_of(self, t):
        return round((t - self.start) * 10)

    def _send(self):
        while (t := self.start + self.ticks / 10) <= time.time():
            # The buffering allows for a loaded test machine.
            self.publisher.send(
                [
                    Sample(t, c, r, sam=self._value(r, c, self.ticks), buffering=1.5)
                    for r, c in self._names
                ]
            )
            self.ticks += 1


def full_message(receiver, number, taps=MOST_TAPS):
    """As many samples as `Publisher` puts in one message. They raise one alarm, at `alarm_time`."""
    offsets = [round(n / 100 - 0.3, 2) for n in range(taps)] or None
    heights = offsets and [round(1000.123456 - 900 * abs(offset), 6) for offset in offsets]
    padding = {"elevation": 40.5, "azimuth": 123.5, "taps": heights, "offsets": offsets}
    samples = []
    for t in range(number * EPOCHS, (number + 1) * EPOCHS):
        for n in range(MESSAGE_SAMPLES // EPOCHS):
            sam = THREAT if (n, t) == (0, alarm_time(number)) else QUIET
            samples.append(Sample(t, f"q{n}", receiver, sam=sam, **padding))
    return samples


def alarm_time(number):
    return number * EPOCHS + EPOCHS // 2


def one_receiver_each(partitions):
    """A receiver's name for each partition."""
    names = (f"bulk-{number}" for number in range(10_000))
    return list({zlib.crc32(name.encode()) % 256 % partitions: name for name in names}.values())


class Valve:
    """A relay to a server, which can keep back what its client sends, as a full link would."""

    def __init__(self, bench, address):
        self.open, self.has_drained = threading.Event(), threading.Event()
        self.open.set()
        self._listener = bench.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.endpoint = f"nats://127.0.0.1:{self._listener.getsockname()[1]}"
        bench.callback(self.open.set)
        threading.Thread(target=self._serve, args=[address], daemon=True).start()

    def _serve(self, address):
        with suppress(OSError), self._listener.accept()[0] as near, connect(address) as far:
            threading.Thread(target=self._back, args=(far, near), daemon=True).start()
            kept = b""
            with suppress(OSError):
                while data := near.recv(1 << 20):
                    kept += data
                    if self.open.is_set():
                        far.sendall(kept)
                        kept = b""
            self.kept = kept
            self.open.wait()
            far.sendall(kept)
            time.sleep(1)
            self.has_drained.set()

    def _back(self, far, near):
        with suppress(OSError):
            while data := far.recv(1 << 20):
                with suppress(OSError):
                    near.sendall(data)
