"""`eddyline enrich`."""

from pathlib import Path

import click

from eddyline.cli.cluster_option import cluster_option
from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import file_options
from eddyline.cli.memory_option import memory_option
from eddyline.cli.paths import files_argument, output_option
from eddyline.cli.settings import subcommand
from eddyline.files.options import ReadOptions


@subcommand("enrich", example="eddyline enrich payments.csv -o features.parquet --window 6h")
@files_argument
@output_option(required=True)
@cluster_option
@memory_option
@feature_options
@file_options
def command(
    files: tuple[Path, ...],
    output: Path,
    cluster: str | None,
    max_memory: int | None,
    features: FeatureOptions,
    read_options: ReadOptions,
) -> None:
    """Add graph features to a file's transfers, in time order."""
    from eddyline.features.graph import WindowGraph
    from eddyline.files.output import format_of, write_table
    from eddyline.files.transfers import read_transfers
    from eddyline.processing.files import empty_batch, enriched_batches
    from eddyline.processing.memory import MemoryLimit
    from eddyline.processing.processor import Processor

    graph = WindowGraph(features.settings(), threads=features.threads)
    processor = Processor(graph, memory=MemoryLimit(max_memory))
    format_of(output)
    truncated = 0
    with (
        read_transfers(files, read_options, output=output) as transfers,
        write_table(output, empty_batch(transfers, processor).schema, inputs=files) as writer,
    ):
        if cluster is None:
            batches = enriched_batches(transfers, processor, features.batch_size)
        else:
            from eddyline.cluster.backfill import enriched_on

            batches = enriched_on(cluster, transfers, graph.settings, features.threads)
        for batch in batches:
            writer.write(batch)
            truncated += batch["truncated"].true_count
    summary = f"Wrote {writer.rows:,} transfers with {len(graph.settings.columns)} features"
    click.echo(f"{summary} to {output}.", err=True)
    if truncated:
        click.echo(f"{truncated:,} rows reached the step budget: see 'truncated'.", err=True)
