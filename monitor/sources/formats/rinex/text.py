"""The lines of a RINEX file, with Hatanaka's compression undone."""

import codecs
import io
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from importlib import resources
from typing import BinaryIO, NamedTuple

from monitor.errors import InputError, import_extra
from monitor.sources.tally import Tally
from monitor.sources.unpacking import PIECE, peek, produced_by

FIRST_LABEL = "RINEX VERSION / TYPE"
COMPACT_DAMAGE = "compact RINEX from a damaged or cut-off epoch to its next fresh start"
COMPACT_CROWD = "compact RINEX from an epoch of over 100 satellites, which is the limit"
COMPACT_GAP = "skipped by CRX2RNX"
"""In the comment that the program crx2rnx 4.1 leaves where it has passed over damage."""
HEAD_BYTES = 1024
_COMPACT_LABEL = "CRINEX VERS"
# The program's complaints of a header that it cannot take.
_COMPACT_REFUSAL = re.compile(
    r"Number of data types exceed.*|The file format is not Compact RINEX|The format version .*"
)
_LONGEST_LINE = 4096
_VERSION = re.compile(rf"^[^\w#%/\n]*?(\d(?:\.\d*)?) +(\w)(.*){FIRST_LABEL}", re.MULTILINE)


class FileType(NamedTuple):
    """What a file's first line says."""

    version: float
    content: str
    """O for observations; N, G or H for ephemerides."""
    system: str


def kind_of(text: str) -> FileType | None:
    """The file's type from its first line or first few lines, or None if it is not RINEX."""
    found = _VERSION.search(text.replace("\r", "\n"))
    if found is None:
        return None
    return FileType(float(found[1]), found[2].upper(), found[3][19:20].strip().upper())


def kind_in(head: bytes) -> FileType | None:
    """The file's type from its first bytes, or None if it is not RINEX."""
    return kind_of(head[:HEAD_BYTES].decode(encoding_of(head), "replace"))


def recognises(head: bytes) -> bool:
    """Whether a file that starts so is RINEX of any kind."""
    return kind_in(head) is not None


def seconds_of(fields: list[str]) -> float:
    """Seconds from 1970 for the six fields from year to second, with no change of time scale.

    Raises ValueError if they are not a time.
    """
    year, month, day, hour, minute = map(int, fields[:5])
    year += 0 if year >= 100 else 1900 if year >= 80 else 2000
    (second,) = map(float, fields[5:])
    if not (0 <= second < 61 and 1980 <= year < 2200):
        raise ValueError("no such time")
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second


@contextmanager
def open_lines(stream: BinaryIO, name: str, tally: Tally) -> Iterator[Iterator[str]]:
    """Each line with its own ending. A byte is a character, so that columns stay in place."""
    head, stream = peek(stream, HEAD_BYTES)
    with ExitStack() as stack:
        if _COMPACT_LABEL.encode() in head[:100]:
            stream = stack.enter_context(produced_by(partial(_expand, stream, name, tally)))
        text = io.TextIOWrapper(stream, encoding_of(head), "replace", newline="")
        text._CHUNK_SIZE = PIECE  # type: ignore[attr-defined]
        yield iter(partial(text.readline, _LONGEST_LINE), "")


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else "latin-1"


def _expand(compact: BinaryIO, name: str, tally: Tally, plain: BinaryIO) -> None:
    """The package's own functions hold the whole file in memory, so its program is run here."""
    program = resources.files(import_extra("hatanaka.bin", "rinex")) / "crx2rnx"
    with tempfile.TemporaryFile() as log:
        command = [str(program), "-", "-s"]  # -s goes on after damage, where that can be done
        try:
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=plain, stderr=log) as run:
                assert run.stdin is not None
                shutil.copyfileobj(compact, run.stdin)
        except BrokenPipeError:  # it gave up, and its log says where
            pass
        log.seek(0)
        complaints = log.read(1 << 16).decode("latin-1")
    if run.returncode:
        _tell_of(complaints, name, tally)


def _tell_of(complaints: str, name: str, tally: Tally) -> None:
    if refusal := _COMPACT_REFUSAL.search(complaints):
        raise InputError(
            f"{name}: the compact RINEX cannot be expanded (crx2rnx: {refusal[0].strip()})"
        )
    if not complaints:
        raise InputError(f"{name}: the compact RINEX is damaged beyond reading")
    places = [f"line {number}" for number in re.findall(r"line +(\d+)", complaints)]
    cause = COMPACT_CROWD if "maximum number of satellites" in complaints else COMPACT_DAMAGE
    for place in dict.fromkeys(places or ["its end"]):
        tally.lose(cause, f"{name} {place}")
