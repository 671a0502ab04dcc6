"""`sam-monitor simulate`."""

import dataclasses
import logging
import math

import click

from monitor.errors import SettingError

logger = logging.getLogger(__name__)


@click.command()
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True),
    default="-",
    help="The log to write: JSON Lines if it ends in .jsonl, or else CSV.  [default: stdout]",
)
@click.option("--channels", type=click.IntRange(min=1), default=4, show_default=True)
@click.option("--seconds", default=300.0, show_default=True, help="The length of the log.")
@click.option("--rate", default=1.0, show_default=True, help="Samples a second, on each channel.")
@click.option("--episodes", type=click.IntRange(min=0), help="[default: 3, or as many as fit]")
@click.option("--change-at", type=float, help="Halve the first channel's variances at this time.")
@click.option("--seed", default=0, show_default=True)
@click.option("--mu0", type=float, help="Nominal mean.  [default: 0.1]")
@click.option("--var0", type=float, help="Nominal variance.  [default: 4e-4]")
@click.option("--mu1", type=float, help="Mean under threat.  [default: 0.2]")
@click.option("--var1", type=float, help="Variance under threat.  [default: 1.6e-3]")
def simulate(
    output: str,
    channels: int,
    seconds: float,
    rate: float,
    episodes: int | None,
    change_at: float | None,
    seed: int,
    **parameters: float | None,
) -> None:
    """Write a simulated SAM log with known episodes.

    The `threat` column is 1 during an episode. The episodes are also listed on stderr.
    """
    from monitor.sources import simulator

    if not (0 < seconds < math.inf and 0 < rate < math.inf):
        raise SettingError("--seconds and --rate must be finite numbers above 0")
    if change_at is not None and not 0 <= change_at < seconds:
        raise SettingError(f"--change-at must lie within the log's {seconds:g} s")
    if episodes is None:
        episodes = min(3, int(seconds * rate) // 4)
    given = {name: value for name, value in parameters.items() if value is not None}
    model = dataclasses.replace(simulator.PAPER_MODEL, **given)
    quieter = dataclasses.replace(model, var0=model.var0 / 2, var1=model.var1 / 2)
    names = simulator.channel_names(channels)
    scenario = simulator.Scenario(
        names,
        seconds,
        rate,
        model,
        episodes=simulator.plan_episodes(names, episodes, seconds, rate),
        changes=[] if change_at is None else [simulator.ModelChange(names[0], change_at, quieter)],
        seed=seed,
    )
    as_json = output.lower().endswith((".jsonl", ".ndjson", ".json"))
    lines = simulator.json_lines(scenario) if as_json else simulator.csv_lines(scenario)
    with click.open_file(output, "w", encoding="utf-8") as file:
        file.writelines(lines)
    for episode in scenario.episodes:
        logger.info("multipath on %s from %g s to %g s", *dataclasses.astuple(episode))
