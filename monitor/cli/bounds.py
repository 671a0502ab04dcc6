"""`sam-monitor bounds`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import FILE, config_from, detector_options
from monitor.replay.output_files import refuse_overwriting

if TYPE_CHECKING:
    from monitor.config.config import Config
    from monitor.config.detector import Settings

logger = logging.getLogger(__name__)


@click.command()
@detector_options
@click.option("--json", "as_json", is_flag=True, help="Print one `bounds` event instead.")
@click.option("--plot", type=FILE, help="Draw the ROC into this .png, .svg or .pdf file.")
def bounds(as_json: bool, plot: Path | None, **options: Any) -> None:
    """Compare each method's threshold and bounds for a model.

    Give the model with --mu0, --var0, --mu1 and --var1. Without one, the noise is taken as
    N(0, 1), and --shift and --variance-ratio give the threat.
    """
    from monitor.models.promise import given_bounds

    refuse_overwriting([plot], [options["config"], options["profile"]])
    event = given_bounds(settings := _with_model(config_from(options)))
    if plot:
        from monitor.views.terminal.design import plot_roc

        plot_roc(plot, settings, event)
    if as_json:
        click.echo(event.to_json())
    else:
        from monitor.views.terminal.design import print_design

        print_design(settings, event)


def _with_model(config: "Config") -> "Settings":
    """The top-level settings with a model in them. Says what is assumed, and what is unused."""
    from monitor.models.constants import DEFAULT_DROP, DEFAULT_SIGMAS

    settings = config.detector
    if config.override or config.nominal:
        logger.warning("bounds reads the top-level settings only, and no override or profile")
    if settings.model:
        if settings.model_fields_set & {"shift", "variance_ratio"}:
            logger.warning("shift and variance_ratio are unused: mu1 and var1 give the threat")
        return settings
    if settings.metric == "cn0":
        shift = -abs(settings.shift or DEFAULT_DROP)
    else:
        shift = settings.shift or DEFAULT_SIGMAS
    logger.warning(
        "no model was given (--mu0, --var0, --mu1, --var1), so this is an example: a one-sided "
        "test for a shift of %g in known noise of variance 1. For the bounds of a learned "
        "channel, use `replay --json`",
        shift,
    )
    model = {"mu0": 0.0, "var0": 1.0, "mu1": shift, "var1": settings.variance_ratio}
    return settings.model_copy(update=model)
