"""Recordings with known range errors and a reference track, for the fitting commands.

A folder holds rover.obs*, nav/, reference.csv* and errors.csv*.
"""

import numpy as np
import pandas as pd

from monitor import Engine
from monitor.detect.timing import Moment
from monitor.gnss.place import Place
from monitor.sources.formats.options import SourceOptions
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.support import read_recordings

GOOD, BAD = 5.0, 15.0  # metres of range error
MAIN_SIGNALS = ("1C", "1X", "2I")
_NEAR = {"tolerance": 0.06, "direction": "nearest"}


class Drive:
    def __init__(self, folder):
        self.name, self._folder = folder.name, folder
        self.reference, self.truth = self._table("reference"), self._table("errors")
        self.is_street = (self.truth.error.abs() > BAD).mean() >= 0.01

    def _table(self, name):
        table = pd.read_csv(next(self._folder.glob(f"{name}.csv*")))
        leap_seconds = np.where(table.gps_time < 1483228818, 17, 18)
        return table.assign(t=table.gps_time - leap_seconds).sort_values("t")

    def read(self, solves_position):
        """Its blocks of samples, under the constants that are in force."""
        start = self.reference.iloc[0]
        common = CommonOptions(
            nav=tuple(sorted((self._folder / "nav").iterdir())),
            position=Place(start.latitude, start.longitude, 0),
            solves_position=solves_position,
        )
        path = next(self._folder.glob("rover.obs*"))
        return list(read_recordings([path], SourceOptions(common), Tally()))

    def verdicts(self, blocks):
        """Each known range error, beside the state that the engine gives its signal."""
        rows = []
        engine = Engine(trace=lambda point: rows.append((point.t, point.channel, point.state)))
        for block in blocks:
            engine.judge(block, Moment())
        return self.beside_truth(pd.DataFrame(rows, columns=["t", "channel", "state"]))

    def beside_truth(self, rows):
        rows = rows[rows.channel.str[4:].isin(MAIN_SIGNALS)]
        rows = rows.assign(satellite=rows.channel.str[:3]).sort_values("t")
        found = pd.merge_asof(self.truth, rows, on="t", by="satellite", **_NEAR)
        return found.dropna(subset="channel")

    def track(self, blocks):
        """At each epoch of the reference: the horizontal `miss`, and the protection `level`."""
        fixes = [
            (block.t[row], fix.latitude, fix.longitude, fix.protection_level)
            for block in blocks
            for row, fix in block.positions.items()
        ]
        found = pd.DataFrame(fixes, columns=["t", "north", "east", "level"], dtype=float)
        rows = pd.merge_asof(self.reference, found, on="t", **_NEAR)
        east = (rows.east - rows.longitude) * np.cos(np.radians(rows.latitude))
        return rows.assign(miss=111e3 * np.hypot(rows.north - rows.latitude, east))
