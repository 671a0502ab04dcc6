"""Every tuned constant of the learned model for `sam` and `ratio`.

They were chosen on simulated noise; `python -m tests.benchmarks.rates` measures what they give.
"""

from typing import Final

DEFAULT_SIGMAS: Final = 5.0
"""The threat that users are told of when a larger one is all that can be promised."""

# Memories, in samples. An estimate is a plain average until its memory is full, and then fades.
LEVEL_MEMORY: Final = 12.0
"""In windows: long enough to add little noise, short enough to follow a satellite's pass."""
BASELINE_MEMORY: Final = 600.0
"""In samples or seconds, whichever is longer. It sets the slowest ramp that is seen."""
BASELINE_CAUTION: Final = 2.0
"""A young baseline moves so many times slower than a plain average, which follows half a ramp."""
NOISE_MEMORY: Final = 1024.0
RECENT_MEMORY: Final = 64.0
"""Noise that rises is followed this fast, once it is `RECENT_MARGIN` above the long average."""
RECENT_MARGIN: Final = 1.2
"""About 1.5 standard errors of the recent variance."""

CLIP: Final = 4.25
"""Standard deviations. No sample counts for more, so an absurd one cannot spoil an estimate."""
LEASH: Final = 1.5
LEASH_FOR_WANDER: Final = 3.0
"""How far the forecast may leave the baseline: so many of the model's sigmas, and so many
standard deviations of the noise that carries over from one window to the next."""
LEASH_GROWTH: Final = 0.5
"""The leash grows no faster than the number of samples, to this power."""
RELEASE: Final = 1.5
"""An alarm ends when windows would pass with residuals this many times as large."""
PATIENCE: Final = 0.125
"""For each window that crossed h, so many more must be calm, up to twice the window's length."""

SAMPLES_PER_DEGREE: Final = 0.4
"""For each sample of the window: what one degree of freedom of its variance takes."""
FEWEST_DEGREES: Final = 5.0
"""With fewer, Student's quantile says that nothing is known yet."""
SLOWEST: Final = 0.94
"""Above this lag-1 correlation, a lasting threat cannot be told from an excursion of the noise."""
TAIL_POWER: Final = 0.106
"""Sigma is widened by kurtosis / 3, to this power times the squared quantile of the budget."""
FEARED_KURTOSIS: Final = 4.15
FEAR_MEMORY: Final = 550.0
"""Few samples cannot show that tails are light. This is assumed at first, and then fades."""
OUTLIERS_TO_ALARM: Final = 2.5
OUTLIERS_WITH_SIGMA: Final = 2.0
"""These set the cap on one LLR. An own sigma swells with impulsive noise, so it needs fewer."""
SIGMAS_PER_QUANTUM: Final = 0.6
"""A value that sits between two quantisation levels can spend a whole window on either."""

REVIEW: Final = 8.0
"""Samples learned between two reviews of the promise."""
HEADROOM: Final = 1.02
OWN_SIGMA_HEADROOM: Final = 1.25
"""The steps in which the published sigma moves."""

# Against the typical own sigma: a far smaller one would magnify the error in the level, and a
# far larger one would hide any threat.
SMALLEST_SIGMA: Final = 0.6
LARGEST_SIGMA: Final = 30.0
TYPICAL_OF: Final = 5

# A run of equal values is stuck once it is this unlikely, or has lasted this many seconds.
STUCK_CHANCE: Final = 1e-7
STUCK_SECONDS: Final = 300.0
SHORTEST_STUCK_RUN: Final = 4.0
