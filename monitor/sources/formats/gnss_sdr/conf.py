"""A GNSS-SDR .conf, read by the receiver's own rules.

The default tap spacings, sum length and dump name were checked against GNSS-SDR's Dll_Pll_Conf, and
the default cn0_min against `gnss-sdr --help` of version 0.0.17.
"""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from monitor.errors import InputError
from monitor.sources.formats.gnss_sdr.options import is_spacing
from monitor.sources.formats.gnss_sdr.signals import CHANNEL_ORDER, SIGNALS, TrackedSignal

_SECTION = "[gnss-sdr]"
_LARGEST_COUNT = 1000
_LONGEST_LINE = 199  # the receiver reads no further


@dataclass(frozen=True)
class ConfChannel:
    """One receiver channel, as the .conf sets it up."""

    number: int
    signal: TrackedSignal
    block: str
    """The prefix of its tracking keys, such as Tracking_1C."""
    implementation: str
    dump: bool
    dump_stems: tuple[PurePosixPath, ...]
    """What its dump's path may be, without .dat or .mat."""
    spacing: tuple[float, ...]
    """The chips from the prompt to the other taps, as they are after bit sync."""
    extension: int
    """Code periods in one coherent sum."""
    cn0_min: float
    satellite: int
    """The PRN that it is tied to, or 0."""


def is_conf(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a GNSS-SDR configuration."""
    return any(line.strip().lower().startswith(_SECTION) for line in _lines(head))


def _lines(data: bytes) -> list[str]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Keys and numbers are ASCII, and this keeps a file name's bytes whatever its code page.
    text = data.decode("utf-16", "replace") if wide else data.decode("utf-8-sig", "surrogateescape")
    return [line[:_LONGEST_LINE].rstrip() for line in re.split(r"\r\n|\r|\n", text)]


class Conf:
    """Keys ignore case, the last of a repeated key wins, and only `;` starts a comment.

    An indented line, even a comment, replaces the value of the key above it. configparser differs
    on that and on comments, and refuses lines that the receiver passes over.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values: dict[str, str] = {}
        self.warnings: list[str] = []
        """A warning for each line that the receiver does not take as it was meant."""
        self._parse(_lines(path.read_bytes()))
        self.sampling_rate = self._number(
            "GNSS-SDR.internal_fs_sps", self._number("GNSS-SDR.internal_fs_hz", 0)
        )
        """Samples a second, or 0 where the file gives none."""
        self.channels: list[ConfChannel] = []
        self.faults: dict[str, InputError] = {}
        """The error of each tracking block whose channels write dumps that cannot be read."""
        self._read_channels()

    def _parse(self, lines: list[str]) -> None:
        inside, key = False, ""
        for number, line in enumerate(lines, start=1):
            if key and line[:1].isspace():
                self._values[key.lower()] = line.strip()
                self.warnings.append(
                    f"{self.path}: line {number} is indented, so GNSS-SDR takes it for the value "
                    f"of {key}"
                )
            elif line.lstrip().startswith("["):
                inside = line.lstrip().lower().startswith(_SECTION)
                key = key if inside else ""
            elif inside and "=" in (setting := line.partition(";")[0]):
                key, _, value = map(str.strip, setting.partition("="))
                self._values[key.lower()] = value

    def _read_channels(self) -> None:
        stated = (re.fullmatch(r"channels_(\w\w)\.count", key) for key in self._values)
        known = dict.fromkeys([*CHANNEL_ORDER, *(key[1].upper() for key in stated if key)])
        codes = [code for code in known for _ in range(self._count(f"Channels_{code}.count", 0))]
        if not codes:
            raise InputError(
                f"{self.path} sets up no channels: [GNSS-SDR] has no key such as Channels_1C.count"
            )
        for number, code in enumerate(codes):
            block = f"Tracking_{code}"
            if self._text(f"{block}{number}.implementation"):
                block += str(number)  # A channel's own block inherits nothing.
            try:
                self.channels.append(self._channel(number, code, block))
            except InputError as error:
                if self._text(f"{block}.dump") == "true":
                    self.faults[block] = error

    def _channel(self, number: int, code: str, block: str) -> ConfChannel:
        if not (signal := SIGNALS.get(code)):
            raise InputError(f"{self.path}: the dumps of signal {code} are not read")
        extension = max(self._count(f"{block}.extend_correlation_symbols", 1), 1)
        if not signal.has_pilot or self._text(f"{block}.track_pilot") == "false":
            extension = min(extension, signal.longest_data_sum)
        key = f"{block}.dump_filename"
        stems = [_dump_stem(self._text(key, "dll_pll_dump.dat"), number)]
        if signal.system == "R":  # Its own tracker, up to version 0.0.20, keeps the extension.
            stems.append(PurePosixPath(f"{self._text(key, 'track_ch')}{number}"))
        return ConfChannel(
            number=number,
            signal=signal,
            block=block,
            implementation=self._text(f"{block}.implementation"),
            dump=self._text(f"{block}.dump") == "true",
            dump_stems=tuple(stems),
            spacing=self._spacing(block, signal, narrow=extension > 1),
            extension=extension,
            cn0_min=self._number(f"{block}.cn0_min", 25),
            satellite=self._count(f"Channel{number}.satellite", 0),
        )

    def _spacing(self, block: str, signal: TrackedSignal, narrow: bool) -> tuple[float, ...]:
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
        """The receiver reads as far as a space, and keeps its default if no number begins."""
        text = self._text(key)
        try:
            number = float(text.split()[0] if re.match(r"[-+.\d]", text) else default)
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
