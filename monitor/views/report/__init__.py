"""`replay --report` and `--episodes`: record each point, then write a page or a table."""

from monitor.views.report.episodes_csv import write_episodes_csv
from monitor.views.report.page import write_report
from monitor.views.report.recorder import Recorder

__all__ = ["Recorder", "write_episodes_csv", "write_report"]
