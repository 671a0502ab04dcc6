"""Appending to the journal, through rotation and full disks."""

import json
import logging
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from monitor import system
from monitor.config.config import Config
from monitor.detect.timing import Moment
from monitor.errors import MonitorError, SettingError
from monitor.samples import Key, Sample
from monitor.storage.journal import JournalHeader, segment_name, segments
from monitor.wire import clock
from monitor.wire.codec import encode
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)

LEAST_SEGMENTS = 8
LARGEST_SEGMENT = 64_000_000
RETRY_PERIOD = 2.0
HELD_ALARMS = 200_000


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a journal's folder, which no other daemon may use meanwhile."""
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise SettingError(f"{folder}: the journal's folder cannot be written to")
    with ExitStack() as stack:
        try:
            stack.enter_context(system.locked(folder))
        except BlockingIOError:
            raise MonitorError(f"{folder}: another daemon writes its journal here") from None
        yield


class JournalWriter:
    """Collects what the engine was told, and writes it out with the alarms that it caused.

    No failure of the disk is raised. Samples are then lost, but alarms are held in memory
    and written as soon as there is room. `checkpoint` gives the settings and models from
    which a new engine could carry on.
    """

    def __init__(self, folder: Path, cap: int, run: str, checkpoint: Callable[[], Config]) -> None:
        self.errors = 0
        self._folder, self._cap, self._run, self._checkpoint = folder, cap, run, checkpoint
        self._lock = ExitStack()
        self._lock.enter_context(claimed(folder))
        existing = segments(folder)
        self._number = max(existing, default=0)
        self._closed = deque((path, path.stat().st_size) for path in existing.values())
        self._total = sum(size for _, size in self._closed)
        self._file: int | None = None
        self._part = self._size = self._full_at = 0
        self._records: list[bytes] = []
        self._alarms: deque[bytes] = deque(maxlen=HELD_ALARMS)
        self._idle_expiry: bytes | None = None
        self._has_expired = False
        self._retry_at = -math.inf
        self._throttle = Throttle()
        self._syncer = ThreadPoolExecutor(1)
        self._syncing: Future[None] | None = None
        self.commit()

    def add_samples(self, samples: list[Sample], moment: Moment, disputed: list[Key]) -> None:
        if self._idle_expiry:
            self._records.append(self._idle_expiry)
            self._idle_expiry = None
        record: dict[str, object] = {"class": "samples"}
        record |= {key: value for key, value in moment._asdict().items() if math.isfinite(value)}
        if disputed:
            record["disputed"] = disputed
        head = json.dumps(record, separators=(",", ":")).removesuffix("}")
        self._records.append(b'%s,"samples":%s}\n' % (head.encode(), encode(samples)))

    def add_expiry(self, now: float, changed: bool) -> None:
        """Of the expiries that show no change, only the first and those before samples count."""
        self._idle_expiry = f'{{"class":"expiry","now":{now!r}}}\n'.encode()
        if changed or not self._has_expired:
            self._records.append(self._idle_expiry)
            self._idle_expiry, self._has_expired = None, True

    def add_positions(self, events: Iterable[bytes]) -> None:
        """Like samples, these are lost on a full disk: there are too many to hold."""
        self._records += [event + b"\n" for event in events]

    def add_reload(self, config: Config) -> None:
        self._records.append(f'{{"class":"reload","config":{config.model_dump_json()}}}\n'.encode())

    def commit(self, alarms: Iterable[bytes] = ()) -> None:
        """Hand all to the kernel, where it outlives this process. Call before publishing."""
        self._alarms.extend(alarm + b"\n" for alarm in alarms)
        records, self._records = b"".join(self._records), []
        try:
            if self._file is not None:
                self._append(records)
                if self._size >= self._full_at:
                    self._open_segment()
            elif clock.now() >= self._retry_at:
                # The checkpoint already holds the effect of these records.
                self._open_segment()
                self._append(b"")
                # Only now, with the held alarms written, is it safe to say so.
                if self._retry_at > -math.inf and self._throttle.allows("recovered"):
                    log.info("the journal goes on in %s", self._path)
                self._retry_at = -math.inf
        except OSError as error:
            self._fail(error)

    def sync(self) -> None:
        """Start to write through to the disk, without waiting for it."""
        if self._syncing and self._syncing.done():
            error, self._syncing = self._syncing.exception(), None
            if isinstance(error, OSError):
                self._fail(error)
        if self._file is not None and self._syncing is None:
            self._syncing = self._syncer.submit(os.fsync, self._file)

    def close(self) -> None:
        if self._alarms:
            self._retry_at = -math.inf
            self.commit()
        if self._alarms:
            log.error("%d published alarms could not be written to the journal", len(self._alarms))
        self._close_segment()
        self._syncer.shutdown()
        self._lock.close()

    @property
    def _path(self) -> Path:
        return self._folder / segment_name(self._number)

    def _append(self, records: bytes) -> None:
        start = self._size + len(records)
        try:
            self._write(records + b"".join(self._alarms))
        finally:
            while self._alarms and (start := start + len(self._alarms[0])) <= self._size:
                self._alarms.popleft()

    def _write(self, data: bytes) -> None:
        assert self._file is not None
        while self._closed and self._total + len(data) > self._cap:
            path, size = self._closed.popleft()
            self._total -= size
            path.unlink(missing_ok=True)
        while data:
            written = os.write(self._file, data)
            self._size += written
            self._total += written
            data = data[written:]

    def _open_segment(self) -> None:
        self._close_segment()
        self._number += 1
        self._part += 1
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND | system.BINARY
        self._file = os.open(self._path, flags, 0o644)
        self._syncer.submit(system.sync_folder, self._folder)
        self._size = self._full_at = 0
        opened = datetime.now(UTC).isoformat(timespec="milliseconds")
        header = JournalHeader(
            run=self._run, part=self._part, opened=opened, config=self._checkpoint()
        )
        self._write(header.model_dump_json(by_alias=True, exclude_none=True).encode() + b"\n")
        self._full_at = self._size + min(self._cap // LEAST_SEGMENTS, LARGEST_SEGMENT)

    def _close_segment(self) -> None:
        if self._file is None:
            return
        self._syncer.submit(_sync_and_close, self._file)  # queued behind any sync of it
        self._file = None
        if self._full_at:
            self._closed.append((self._path, self._size))
        else:  # not even the header fitted
            self._total -= self._size
            with suppress(OSError):
                self._path.unlink()

    def _fail(self, error: OSError) -> None:
        self.errors += 1
        if self._throttle.allows("failed"):
            log.error(
                "cannot write the journal in %s: %s. Monitoring goes on; alarms are held "
                "in memory, and samples are not recorded",
                self._folder,
                error.strerror,
            )
        self._close_segment()
        self._part += 1
        self._retry_at = clock.now() + RETRY_PERIOD


def _sync_and_close(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
