"""Flags that several commands share."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from monitor.config.config import Config

Function = TypeVar("Function", bound=Callable[..., Any])
FILE = click.Path(dir_okay=False, path_type=Path)
recordings_argument = click.argument(
    "paths",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, allow_dash=True, path_type=Path),
)
seconds_option = click.option(
    "--seconds",
    type=click.FloatRange(min=0, min_open=True),
    metavar="N",
    help="End after N seconds of samples.  [default: at Ctrl-C]",
)

_DETECTOR_FLAGS: dict[str, tuple[Any, str]] = {
    "metric": (click.Choice(["sam", "ratio", "cn0"]), "Test this alone.  [default: all]"),
    "m": (int, "Samples in the window, and in the shortest threat.  [default: 6]"),
    "m_alpha": (int, "Samples that the false-alarm budget covers.  [default: 60]"),
    "pfa": (float, "False-alarm budget, for each channel.  [default: 1e-3]"),
    "pmd": (float, "Miss budget, for each channel.  [default: 1e-3]"),
    "method": (
        click.Choice(["evt", "edgeworth", "clt", "exact", "tight"]),
        "Where the threshold comes from.  [default: evt]",
    ),
    "mu0": (float, "Nominal mean. With the next three, it fixes the model.  [default: learned]"),
    "var0": (float, "Nominal variance."),
    "mu1": (float, "Mean under threat."),
    "var1": (float, "Variance under threat."),
    "shift": (float, "The threat, in the metric's units.  [default: 5 sigma; for cn0, 8 dB]"),
    "variance_ratio": (float, "Threat variance over learned variance.  [default: 4]"),
    "learning_samples": (int, "Samples behind the first learned model.  [default: 32]"),
    "hold": (int, "Calm windows for which an alarm still stands, at least.  [default: 3]"),
    "relearn_after": (
        float,
        "Learn afresh after this many seconds of alarm or suspicion: a lasting threat then "
        "becomes normal.  [default: never]",
    ),
    "alert_limit": (float, "Metres: the largest protection level that is ok.  [default: 50]"),
}


def stack(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Join click options into one decorator that keeps their order."""

    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


no_position_option = click.option(
    "--no-position",
    "no_position",
    is_flag=True,
    default=None,
    help="Solve no position, and judge by the other metrics alone.",
)
detector_options = stack(
    click.option("--config", type=FILE, help="Settings in TOML. Flags win over it."),
    click.option("--profile", type=FILE, help="Learned models, from `calibrate`."),
    *(
        click.option(f"--{name.replace('_', '-')}", name, type=kind, help=text)
        for name, (kind, text) in _DETECTOR_FLAGS.items()
    ),
    click.option(
        "--guard/--no-guard",
        default=None,
        help="Use the exact threshold where the method's breaks a budget.  [default: guard]",
    ),
    no_position_option,
    click.option(
        "--fixed-antenna",
        is_flag=True,
        default=None,
        help="The antenna never moves, so a fix that leaves it by the alert limit is spoofing.",
    ),
)


def detector_flags(options: dict[str, Any]) -> dict[str, Any]:
    """The detector settings that were given on the command line."""
    names = (*_DETECTOR_FLAGS, "guard", "no_position", "fixed_antenna")
    return {name: options[name] for name in names if options[name] is not None}


def config_from(options: dict[str, Any], daemon_flags: dict[str, Any] | None = None) -> "Config":
    """Load the configuration that `detector_options` describe."""
    from monitor.config.files import load_config
    from monitor.position.constants import SMALLEST_LEVEL

    config = load_config(
        options["config"],
        profile=options["profile"],
        flags=detector_flags(options),
        daemon_flags=daemon_flags,
    )
    limit = min(settings.alert_limit for settings in config.all_settings())
    if limit < SMALLEST_LEVEL:
        logging.getLogger(__name__).warning(
            "alert_limit is %g m, and the monitor's own protection level is never under %g m: "
            "no position that it solves will be ok",
            limit,
            SMALLEST_LEVEL,
        )
    return config
