"""`eddyline score`."""

from contextlib import ExitStack
from pathlib import Path

import click

from eddyline.cli.detector_options import detector_options, load_detector
from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import file_options
from eddyline.cli.memory_option import memory_option
from eddyline.cli.paths import files_argument, output_option
from eddyline.cli.settings import subcommand
from eddyline.files.options import ReadOptions


@subcommand(
    "score", example="eddyline score payments.csv --model model -o scores.csv --alerts alerts.jsonl"
)
@files_argument
@detector_options
@output_option(required=False)
@click.option(
    "--alerts",
    "alerts_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the alerts here, with reasons and evidence, as JSON lines.",
)
@memory_option
@feature_options
@file_options
def command(
    files: tuple[Path, ...],
    model: Path | None,
    rules: tuple[str, ...],
    output: Path | None,
    alerts_path: Path | None,
    max_memory: int | None,
    features: FeatureOptions,
    read_options: ReadOptions,
) -> None:
    """Add `score` and `alert` to a file's transfers, by a model or by rules."""
    from eddyline.alerts.detector import encode_alert
    from eddyline.features.graph import WindowGraph
    from eddyline.files.output import atomic, write_table
    from eddyline.files.transfers import read_transfers
    from eddyline.processing.files import empty_batch, enriched_batches
    from eddyline.processing.memory import MemoryLimit
    from eddyline.processing.processor import Processor

    if output is None and alerts_path is None:
        raise click.UsageError("say where the results go: -o OUT, --alerts FILE.jsonl or both")
    if output and alerts_path and output.resolve() == alerts_path.resolve():
        raise click.UsageError("-o and --alerts name the same file")
    detector = load_detector(model, rules, features)
    if detector is None:
        raise click.UsageError("give --model DIR, --rule RULE or --pattern PATTERN")
    lookback = features.batch_size if alerts_path else 0
    graph = WindowGraph(detector.settings, threads=features.threads, lookback=lookback)
    processor = Processor(graph, threads=features.threads, memory=MemoryLimit(max_memory))
    rows = alerting = 0
    with ExitStack() as stack:
        transfers = stack.enter_context(
            read_transfers(files, read_options, output=output or alerts_path)
        )
        empty, _ = processor.score(empty_batch(transfers, processor), detector)
        if output:
            writer = stack.enter_context(write_table(output, empty.scores.schema, inputs=files))
        if alerts_path:
            lines = stack.enter_context(
                stack.enter_context(atomic(alerts_path, inputs=files)).open("wb")
            )
        for batch in enriched_batches(transfers, processor, features.batch_size):
            scored, alerts = processor.score(batch, detector)
            if output:
                writer.write(scored.scores)
            if alerts_path:
                lines.writelines(encode_alert(alert) + b"\n" for alert in alerts)
            rows += batch.num_rows
            alerting += scored.scores["alert"].true_count
    click.echo(f"Scored {rows:,} transfers, of which {alerting:,} alert.", err=True)
