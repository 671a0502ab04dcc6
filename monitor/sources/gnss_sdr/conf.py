"""A GNSS-SDR .conf, read by the receiver's own rules."""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from monitor.errors import InputError
from monitor.sources.gnss_sdr.options import is_spacing
from monitor.sources.gnss_sdr.signals import SIGNALS, Signal

_SECTION = "[gnss-sdr]"
_LARGEST_COUNT = 1000


@dataclass(frozen=True)
class ConfChannel:
    """One receiver channel, as the .conf sets it up."""

    number: int
    signal: Signal
    block: str
    """The prefix of its tracking keys, such as Tracking_1C."""
    implementation: str
    dump: bool
    dump_stem: PurePosixPath
    """Its dump's path, without .dat or .mat."""
    spacing: tuple[float, ...]
    """As in use after bit sync."""
    extension: int
    """Code periods in one coherent sum."""
    cn0_min: float
    satellite: int
    """The PRN that it is tied to, or 0."""


def is_conf(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a GNSS-SDR configuration."""
    return any(line.startswith(_SECTION) for line in map(str.lower, _lines(head)))


def _lines(data: bytes) -> list[str]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Keys and numbers are ASCII, and this keeps a file name's bytes whatever its code page.
    text = data.decode("utf-16", "replace") if wide else data.decode("utf-8-sig", "surrogateescape")
    return [line.partition(";")[0].strip() for line in re.split(r"\r\n|\r|\n", text)]


class Conf:
    """Keys ignore case, the last of a repeated key wins, and `;` starts a comment anywhere.

    configparser differs on the last point, and refuses lines that the receiver passes over.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values: dict[str, str] = {}
        inside = False
        for line in _lines(path.read_bytes()):
            if line.startswith("["):
                inside = line.lower().startswith(_SECTION)
            elif inside and "=" in line:
                key, _, value = line.partition("=")
                self._values[key.strip().lower()] = re.split(r"\s#", value)[0].strip()
        self.sampling_rate = self._number(
            "GNSS-SDR.internal_fs_sps", self._number("GNSS-SDR.internal_fs_hz", 0)
        )
        """0 where the file gives none."""
        signals = [
            signal
            for signal in SIGNALS.values()
            for _ in range(self._count(f"Channels_{signal.code}.count", 0))
        ]
        if not signals:
            raise InputError(
                f"{path} sets up no channels: [GNSS-SDR] has no key such as Channels_1C.count"
            )
        self.channels = [self._channel(*numbered) for numbered in enumerate(signals)]

    def _channel(self, number: int, signal: Signal) -> ConfChannel:
        block = f"Tracking_{signal.code}"
        if self._text(f"{block}{number}.implementation"):
            block += str(number)  # A channel's own block inherits nothing.
        extension = self._count(f"{block}.extend_correlation_symbols", 1)
        return ConfChannel(
            number=number,
            signal=signal,
            block=block,
            implementation=self._text(f"{block}.implementation"),
            dump=self._text(f"{block}.dump").lower() == "true",
            dump_stem=_dump_stem(self._text(f"{block}.dump_filename", "dll_pll_dump.dat"), number),
            spacing=self._spacing(block, signal, narrow=extension > 1),
            extension=extension,
            cn0_min=self._number(f"{block}.cn0_min", 25),
            satellite=self._count(f"Channel{number}.satellite", 0),
        )

    def _spacing(self, block: str, signal: Signal, narrow: bool) -> tuple[float, ...]:
        ending = "space_narrow_chips" if narrow else "space_chips"
        defaults = {f"{block}.early_late_{ending}": 0.15 if narrow else 0.25}
        if signal.five_taps:
            defaults[f"{block}.very_early_late_{ending}"] = 0.5
        spacing = tuple(self._number(key, default) for key, default in defaults.items())
        if not is_spacing(spacing):
            raise InputError(f"{self.path}: the taps need 0 < {' < '.join(defaults)}")
        return spacing

    def _text(self, key: str, default: str = "") -> str:
        return self._values.get(key.lower(), default)

    def _number(self, key: str, default: float) -> float:
        text = self._text(key)
        try:
            number = float(text or default)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{self.path}: {key} must be a plain number, not {text!r}")
        return number

    def _count(self, key: str, default: int) -> int:
        number = self._number(key, default)
        if number != int(number) or not 0 <= number <= _LARGEST_COUNT:
            raise InputError(
                f"{self.path}: {key} must be a whole number up to {_LARGEST_COUNT}, not {number:g}"
            )
        return int(number)


def _dump_stem(filename: str, number: int) -> PurePosixPath:
    folder, slash, name = filename.rpartition("/")
    if "." in name[1:]:
        name = name.rpartition(".")[0]
    return PurePosixPath(f"{folder}{slash}{name or 'trk_channel_'}{number}")
