"""Output files: none replaces an input, and `filter`'s appears whole or not at all."""

import gzip
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from monitor.errors import SettingError

STDOUT = "-"
_OTHER_PACKINGS = {".bz2", ".crx", ".xz", ".z", ".zip"}


def open_text(path: Path) -> TextIO:
    """A new text file, with the same bytes on every system."""
    return path.open("w", encoding="utf-8", newline="")


def is_stream(path: Path) -> bool:
    """Standard output, a named pipe or a device, none of which may be replaced by a file."""
    return str(path) == STDOUT or (path.exists() and not path.is_file())


@contextmanager
def open_output(path: Path) -> Iterator[BinaryIO]:
    """A file that is there already stays as it is until the new one is complete."""
    if is_stream(path):
        with nullcontext(sys.stdout.buffer) if str(path) == STDOUT else path.open("wb") as stream:
            yield stream
            stream.flush()
        return
    is_packed = path.suffix.lower() == ".gz"
    if _OTHER_PACKINGS & {suffix.lower() for suffix in path.suffixes[-1 - is_packed :]}:
        raise SettingError(f"{path}: the output is plain, or gzip if its name ends in .gz")
    target = path.resolve()
    draft = target.with_name(f".sam-monitor-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            with (
                gzip.GzipFile(path.name, "wb", 6, file) if is_packed else nullcontext(file) as sink
            ):
                yield cast(BinaryIO, sink)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        if draft.exists():
            draft.unlink()


def _is_read_whole(folder: Path) -> bool:
    """Whether every file in it is input. Beside dumps or a journal, results may be kept."""
    from monitor.sources.formats import gnss_sdr
    from monitor.storage import journal

    return not (gnss_sdr.recognises(folder) or journal.is_journal(folder))


def refuse_overwriting(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Check, before any work is done, that each output has a place of its own."""
    taken = [path for path in inputs if path]
    for output in filter(None, outputs):
        if not output.parent.is_dir():
            raise SettingError(f"{output}: there is no folder {output.parent}")
        for path in taken:
            both_exist = output.exists() and path.exists()
            is_within = both_exist and path.is_dir() and output.parent.samefile(path)
            if is_within and _is_read_whole(path):
                raise SettingError(f"{output} is in a folder that is being read: name another file")
            if output.samefile(path) if both_exist else output.resolve() == path.resolve():
                raise SettingError(f"{output} would be overwritten: name another file")
        taken.append(output)
