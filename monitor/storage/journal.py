"""The journal's format, and playing it back. docs/operations.md describes both."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from monitor.config.config import Config
from monitor.config.section import explain
from monitor.detect.engine import Engine
from monitor.detect.timing import Moment
from monitor.errors import InputError
from monitor.messages import EngineEvent
from monitor.samples import Sample
from monitor.sources.tally import Tally
from monitor.sources.unpacking import open_binary

VERSION = 3
_MAGIC = b'{"class":"journal",'
_SEGMENT = re.compile(r"journal-(\d+)\.jsonl(\.gz|\.xz)?")


class _Line(BaseModel):
    # Every replay imports this module, and few of them read a journal.
    model_config = ConfigDict(defer_build=True)


class JournalHeader(_Line):
    """The first line of each segment."""

    kind: Literal["journal"] = Field(default="journal", alias="class")
    v: int = VERSION
    run: str
    part: int
    """Counts within the run, and skips a number where records were lost."""
    opened: str
    """UTC."""
    config: Config
    """The settings in force, with what the engine knew when the segment was opened."""


class _Samples(_Line):
    kind: Literal["samples"] = Field(alias="class")
    now: float
    age: float
    earliest: float = -math.inf
    latest: float = math.inf
    unix_time: float = math.nan
    disputed: list[tuple[str, str]] = []
    samples: list[Sample]


class _Expiry(_Line):
    kind: Literal["expiry"] = Field(alias="class")
    now: float


class _Reload(_Line):
    kind: Literal["reload"] = Field(alias="class")
    config: Config


class _Published(_Line):
    """An alarm, receiver or position event as it was published. Playing works it out again."""

    kind: Literal["alarm", "receiver", "position"] = Field(alias="class")


_Record = JournalHeader | _Samples | _Expiry | _Reload | _Published


def segment_name(number: int) -> str:
    return f"journal-{number:08d}.jsonl"


def segments(folder: Path) -> dict[int, Path]:
    """A folder's segments by number, oldest first."""
    matches = ((_SEGMENT.fullmatch(path.name), path) for path in folder.iterdir())
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def is_journal(path: Path | str) -> bool:
    """Whether this is a segment of a journal, or a folder of them."""
    path = Path(path)
    if path.is_dir():
        return bool(segments(path))
    if not path.is_file():
        return False  # a pipe cannot be read twice
    with open_binary(path, Tally()) as stream:
        return stream.read(len(_MAGIC)) == _MAGIC


def play(
    paths: Iterable[Path | str],
    make_engine: Callable[[Config], Engine],
    tally: Tally,
    on_reload: Callable[[Config], Config] = lambda recorded: recorded,
) -> Iterator[EngineEvent]:
    """Drive a new engine through each run, just as the daemon drove its own.

    Both functions are handed the recorded settings, and may lay others over them.
    """
    engine, expected = None, None
    for record in _records(paths, tally):
        if isinstance(record, JournalHeader):
            if (record.run, record.part) != expected:
                if expected and expected[0] == record.run:
                    tally.skip("a stretch is missing from the journal", f"before {record.opened}")
                engine = make_engine(record.config)
            expected = record.run, record.part + 1
        elif engine is None:
            continue
        elif isinstance(record, _Samples):
            moment = Moment(*(getattr(record, name) for name in Moment._fields))
            yield from engine.judge(record.samples, moment, record.disputed)
        elif isinstance(record, _Expiry):
            yield from engine.tend(record.now)
        elif isinstance(record, _Reload):
            yield from engine.apply_settings(on_reload(record.config))


def _records(paths: Iterable[Path | str], tally: Tally) -> Iterator[_Record]:
    adapter: TypeAdapter[_Record] = TypeAdapter(Annotated[_Record, Field(discriminator="kind")])
    for path in map(Path, paths):
        for file in segments(path).values() if path.is_dir() else [path]:
            with open_binary(file, tally) as stream:
                for number, line in enumerate(stream, start=1):
                    if number == 1 and line.endswith(b"\n"):
                        yield _header(line, file)
                        continue
                    try:
                        yield adapter.validate_json(line)
                    except ValidationError:
                        cause = "damaged record" if line.endswith(b"\n") else "torn last line"
                        tally.skip(cause, f"{file.name} line {number}")


def _header(line: bytes, file: Path) -> JournalHeader:
    try:
        version = json.loads(line).get("v") if line.startswith(_MAGIC) else None
    except (ValueError, RecursionError):
        version = None
    if not isinstance(version, int):
        raise InputError(f"{file}: line 1 is not the header of a journal")
    if version not in range(1, VERSION + 1):
        raise InputError(f"{file}: journal version {version!r:.20} needs a later sam-monitor")
    try:
        return JournalHeader.model_validate_json(line)
    except ValidationError as error:
        raise InputError(f"{file}: the header is damaged: {explain(error)}") from None
