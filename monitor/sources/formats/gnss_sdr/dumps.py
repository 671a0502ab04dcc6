"""Which dumps a folder, a .conf or a list of files stands for, and how each was tracked."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import digits

from monitor.errors import InputError
from monitor.sources.formats.gnss_sdr.conf import Conf, ConfChannel, is_conf
from monitor.sources.formats.gnss_sdr.options import GnssSdrOptions
from monitor.sources.formats.gnss_sdr.records import HEAD_SIZE, is_dump, is_dump_mat, is_mat
from monitor.sources.formats.gnss_sdr.signals import SIGNALS, TrackedSignal
from monitor.sources.tally import LISTED_PLACES, Faults, Tally
from monitor.sources.unpacking import open_binary

# Best first: a .mat is only a copy of its .dat.
RECORDED = tuple(
    kind + packing for kind in (".dat", ".mat") for packing in ("", ".xz", ".gz", ".bz2")
)
GROWING = (".dat",)
_USUAL_NAME = re.compile(r".*(trk|track|dll_pll|epl|veml).*\d", re.IGNORECASE)
_KNOWN_TRACKERS = ("_DLL_PLL_Tracking", "_DLL_PLL_VEML_Tracking")
_CONF_HEAD_SIZE = 1 << 16


@dataclass(frozen=True)
class Dump:
    """One receiver channel's file, with what it takes to read it."""

    path: Path
    sampling_rate: float
    signal: TrackedSignal
    spacing: tuple[float, ...]
    """May be empty for three taps, whose ratio does not depend on knowing it."""
    channel: ConfChannel | None = None
    second: bool = False
    """Whether the .conf ties an earlier channel to the same satellite and signal."""

    @property
    def label(self) -> str:
        """A short name, such as ch3, that tells this dump from the receiver's others."""
        number = re.search(r"\d+$", _stem(self.path))
        return f"ch{number[0]}" if number else _stem(self.path)


def recognises(path: Path) -> bool:
    """Whether this is a receiver's folder, its .conf, or one of its dumps or their .mat."""
    if path.is_dir():
        return bool(_confs_in(path) or _dumps_in(path, RECORDED))
    if not path.is_file():  # Looking into a pipe would use it up.
        return False
    return _is_conf_file(path) or _is_dump_file(path)


@dataclass
class Finder:
    """Looks for one receiver's dumps. Those that cannot be read go to `faults`."""

    options: GnssSdrOptions
    faults: Faults
    warn: Callable[[str], None]
    endings: Sequence[str] = RECORDED
    awaited: int = 0
    """The readable dumps that the .conf announces, whether or not they exist yet."""

    def find(self, paths: Sequence[Path]) -> list[Dump]:
        """The dumps that exist now. A .conf named beside dumps describes just those."""
        confs = [path for path in paths if _is_conf_file(path)]
        folders = [path for path in paths if path.is_dir()]
        files = [path for path in paths if path not in confs + folders]
        dumps: list[Dump] = []
        for path in _best_copies(files, self.endings):
            dumps += self._loose(path, confs or _confs_in(path.parent))
        for path in confs:
            if not files:
                dumps += self._of_conf(self._conf(path), [path.parent, Path()])
        for folder in folders:
            if not any(conf.parent.samefile(folder) for conf in confs):
                dumps += self._in_folder(folder)
        return list({dump.path.resolve(): dump for dump in dumps}.values())

    def _conf(self, path: Path) -> Conf:
        conf = Conf(path)
        for warning in conf.warnings[:LISTED_PLACES]:
            self.warn(warning)
        return conf

    def _in_folder(self, folder: Path) -> list[Dump]:
        confs = _confs_in(folder)
        if len(confs) > 1:
            names = ", ".join(conf.name for conf in confs)
            raise InputError(
                f"{folder} holds several configurations ({names}): name the one in use"
            )
        if confs:
            return self._of_conf(self._conf(confs[0]), [folder])
        files = _best_copies(_dumps_in(folder, self.endings), self.endings)
        return [dump for path in files for dump in self._described(path)]

    def _of_conf(self, conf: Conf, bases: list[Path]) -> list[Dump]:
        for block, error in conf.faults.items():
            self.faults.add(block, error)
        channels = [channel for channel in conf.channels if channel.dump]
        if not channels:
            self.faults.settle(others_remain=False)
            block = conf.channels[0].block if conf.channels else "Tracking_1C"
            raise InputError(f"{conf.path} writes no dumps: set {block}.dump=true")
        self.awaited = sum(channel.implementation.endswith(_KNOWN_TRACKERS) for channel in channels)
        stems = [(stem, channel) for channel in channels for stem in channel.dump_stems]
        # The receiver's working folder is unknown, and a recording may have been moved since.
        places = [[base / stem for stem, _ in stems] for base in bases]
        if self.endings != GROWING:
            beside = [conf.path.parent / stem.name for stem, _ in stems]
            places.insert(0 if stems[0][0].is_absolute() else 1, beside)
        for place in places:
            files = (_existing(stem, self.endings) for stem in place)
            found = {path: own for path, (_, own) in zip(files, stems, strict=True) if path}
            if found:
                self._name_strays(conf, list(found))
                return [dump for item in found.items() for dump in self._described(*item, conf)]
        return []

    def _name_strays(self, conf: Conf, found: list[Path]) -> None:
        """Dumps that are named like the others, but belong to no channel of the .conf."""
        stems = {_stem(path) for path in found}
        series = {stem.rstrip(digits) for stem in stems}
        for path in _best_copies(sorted(found[0].parent.iterdir()), self.endings):
            is_like = (
                path.name.endswith(tuple(self.endings)) and _stem(path).rstrip(digits) in series
            )
            if is_like and _stem(path) not in stems and path.is_file() and path.stat().st_size:
                error = InputError(f"{path} is of no readable channel in {conf.path.name}")
                self.faults.add(path.name, error)

    def _loose(self, path: Path, confs: list[Path]) -> list[Dump]:
        matches = [
            (channel, conf)
            for conf in map(self._conf, confs)
            for channel in conf.channels
            if any(stem.name == _stem(path) for stem in channel.dump_stems)
        ]
        if len(matches) > 1:
            names = ", ".join(conf.path.name for _, conf in matches)
            raise InputError(
                f"{path} fits several configurations ({names}): name the one in use too"
            )
        return self._described(path, *matches[0]) if matches else self._described(path)

    def _described(
        self, path: Path, channel: ConfChannel | None = None, conf: Conf | None = None
    ) -> list[Dump]:
        with self.faults.caught(path.name):
            return [_describe(path, self.options, conf, channel)]
        return []


def _describe(
    path: Path,
    options: GnssSdrOptions,
    conf: Conf | None = None,
    channel: ConfChannel | None = None,
) -> Dump:
    """Lay the flags over the .conf, and name each flag that is still needed."""
    rate = options.sampling_rate or (conf.sampling_rate if conf else 0)
    signal = SIGNALS[options.signal.upper()] if options.signal else channel and channel.signal
    spacing = options.spacing or (channel.spacing if channel else ())
    missing = []
    if rate <= 0:
        missing.append("--sampling-rate (its GNSS-SDR.internal_fs_sps, such as 4e6)")
    if not signal:
        missing.append("--signal (1C for GPS L1; 1B, with --spacing, for Galileo E1)")
    elif signal.five_taps and len(spacing) < 2:
        missing.append("--spacing (chips from the prompt to the taps, such as 0.15,0.6)")
    if missing or not signal:
        cause = f"{conf.path} does not say enough" if conf else "no GNSS-SDR .conf describes it"
        raise InputError(f"{path}: {cause}, so give {' and '.join(missing)}")
    spacing = spacing if signal.five_taps else spacing[:1]
    if not (conf and channel):
        return Dump(path, rate, signal, spacing)
    if not channel.implementation.endswith(_KNOWN_TRACKERS):
        raise InputError(
            f"{conf.path}: {channel.block}.implementation is {channel.implementation!r}, "
            "but only the dumps of the DLL_PLL trackers have a known layout"
        )
    second = channel.satellite > 0 and any(
        (other.signal, other.satellite, other.dump) == (channel.signal, channel.satellite, True)
        for other in conf.channels
        if other.number < channel.number
    )
    return Dump(path, rate, signal, spacing, channel, second)


def _best_copies(files: Sequence[Path], endings: Sequence[str]) -> list[Path]:
    """One file for each channel, where it is there in several forms."""

    def rank(path: Path) -> int:
        return next((n for n, end in enumerate(endings) if path.name.endswith(end)), len(endings))

    copies: dict[Path, list[Path]] = {}
    for path in files:
        copies.setdefault(path.with_name(_stem(path)), []).append(path)
    return [min(paths, key=rank) for paths in copies.values()]


def _existing(stem: Path, endings: Sequence[str]) -> Path | None:
    return next((path for end in endings if (path := Path(f"{stem}{end}")).exists()), None)


def _stem(path: Path) -> str:
    return next((path.name[: -len(end)] for end in RECORDED if path.name.endswith(end)), path.name)


def _has_usual_name(path: Path) -> bool:
    return path.name.endswith(RECORDED) and bool(_USUAL_NAME.fullmatch(_stem(path)))


def _dumps_in(folder: Path, endings: Sequence[str]) -> list[Path]:
    named = (path for path in sorted(folder.iterdir()) if path.name.endswith(tuple(endings)))
    return [path for path in named if path.is_file() and _is_dump_file(path)]


def _is_dump_file(path: Path) -> bool:
    try:
        head = _head(path, HEAD_SIZE)
    except (InputError, OSError):  # It is named as unreadable when its turn comes.
        head = b""
    # A dump in an unknown layout has to be refused as that, and not as a strange log.
    is_named = _has_usual_name(path) and (not head or b"\0\0\0" in head)
    if head.startswith(b"MATLAB 5"):
        return False
    return is_named or is_dump(head) or (is_mat(head) and is_dump_mat(path))


def _confs_in(folder: Path) -> list[Path]:
    named = (path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".conf")
    return [path for path in named if _is_conf_file(path)]


def _is_conf_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return is_conf(file.read(_CONF_HEAD_SIZE))


def _head(path: Path, size: int) -> bytes:
    with open_binary(path, Tally()) as stream:
        return stream.read(size)
