"""`sam-monitor figures`."""

from pathlib import Path

import click


@click.command()
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="figures",
    show_default=True,
    help="The folder for the eight PNG files.",
)
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    default=500_000,
    show_default=True,
    help="Simulated runs for a false-alarm rate. A miss rate gets 10 to 100 times as many.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
def figures(output: Path, runs: int, seed: int) -> None:
    """Reproduce the paper's eight figures, and print what each shows."""
    from monitor.views.figures.paper import write_figures

    for path, findings in write_figures(output, runs, seed):
        click.echo("\n  ".join([click.format_filename(path), *findings]))
