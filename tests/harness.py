"""Real daemons, and plain pyzmq peers that share no code with the product."""

import json
import os
import re
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, suppress

import zmq

from tests.forked import CAN_FORK, ForkedCommand
from tests.support import COMMAND, PAPER_FLAGS

ANY_PORT = "tcp://127.0.0.1:*"
QUIET, THREAT = 0.1, 0.3
PATIENCE = 30


def wait_for(condition, timeout=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return value


def samples(channel, values, *, start=0, step=1.0, **fields):
    return [
        {"t": (start + n) * step, "channel": channel, "sam": value, **fields}
        for n, value in enumerate(values)
    ]


def healthy(channel, **fields):
    """Samples that leave a channel ok for a minute, as their source may buffer so long."""
    return samples(channel, [QUIET] * 8, step=100.0, buffering=60.0, **fields)


class Process:
    """A child whose output is collected in `log`."""

    def __init__(self, start, arguments, **options):
        """`start` is `subprocess.Popen` or `ForkedCommand`."""
        self.log = ""
        readable, writable = os.pipe()
        with os.fdopen(writable, "wb") as output:
            self.popen = start(list(map(str, arguments)), stdout=output, stderr=output, **options)
        self._reader = threading.Thread(target=self._read, args=[readable])
        self._reader.start()

    def _read(self, descriptor):
        with os.fdopen(descriptor, "rb") as lines:
            for line in lines:
                self.log += line.decode()

    def wait_for_log(self, pattern):
        def found():
            has_ended = not self._reader.is_alive()
            match = re.search(pattern, self.log)
            assert match or not has_ended, self.log
            return match

        return wait_for(found)

    def send(self, number):
        self.popen.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        self.send(number)
        self._reader.join(PATIENCE)
        return self.popen.wait(PATIENCE)

    def close(self):
        self.stop(signal.SIGKILL)
        assert "Traceback" not in self.log, self.log


class Subscriber:
    """Reads the feed only when asked to."""

    def __init__(self, socket):
        self.socket = socket
        self.events = []

    def read(self, timeout):
        if not self.socket.poll(int(timeout * 1000)):
            return None
        topic, body = self.socket.recv_multipart()
        self.events.append(json.loads(body) | {"topic": topic.decode()})
        return self.events[-1]

    def until(self, kind, condition=lambda event: True, **fields):
        """The next event of this class that has these fields."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            event = self.read(0.1)
            if event and event.items() >= {"class": kind, **fields}.items() and condition(event):
                return event
        raise AssertionError(f"no {kind} with {fields}; the last events: {self.events[-3:]}")

    def until_rejected(self, cause, count=1):
        return self.until("heartbeat", lambda beat: beat["rejected"].get(cause, 0) >= count)

    def seen(self, kind):
        return [event for event in self.events if event["class"] == kind]


class Source:
    def __init__(self, socket):
        self.socket = socket

    def await_daemon(self):
        while True:
            assert self.socket.poll(PATIENCE * 1000), "the daemon did not subscribe"
            if self.socket.recv() == b"\x01":
                return self

    def send(self, message):
        self.socket.send(message if isinstance(message, bytes) else json.dumps(message).encode())


class Ticker:
    """A live source: each channel's current value, ten times a second."""

    def __init__(self, source, values):
        self.values = values
        self._source, self._stop = source, threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        t = 0
        while not self._stop.wait(0.1):
            t += 0.1
            # The buffering allows for a loaded test machine.
            self._source.send(
                [{"t": t, "channel": c, "sam": v, "buffering": 1.5} for c, v in self.values.items()]
            )

    def close(self):
        self._stop.set()
        self._thread.join()


class Bench(ExitStack):
    """Makes processes and sockets, and ends them all."""

    def __init__(self):
        super().__init__()
        self._context = zmq.Context()
        self._sockets = []  # or one that a test does not name would be collected
        self.callback(self._context.destroy, linger=0)

    def process(self, *command, **options):
        process = Process(subprocess.Popen, command, **options)
        self.callback(process.close)
        return process

    def command(self, *arguments):
        """Start sam-monitor, as a fork where the system allows that."""
        if not CAN_FORK:
            return self.process(*COMMAND, *arguments)
        process = Process(ForkedCommand, arguments)
        self.callback(process.close)
        return process

    def daemon(self, *flags, listen=ANY_PORT, output=ANY_PORT, model=PAPER_FLAGS):
        endpoints = ["--output", output, *(["--listen", listen] if listen else [])]
        daemon = self.command("run", *endpoints, *model, *flags)
        ready = daemon.wait_for_log(r"publishing on ([^\s,]+)(?:, listening on ([^\s,]+))?.*\n")
        daemon.output, daemon.listen = ready.groups()
        return daemon

    def socket(self, kind, keys=None, **options):
        socket = self._context.socket(kind)
        self._sockets.append(socket)
        for name, value in options.items():
            setattr(socket, name, value)
        if keys:
            keys.apply(socket)
        return socket

    def subscriber(self, daemon, topic="", **options):
        socket = self.socket(zmq.SUB, **options)
        socket.subscribe(topic)
        socket.connect(daemon.output)
        return Subscriber(socket)

    def source(self, daemon, **options):
        socket = self.socket(zmq.XPUB, sndhwm=0, immediate=True, **options)
        socket.connect(daemon.listen)
        return Source(socket).await_daemon()

    def pair(self, daemon, **options):
        """A source and a subscriber to everything, both connected."""
        subscriber = self.subscriber(daemon, **options)
        subscriber.until("heartbeat")
        return self.source(daemon, **options), subscriber

    def ticker(self, daemon, values, **options):
        ticker = Ticker(self.source(daemon, **options), values)
        self.callback(ticker.close)
        return ticker


def verdicts(events):
    """Alarm events without what only the wire carries."""
    wire = ("run", "seq", "uptime", "topic")
    return [
        {key: value for key, value in event.items() if key not in wire}
        for event in events
        if event["class"] == "alarm"
    ]


def journal_lines(folder):
    for path in sorted(folder.glob("journal-*.jsonl")):
        for line in path.read_bytes().splitlines():
            with suppress(ValueError):
                yield json.loads(line)


def assert_journalled(events, folder):
    """Every alarm event that was published is in the journal, word for word."""
    alarms = (record for record in journal_lines(folder) if record["class"] == "alarm")
    written = {json.dumps(record, sort_keys=True) for record in alarms}
    published = [event for event in events if event["class"] == "alarm"]
    assert published
    for event in published:
        body = {key: value for key, value in event.items() if key != "topic"}
        assert json.dumps(body, sort_keys=True) in written, f"not in the journal: {body}"
