"""The ephemerides of `--nav`."""

from dataclasses import replace

from monitor.errors import InputError
from monitor.gnss.orbits import Orbit, table_of
from monitor.sources.formats.rinex.navigation import read_orbits
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import display_name, open_binary, zip_members


def with_orbits(common: CommonOptions, tally: Tally) -> CommonOptions:
    """Read the files of `--nav` once, for all the input that is given these options."""
    uncounted = Tally(skipped=tally.skipped)  # progress counts the recordings' bytes alone
    orbits: list[Orbit] = []
    for path in common.nav:
        found: list[Orbit] = []
        for member in zip_members(path) or (None,):
            with open_binary(path, uncounted, member) as stream:
                found += read_orbits(stream, display_name(path, member), uncounted)
        if not any(orbit.is_possible for orbit in found):
            raise InputError(f"--nav {path} holds no RINEX ephemerides")
        orbits += found
    return replace(common, orbits=table_of(orbits))
