"""The model of a pseudorange and of its Doppler.

`model_ranges` takes out all that depends on the satellite alone. `seen_from` then takes out the
distance from a place near the receiver, and the atmosphere above it. What is left is small, and
linear in the receiver's offset from that place, its velocity and its clock.
"""

from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices
from monitor.gnss.atmosphere import ionosphere_delay, troposphere_delay
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs, distinct
from monitor.gnss.orbits import EARTH_RATE, clock_polynomial, states
from monitor.gnss.place import MEAN_RADIUS, Place, angles_of
from monitor.gnss.signals import SPEED_OF_LIGHT, carrier_frequency, main_channel, wavelengths
from monitor.gnss.timescales import gps_times

CLOCKS = {"G": 0, "J": 0, "E": 1, "C": 2, "R": 3}
"""Which of the receiver's clock offsets each system has. QZSS keeps GPS time."""
_L1 = carrier_frequency("G", "1")
# A receiver's clock may be a second off, and its pseudoranges with it.
_LONGEST_RANGE = 2 * SPEED_OF_LIGHT
_WIDEST_SPREAD = 2.5e7  # metres, from GLONASS overhead to a geostationary satellite on the horizon
_HUGE = 1e15  # metres, of which the square is still a number
_START_ROUNDS, _UNWEIGHTED_ROUNDS = 25, 2
_START_TOLERANCE = 30.0  # metres, for the atmosphere that is not yet modelled


class Ranges(NamedTuple):
    """The observations that can be modelled, in order of epoch. Units are metres and seconds."""

    rows: Indices
    """Where each stands among all the observations."""
    epoch: Indices
    channel: Indices
    """Its place in `channels`."""
    channels: list[str]
    clock: Indices
    """See `CLOCKS`."""
    lead: Indices
    """The range by which its satellite enters the position: the main signal's, if there is one."""
    is_sound: Flags
    """Its satellite is healthy, and its length possible. Nothing is learned from any other."""
    pseudorange: Floats
    rate: Floats
    """From the Doppler, or NaN. Both are free of the satellite's clock."""
    position: Floats
    velocity: Floats
    """The satellite's, when it sent the signal."""
    orbit_sigma: Floats
    """The error to expect of an ephemeris that is used outside the span of its fit."""
    gps_time: Floats
    klobuchar: Floats
    dispersion: Floats
    """How many times the ionosphere's delay on L1 the signal has."""


class Sight(NamedTuple):
    """Ranges as seen from a place. Vectors have rows for east, north and up."""

    range_excess: Floats
    """The pseudorange, less what a receiver at the place with a perfect clock would measure."""
    rate_excess: Floats
    """The same for the range rate, of a receiver at rest."""
    direction: Floats
    turning: Floats
    """How fast the direction changes, which ties the range rate to the position."""
    elevation: Floats
    azimuth: Floats
    ionosphere: Floats
    """The delay that was taken out."""


def model_ranges(epochs: Epochs, epoch: Indices, broadcast: Broadcast) -> Ranges:
    """`epoch` numbers each row's epoch. Ranges with no valid ephemeris are left out."""
    rows = np.flatnonzero(~np.isnan(epochs["pseudorange"]) & (epochs["cn0"] > 0))
    is_impossible = np.abs(epochs["pseudorange"]) > _LONGEST_RANGE
    names, channel = distinct(epochs["channel"][rows])
    channels: list[str] = names.tolist()
    satellites, satellite = np.unique(names.astype("U3"), return_inverse=True)
    frequency = np.array([carrier_frequency(name[0], name[4]) for name in channels])
    is_further = np.array([name != main_channel(name[:3]) for name in channels], bool)

    # The orbit is computed once for all the signals of a satellite.
    cell = epoch[rows] * len(satellites) + satellite[channel]
    order = np.lexsort((channel, is_further[channel], is_impossible[rows], cell))
    order = order[~np.isnan(frequency[channel[order]])]
    rows, channel, cell = rows[order], channel[order], cell[order]
    is_lead = np.diff(cell, prepend=-1) != 0
    t = epochs["t"][rows]
    found, orbit_sigma = broadcast.for_ranging(satellites[satellite[channel[is_lead]]], t[is_lead])
    is_valid = np.isfinite(orbit_sigma)
    kept: Flags = is_valid[np.cumsum(is_lead) - 1]
    rows, channel, is_lead, t = rows[kept], channel[kept], is_lead[kept], t[kept]
    orbit = np.cumsum(is_lead) - 1

    ephemerides = broadcast.table.take(found[is_valid])
    is_sound = ephemerides["is_healthy"][orbit] & ~is_impossible[rows]
    pseudorange = np.clip(epochs["pseudorange"][rows], -_HUGE, _HUGE)
    flight = np.clip(pseudorange[is_lead], -_LONGEST_RANGE, _LONGEST_RANGE) / SPEED_OF_LIGHT
    gps_time = gps_times(t)
    sent = gps_time[is_lead] - gps_times(ephemerides["t"]) - flight
    state = states(ephemerides, sent - clock_polynomial(ephemerides, sent)[0])
    shares = np.reshape([_delay_shares(name) for name in channels], (-1, 3))
    delays = ephemerides["group_delays"]
    # Galileo's F/NAV has no delay for E5b, which is within a tenth of that for E5a.
    delays[:, 2] = np.where(delays[:, 2] == 0, delays[:, 1], delays[:, 2])
    group_delay = SPEED_OF_LIGHT * (delays[orbit] * shares[channel]).sum(axis=1)
    wavelength = wavelengths(channels, channel, epochs["frequency_number"][rows])
    doppler = epochs["doppler"][rows]
    return Ranges(
        rows=rows,
        epoch=epoch[rows],
        channel=channel,
        channels=channels,
        clock=np.array([CLOCKS.get(name[0], 0) for name in channels], np.intp)[channel],
        lead=np.flatnonzero(is_lead)[orbit],
        is_sound=is_sound,
        pseudorange=pseudorange + state.clock[orbit] - group_delay,
        rate=np.where(is_sound, state.clock_rate[orbit] - wavelength * doppler, np.nan),
        position=state.position[:, orbit],
        velocity=state.velocity[:, orbit],
        orbit_sigma=orbit_sigma[is_valid][orbit],
        gps_time=gps_time,
        klobuchar=broadcast.ionosphere(t),
        dispersion=(_L1 / frequency[channel]) ** 2,
    )


def _delay_shares(channel: str) -> tuple[float, float, float]:
    """How much of each of `Ephemeris.group_delays` a signal has.

    Each is defined for one pair of bands, and scales with the square of the wavelength. On the
    bands for which none is broadcast, that scaling is the best guess.
    """
    system, band = channel[0], channel[4]
    scale = (_L1 / carrier_frequency(system, band)) ** 2
    if system == "C":  # its clock is that of B3I
        return float(band in "12"), float(band in "578"), 0.0
    if system == "E":
        return 1.0, (scale - 1) * (band != "7"), (scale - 1) * (band == "7")
    return scale, 0.0, 0.0


def distances(position: Floats, receiver: Floats) -> tuple[Floats, Floats]:
    """The path from each satellite, with the Earth's turn during the flight, and its direction."""
    sight = position - receiver[:, None]
    distance = np.sqrt((sight * sight).sum(axis=0))
    return distance + _turn(position, receiver), sight / distance


def rough_place(ranges: Ranges, span: slice) -> Place | None:
    """Where one epoch's ranges put the receiver, to within some hundred metres.

    It starts below the satellites, so a place that the input states cannot mislead it. Least
    absolute errors are sought, as a first epoch can hold a range that is a millisecond off.
    """
    leads = np.unique(ranges.lead[span][ranges.is_sound[span]])
    if len(leads):
        lengths = ranges.pseudorange[leads]
        leads = leads[np.abs(lengths - np.median(lengths)) < _WIDEST_SPREAD]
    clocks = ranges.clock[leads, None] == np.unique(ranges.clock[leads])
    if len(leads) < 3 + max(clocks.shape[1], 1):
        return None
    position = ranges.position[:, leads]
    receiver = position.sum(axis=1)
    receiver *= MEAN_RADIUS / np.linalg.norm(receiver)
    root_weight = np.ones(len(leads))
    for attempt in range(_START_ROUNDS):
        distance, direction = distances(position, receiver)
        design = np.column_stack([-direction.T, clocks])
        excess = ranges.pseudorange[leads] - distance
        change = np.linalg.lstsq(design * root_weight[:, None], excess * root_weight)[0]
        receiver += change[:3]
        if attempt >= _UNWEIGHTED_ROUNDS:
            root_weight = (np.abs(excess - design @ change) + _START_TOLERANCE) ** -0.5
    return Place.at(*receiver.tolist())


def seen_from(ranges: Ranges, place: Place) -> Sight:
    """The model is good to centimetres for a receiver within a kilometre of `place`."""
    receiver, axes = place.earth_fixed(), place.axes()
    distance, direction = distances(ranges.position, receiver)
    along = (direction * ranges.velocity).sum(axis=0)
    local = axes @ direction
    elevation, azimuth = angles_of(local)
    radians = np.radians(elevation), np.radians(azimuth)
    ionosphere = ranges.dispersion * ionosphere_delay(
        ranges.klobuchar, place, ranges.gps_time, *radians
    )
    expected_rate = along + _turn(ranges.velocity, receiver)
    return Sight(
        range_excess=ranges.pseudorange
        - distance
        - ionosphere
        - troposphere_delay(place, radians[0]),
        rate_excess=_with_true_sign(ranges.rate, expected_rate, ranges.epoch) - expected_rate,
        direction=local,
        turning=axes @ (ranges.velocity - along * direction) / distance,
        elevation=elevation,
        azimuth=azimuth,
        ionosphere=ionosphere,
    )


def _turn(satellite: Floats, receiver: Floats) -> Floats:
    """Sagnac's term."""
    term: Floats = (
        EARTH_RATE / SPEED_OF_LIGHT * (satellite[0] * receiver[1] - satellite[1] * receiver[0])
    )
    return term


def _with_true_sign(rate: Floats, expected: Floats, epoch: Indices) -> Floats:
    """Some converters write the Doppler the other way round, which the orbits give away."""
    is_known = ~np.isnan(rate)
    count = np.bincount(epoch, is_known)
    mean = np.bincount(epoch, expected * is_known) / np.maximum(count, 1)
    covariance = np.bincount(epoch, np.where(is_known, rate * (expected - mean[epoch]), 0.0))
    return np.where(covariance[epoch] < 0, -rate, rate)
