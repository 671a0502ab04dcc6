"""Any recording, recognised by its content and handed to the reader that knows it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from monitor.errors import InputError
from monitor.samples import Block, Sample
from monitor.sources import gnss_sdr, logs, receiver
from monitor.sources.opening import STDIN, display_name, open_binary, peek
from monitor.sources.options import SourceOptions
from monitor.sources.reading import Tally

_HEAD_SIZE = 1 << 16


def read_recordings(
    paths: Sequence[Path | str], options: SourceOptions, tally: Tally
) -> Iterator[Sample | Block]:
    """The samples of each recording in turn. "-" is standard input."""
    dumps = [
        Path(path) for path in paths if Path(path).exists() and gnss_sdr.recognises(Path(path))
    ]
    if dumps:
        yield from gnss_sdr.read(dumps, options.common, options.gnss_sdr, tally)
    for path in paths:
        if Path(path) not in dumps:
            with open_binary(path, tally) as stream:
                head, stream = peek(stream, _HEAD_SIZE)
                if not head:
                    raise InputError(f"{display_name(path)} is empty")
                if receiver.recognises(head):
                    yield from receiver.read(stream, options.common, options.receiver, tally)
                else:
                    yield from logs.read(stream, options.common, options.log, tally)


def stored_size(paths: Sequence[Path | str]) -> int | None:
    """What `Tally.bytes_read` will reach, or None where that cannot be known."""
    if any(str(path) == STDIN or not Path(path).is_file() for path in paths):
        return None
    return sum(Path(path).stat().st_size for path in paths)
