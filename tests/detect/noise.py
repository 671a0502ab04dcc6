"""Simulated noise of many kinds, and the rates that the learned detector has on it."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from monitor.detect.channel import Channel

SETTLED = 60  # samples after which a channel is expected to be ok


def white(rng, n):
    return rng.standard_normal(n)


def student(degrees):
    return lambda rng, n: rng.standard_t(degrees, n) * np.sqrt(1 - 2 / degrees)


def autoregressive(lowest, highest, drive=white):
    def make(rng, n):
        rho = rng.uniform(lowest, highest)
        return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], drive(rng, n + 50))[50:]

    return make


def smoothed(rng, n):
    return np.convolve(white(rng, n + 3), np.full(4, 0.5), "valid")


def spiky(rng, n):
    return white(rng, n) * np.where(rng.random(n) < 0.02, 4, 1) / np.sqrt(1.3)


def skewed(rng, n):
    return (rng.gamma(4, size=n) - 4) / 2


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

    def draw(self, rng, threat_at=None, m=6, shift=5.0):
        """(values, sigmas) of one pass, which ends with the threat if there is one."""
        n = self.length
        unit, mean, deviation = self.unit(rng, n), rng.uniform(-5, 5), np.ones(n)
        if threat_at is not None:
            unit[threat_at : threat_at + m] = rng.choice([-shift, shift]) + 2 * white(rng, m)
        if self.drift:
            phase = 2 * np.pi * np.arange(n) / 3000
            mean = mean + 1.5 * np.sin(phase + rng.uniform(0, 7))
            deviation = 2 ** (0.5 * np.sin(phase + rng.uniform(0, 7)))
        sigmas = [None] * n
        if self.own_sigma:  # a 12 dB fade each 400 samples, measured with 25 degrees of freedom
            deviation = 2 ** (1 + np.sin(2 * np.pi * (np.arange(n) / 400 + rng.random())))
            sigmas = (self.own_sigma * deviation * np.sqrt(rng.chisquare(25, n) / 25)).tolist()
        values = mean + deviation * unit
        if self.quantum:
            values = self.quantum * np.round(values / self.quantum)
        end = n if threat_at is None else threat_at + m
        return values[:end].tolist(), sigmas[:end]


KINDS = {
    "white": Kind(),
    "white, passes of 150": Kind(length=150),
    "correlated, 0.2 to 0.6": Kind(autoregressive(0.2, 0.6)),
    "correlated, passes of 150": Kind(autoregressive(0.2, 0.6), length=150),
    "correlated, 0.8": Kind(autoregressive(0.8, 0.8)),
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
    "own sigma, Student t, 5": Kind(student(5), own_sigma=1),
}
# At and past the edge of what can be learned from a few tens of samples.
SLOW_KINDS = {
    "correlated, 0.9": Kind(autoregressive(0.9, 0.9)),
    "own sigma, correlated, 0.9": Kind(autoregressive(0.9, 0.9), own_sigma=1),
    "correlated, 0.9 to 0.98": Kind(autoregressive(0.9, 0.98)),
}


def states(settings, values, sigmas):
    """The channel after these samples, and its state or reason after each."""
    channel, seen = Channel(settings), []
    for t, (value, sigma) in enumerate(zip(values, sigmas, strict=True)):
        channel.update(t, value, sigma)
        seen.append(channel.reason or channel.state)
    return channel, np.array(seen)


def false_alarms(kind, settings, rng, samples):
    """(stretches of m_alpha with an alarm, how many the budget allows, share of time ok)."""
    alarms = judged = settled_ok = 0
    passes = samples // kind.length
    for _ in range(passes):
        _, state = states(settings, *kind.draw(rng))
        alarm = state == "alarm"
        onsets = np.flatnonzero(alarm[1:] & ~alarm[:-1])
        alarms += len(set(onsets // settings.m_alpha))
        judged += np.sum((state == "ok") | (state == "insensitive"))
        settled_ok += np.sum(state[SETTLED:] == "ok")
    allowed = settings.pfa * judged / settings.m_alpha
    return alarms, allowed, settled_ok / (passes * (kind.length - SETTLED))


def detections(kind, settings, rng, trials, shift=5.0, between=(100, 600)):
    """(share of threats caught within m samples, mean of the pmd published before each)."""
    caught, published = 0, []
    for _ in range(trials):
        start = int(rng.integers(between[0], min(kind.length - settings.m, between[1])))
        values, sigmas = kind.draw(rng, start, settings.m, shift)
        channel, state = states(settings, values[:start], sigmas[:start])
        published.append(channel.bounds().pmd if channel.bounds() else 1.0)
        raised = False
        for t in range(start, len(values)):
            channel.update(t, values[t], sigmas[t])
            raised |= channel.state == "alarm"
        caught += raised and state[-1] != "alarm"
    return caught / trials, float(np.mean(published))
