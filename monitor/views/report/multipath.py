"""What the report's script draws of multipath."""

from typing import Any

from monitor.gnss.signals import signal_name
from monitor.quality.figures import AZIMUTH_STEP, ELEVATION_STEP, Quality
from monitor.views.quality import main_kinds


def multipath_data(quality: Quality) -> list[dict[str, Any]]:
    """For each kind of signal whose multipath has a place in the sky."""
    main = main_kinds(quality)
    return [
        {
            "kind": kind,
            "name": " ".join(signal_name(kind)),
            "isMain": kind in main,
            "steps": (ELEVATION_STEP, AZIMUTH_STEP),
            "cells": [(*cell[:3], float(f"{cell.squares:.4g}")) for cell in signal.cells],
        }
        for kind, signal in quality.items()
        if signal.cells
    ]
