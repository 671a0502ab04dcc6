"""Which dumps a folder, a .conf or a list of files stands for, and how each was tracked."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.gnss_sdr.conf import Conf, ConfChannel, is_conf
from monitor.sources.gnss_sdr.options import GnssSdrOptions
from monitor.sources.gnss_sdr.records import HEAD_SIZE, is_dump, is_mat
from monitor.sources.gnss_sdr.signals import SIGNALS, Signal
from monitor.sources.opening import open_binary
from monitor.sources.reading import Tally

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
    signal: Signal
    spacing: tuple[float, ...]
    """May be empty for three taps, whose ratio does not depend on knowing it."""
    channel: ConfChannel | None = None
    second: bool = False
    """Whether the .conf ties an earlier channel to the same satellite and signal."""

    @property
    def label(self) -> str:
        """Tells it from the receiver's other dumps."""
        number = re.search(r"\d+$", _stem(self.path))
        return f"ch{number[0]}" if number else _stem(self.path)


def recognises(path: Path) -> bool:
    """Whether this is a receiver's folder, its .conf, or one of its dumps or their .mat."""
    if not path.is_file():  # Looking into a pipe would use it up.
        return path.is_dir()
    head = _head(path, _CONF_HEAD_SIZE)
    # A dump in an unknown layout has to be refused as that, and not as a strange log.
    named = _has_usual_name(path) and (not head or b"\0\0\0" in head)
    return is_conf(head) or is_mat(head) or is_dump(head[:HEAD_SIZE]) or named


def find_dumps(
    paths: Sequence[Path], options: GnssSdrOptions, endings: Sequence[str] = RECORDED
) -> list[Dump]:
    """The dumps that exist now. A .conf named beside dumps describes just those."""
    confs = [path for path in paths if _is_conf_file(path)]
    folders = [path for path in paths if path.is_dir()]
    files = [path for path in paths if path not in confs + folders]
    dumps = [
        _loose_dump(path, confs or _confs_in(path.parent), options)
        for path in _best_copies(files, endings)
    ]
    for path in confs:
        if not files:
            dumps += _conf_dumps(Conf(path), [path.parent, Path()], options, endings)
    for folder in folders:
        if not any(conf.parent.samefile(folder) for conf in confs):
            dumps += _folder_dumps(folder, options, endings)
    return list({dump.path.resolve(): dump for dump in dumps}.values())


def _folder_dumps(folder: Path, options: GnssSdrOptions, endings: Sequence[str]) -> list[Dump]:
    confs = _confs_in(folder)
    if len(confs) > 1:
        names = ", ".join(conf.name for conf in confs)
        raise InputError(f"{folder} holds several configurations ({names}): name the one in use")
    if confs:
        return list(_conf_dumps(Conf(confs[0]), [folder], options, endings))
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file()
        and path.name.endswith(tuple(endings))
        and (_has_usual_name(path) or is_dump(_head(path, HEAD_SIZE)))
    ]
    return [_describe(path, options) for path in _best_copies(files, endings)]


def _conf_dumps(
    conf: Conf, bases: list[Path], options: GnssSdrOptions, endings: Sequence[str]
) -> Iterator[Dump]:
    channels = [channel for channel in conf.channels if channel.dump]
    if not channels:
        raise InputError(f"{conf.path} writes no dumps: set {conf.channels[0].block}.dump=true")
    # The receiver's working folder is unknown, and a recording may have been moved since.
    places = [[base / channel.dump_stem for channel in channels] for base in bases]
    beside = [conf.path.parent / channel.dump_stem.name for channel in channels]
    if endings != GROWING:
        places.insert(0 if channels[0].dump_stem.is_absolute() else 1, beside)
    for stems in places:
        files = [_existing(stem, endings) for stem in stems]
        if any(files):
            for path, channel in zip(files, channels, strict=True):
                if path:
                    yield _describe(path, options, conf, channel)
            return


def _loose_dump(path: Path, confs: list[Path], options: GnssSdrOptions) -> Dump:
    matches = [
        (conf, channel)
        for conf in map(Conf, confs)
        for channel in conf.channels
        if channel.dump_stem.name == _stem(path)
    ]
    if len(matches) > 1:
        names = ", ".join(conf.path.name for conf, _ in matches)
        raise InputError(f"{path} fits several configurations ({names}): name the one in use too")
    return _describe(path, options, *matches[0]) if matches else _describe(path, options)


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
        for other in conf.channels[: channel.number]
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
