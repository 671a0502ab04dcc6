"""The ephemerides of `--nav`."""

from dataclasses import replace

from monitor.errors import InputError
from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.orbits import Ephemeris
from monitor.sources.formats.rinex.navigation import read_navigation
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import display_name, open_binary, zip_members


def with_broadcast(common: CommonOptions, tally: Tally) -> CommonOptions:
    """Read the files of `--nav` once, for all the input that is given these options."""
    uncounted = Tally(skipped=tally.skipped)  # progress counts the recordings' bytes alone
    ephemerides: list[Ephemeris] = []
    ionospheres: list[tuple[float, Klobuchar]] = []
    for path in common.nav:
        before = len(ephemerides)
        for member in zip_members(path) or (None,):
            with open_binary(path, uncounted, member) as stream:
                found = read_navigation(stream, display_name(path, member), uncounted)
            ephemerides += [each for each in found.ephemerides if each.is_possible]
            ionospheres += found.ionospheres
        if len(ephemerides) == before:
            raise InputError(f"--nav {path} holds no RINEX ephemerides")
    return replace(common, broadcast=Broadcast(ephemerides, ionospheres))
