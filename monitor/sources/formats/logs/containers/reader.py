"""A container's tables, written out as the text that the table reader takes."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, BinaryIO

from monitor.errors import InputError, MonitorError
from monitor.samples import Block, Sample
from monitor.sources.formats.logs.containers import arrays, sheets
from monitor.sources.formats.logs.containers.sheets import Rows
from monitor.sources.formats.logs.log import Log
from monitor.sources.formats.logs.options import LogOptions
from monitor.sources.formats.logs.reader import CHUNK_BYTES, LogReader
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Faults, Tally
from monitor.sources.unpacking import check_unpacked_size

Tables = dict[str, Rows]
"""By name, where a file may hold several."""

_ROWS_AT_ONCE = 1 << 15
_WORKBOOK = "xl/workbook.xml"
_CONTROL = re.compile(r"[\x00-\x1f]")


def _zip(file: IO[bytes], log: Log) -> Tables:
    entries = zipfile.ZipFile(file).infolist()
    check_unpacked_size(sum(entry.file_size for entry in entries), "it")
    members = [entry.filename for entry in entries]
    if not is_one_container(members):
        raise InputError("a zip is read only as a file of its own; unpack it first")
    return sheets.workbook(file) if _WORKBOOK in members else arrays.npz(file, log)


_KINDS: dict[bytes, tuple[str, Callable[[IO[bytes], Log], Tables]]] = {
    rb"PK\x03\x04": ("zip or workbook", _zip),
    rb"PAR1\x15": ("Parquet file", lambda file, _: sheets.parquet(file)),
    rb"\x93NUMPY": ("NumPy file", arrays.npy),
    rb"MATLAB 5\.0 MAT": ("MAT-file", arrays.mat),
    rb"(?s)(.{512})?\x89HDF\r\n\x1a\n": ("MAT-file", arrays.hdf5),
}


def is_container(head: bytes) -> bool:
    """Whether a file that starts with these bytes is for `read_container`."""
    return any(re.match(magic, head) for magic in _KINDS)


def is_one_container(members: Sequence[str]) -> bool:
    """Whether a zip of these files is a workbook or a .npz, rather than several recordings."""
    return _WORKBOOK in members or all(member.endswith(".npy") for member in members)


def read_container(
    stream: BinaryIO, common: CommonOptions, options: LogOptions, tally: Tally, name: str
) -> Iterator[Sample | Block]:
    """The samples of each table in turn. A sheet that is no log costs no other."""
    options = replace(options, encoding=None)
    with TemporaryFile() as file:  # The libraries have to seek.
        while data := stream.read(CHUNK_BYTES):
            check_unpacked_size(file.tell() + len(data), name)
            file.write(data)
        file.seek(0)
        head = file.read(1024)
        file.seek(0)
        kind, unpack = next(entry for magic, entry in _KINDS.items() if re.match(magic, head))
        with _library_errors(name, kind):
            tables = unpack(file, Log(name, common, options, tally))
        faults, any_read = Faults(tally, "sheet"), False
        for title, rows in tables.items():
            with faults.caught(title):
                own = f"{name}:{title}" if len(tables) > 1 else name
                reader = LogReader(Log(own, common, options, tally))
                while True:
                    with _library_errors(own, kind):
                        text = _text(islice(rows, _ROWS_AT_ONCE), options)
                    if not text:
                        break
                    yield from reader.feed(text)
                yield from reader.finish()
                any_read = True
        faults.settle(others_remain=any_read)


@contextmanager
def _library_errors(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MonitorError:
        raise
    except Exception as error:  # On damage, these libraries raise errors of every class.
        raise InputError(f"{name} cannot be read as a {kind} ({error})") from error


def _text(rows: Rows, options: LogOptions) -> bytes:
    mark = "," if options.decimal == "comma" else "."
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_cell(value, mark) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    # Each row stays one line, so that messages can name it.
    return "" if value is None else _CONTROL.sub(" ", str(value))
