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
from monitor.sources.formats.gnss_sdr.channels import Channels
from monitor.sources.formats.gnss_sdr.dumps import GROWING, RECORDED, Finder
from monitor.sources.formats.gnss_sdr.options import GnssSdrOptions
from monitor.sources.formats.gnss_sdr.records import COUNT, RECORD, RecordDecoder
from monitor.sources.formats.gnss_sdr.tracks import Interval, Tracker
from monitor.sources.live.tail import Tail
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Faults, Tally

logger = logging.getLogger(__name__)

POLL = 0.1
RESCAN = 1.0
LONGEST_DELAY = 4.0
"""Seconds after which records that were not read, or not written out, are too old to send."""
_WRITE_BUFFER = 8192
"""The receiver never flushes, so its records arrive this many bytes at a time."""
_LONGEST_BUFFER = 0.020 * _WRITE_BUFFER / RECORD.itemsize
_MOST_READ = 1 << 22


def follow_dumps(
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
        self._channels = Channels(common.receiver, common.metric)
        self._faults = Faults(tally, "GNSS-SDR channel")
        self._finder = Finder(options, self._faults, self._channels.warn, GROWING)
        self._dumps: dict[Path, _GrowingDump] = {}
        self._polled = self._looked = now
        self._look(now)
        for growing in self._dumps.values():
            growing.skip_backlog()

    def poll(self, now: float) -> list[Sample]:
        """The samples that have come since the last call. `now` is a monotonic clock."""
        held_up, self._polled = now - self._polled > LONGEST_DELAY, now
        restarted = [path for path, growing in self._dumps.items() if growing.tail.was_rewritten()]
        for path in restarted:
            logger.info("%s was truncated or replaced", path)
            del self._dumps[path]
        if restarted:  # An empty dump cannot show a restart, but its settings may be new too.
            self._dumps = {
                path: growing for path, growing in self._dumps.items() if growing.tail.position
            }
        if restarted or not self._dumps:
            self._look(now)
        elif now - self._looked > RESCAN:
            # A .conf that is being edited says nothing of the receiver that is running.
            with contextlib.suppress(InputError, OSError):
                self._look(now)
        samples = []
        for path, growing in self._dumps.items():
            if held_up and growing.skip_backlog():
                self._tally.skip("records that waited too long to be read", str(path))
            with self._faults.caught(path.name):
                samples += [
                    self._channels.sample(done, growing.buffering) for done in growing.poll(now)
                ]
        readable = [growing for growing in self._dumps.values() if growing.is_readable]
        self._faults.settle(others_remain=bool(readable) or self._finder.awaited > len(self._dumps))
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
            if path not in self._dumps:
                self._dumps[path] = _GrowingDump(tracker, self._tally, now)
                if time.time() - path.stat().st_mtime > LONGEST_DELAY:
                    self._dumps[path].skip_backlog()
        is_early = not found and self._finder.awaited > 0
        self._faults.settle(others_remain=bool(dumps or self._dumps) or is_early)


class _GrowingDump:
    """One growing dump. It is opened for each read, so that a replaced file is noticed."""

    def __init__(self, tracker: Tracker, tally: Tally, now: float) -> None:
        self._tracker, self._tally = tracker, tally
        self._decoder = RecordDecoder(str(tracker.dump.path), tally)
        self.tail = Tail(lambda: tracker.dump.path.open("rb"))
        self.is_readable = True
        """False once it has failed, until the file starts afresh."""
        self._grew = now
        self._old_until = -math.inf

    @property
    def buffering(self) -> float:
        """The longest that a record waits in the receiver and for the next poll."""
        records = _WRITE_BUFFER / (self._decoder.size or RECORD.itemsize)
        return round(records * self._tracker.record_period + POLL, 2)

    def skip_backlog(self) -> bool:
        """Pass over what is in the file already, and say whether there was any."""
        if had_backlog := self.tail.skip_to_end():
            self._decoder.skip_to(self.tail.position)
        return had_backlog

    def poll(self, now: float) -> list[Interval]:
        """The fresh seconds that new bytes complete."""
        data = self.tail.read(_MOST_READ)
        if not data:
            return []
        self._tally.bytes_read += len(data)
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
