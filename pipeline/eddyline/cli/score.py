"""`eddyline score`."""

from contextlib import ExitStack
from itertools import combinations
from pathlib import Path

import click

from eddyline.cli.case_option import case_window_option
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
@click.option(
    "--cases",
    "cases_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the cases here, the most pressing first, as JSON lines.",
)
@case_window_option
@memory_option
@feature_options
@file_options
def command(
    files: tuple[Path, ...],
    model: Path | None,
    rules: tuple[str, ...],
    output: Path | None,
    alerts_path: Path | None,
    cases_path: Path | None,
    case_window: int,
    max_memory: int | None,
    features: FeatureOptions,
    read_options: ReadOptions,
) -> None:
    """Add `score` and `alert` to a file's transfers, by a model or by rules."""
    from eddyline.alerts.detector import encode_alert
    from eddyline.cases.case import Case, encode_case
    from eddyline.cases.grouping import Grouping, ranked
    from eddyline.features.graph import WindowGraph
    from eddyline.files.output import atomic, write_table
    from eddyline.files.transfers import read_transfers
    from eddyline.processing.files import empty_batch, enriched_batches
    from eddyline.processing.memory import MemoryLimit
    from eddyline.processing.processor import Processor

    _check_outputs({"-o": output, "--alerts": alerts_path, "--cases": cases_path})
    detector = load_detector(model, rules, features)
    if detector is None:
        raise click.UsageError("give --model DIR, --rule RULE or --pattern PATTERN")
    lookback = features.batch_size if alerts_path or cases_path else 0
    graph = WindowGraph(detector.settings, threads=features.threads, lookback=lookback)
    processor = Processor(graph, threads=features.threads, memory=MemoryLimit(max_memory))
    rows = alerting = 0
    grouping, cases = Grouping(case_window), set[Case]()
    with ExitStack() as stack:
        transfers = stack.enter_context(
            read_transfers(files, read_options, output=output or alerts_path or cases_path)
        )
        empty, _ = processor.score(empty_batch(transfers, processor), detector)
        if output:
            writer = stack.enter_context(write_table(output, empty.scores.schema, inputs=files))
        if alerts_path:
            lines = stack.enter_context(
                stack.enter_context(atomic(alerts_path, inputs=files)).open("wb")
            )
        if cases_path:
            cases_file = stack.enter_context(atomic(cases_path, inputs=files))
        for batch in enriched_batches(transfers, processor, features.batch_size):
            scored, alerts = processor.score(batch, detector)
            if output:
                writer.write(scored.scores)
            for alert in alerts if alerts_path or cases_path else ():
                if alerts_path:
                    lines.write(encode_alert(alert) + b"\n")
                if cases_path:
                    cases.update(grouping.add(alert))
            rows += batch.num_rows
            alerting += scored.scores["alert"].true_count
        queue = ranked(cases)
        if cases_path:
            cases_file.write_bytes(b"".join(encode_case(case) + b"\n" for case in queue))
    in_cases = f" Cases: {len(queue):,}." if cases_path else ""
    click.echo(f"Scored {rows:,} transfers, of which {alerting:,} alert.{in_cases}", err=True)


def _check_outputs(paths: dict[str, Path | None]) -> None:
    given = {option: path.resolve() for option, path in paths.items() if path}
    if not given:
        raise click.UsageError(
            "say where the results go: -o OUT, --alerts FILE.jsonl, --cases FILE.jsonl or several"
        )
    for first, second in combinations(given, 2):
        if given[first] == given[second]:
            raise click.UsageError(f"{first} and {second} name the same file")
