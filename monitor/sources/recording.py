"""Any recording, recognised by its content and handed to the reader that knows it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from monitor.errors import InputError
from monitor.samples import Block, Column, Sample
from monitor.sources import gnss_sdr, logs, receiver, rinex
from monitor.sources.blocks import blocks_of
from monitor.sources.opening import STDIN, display_name, open_binary, peek
from monitor.sources.options import SourceOptions
from monitor.sources.reading import Tally

_HEAD_BYTES = 1 << 16
_RECEIVER_COLUMNS: tuple[Column, ...] = ("cn0", "divergence", "elevation", "azimuth")
_RECEIVER_ROWS = 4096


def read_recordings(
    paths: Sequence[Path | str], options: SourceOptions, tally: Tally
) -> Iterator[Sample | Block]:
    """The samples of each recording in turn. "-" is standard input.

    Neighbouring GNSS-SDR dumps are one receiver's channels, and so are read together. So are
    all RINEX files, ahead of the rest.
    """
    rinex_files, others = [], []
    for path in map(Path, paths):
        found = rinex.files_in(path, tally) if _is_stored(path) else []
        rinex_files += found
        others += [] if found else [path]
    if rinex_files:
        blocks = rinex.read(rinex_files, options.common, tally)
        yield from _at_least_one(blocks, rinex_files[0].path, tally)
    for are_dumps, group in groupby(others, _is_gnss_sdr):
        if are_dumps:
            dumps = list(group)
            options.common.warn_of_unused_nav(str(dumps[0]))
            samples = gnss_sdr.read(dumps, options.common, options.gnss_sdr, tally)
            yield from _at_least_one(samples, dumps[0], tally)
        else:
            for path in group:
                yield from _at_least_one(_read_stream(path, options, tally), path, tally)


def stored_size(paths: Sequence[Path | str]) -> int | None:
    """What `Tally.bytes_read` will reach, or None where that cannot be known."""
    files = [Path(path) for path in paths]
    if any(not _is_stored(path) or _is_gnss_sdr(path) for path in files):
        return None
    return sum(path.stat().st_size for path in files)


def _is_stored(path: Path) -> bool:
    """A pipe can be read only once, so it cannot be looked into beforehand."""
    return str(path) != STDIN and path.is_file()


def _is_gnss_sdr(path: Path) -> bool:
    return (_is_stored(path) or path.is_dir()) and gnss_sdr.recognises(path)


def _read_stream(path: Path, options: SourceOptions, tally: Tally) -> Iterator[Sample | Block]:
    with open_binary(path, tally) as opened:
        head, stream = peek(opened, _HEAD_BYTES)
        if not head:
            raise InputError(f"{display_name(path)} is empty")
        if rinex.recognises(head):
            yield from rinex.read_stream(stream, options.common, tally, display_name(path))
        elif receiver.recognises(head):
            samples = receiver.read(stream, options.common, options.receiver, tally)
            yield from blocks_of(samples, _RECEIVER_COLUMNS, _RECEIVER_ROWS)
        else:
            options.common.warn_of_unused_nav(display_name(path))
            yield from logs.read(stream, options.common, options.log, tally, display_name(path))


def _at_least_one(
    items: Iterator[Sample | Block], path: Path, tally: Tally
) -> Iterator[Sample | Block]:
    """No alarm from a recording with no sample would read as good news."""
    first = next(items, None)
    if first is None:
        causes = f" (skipped: {'; '.join(tally.skipped)})" if tally.skipped else ""
        raise InputError(f"{display_name(path)}: no usable sample{causes}")
    yield first
    yield from items
