"""What a replay is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from monitor.config.config import Config
from monitor.replay.output_files import STDOUT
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
    summary: Path | None = None
    fail_below: float | None = None
    """Per cent."""
    elevation_mask: float = 0.0
    """Degrees. With 0, nothing is masked."""

    @property
    def is_checked(self) -> bool:
        """Whether a program is to act on the result."""
        return self.summary is not None or self.fail_below is not None

    @property
    def prints_summary(self) -> bool:
        return not self.as_json and str(self.summary) != STDOUT

    @property
    def wants_quality(self) -> bool:
        """Whether multipath, slips and completeness are worth their time."""
        return bool(self.is_checked or self.report or (self.elevation_mask and self.prints_summary))


class Streams(NamedTuple):
    """The open files that a replay writes as it goes. None is for one that was not asked for."""

    events: TextIO | None
    trace: TextIO | None
    track: TextIO | None
