"""Choices for NMEA and UBX input."""

from dataclasses import dataclass
from typing import Literal

Message = Literal["nav-sig", "rxm-rawx", "rxm-raw", "nav-sat", "nav-svinfo", "gsv"]


@dataclass(frozen=True)
class ReceiverOptions:
    """How an ordinary receiver's output is read."""

    cn0_message: Message | None = None
    """The only message to take C/N0 from. None picks one for each signal."""
