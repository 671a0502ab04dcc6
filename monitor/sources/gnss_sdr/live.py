"""Dumps that a running receiver is writing."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from monitor.errors import InputError
from monitor.samples import Sample
from monitor.sources.faults import Faults
from monitor.sources.gnss_sdr.channels import Channels
from monitor.sources.gnss_sdr.dumps import GROWING, RECORDED, Finder
from monitor.sources.gnss_sdr.options import GnssSdrOptions
from monitor.sources.gnss_sdr.records import COUNT, RECORD, Decoder
from monitor.sources.gnss_sdr.tracks import Interval, Tracker
from monitor.sources.reading import CommonOptions, Tally

logger = logging.getLogger(__name__)

POLL = 0.1
RESCAN = 1.0
LONGEST_DELAY = 4.0
"""Seconds after which records that were not read, or not written out, are too old to send."""
_WRITE_BUFFER = 8192
"""The receiver never flushes, so its records arrive this many bytes at a time."""
_LONGEST_BUFFER = 0.020 * _WRITE_BUFFER / RECORD.itemsize
_MOST_READ = 1 << 22


def follow(
    path: Path, common: CommonOptions, options: GnssSdrOptions, tally: Tally, stop: threading.Event
) -> Iterator[list[Sample]]:
    """The samples of what the receiver writes from now on; an empty list when there are none."""
    follower = Follower(path, common, options, tally, time.monotonic())
    logger.info("waiting for new GNSS-SDR records from %s", path)
    while not stop.is_set():
        yield follower.poll(time.monotonic())
        stop.wait(POLL)


class Follower:
    """Every dump of one receiver, as files come, grow and start afresh."""

    def __init__(
        self, path: Path, common: CommonOptions, options: GnssSdrOptions, tally: Tally, now: float
    ) -> None:
        self._path, self._tally = path, tally
        self._channels, self._faults = (
            Channels(common.receiver, common.metric),
            Faults(tally, "GNSS-SDR channel"),
        )
        self._finder = Finder(options, self._faults, self._channels.warn, GROWING)
        self._tails: dict[Path, _Tail] = {}
        self._polled = self._looked = now
        self._look(now)
        for tail in self._tails.values():
            tail.skip_backlog()

    def poll(self, now: float) -> list[Sample]:
        """The samples that have come since the last call. `now` is a monotonic clock."""
        held_up, self._polled = now - self._polled > LONGEST_DELAY, now
        restarted = [path for path, tail in self._tails.items() if tail.restarted()]
        for path in restarted:
            logger.info("%s was truncated or replaced", path)
            del self._tails[path]
        if restarted:  # An empty dump cannot show a restart, but its settings may be new too.
            self._tails = {path: tail for path, tail in self._tails.items() if tail.position}
        if restarted or not self._tails:
            self._look(now)
        elif now - self._looked > RESCAN:
            # A .conf that is being edited says nothing of the receiver that is running.
            with contextlib.suppress(InputError, OSError):
                self._look(now)
        samples = []
        for path, tail in self._tails.items():
            if held_up and tail.skip_backlog():
                self._tally.skip("records that waited too long to be read", str(path))
            with self._faults.caught(path.name):
                samples += [self._channels.sample(done, tail.buffering) for done in tail.poll(now)]
        readable = [tail for tail in self._tails.values() if tail.is_readable]
        self._faults.settle(others_remain=bool(readable) or self._finder.awaited > len(self._tails))
        return sorted(samples, key=attrgetter("t"))

    def _look(self, now: float) -> None:
        """Take up the dumps that are new, with the settings that the .conf has now."""
        self._looked = now
        found = [dump for dump in self._finder.find([self._path]) if dump.path.exists()]
        dumps = []
        for dump in found:
            if dump.path.is_file() and not dump.path.name.endswith(RECORDED[1:]):
                dumps.append(dump)
            else:
                error = InputError(f"{dump.path} cannot be followed: that takes a plain .dat file")
                self._faults.add(dump.path.name, error)
        for tracker in self._channels.trackers(dumps):
            path = tracker.dump.path
            if path not in self._tails:
                self._tails[path] = _Tail(tracker, self._tally, now)
                if time.time() - path.stat().st_mtime > LONGEST_DELAY:
                    self._tails[path].skip_backlog()
        is_early = not found and self._finder.awaited > 0
        self._faults.settle(others_remain=bool(dumps or self._tails) or is_early)


class _Tail:
    """One growing dump. It is opened for each read, so that a replaced file is noticed."""

    def __init__(self, tracker: Tracker, tally: Tally, now: float) -> None:
        self._tracker, self._tally = tracker, tally
        self._path = tracker.dump.path
        self._decoder = Decoder(str(self._path), tally)
        self.position = 0
        self.is_readable = True
        """False once it has failed, until the file starts afresh."""
        self._last_bytes = b""
        self._grew = now
        self._old_until = -math.inf

    @property
    def buffering(self) -> float:
        """The longest that a record waits in the receiver and for the next poll."""
        records = _WRITE_BUFFER / (self._decoder.size or RECORD.itemsize)
        return round(records * self._tracker.record_period + POLL, 2)

    def restarted(self) -> bool:
        """The size alone would miss a file that was truncated and has grown back."""
        size = len(self._last_bytes)
        return self._read(self.position - size, size) != self._last_bytes

    def skip_backlog(self) -> bool:
        """Pass over what is in the file already, and say whether there was any."""
        try:
            end = self._path.stat().st_size
        except FileNotFoundError:
            return False
        if end <= self.position:
            return False
        self.position = end
        self._last_bytes = self._read(max(end - RECORD.itemsize, 0), min(end, RECORD.itemsize))
        self._decoder.skip_to(end)
        return True

    def poll(self, now: float) -> list[Interval]:
        """The fresh seconds that new bytes complete."""
        data = self._read(self.position, _MOST_READ)
        if not data:
            return []
        self.position += len(data)
        self._tally.bytes_read += len(data)
        self._last_bytes = (self._last_bytes + data[-RECORD.itemsize :])[-RECORD.itemsize :]
        if not self.is_readable:
            return []
        try:
            return self._seconds(data, now)
        except InputError:
            self.is_readable = False
            raise

    def _seconds(self, data: bytes, now: float) -> list[Interval]:
        records = self._decoder.feed(data)
        if len(records):
            # The end of a lost track stays in the receiver's buffer until the next one begins.
            if now - self._grew > LONGEST_DELAY:
                first = records[COUNT][0] / self._tracker.dump.sampling_rate
                self._old_until = first + _LONGEST_BUFFER + 1
            self._grew = now
        return [second for second in self._tracker.feed(records) if second.end > self._old_until]

    def _read(self, start: int, size: int) -> bytes:
        try:
            with self._path.open("rb") as file:
                file.seek(start)
                return file.read(size)
        except FileNotFoundError:
            return b""
