"""`sam-monitor replay`."""

import logging
import math
from pathlib import Path
from typing import Any

import click

from monitor.cli.feed_options import curve_options, keys_from
from monitor.cli.options import FILE, detector_flags, detector_options, recordings_argument
from monitor.cli.source_options import replay_options_from, source_options
from monitor.errors import SettingError
from monitor.process import loading
from monitor.replay.output_files import STDOUT, refuse_overwriting

_FILES = ("trace", "report", "episodes", "track", "summary")
_LIMITS = ("elevation_mask", "fail_below")


@click.command()
@recordings_argument
@click.option("--json", "as_json", is_flag=True, help="Print the events as JSON, one a line.")
@click.option("--trace", type=FILE, help="Write a CSV row for each accepted sample.")
@click.option("--report", type=FILE, help="Write a self-contained HTML report.")
@click.option("--episodes", type=FILE, help="Write the episodes as CSV.")
@click.option("--track", type=FILE, help="Write the position at each epoch, as .csv or .nmea.")
@click.option("--summary", type=FILE, help="Write the summary as JSON.")
@click.option(
    "--elevation-mask",
    type=click.FloatRange(0, 90),
    metavar="DEGREES",
    help="Keep lower signals out of the summary and the report. No verdict changes.  [default: 0]",
)
@click.option(
    "--fail-below",
    type=click.FloatRange(0, 100),
    metavar="PERCENT",
    help="Exit with 3 if a receiver has fewer samples ok, is less complete, or has a diagnosis.",
)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Processes that share out the receivers.  [default: all cores]",
)
@click.option("--publish", metavar="ENDPOINT", help="Feed a running daemon instead.")
@click.option(
    "--speed",
    type=click.FloatRange(min=0),
    help="With --publish: times real time; 0 for as fast as it goes.  [default: 1]",
)
@detector_options
@source_options
@curve_options
def replay(paths: tuple[Path, ...], **options: Any) -> None:
    """Run recordings through the detector.

    PATHS are RINEX observations, NMEA, UBX, RTCM 3, SBF, GnssLogger or gpsd recordings, SAM logs,
    GNSS-SDR dumps or journals, recognised by their content. "-" is standard input.
    """
    with loading():
        from monitor.replay.judging import judge_recordings
        from monitor.replay.options import Outputs

    for name in _LIMITS:
        if math.isnan(options[name] or 0):
            raise SettingError(f"--{name.replace('_', '-')} must be a number")
    if options["publish"]:
        return _publish(paths, options)
    if options["speed"] is not None:
        raise SettingError("--speed goes with --publish")
    files = {name: options[name] for name in _FILES}
    inputs = [*paths, *options["nav"], options["config"], options["profile"]]
    refuse_overwriting(list(files.values()), inputs)
    if options["as_json"] and str(options["summary"]) == STDOUT:
        raise SettingError("--json takes standard output, so --summary needs a file")
    limits = {name: options[name] for name in _LIMITS if options[name] is not None}
    outputs = Outputs(options["as_json"], **files, **limits)
    choices = replay_options_from(options)
    if outputs.track and choices.config.detector.no_position:
        raise SettingError("--track needs the position that --no-position (no_position) turns off")
    return judge_recordings(paths, choices, outputs, options["jobs"])


def _publish(paths: tuple[Path, ...], options: dict[str, Any]) -> None:
    """Send the samples to a daemon, at the pace of their timestamps."""
    from monitor.client.publisher import Publisher, publish_paced
    from monitor.replay.run import Replay, log_losses

    unused = [name for name in (*_FILES, "as_json", "profile", "jobs") if options[name]]
    unused += [name for name in _LIMITS if options[name] is not None]
    unused += [name for name in detector_flags(options) if name not in ("metric", "no_position")]
    if unused:
        flag = unused[0].removeprefix("as_").replace("_", "-")
        raise SettingError(f"--{flag} does nothing with --publish, as the daemon does the judging")
    speed = 1.0 if options["speed"] is None else options["speed"]
    if math.isnan(speed):
        raise SettingError("--speed must be a number")
    run = Replay(paths, replay_options_from(options))
    with Publisher(options["publish"], keys=keys_from(options)) as publisher:
        count = publish_paced(run.items(), publisher, speed)
    logging.getLogger(__name__).info("published %d samples", count)
    log_losses(run.rejected, run.tally)
