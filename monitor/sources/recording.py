"""Any recording, recognised by its content and handed to the reader that knows it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path, PurePath

from monitor.errors import InputError
from monitor.samples import Block, Sample
from monitor.sources import gnss_sdr, logs, rinex, streams
from monitor.sources.faults import Faults
from monitor.sources.opening import STDIN, display_name, open_binary, peek, zip_members
from monitor.sources.options import SourceOptions
from monitor.sources.overlap import Coverage, receiver_names
from monitor.sources.reading import Tally
from monitor.sources.recognition import HEAD_BYTES, Format, recognise

logger = logging.getLogger(__name__)

Items = Iterator[Sample | Block]


@dataclass
class _Recording:
    """What one reader takes at a time: a file, a zip's member, or files that belong together."""

    path: PurePath
    read: Callable[[SourceOptions, Tally], Items]
    is_surveyed: bool = True
    """False for a pipe, which can be read only once, and for dumps, which hold no date."""
    within: Path | None = None
    """The folder or zip in which it was found. It may then be no recording at all."""
    coverage: Coverage = field(default_factory=Coverage)


def read_recordings(paths: Sequence[Path | str], options: SourceOptions, tally: Tally) -> Items:
    """The samples of each recording in turn. "-" is standard input.

    Neighbouring GNSS-SDR dumps are one receiver's channels, and so are read together. So are
    all RINEX files, ahead of the rest. Recordings of the same time become a receiver each.
    """
    faults = Faults(tally, "file")
    recordings = _recordings([Path(path) for path in paths], faults, tally)
    if len(recordings) > 1:
        recordings = _surveyed(recordings, options, faults)
    faults.settle(others_remain=bool(recordings))
    given = options.common.receiver
    names = receiver_names([r.path for r in recordings], [r.coverage for r in recordings], given)
    if set(names) != {given}:
        listed = ", ".join(dict.fromkeys(names))
        logger.warning("some files cover the same time, so they are read as receivers %s", listed)
    for recording, name in zip(recordings, names, strict=True):
        named = replace(options, common=replace(options.common, receiver=name))
        yield from _at_least_one(recording, named, tally)


def stored_size(paths: Sequence[Path | str]) -> int | None:
    """What `Tally.bytes_read` will reach, or None where that cannot be known."""
    files = [Path(path) for path in paths]
    if any(not _is_stored(path) or _is_gnss_sdr(path) for path in files):
        return None
    return sum(path.stat().st_size for path in files)


def _recordings(paths: list[Path], faults: Faults, tally: Tally) -> list[_Recording]:
    rinex_files: list[rinex.File] = []
    others = []
    for are_dumps, group in groupby(paths, _is_gnss_sdr):
        if are_dumps:
            dumps = list(group)
            others.append(_Recording(dumps[0], partial(_read_dumps, dumps), is_surveyed=False))
            continue
        for path, folder in (file for named in group for file in _files(named, faults)):
            with faults.caught(path.name) if folder else nullcontext():
                found = rinex.files_in(path, tally) if _is_stored(path) else []
                rinex_files += found
                others += [] if found else _streams(path, folder)
    if rinex_files:
        others.insert(0, _Recording(rinex_files[0].path, partial(_read_rinex, rinex_files)))
    return others


def _files(path: Path, faults: Faults) -> Iterator[tuple[Path, Path | None]]:
    """The file itself, or a folder's files with that folder."""
    if str(path) == STDIN or not path.is_dir():
        yield path, None
        return
    entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
    if not entries:
        raise InputError(f"{path} holds no logs, recordings or GNSS-SDR tracking dumps")
    for entry in entries:
        if entry.is_file():
            yield entry, path
        else:
            faults.add(entry.name, InputError(f"{entry} is no plain file; name it to have it read"))


def _streams(path: Path, folder: Path | None) -> list[_Recording]:
    members = zip_members(path) if _is_stored(path) else []
    if members and not logs.is_one_container(members):
        return [
            _Recording(path / member.lstrip("/"), partial(_read_stream, path, member), within=path)
            for member in members
        ]
    return [_Recording(path, partial(_read_stream, path, None), _is_stored(path), folder)]


def _surveyed(
    recordings: list[_Recording], options: SourceOptions, faults: Faults
) -> list[_Recording]:
    """Those that can be read, with their coverage. The files of a folder are put in time order."""
    readable = []
    for recording in recordings:
        with _quiet(), faults.caught(recording.path.name) if recording.within else nullcontext():
            if recording.is_surveyed:
                items = _at_least_one(recording, options, Tally(is_quiet=True))
                recording.coverage = Coverage.of(items, options.common.receiver)
            readable.append(recording)
    ordered: list[_Recording] = []
    for within, group in groupby(readable, lambda recording: recording.within):
        ordered += sorted(group, key=lambda found: found.coverage.start if within else 0)
    return ordered


@contextmanager
def _quiet() -> Iterator[None]:
    """What the readers have to say, they say when the file is read in earnest."""
    readers = logging.getLogger(__package__)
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


def _read_rinex(files: list[rinex.File], options: SourceOptions, tally: Tally) -> Items:
    return rinex.read(files, options.common, tally)


def _read_dumps(paths: list[Path], options: SourceOptions, tally: Tally) -> Items:
    options.common.warn_of_unused_nav(str(paths[0]))
    return gnss_sdr.read(paths, options.common, options.gnss_sdr, tally)


def _read_stream(path: Path, member: str | None, options: SourceOptions, tally: Tally) -> Items:
    name = display_name(path, member)
    with open_binary(path, tally, member) as opened:
        head, stream = peek(opened, HEAD_BYTES)
        if not head:
            raise InputError(f"{name} is empty")
        if logs.is_container(head):
            options.common.warn_of_unused_nav(name)
            yield from logs.read_container(stream, options.common, options.log, tally, name)
        elif (kind := recognise(head, name)) is Format.RINEX:
            yield from rinex.read_stream(stream, options.common, tally, name)
        elif kind:
            yield from streams.read(kind, stream, options, tally, name)
        else:
            options.common.warn_of_unused_nav(name)
            yield from logs.read(stream, options.common, options.log, tally, name)


def _at_least_one(recording: _Recording, options: SourceOptions, tally: Tally) -> Items:
    """No alarm from a recording with no sample would read as good news."""
    items = recording.read(options, tally)
    first = next(items, None)
    if first is None:
        causes = f" (skipped: {'; '.join(tally.skipped)})" if tally.skipped else ""
        raise InputError(f"{display_name(str(recording.path))}: no usable sample{causes}")
    yield first
    yield from items
