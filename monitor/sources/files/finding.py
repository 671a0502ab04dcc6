"""The recordings in files, folders and zips: their order, and whose they are."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from monitor.errors import InputError, MonitorError
from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.files.overlap import Coverage, receiver_names
from monitor.sources.files.recording import Recording, read_dumps, read_rinex, read_stream
from monitor.sources.files.stations import RinexFile, rinex_files_in, stations_of
from monitor.sources.formats import gnss_sdr, logs
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Faults, Tally
from monitor.sources.unpacking import STDIN, zip_members

logger = logging.getLogger(__name__)

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, and free to use other processes."""
_Result = TypeVar("_Result")

_FEW_FILES = 100  # whose first lines are read sooner than a process starts
# Stands for the receiver's name until that is chosen, and is like none that a log would state.
_UNNAMED = "\N{EMPTY SET}"


def find_recordings(
    paths: Sequence[Path | str], options: SourceOptions, tally: Tally, spread: Spread = map
) -> list[Recording]:
    """Each RINEX station, and then the rest. "-" is standard input.

    Neighbouring GNSS-SDR dumps are one receiver's channels, and so one recording. Recordings of
    the same time become a receiver each.
    """
    faults = Faults(tally, "file")
    options = replace(options, common=with_broadcast(options.common, tally))
    files, recordings = _listed([Path(path) for path in paths], options, faults, tally, spread)
    stations = {
        name: Recording(own[0].path, partial(read_rinex, own), options)
        for name, own in stations_of(files).items()
    }
    if len(stations) + len(recordings) > 1:
        recordings = _surveyed(recordings, faults, spread)
    if len(stations) == 1:  # which keeps the given name, unless another recording needs it
        station = [stations.popitem()[1]]
        recordings = (_surveyed(station, faults, spread) if recordings else station) + recordings
    names = [options.common.receiver_for(name) for name in stations]
    named = [
        replace(recording.named(name), receivers=frozenset([name]))
        for name, recording in zip(names, stations.values(), strict=True)
    ]
    faults.settle(others_remain=bool(named or recordings))
    return named + _named(recordings, options.common.receiver, taken=set(names))


def groups_of(recordings: Sequence[Recording]) -> list[list[int]]:
    """The recordings' places, in the most groups that share no receiver. All is in order."""
    if any(recording.receivers is None for recording in recordings):
        return [list(range(len(recordings)))]
    leaders = list(range(len(recordings)))

    def leader(place: int) -> int:
        while leaders[place] != place:
            place = leaders[place]
        return place

    firsts: dict[str, int] = {}
    for place, recording in enumerate(recordings):
        for receiver in recording.receivers or ():
            first, last = sorted(map(leader, (place, firsts.setdefault(receiver, place))))
            leaders[last] = first
    groups: dict[int, list[int]] = {}
    for place in range(len(recordings)):
        groups.setdefault(leader(place), []).append(place)
    return list(groups.values())


def stored_size(paths: Sequence[Path | str]) -> int | None:
    """What `Tally.bytes_read` will reach if all can be read, or None where that is not known."""
    named = [Path(path) for path in paths]
    if any(not (_is_stored(path) or path.is_dir()) or _is_gnss_sdr(path) for path in named):
        return None
    files = (file for path in named for file in (_entries(path) if path.is_dir() else [path]))
    return sum(file.stat().st_size for file in files if file.is_file())


def _listed(
    paths: list[Path], options: SourceOptions, faults: Faults, tally: Tally, spread: Spread
) -> tuple[list[RinexFile], list[Recording]]:
    """The RINEX files, and the other recordings."""
    rinex_files, others = [], []
    for are_dumps, group in groupby(paths, _is_gnss_sdr):
        if are_dumps:
            dumps = list(group)
            read = partial(read_dumps, dumps)
            others.append(Recording(dumps[0], read, options, can_be_surveyed=False))
            continue
        files = [file for named in group for file in _files(named, faults)]
        look = partial(_attempt, _look_into)
        outcomes = (spread if len(files) > _FEW_FILES else map)(look, [path for path, _ in files])
        for (path, folder), outcome in zip(files, outcomes, strict=True):
            if _has_failed(outcome, path.name, faults if folder else None):
                continue
            found, members, skipped = outcome
            tally.absorb(skipped)
            rinex_files += found
            others += [] if found else _streams(path, members, folder, options)
    return rinex_files, others


def _files(path: Path, faults: Faults) -> Iterator[tuple[Path, Path | None]]:
    """The file itself, or a folder's files with that folder."""
    if str(path) == STDIN or not path.is_dir():
        yield path, None
        return
    if not (entries := _entries(path)):
        raise InputError(f"{path} holds no logs, recordings or GNSS-SDR tracking dumps")
    for entry in entries:
        if entry.is_file():
            yield entry, path
        else:
            faults.add(entry.name, InputError(f"{entry} is no plain file; name it to have it read"))


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def _look_into(path: Path) -> tuple[list[RinexFile], list[str], Tally]:
    """Its RINEX files, its members if it is a zip, and what was passed over."""
    tally = Tally()
    if not _is_stored(path):
        return [], [], tally
    return rinex_files_in(path, tally), zip_members(path), tally


def _streams(
    path: Path, members: list[str], folder: Path | None, options: SourceOptions
) -> list[Recording]:
    if members and not logs.is_one_container(members):
        return [
            Recording(
                path / name.lstrip("/"), partial(read_stream, path, name), options, True, path
            )
            for name in members
        ]
    return [Recording(path, partial(read_stream, path, None), options, _is_stored(path), folder)]


def _surveyed(recordings: list[Recording], faults: Faults, spread: Spread) -> list[Recording]:
    """Those that can be read, with their coverage. The files of a folder are put in time order."""
    stored = [recording for recording in recordings if recording.can_be_surveyed]
    outcomes = iter(spread(partial(_attempt, _coverage), stored) if stored else ())
    readable = []
    for recording in recordings:
        outcome = next(outcomes) if recording.can_be_surveyed else Coverage()
        if not _has_failed(outcome, recording.path.name, faults if recording.within else None):
            readable.append(replace(recording, coverage=outcome))
    ordered: list[Recording] = []
    for within, group in groupby(readable, lambda recording: recording.within):
        ordered += sorted(group, key=lambda found: found.coverage.start if within else 0)
    return ordered


def _coverage(recording: Recording) -> Coverage:
    with _quiet():
        items = recording.named(_UNNAMED).items(Tally(is_quiet=True))
        return Coverage.of(items, (_UNNAMED, recording.options.common.receiver))


def _named(recordings: list[Recording], given: str, taken: set[str]) -> list[Recording]:
    paths, coverages = [r.path for r in recordings], [r.coverage for r in recordings]
    names = receiver_names(paths, coverages, given, taken)
    if set(names) - {given}:
        listed = ", ".join(dict.fromkeys(names))
        logger.warning("some files cover the same time, so they are read as receivers %s", listed)
    named = map(Recording.named, recordings, names)
    return [replace(recording, receivers=_receivers(recording)) for recording in named]


def _receivers(recording: Recording) -> frozenset[str] | None:
    """Those of its survey, under the name that it has now."""
    found = frozenset(
        recording.options.common.receiver_for(name.removeprefix(_UNNAMED).removeprefix("-"))
        if name.startswith(_UNNAMED)
        else name
        for name in recording.coverage.receivers
    )
    return found or None


def _attempt(work: Callable[[Any], _Result], item: Any) -> _Result | MonitorError | OSError:
    try:
        return work(item)
    except (MonitorError, OSError) as error:
        return error


def _has_failed(outcome: object, name: str, faults: Faults | None) -> bool:
    """The failure of a file that was asked for by name, and so has no `faults`, is raised."""
    if not isinstance(outcome, Exception):
        return False
    if faults is None:
        raise outcome
    with faults.caught(name):
        raise outcome
    return True


@contextmanager
def _quiet() -> Iterator[None]:
    """What the readers have to say, they say when the file is read in earnest."""
    readers = logging.getLogger("monitor.sources")
    level = readers.level
    readers.setLevel(logging.ERROR)
    try:
        yield
    finally:
        readers.setLevel(level)


def _is_stored(path: Path) -> bool:
    """A pipe can be read only once, so it cannot be looked into beforehand."""
    return str(path) != STDIN and path.is_file()


def _is_gnss_sdr(path: Path) -> bool:
    return (_is_stored(path) or path.is_dir()) and gnss_sdr.recognises(path)
