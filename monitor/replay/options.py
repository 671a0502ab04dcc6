"""What a replay is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from monitor.config.config import Config
from monitor.sources.formats.options import SourceOptions


@dataclass(frozen=True)
class ReplayOptions:
    """How recordings are read and judged."""

    config: Config
    sources: SourceOptions
    journal_flags: Mapping[str, Any] | None
    """Detector settings that are laid over a journal's own. With None, `config` replaces those."""


@dataclass(frozen=True)
class Outputs:
    """What is printed, and which files are written."""

    as_json: bool = False
    """Print the events instead of the summary."""
    trace: Path | None = None
    report: Path | None = None
    episodes: Path | None = None
    track: Path | None = None


class Streams(NamedTuple):
    """The open files that a replay writes as it goes. None is for one that was not asked for."""

    events: TextIO | None
    trace: TextIO | None
    track: TextIO | None
