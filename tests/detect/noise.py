"""Simulated noise of many kinds, and the rates that the learned detector has on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from tests.detect.support import Crowd

SETTLED = 60  # samples after which a channel is expected to be ok


def white(rng, n):
    return rng.standard_normal(n)


def student(degrees):
    return lambda rng, n: rng.standard_t(degrees, n) * np.sqrt(1 - 2 / degrees)


def autoregressive(lowest, highest, drive=white):
    def make(rng, n):
        rho = rng.uniform(lowest, highest)
        return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], drive(rng, n + 300))[300:]

    return make


def smoothed(rng, n):
    return np.convolve(white(rng, n + 3), np.full(4, 0.5), "valid")


def spiky(rng, n):
    return white(rng, n) * np.where(rng.random(n) < 0.02, 4, 1) / np.sqrt(1.3)


def skewed(rng, n):
    return (rng.gamma(4, size=n) - 4) / 2


def flicker(rng, n):
    return sum(autoregressive(rho, rho)(rng, n) for rho in (0, 0.7, 0.95, 0.99)) / 2


def breathing(rng, n):
    return white(rng, n) * np.exp(0.3 * autoregressive(0.95, 0.95)(rng, n) - 0.09)


def rippled(rng, n):
    phase = 2 * np.pi * (np.arange(n) / rng.uniform(30, 120) + rng.random())
    return (white(rng, n) + np.sin(phase)) / np.sqrt(1.5)


@dataclass(frozen=True)
class Kind:
    """Noise of unit variance, and what is then done to it."""

    unit: object = white
    length: int = 1200
    quantum: float = 0.0
    drift: bool = False
    own_sigma: float = 0.0
    """The samples' own sigma over the true one; 0 for none."""

    def draw(self, rng):
        """(values, true standard deviations, own sigmas) of one pass."""
        n = self.length
        unit, mean, deviation = self.unit(rng, n), rng.uniform(-5, 5), np.ones(n)
        if self.drift:
            phase = 2 * np.pi * np.arange(n) / 3000
            mean = mean + 1.5 * np.sin(phase + rng.uniform(0, 7))
            deviation = 2 ** (0.5 * np.sin(phase + rng.uniform(0, 7)))
        sigmas = np.full(n, np.nan)
        if self.own_sigma:  # a 12 dB fade each 400 samples, measured with 25 degrees of freedom
            deviation = 2 ** (1 + np.sin(2 * np.pi * (np.arange(n) / 400 + rng.random())))
            sigmas = self.own_sigma * deviation * np.sqrt(rng.chisquare(25, n) / 25)
        return mean + deviation * unit, deviation, sigmas

    def rounded(self, values):
        return self.quantum * np.round(values / self.quantum) if self.quantum else values

    def passes(self, rng, count):
        """`draw`, with a column for each pass."""
        return np.array([self.draw(rng) for _ in range(count)]).transpose(1, 2, 0)


KINDS = {
    "white": Kind(),
    "white, passes of 150": Kind(length=150),
    "correlated, 0.2 to 0.6": Kind(autoregressive(0.2, 0.6)),
    "correlated, passes of 150": Kind(autoregressive(0.2, 0.6), length=150),
    "correlated, 0.8": Kind(autoregressive(0.8, 0.8)),
    "correlated, 0.9": Kind(autoregressive(0.9, 0.9)),
    "correlated, -0.5": Kind(autoregressive(-0.5, -0.5)),
    "flicker": Kind(flicker),
    "breathing": Kind(breathing),
    "moving average of 4": Kind(smoothed),
    "ripple": Kind(rippled),
    "Student t, 5": Kind(student(5)),
    "Student t, 5, passes of 150": Kind(student(5), length=150),
    "Student t, 3": Kind(student(3)),
    "Student t, 5, correlated": Kind(autoregressive(0.2, 0.6, student(5))),
    "2% spikes of 4 sigma": Kind(spiky),
    "skewed": Kind(skewed),
    "quantised to 1 sigma": Kind(quantum=1.0),
    "quantised to 2 sigma": Kind(quantum=2.0),
    "drifting": Kind(drift=True),
    "fading, with own sigma": Kind(own_sigma=1),
    "own sigma, passes of 150": Kind(own_sigma=1, length=150),
    "own sigma, correlated": Kind(autoregressive(0.2, 0.6), own_sigma=1),
    "own sigma, correlated, passes of 150": Kind(autoregressive(0.2, 0.6), 150, own_sigma=1),
    "the same, sigma 25% low": Kind(autoregressive(0.2, 0.6), 150, own_sigma=0.75),
    "own sigma, correlated, 0.8": Kind(autoregressive(0.8, 0.8), own_sigma=1),
    "own sigma, correlated, 0.9": Kind(autoregressive(0.9, 0.9), own_sigma=1),
    "own sigma, Student t, 5": Kind(student(5), own_sigma=1),
}
# Too slow for any promise: these are to say so, and still keep the false-alarm budget.
SLOW_KINDS = {
    "correlated, 0.98": Kind(autoregressive(0.98, 0.98)),
    "correlated, 0.995": Kind(autoregressive(0.995, 0.995)),
}


class Rates(NamedTuple):
    false_alarms: int
    """Stretches of m_alpha samples with an alarm."""
    allowed: float
    ok: float
    """The share of time, once settled."""
    min_shift: float
    """The median of those published at the end of a pass, in true sigmas."""
    threats: int
    missed: int
    """Of threats that meet a channel that is ok."""


def rates(kind, settings, rng, samples, shift=None):
    """Clean passes, each ending in a threat that doubles the noise.

    Its size is `shift` true sigmas, or else the channel's published `min_shift`.
    """
    values, deviations, sigmas = kind.passes(rng, samples // kind.length)
    crowd, m = Crowd(settings), settings.m
    states = crowd.feed(sam=kind.rounded(values[:-m]), sigma=sigmas[:-m])
    alarm = states == "alarm"
    when, which = np.nonzero(alarm[1:] & ~alarm[:-1])
    alarms = len(set(zip(when // settings.m_alpha, which, strict=True)))
    allowed = settings.pfa * np.sum(~alarm & (states != "learning")) / settings.m_alpha

    published = np.array([each.min_shift if each else np.nan for each in crowd.bounds])
    size = shift * deviations[-m] if shift else np.nan_to_num(published)
    added = np.sqrt(3) * deviations[-m:] * rng.standard_normal((m, len(size)))
    threats = values[-m:] + size * rng.choice([-1, 1], len(size)) + added
    caught = (crowd.feed(sam=kind.rounded(threats), sigma=sigmas[-m:]) == "alarm").any(axis=0)
    was_ok, typical = states[-1] == "ok", np.nanmedian(published / deviations[-m])
    ok = np.mean(states[min(SETTLED, len(states) - 1) :] == "ok")
    return Rates(alarms, allowed, ok, typical, was_ok.sum(), np.sum(was_ok & ~caught))
