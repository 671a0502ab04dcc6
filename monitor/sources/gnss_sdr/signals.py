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
    symbol_periods: tuple[int, ...]
    """Code periods from record to record after bit sync. Before it, there is one."""
    five_taps: bool = False


# In the order in which the receiver numbers its channels.
SIGNALS = {
    signal.code: signal
    for signal in (
        Signal("1C", "G", 1.023e6, 0.001, (20,)),
        Signal("2S", "G", 0.5115e6, 0.020, (1,)),
        Signal("L5", "G", 10.23e6, 0.001, (10,)),
        Signal("1B", "E", 1.023e6, 0.004, (1,), five_taps=True),
        Signal("5X", "E", 10.23e6, 0.001, (20,)),
        Signal("E6", "E", 5.115e6, 0.001, (1,)),
        Signal("1G", "R", 0.511e6, 0.001, (10, 20)),
        Signal("2G", "R", 0.511e6, 0.001, (10, 20)),
        Signal("B1", "C", 2.046e6, 0.001, (2, 20)),
        Signal("B3", "C", 10.23e6, 0.001, (2, 20)),
        Signal("7X", "E", 10.23e6, 0.001, (4,)),
    )
}
