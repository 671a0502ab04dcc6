"""Epochs of observations to samples."""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.errors import SettingError
from monitor.gnss.arrays import Floats, Indices
from monitor.gnss.divergence import Differencer
from monitor.gnss.epochs import Epochs, distinct
from monitor.gnss.place import Place
from monitor.position.solver import Solver
from monitor.samples import Block, Column, Fix, Readings
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.angles import OrbitAngles
from monitor.sources.sampling.readings import combined
from monitor.sources.sampling.untested import UntestedCodes
from monitor.sources.tally import Tally

NO_FREQUENCY = "divergence of a GLONASS satellite whose frequency number needs --nav"


class Sampler:
    """One receiver's observations go in, an epoch or many at a time, and samples come out."""

    def __init__(
        self, common: CommonOptions, tally: Tally, shared: OrbitAngles | None = None
    ) -> None:
        """The antennas of one stream have `shared` angles, and so ephemerides."""
        if common.metric not in (None, "cn0"):
            raise SettingError(f"this input gives cn0 only, not {common.metric}; drop --metric")
        self._receiver = common.receiver
        self._observer = common.observer
        self._tally = tally
        self._angles = OrbitAngles(common.broadcast, tally) if shared is None else shared
        self._wants_all = common.metric is None
        """With a stated metric, the position changes nothing in the samples' values."""
        self._differencer = Differencer()
        self._untested = UntestedCodes(tally)
        self._solver = Solver(self._angles.broadcast) if common.solves_position else None
        self._given_place = common.position
        self._is_unread = False
        """Damage was skipped, and no sample has come since to say so."""
        self.place: Place | None = None
        """A decoder sets it whenever its input states one."""

    def blocks(self, batches: Iterable[Epochs]) -> Iterator[Block]:
        """The `block` of each batch that gives any sample."""
        return (block for block in map(self.block, batches) if len(block.t))

    @property
    def known_place(self) -> Place | None:
        """The place that the user gives, or else the input's, or else the latest solved."""
        return self._given_place or self.place or (self._solver.place if self._solver else None)

    def block(self, epochs: Epochs) -> Block:
        """A sample for each signal that has a C/N0. `epochs` is filled in where it was lacking."""
        kept = ~np.isnan(epochs["cn0"])
        columns: dict[Column, Floats] = {"cn0": epochs["cn0"], "sigma": epochs["cn0_sigma"]}
        positions: dict[int, Fix] = {}
        readings: dict[int, Readings] = {}
        solver = self._solver if self._angles.broadcast else None
        if len(epochs) and (solver or self._wants_all):
            self._number(epochs)
            differences = self._differencer.divergence(epochs)
            divergence = differences.metres.round(4)
            if self._wants_all:
                columns["divergence"] = divergence
                readings = _code_drifts(epochs["t"][kept], differences.drift[kept])
            if solver:
                solution = solver.solve(epochs, divergence)
                positions = _by_first_sample(solution.fixes, solution.epoch[kept])
                if self._wants_all:
                    self._angles.check_horizon(epochs["channel"], epochs["t"], solution.angles[0])
                    columns["residual"] = solution.residual
                    columns["residual_sigma"] = solution.residual_sigma
                    lacking = np.isnan(epochs["elevation"])
                    epochs["elevation"][lacking], epochs["azimuth"][lacking] = solution.angles[
                        :, lacking
                    ]
        lacking = np.isnan(epochs["elevation"]) & kept
        angles = self._angles.at(epochs["channel"][lacking], epochs["t"][lacking], self.known_place)
        epochs["elevation"][lacking], epochs["azimuth"][lacking] = angles
        columns |= {"elevation": epochs["elevation"], "azimuth": epochs["azimuth"]}
        for row in self._after_damage(epochs["t"][epochs["unread"]], epochs["t"][kept]):
            readings[row] = combined(readings.get(row), Readings(unread=True))
        if self._observer:
            self._observer(self._receiver, epochs, self._angles.broadcast, self.known_place)
        channels, index = distinct(epochs["channel"][kept])
        if "divergence" in columns:
            is_ranged = ~np.isnan(epochs["pseudorange"][kept])
            self._untested.note(channels, index, is_ranged, ~np.isnan(columns["divergence"][kept]))
        return Block(
            [(self._receiver, channel) for channel in channels.tolist()],
            index,
            epochs["t"][kept],
            {name: values[kept] for name, values in columns.items() if not np.isnan(values).all()},
            positions,
            readings,
        )

    def _after_damage(self, damaged: Floats, t: Floats) -> set[int]:
        """The first sample at or after each of the `damaged` times. It may be in a later block."""
        rows = set(np.searchsorted(t, damaged).tolist()) | ({0} if self._is_unread else set())
        self._is_unread = len(t) in rows
        return rows - {len(t)}

    def _number(self, epochs: Epochs) -> None:
        """A guessed frequency would put up to 2 m/s into the divergence."""
        channels, numbers = epochs["channel"], epochs["frequency_number"]
        lacking = np.flatnonzero(np.strings.startswith(channels, "R") & np.isnan(numbers))
        if broadcast := self._angles.broadcast:
            rows, is_near = broadcast.for_angles(channels[lacking], epochs["t"][lacking])
            numbers[lacking] = np.where(is_near, broadcast.table["frequency_number"][rows], np.nan)
        lacking = lacking[np.isnan(numbers[lacking]) & ~np.isnan(epochs["pseudorange"][lacking])]
        for satellite in sorted(set(channels[lacking].astype("U3").tolist())):
            self._tally.skip_once(NO_FREQUENCY, satellite)


def _by_first_sample(fixes: list[Fix | None], epoch: Indices) -> dict[int, Fix]:
    """Each epoch's fix, by the row of that epoch's first sample."""
    numbers, rows = np.unique(epoch, return_index=True)
    return {
        row: fix
        for row, n in zip(rows.tolist(), numbers.tolist(), strict=True)
        if (fix := fixes[n])
    }


def _code_drifts(t: Floats, drift: Floats) -> dict[int, Readings]:
    """Each epoch's common drift, by the first row that has it."""
    rows = np.flatnonzero(~np.isnan(drift))
    rows = rows[np.diff(t[rows], prepend=np.nan) != 0]
    values = drift[rows].round(4).tolist()
    return {n: Readings(code_drift=value) for n, value in zip(rows.tolist(), values, strict=True)}
