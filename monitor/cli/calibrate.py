"""`sam-monitor calibrate`."""

import sys
from pathlib import Path
from typing import Any

import click

from monitor.cli.options import FILE, detector_options, recordings_argument
from monitor.cli.source_options import replay_options_from, source_options
from monitor.errors import InputError, SettingError
from monitor.replay.output_files import refuse_overwriting


@click.command()
@recordings_argument
@click.option("--output", "-o", type=FILE, help="Where the profile goes.  [default: stdout]")
@detector_options
@source_options
def calibrate(paths: tuple[Path, ...], output: Path | None, **options: Any) -> None:
    """Fit a profile to a recording, and say how well the model holds.

    With `--profile FILE`, `run` and `replay` then monitor from the first full window.
    """
    from monitor.config.files import profile_text
    from monitor.detect.calibration import Calibration
    from monitor.replay.run import Replay, log_losses
    from monitor.views.terminal.calibration import print_fit

    refuse_overwriting([output], [*paths, *options["nav"], options["config"]])
    run = Replay(paths, replay_options_from(options))
    if run.config.detector.model:
        raise SettingError("calibrate learns the model: leave out mu0, var0, mu1 and var1")
    calibration = Calibration(lambda: run.engine)
    run.listeners.append(calibration.add)
    for event in run.events():
        calibration.note(event)
    log_losses(run.rejected, run.tally)
    fits, skies = calibration.fits(), calibration.skies()
    if not any(fit.nominal for fit in fits):
        needed = run.config.detector.learning_samples
        raise InputError(
            f"nothing to learn from: no channel has {needed} usable samples and no given model"
        )
    text = profile_text(run.config, [model for fit in fits for model in fit.models], skies)
    if output:
        output.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    print_fit(fits, sys.stdout if output else sys.stderr)
