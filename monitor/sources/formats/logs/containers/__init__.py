"""Logs in Excel, Parquet, MATLAB and NumPy files. Their cells go to the one table reader."""

from monitor.sources.formats.logs.containers.reader import (
    is_container,
    is_one_container,
    read_container,
)

__all__ = ["is_container", "is_one_container", "read_container"]
