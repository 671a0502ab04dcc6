"""An output that is a stream, or else a file that appears whole or not at all."""

import gzip
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, cast

from monitor.errors import SettingError

STDOUT = "-"
_OTHER_PACKINGS = {".bz2", ".crx", ".xz", ".z", ".zip"}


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
