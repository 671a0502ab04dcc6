"""The signals that GNSS-SDR's DLL/PLL block tracks."""

from typing import NamedTuple


class TrackedSignal(NamedTuple):
    """What the dump of one signal looks like."""

    code: str
    """GNSS-SDR's name for it."""
    system: str
    """The RINEX letter of its constellation."""
    chip_rate: float
    code_period: float
    symbol_periods: tuple[int, ...]
    """Code periods from record to record after bit sync. Before it, there is one."""
    longest_data_sum: int
    """The receiver cuts coherent sums to this many code periods, unless it tracks a pilot."""
    has_pilot: bool = False
    five_taps: bool = False
    label: str = ""
    """What stands for `code` in a channel's name, if they differ."""

    def channel(self, prn: int) -> str:
        """The name of this signal of one satellite."""
        number = prn - 192 if self.system == "J" and prn > 192 else prn
        return f"{self.system}{number:02}-{self.label or self.code}"


# The codes, the pilots and E1's five taps were checked against the constructor in GNSS-SDR's
# dll_pll_veml_tracking.cc (00805d4b; 011aed58 for 7X, E6, GLONASS and QZSS), as were the code and
# symbol periods of GPS, Galileo and QZSS. The chip rates, and the symbol periods of GLONASS and
# BeiDou, were not checked.
SIGNALS = {
    signal.code: signal
    for signal in (
        TrackedSignal("1C", "G", 1.023e6, 0.001, (20,), 20),
        TrackedSignal("2S", "G", 0.5115e6, 0.020, (1,), 1),
        TrackedSignal("L5", "G", 10.23e6, 0.001, (10,), 10, has_pilot=True),
        TrackedSignal("1B", "E", 1.023e6, 0.004, (1,), 1, has_pilot=True, five_taps=True),
        TrackedSignal("5X", "E", 10.23e6, 0.001, (20,), 20, has_pilot=True),
        TrackedSignal("E6", "E", 5.115e6, 0.001, (1,), 1, has_pilot=True),
        TrackedSignal("1G", "R", 0.511e6, 0.001, (10, 20), 10),
        TrackedSignal("2G", "R", 0.511e6, 0.001, (10, 20), 10),
        TrackedSignal("B1", "C", 2.046e6, 0.001, (2, 20), 20),
        TrackedSignal("B3", "C", 10.23e6, 0.001, (2, 20), 20),
        TrackedSignal("7X", "E", 10.23e6, 0.001, (4,), 4, has_pilot=True),
        TrackedSignal("J1", "J", 1.023e6, 0.001, (20,), 20, label="1C"),
        TrackedSignal("J5", "J", 10.23e6, 0.001, (10,), 10, has_pilot=True, label="5X"),
    )
}
CHANNEL_ORDER = (
    *("1C", "2S", "L5", "1B", "5X", "E6", "1G", "2G"),
    *("B1", "1D", "5D", "B3", "7X", "J1", "J5", "S1"),
)
"""The order in which the receiver numbers its channels, with the signals that are not read.

Checked against signal_mapping in GNSS-SDR's gnss_block_factory.cc, in a version that does not have
1D, 5D or S1.
"""
