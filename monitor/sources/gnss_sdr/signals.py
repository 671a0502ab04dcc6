"""The signals that GNSS-SDR's DLL/PLL block tracks."""

from typing import NamedTuple


class Signal(NamedTuple):
    """What the dump of one signal looks like."""

    code: str
    """GNSS-SDR's name for it."""
    system: str
    """The RINEX letter of its constellation."""
    chip_rate: float
    code_period: float
    five_taps: bool = False


# In the order in which the receiver numbers its channels.
SIGNALS = {
    signal.code: signal
    for signal in (
        Signal("1C", "G", 1.023e6, 0.001),
        Signal("2S", "G", 0.5115e6, 0.020),
        Signal("L5", "G", 10.23e6, 0.001),
        Signal("1B", "E", 1.023e6, 0.004, five_taps=True),
        Signal("5X", "E", 10.23e6, 0.001),
        Signal("E6", "E", 5.115e6, 0.001),
        Signal("1G", "R", 0.511e6, 0.001),
        Signal("2G", "R", 0.511e6, 0.001),
        Signal("B1", "C", 2.046e6, 0.001),
        Signal("B3", "C", 10.23e6, 0.001),
        Signal("7X", "E", 10.23e6, 0.001),
    )
}
