"""The flags that say how to read a recording or a receiver."""

from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import config_from, detector_flags, stack
from monitor.errors import SettingError

if TYPE_CHECKING:
    from monitor.config.config import Config
    from monitor.replay.options import ReplayOptions
    from monitor.sources.formats.options import SourceOptions
    from monitor.sources.options import CommonOptions


def _pairs(
    _context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    pairs = tuple(
        (name.strip(), column.strip()) for name, _, column in (t.partition("=") for t in texts)
    )
    if not all(name and column for name, column in pairs):
        raise click.BadParameter("write it as t=tow, or by the column's number as sam=3")
    return pairs


def _offsets(
    _context: click.Context, _flag: click.Parameter, text: str | None
) -> tuple[float, ...]:
    try:
        return () if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter("write it as --offsets=-0.5,-0.25,0,0.25,0.5") from None


def _numbers(_context: click.Context, _flag: click.Parameter, text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter("write it as 0.5, or as 0.15,0.6 for five taps") from None


def _position(
    _context: click.Context, _flag: click.Parameter, text: str | None
) -> tuple[float, float, float] | None:
    if text is None:
        return None
    try:
        latitude, longitude, height = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("write it as --position=52.5,13.4,40") from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and abs(height) <= 100_000):
        raise click.BadParameter("it is latitude and longitude in degrees, and height in metres")
    return latitude, longitude, height


common_options = stack(
    click.option("--receiver", metavar="NAME", help="The receiver of samples that name none."),
    click.option(
        "--nav",
        multiple=True,
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Ephemerides: a RINEX navigation file, or a recording of RTCM 3, UBX or SBF. "
        "Repeatable.",
    ),
    click.option(
        "--position",
        metavar="LAT,LON,HEIGHT",
        callback=_position,
        help="For angles: the rough place, in degrees and metres, where the ranges give none. "
        "It outranks a place that the input states.",
    ),
)
source_options = stack(
    common_options,
    click.option(
        "--date",
        type=click.DateTime(["%Y-%m-%d"]),
        metavar="YYYY-MM-DD",
        help="RTCM: the day on which it starts, give or take three.  [default: a guess, stated]",
    ),
    click.option(
        "--protocol",
        type=click.Choice(["sbf", "nmea-ubx", "rtcm"], case_sensitive=False),
        help="Which to read, where a stream mixes them.  [default: the first with C/N0]",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="NAME=COLUMN",
        callback=_pairs,
        help="Logs: read a column as t, channel, sam and so on, such as t=tow or sam=3.",
    ),
    click.option(
        "--rate", type=float, metavar="HZ", help="Logs with no time column: samples a second."
    ),
    click.option(
        "--time-format",
        type=click.Choice(["s", "ms", "us", "ns", "days", "dmy", "mdy"]),
        help="Logs: the unit of times, or the order of day and month.",
    ),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="Logs: the decimal mark."
    ),
    click.option("--encoding", metavar="NAME", help="Logs: the code page, such as cp1252."),
    click.option(
        "--offsets",
        metavar="CHIPS,...",
        callback=_offsets,
        help="Logs: each tap column's delay from the prompt.",
    ),
    click.option(
        "--sampling-rate",
        type=float,
        metavar="HZ",
        help="GNSS-SDR: its internal_fs_sps, such as 4e6.  [default: from the .conf]",
    ),
    click.option(
        "--signal",
        metavar="CODE",
        help="GNSS-SDR: 1C for GPS L1, 1B for Galileo E1, and so on.  [default: from the .conf]",
    ),
    click.option(
        "--spacing",
        metavar="INNER[,OUTER]",
        callback=_numbers,
        help="GNSS-SDR: chips from the prompt to the taps.  [default: from the .conf]",
    ),
    click.option(
        "--cn0-message",
        type=click.Choice(
            ["nav-sig", "rxm-rawx", "rxm-raw", "nav-sat", "nav-svinfo", "gsv"], case_sensitive=False
        ),
        help="NMEA, UBX: take C/N0 from this message alone.  [default: one for each signal]",
    ),
)


def common_options_from(options: dict[str, Any]) -> "CommonOptions":
    """Gather what `common_options` parsed, and the command's `--metric` and `--no-position`."""
    from monitor.gnss.place import Place
    from monitor.samples import DEFAULT_RECEIVER, MAX_NAME_LENGTH, is_valid_name
    from monitor.sources.options import CommonOptions

    receiver = DEFAULT_RECEIVER if options["receiver"] is None else options["receiver"]
    if not is_valid_name(receiver):
        raise SettingError(f"--receiver must be 1 to {MAX_NAME_LENGTH} printable characters")
    position = Place(*options["position"]) if options["position"] else None
    return CommonOptions(
        receiver, options["metric"], options["nav"], position, not options["no_position"]
    )


def source_options_from(options: dict[str, Any]) -> "SourceOptions":
    """Gather what `source_options` parsed, and the command's `--metric` and `--no-position`."""
    from dataclasses import fields

    from monitor.sources.formats.gnss_sdr import GnssSdrOptions
    from monitor.sources.formats.logs import LogOptions
    from monitor.sources.formats.options import SourceOptions

    return SourceOptions(
        common=common_options_from(options),
        log=LogOptions(**{field.name: options[field.name] for field in fields(LogOptions)}),
        gnss_sdr=GnssSdrOptions(
            options["sampling_rate"], options["signal"], tuple(options["spacing"])
        ),
        cn0_message=options["cn0_message"],
        protocol=options["protocol"],
        date=options["date"] and options["date"].replace(hour=12, tzinfo=UTC).timestamp(),
    )


def source_settings(config: "Config") -> dict[str, Any]:
    """The detector's settings that bear on the sources too, by the names of their flags."""
    return {"metric": config.detector.metric, "no_position": config.detector.no_position}


def replay_options_from(options: dict[str, Any]) -> "ReplayOptions":
    """Gather what `detector_options` and `source_options` parsed."""
    from monitor.replay.options import ReplayOptions

    config = config_from(options)
    sources = source_options_from(options | source_settings(config))
    has_files = options["config"] or options["profile"]
    return ReplayOptions(config, sources, None if has_files else detector_flags(options))
