"""`replay --report` and `--episodes`: what was recorded, as a page or a table."""

from monitor.views.report.episodes_csv import write_episodes_csv
from monitor.views.report.page import write_report

__all__ = ["write_episodes_csv", "write_report"]
