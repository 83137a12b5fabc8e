"""`eddyline simulate`."""

from itertools import chain
from pathlib import Path
from typing import Any

import click

from eddyline.cli.settings import subcommand


@subcommand("simulate", example="eddyline simulate --rows 100000 -o payments.parquet")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="The file to write. Its ending picks Parquet, CSV, Arrow or JSON lines.",
)
@click.option("--rows", default=100_000, show_default=True, help="How many transfers.")
@click.option(
    "--accounts", type=int, help="How many accounts.  [default: rows / 20, from 500 to 75,000]"
)
@click.option(
    "--days", type=float, help="The time that they span.  [default: 30, or rows / 50,000]"
)
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%z"]),
    metavar="TIME",
    default="2025-01-01",
    show_default=True,
    help="When they begin.",
)
@click.option(
    "--laundering-share",
    type=float,
    help="The share of transfers that are laundering.  [default: 0.01, more in a small file]",
)
@click.option(
    "--name-patterns",
    is_flag=True,
    help="Add each laundering transfer's pattern and attempt. Exclude both from training.",
)
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same file.")
def command(output: Path, rows: int, **settings: Any) -> None:
    """Write payments with labelled laundering patterns."""
    from tqdm import tqdm

    from eddyline.files.output import write_table
    from eddyline.simulation import simulate

    batches = simulate(rows, **settings)
    first = next(batches)
    laundering = 0
    with (
        write_table(output, first.schema) as writer,
        tqdm(total=rows, unit=" transfers", unit_scale=True, disable=None, leave=False) as progress,
    ):
        for batch in chain([first], batches):
            writer.write(batch)
            laundering += int(batch["label"].to_numpy().sum())
            progress.update(batch.num_rows)
    click.echo(f"Wrote {rows:,} transfers to {output}, {laundering:,} of them laundering.")
