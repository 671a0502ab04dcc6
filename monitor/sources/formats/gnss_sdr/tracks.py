"""One dump's records, cut into tracks and measured second by second."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.samples import Metric
from monitor.sources.formats.gnss_sdr.dumps import Dump
from monitor.sources.formats.gnss_sdr.noise import Series, holds_signal, white_noise
from monitor.sources.formats.gnss_sdr.records import (
    COUNT,
    OLD_GLONASS_RECORD,
    RECORD,
    TAPS,
    Records,
)
from monitor.taps import tap_weights

# Seconds for the loops to settle: after acquisition, and after they narrow at bit sync.
PULL_IN = 4.0
SETTLING = 1.5
LONGEST_PULL_IN = 30.0
"""A track that has not reached bit sync by now is reported as doubtful."""
_LONGEST_PAUSE = 0.25
_LEAST_COVERAGE = 0.9
_FEWEST_RECORDS = 8
_ENOUGH_RECORDS = 24
_LEAST_SIGMA = 1e-9  # Below the rounding of the taps: they are stuck.


@dataclass(frozen=True)
class Interval:
    """One second of one track."""

    dump: Dump
    end: float
    prn: int
    metric: Metric
    value: float
    sigma: float | None
    locked: bool
    step: int
    """Code periods from each record that was used to the next."""


class Tracker:
    """Takes a dump's records in batches of any size, and gives each second once it is over."""

    def __init__(self, dump: Dump, metric: Metric, warn: Callable[[str], None]) -> None:
        self.dump = dump
        self.record_period = 0.0
        """Seconds between the latest records, or 0 until some have fitted the settings."""
        self.pull_in: Interval | None = None
        """The latest second that was withheld because the loops had not settled."""
        self._metric = metric
        self._warn = warn
        # Taps sit where their names say. Three taps give the same ratio at any spacing.
        spacing = dump.spacing or (1.0,)
        weights = tap_weights((*(-chips for chips in reversed(spacing)), 0.0, *spacing))
        self._weights = np.array(weights.sam if metric == "sam" else weights.ratio)
        self._taps = TAPS if dump.signal.five_taps else TAPS[1:-1]
        self._slows_at_sync = dump.signal.symbol_periods != (1,) or bool(
            dump.channel and dump.channel.extension > 1
        )
        self._open: Records = np.empty(0, RECORD)
        self._before: Records = np.zeros(1, RECORD)  # The record before the open second.
        self._track_start = self._settled_at = 0.0
        self._held = False  # Whether the latest second held a signal.

    def feed(self, records: Records) -> list[Interval]:
        """The seconds that these records bring to an end."""
        if not len(records):
            return []
        if records.dtype == OLD_GLONASS_RECORD:
            # That tracker knows no bit sync, and logs zeros while it is idle.
            self._slows_at_sync = False
            records = records.copy()
            records["PRN"][records["abs_P"] == 0] = 0
        records = np.concatenate([self._open, records], dtype=RECORD)
        times = self._times(records)
        *seconds, self._open = np.split(records, np.flatnonzero(np.diff(np.floor(times))) + 1)
        return [interval for second in seconds if (interval := self._close(second))]

    def _times(self, records: Records) -> Series:
        return records[COUNT].astype(np.float64) / self.dump.sampling_rate

    def _close(self, records: Records) -> Interval | None:
        joined = np.concatenate([self._before, records], dtype=RECORD)
        self._before = records[-1:].copy()
        times = self._times(joined)
        begins = _track_begins(joined, times)
        if begins.any():
            self._track_start = float(times[1:][begins][-1])
            self._settled_at = self._track_start + PULL_IN
            return None
        period = float(np.median(np.diff(times)))
        if misfit := _misfit(self.dump, records, period):
            # Once the settings have fitted, it is this second that is at fault.
            if self.record_period or len(records) < _FEWEST_RECORDS:
                return None
            raise InputError(f"{self.dump.path} {misfit} or the .conf")
        self.record_period = period
        # An extended sum is logged as it grows. The loops only move when it is complete.
        error = joined["carr_error_hz"]
        sums = records[(error[1:] != error[:-1]) | (error[1:] == 0)]
        if len(sums) < _ENOUGH_RECORDS and len(records) >= 2 * _ENOUGH_RECORDS:
            self._warn(
                f"{self.dump.path}: the sums are too long to tell fading from noise, which leaves "
                "the monitor nearly blind: lower extend_correlation_symbols"
            )
        return self._interval(sums) if len(sums) >= _FEWEST_RECORDS else None

    def _interval(self, sums: Records) -> Interval | None:
        times, period = self._times(sums), self.dump.signal.code_period
        steps = np.rint(np.diff(times) / period)
        step, start = int(np.median(steps)), math.floor(times[0])
        self._watch_sync(times, steps == 1, step)
        if len(sums) * step * period < _LEAST_COVERAGE:
            return None
        value, sigma = self._measure(sums)
        # Noise passes for a signal in about one second of 300, so it takes two in a row.
        held_before, self._held = self._held, holds_signal(sums["abs_P"].astype(np.float64))
        settled = start >= self._settled_at
        measured = sigma is not None or self._metric == "cn0"
        locked = held_before and self._held and settled and measured
        prn = int(sums["PRN"][0])
        interval = Interval(self.dump, start + 1.0, prn, self._metric, value, sigma, locked, step)
        if locked:
            self._check_sums(sums, step)
        elif self._held and not settled:
            if step > 1 or start < self._track_start + LONGEST_PULL_IN:
                self.pull_in = interval
                return None
            self._warn(f"{self.dump.path}: a track does not reach bit sync, and is not monitored")
        return interval

    def _watch_sync(self, times: Series, single: NDArray[np.bool_], step: int) -> None:
        """Put off the time at which the track counts as settled until after bit sync.

        Before it the sums are short and the taps may lie elsewhere, so the metric has another
        nominal value.
        """
        if step > 1 and not self._slows_at_sync:  # Extended sums that no .conf announced.
            self._slows_at_sync = True
            self._settled_at = max(self._settled_at, times[0] + SETTLING)
        if self._slows_at_sync and single.any():
            self._settled_at = max(self._settled_at, times[1:][single][-1] + SETTLING)

    def _measure(self, records: Records) -> tuple[float, float | None]:
        if self._metric == "cn0":
            return float(records["CN0_SNV_dB_Hz"].mean(dtype=np.float64)), None
        taps = np.array([records[name] for name in self._taps], np.float64)
        prompt = taps[len(taps) // 2]
        level = float(prompt.mean())
        if level <= 0:
            return 0.0, None
        numerator = self._weights @ taps
        value = float(numerator.mean()) / level
        # To first order, a ratio of means errs by the mean of this difference over the level.
        noise = white_noise(numerator - value * prompt, prompt)
        sigma = noise / (level * math.sqrt(len(prompt)))
        return value, sigma if sigma > _LEAST_SIGMA else None

    def _check_sums(self, records: Records, step: int) -> None:
        # Prompt_I and Prompt_Q cover one code period, so the prompt's size gives the sum's length.
        one_period = np.hypot(records["Prompt_I"], records["Prompt_Q"]).mean()
        if step >= 10 and records["abs_P"].mean() < 0.3 * step * one_period:
            self._warn(
                f"the taps of signal {self.dump.signal.code} cover a small part of each {step} "
                "code periods, which leaves the monitor nearly blind: set "
                f"Tracking_{self.dump.signal.code}.extend_correlation_symbols={step}"
            )


def _misfit(dump: Dump, records: Records, period: float) -> str | None:
    """Say how the records contradict the dump's signal or sampling rate, if they do.

    Either mistake would otherwise give plausible numbers at the wrong times.
    """
    signal = dump.signal
    chip_rate = float(np.median(records["code_freq_chips"]))
    five_taps = np.count_nonzero(records["abs_VE"]) > len(records) / 2
    if five_taps != signal.five_taps or (
        chip_rate and not math.isclose(chip_rate, signal.chip_rate, rel_tol=0.01)
    ):
        return (
            f"has {5 if five_taps else 3} taps at {chip_rate / 1e6:.4g} Mchip/s, "
            f"so it is not signal {signal.code}; check --signal"
        )
    periods = [signal.code_period * count for count in sorted({1, *signal.symbol_periods})]
    if not any(math.isclose(period, known, rel_tol=2e-3) for known in periods):
        rates = " or ".join(f"{dump.sampling_rate * period / known:.4g}" for known in periods)
        return (
            f"was not sampled at {dump.sampling_rate:g} Hz: for signal {signal.code} "
            f"its records imply {rates}; check --sampling-rate"
        )
    return None


def _track_begins(records: Records, times: Series) -> NDArray[np.bool_]:
    """For each record but the first, whether it opens a track. Loss of lock leaves no marker."""
    pause = np.diff(times)
    # The C/N0 reads 0 at first, which gives away a re-acquisition with hardly a pause.
    unmeasured = records["CN0_SNV_dB_Hz"] == 0
    begins: NDArray[np.bool_] = (
        (records["PRN"][1:] != records["PRN"][:-1])
        | (records["PRN"][1:] == 0)
        | (pause <= 0)
        | (pause > _LONGEST_PAUSE)
        | (unmeasured[1:] & ~unmeasured[:-1])
    )
    return begins
