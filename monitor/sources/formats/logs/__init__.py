"""SAM logs, as spreadsheets, MATLAB and loggers write them: tables and JSON Lines."""

from monitor.sources.formats.logs.containers.reader import (
    is_container,
    is_one_container,
    read_container,
)
from monitor.sources.formats.logs.options import LogOptions
from monitor.sources.formats.logs.reader import follow, read

__all__ = ["LogOptions", "follow", "is_container", "is_one_container", "read", "read_container"]
