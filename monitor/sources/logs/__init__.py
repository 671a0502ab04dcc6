"""SAM logs, as spreadsheets, MATLAB and loggers write them: tables and JSON Lines."""

from monitor.sources.logs.options import LogOptions
from monitor.sources.logs.reader import follow, read

__all__ = ["LogOptions", "follow", "read"]
