"""Finished dumps, merged in time order."""

import heapq
import os
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

from monitor.errors import InputError
from monitor.samples import DEFAULT_RECEIVER, Sample
from monitor.sources.formats.gnss_sdr.channels import Channels
from monitor.sources.formats.gnss_sdr.dumps import Finder
from monitor.sources.formats.gnss_sdr.options import GnssSdrOptions
from monitor.sources.formats.gnss_sdr.records import read_records
from monitor.sources.formats.gnss_sdr.tracks import Interval, Tracker
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Faults, Tally


def read(
    paths: Sequence[Path], common: CommonOptions, options: GnssSdrOptions, tally: Tally
) -> Iterator[Sample]:
    """One sample a second for each channel of these folders, .conf files or dumps."""
    runs = []
    for receiver, run in _by_receiver(paths, common.receiver).items():
        channels, faults = Channels(receiver, common.metric), Faults(tally, "GNSS-SDR channel")
        dumps = Finder(options, faults, channels.warn).find(run)
        if not dumps:
            faults.settle(others_remain=False)
            raise InputError(
                f"found no GNSS-SDR tracking dumps (.dat or .mat) for {run[0]}; "
                "name the files, or keep them beside the receiver's .conf"
            )
        runs.append(_samples(channels.trackers(dumps), channels, faults, tally))
    yield from heapq.merge(*runs, key=attrgetter("t"))


def _by_receiver(paths: Sequence[Path], receiver: str) -> dict[str, list[Path]]:
    """Each run counts time from 0, so each folder has to be a receiver of its own."""
    folders: dict[Path, list[Path]] = {}
    for path in paths:
        folders.setdefault((path if path.is_dir() else path.parent).resolve(), []).append(path)
    confs = [path for path in paths if path.suffix == ".conf"]
    loose_files = len(confs) == 1 and not any(path.is_dir() for path in paths)
    if len(folders) == 1 or loose_files:
        return {receiver: list(paths)}
    root = Path(os.path.commonpath(folders))
    if root in folders:
        root = root.parent
    prefix = [] if receiver == DEFAULT_RECEIVER else [receiver]
    return {
        "-".join([*prefix, *folder.relative_to(root).parts]): run for folder, run in folders.items()
    }


def _samples(
    trackers: list[Tracker], channels: Channels, faults: Faults, tally: Tally
) -> Iterator[Sample]:
    tracks = [_intervals(tracker, channels, faults, tally) for tracker in trackers]
    interval = None
    for interval in heapq.merge(*tracks, key=attrgetter("end")):
        yield channels.sample(interval)
    faults.settle(others_remain=interval is not None)


def _intervals(
    tracker: Tracker, channels: Channels, faults: Faults, tally: Tally
) -> Iterator[Interval]:
    interval, count = None, 0
    with faults.caught(tracker.dump.path.name):
        for records in read_records(tracker.dump.path, tally):
            count += len(records)
            for interval in tracker.feed(records):
                yield interval
        if count and not (interval or tracker.pull_in):
            tally.skip("a dump with no whole second of a track", tracker.dump.path.name)
    if interval is None and tracker.pull_in:
        channels.warn(f"{tracker.dump.path}: no track lasts beyond pull-in, so none is monitored")
        yield tracker.pull_in  # Not locked, but the results then name the satellite.
