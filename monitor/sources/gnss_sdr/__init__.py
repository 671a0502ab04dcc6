"""GNSS-SDR's tracking dumps, recorded or growing."""

from pathlib import Path

from monitor.sources.gnss_sdr.options import GnssSdrOptions

__all__ = ["GnssSdrOptions", "recognises"]


def recognises(path: Path) -> bool:
    """Whether this is a receiver's folder, its .conf or one of its dumps."""
    return path.is_dir() or path.suffix in (".conf", ".mat") or ".dat" in path.suffixes
