"""What each kind of trouble means, and what to do about it."""

from typing import NamedTuple


class Advice(NamedTuple):
    meaning: str
    action: str


_MULTIPATH = "Leave these signals out while they alarm, and look for a reflector near the antenna."
_ONLY_A_SIGN = (
    "It is only a sign of a bad range: with ephemerides (--nav) and a firm position, "
    "the range itself is tested."
)

UNKNOWN = Advice("this version does not know that word", "Upgrade sam-monitor on this machine.")
"""For a reason, a condition or a diagnosis that a later daemon has sent."""

REASONS = {
    "warming_up": Advice(
        "the window is not full yet",
        "Nothing, if this is the start. A signal needs a window of samples before it is judged.",
    ),
    "learning": Advice(
        "the nominal is still being learned",
        "Record for longer, or start from a profile: `sam-monitor calibrate`, then --profile.",
    ),
    "gap": Advice(
        "too many samples were missing",
        "Signals come and go: look for obstacles, or for a link or a logger that loses data.",
    ),
    "stale": Advice(
        "samples stopped, or came too late to be trusted",
        "Check the source and its link. If it holds samples back, state its `buffering`.",
    ),
    "time_reset": Advice(
        "the clock went back, and the window is refilling",
        "Check the source's clock, and that the recordings are in order.",
    ),
    "insensitive": Advice(
        "too noisy for the miss budget, though alarms still rise",
        "Use a longer window (--m), or allow more misses (--pmd).",
    ),
    "model_mismatch": Advice(
        "no model fits the data, or the receiver had no lock",
        "Look at these channels' plots for outliers, a stuck value or a lost lock.",
    ),
    "weak": Advice(
        "no alarm, but the signal is poor and no residual vouches for its range",
        "Usual at the horizon. Higher up, look for obstacles. Weight ranges by range_sigma. "
        "A residual takes ephemerides (--nav) and a firm position.",
    ),
    "conflict": Advice(
        "two sources sent this channel",
        "Give each source a name of its own with --receiver.",
    ),
}
CAUSES = {
    "cn0": Advice(
        "C/N0 fell, as when a signal is blocked or reflected",
        "Leave these signals out (`sam-monitor filter`), and see what stands in their way. "
        + _ONLY_A_SIGN,
    ),
    "divergence": Advice(
        "the code strayed from the carrier, as under multipath",
        "Leave these signals out (`sam-monitor filter`), and keep the antenna from reflectors. "
        + _ONLY_A_SIGN,
    ),
    "residual": Advice(
        "the range disagreed with the other satellites', as when only a reflection arrives",
        "Leave these ranges out (`sam-monitor filter`), or use the position of `--track` where it "
        "is ok. At a fixed antenna, look for a wall or a roof in their direction.",
    ),
    "sam": Advice("the correlation peak was bent, as under multipath", _MULTIPATH),
    "ratio": Advice("the correlation peak changed its width, as under multipath", _MULTIPATH),
}
# Why a position is not protected: by its state, or by its reason for being unmonitored.
UNPROTECTED = {
    "alarm": "level beyond the alert limit",
    "spoofing": "spoofing suspected",
    "no_fix": "no fix",
    "unchecked": "too few ranges to check the fix",
    "stale": "no fresh position",
    "conflict": "two sources",
    "no_data": "no data",
}
INCIDENTS = {
    "degraded": Advice(
        "most signals fell together",
        "This can be jamming, a covered antenna or a bad cable: check each.",
    ),
    "silent": Advice(
        "all signals were lost",
        "Check the antenna, power and logger. A tunnel or strong jamming looks the same.",
    ),
}
DIAGNOSES = {
    "spoofing": Advice(
        "the signals may be false",
        "Trust neither the position nor the time while this lasts, even if the receiver does. "
        "`sam-monitor filter` removes the suspect signals. A repeater or a simulator "
        "nearby looks the same.",
    ),
    "jamming": Advice(
        "signals were lost though the sky seems open",
        "Look for a transmitter or faulty electronics near the antenna, and use any band that is "
        "untouched.",
    ),
}
# What was seen, for each name of evidence about a whole receiver.
EVIDENCE = {
    "cn0_alike": "the satellites were all about equally strong, as from one transmitter",
    "excess_power": "the strongest signals rose well above their record",
    "code_drift": "most codes drifted away from their carriers together",
    "bent_peaks": "most correlation peaks were bent together",
    "position_jump": "the position jumped further than the receiver can have moved",
    "time_jump": "the receiver's time jumped back",
    "antenna_moved": "the fixed antenna's position moved",
    "spoofing_flag": "the receiver itself reported spoofing",
    "band_lost": "one band was lost while another was untouched",
    "system_lost": "one system was lost while others were untouched",
    "signals_lost": "over half of the signals vanished",
    "signals_fallen": "most signals fell together",
    "agc": "the receiver's gain (AGC) fell, as when more power comes in",
    "jamming_flag": "the receiver itself reported jamming",
}
