"""`eddyline tail`."""

import signal
import sys
import threading
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.paths import output_option
from eddyline.cli.settings import subcommand

if TYPE_CHECKING:
    import pyarrow as pa

_JSON_LINES = (".jsonl", ".ndjson", ".json")


@subcommand("tail", example="eddyline tail alerts --follow")
@click.argument(
    "topic", type=click.Choice(["features", "scores", "alerts", "cases", "rejected", "ledger"])
)
@output_option(required=False)
@click.option("-f", "--follow", is_flag=True, help="Go on with new records until Ctrl-C.")
@kafka_options
def command(topic: str, output: Path | None, follow: bool, kafka: KafkaOptions) -> None:
    """Read a topic's committed records, as JSON lines or into a file."""
    from eddyline.clients.tail import ARROW_TOPICS, Tail, one_schema, table_of_json
    from eddyline.files.rendering import json_lines

    tail = Tail(kafka.connect(), topic)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM) if follow else ():
        # Following ends by a signal, and the file must then be complete.
        signal.signal(number, lambda *_: stop.set())
    messages = tail.messages(follow_until=stop if follow else None)
    if topic in ARROW_TOPICS:
        batches = tail.batches(follow_until=stop if follow else None)
        if output:
            _write_table(output, *one_schema(batches, tail.latest_schema()))
        else:
            _write_lines(None, (bytes(json_lines(batch)) for batch in batches if batch.num_rows))
    elif output is None or output.suffix.lower() in _JSON_LINES:
        _write_lines(output, ((message.value() or b"") + b"\n" for message in messages))
    else:
        table = table_of_json(messages)
        _write_table(output, table.schema, table.to_batches())


def _write_table(output: Path, schema: "pa.Schema", batches: "Iterable[pa.RecordBatch]") -> None:
    from eddyline.files.output import write_table

    with write_table(output, schema) as writer:
        for batch in batches:
            writer.write(batch)


def _write_lines(output: Path | None, pieces: Iterable[bytes]) -> None:
    from eddyline.files.output import atomic

    with (
        atomic(output) if output else nullcontext() as path,
        path.open("wb") if path else nullcontext(sys.stdout.buffer) as sink,
    ):
        for piece in pieces:
            sink.write(piece)
            sink.flush()
