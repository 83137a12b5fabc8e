"""How long a caller waits for a score: in Python, and for `POST /score` over loopback."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http.client import HTTPConnection
from itertools import starmap
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import check, print_table, timed
from benchmarks.streaming import EDDYLINE, KEPT
from eddyline import GraphFeatures, Model
from eddyline.transfers.plain import plain_rows

REQUESTS = 1000
WARM_UP = 20
LARGEST_REQUEST = 128
# Enough to fill the default features' window of 30 days before the first request.
HISTORY = 200_000
# Each has a preset, the transfers in a request, their format, and whether --state is given.
CASES = [
    ("live", 1, "JSON", False),
    ("live", 1, "JSON", True),
    ("live", 128, "JSON", False),
    ("default", 128, "JSON", False),
    ("default", 128, "Arrow", False),
    ("default", 128, "JSON", True),
]


def main() -> None:
    header = ["Preset", "Median µs", "99th percentile µs"]
    print_table("`transform_one` and `score_one`", header, map(_in_python, ("live", "default")))
    header = ["Preset", "Transfers", "Body", "--state", "Median ms", "99th percentile ms", "Alerts"]
    print_table(f"POST /score, {REQUESTS:,} requests", header, starmap(_measure, CASES))


def _in_python(preset: str) -> list[str]:
    folder = _prepared(preset)
    model, payments = Model.load(folder / "model"), pq.read_table(folder / "all.parquet")
    graph = GraphFeatures.from_settings(model.features).partial_fit(payments[:HISTORY])

    def score(transfer: dict[str, object]) -> float:
        return model.score_one(graph.transform_one(transfer))

    transfers = payments.drop_columns("label")[HISTORY:].to_pylist()
    seconds, scores = zip(*(timed(partial(score, one)) for one in transfers), strict=True)
    expected = pq.read_table(folder / "scores.parquet")["score"][HISTORY:]
    check(np.array_equal(scores, expected), "the scores are those of the file")
    return [preset, *(f"{us:.0f}" for us in np.percentile(seconds, [50, 99]) * 1e6)]


def _measure(preset: str, size: int, body: str, has_state: bool) -> list[object]:
    folder, rows = _prepared(preset), slice(HISTORY, HISTORY + (WARM_UP + REQUESTS) * size)
    batches = pq.read_table(folder / "all.parquet").combine_chunks()[rows].to_batches(size)
    bodies = list(map({"JSON": _as_json, "Arrow": _as_arrow}[body], batches))
    with (
        tempfile.TemporaryDirectory() as state,
        _server(folder, ["--state", state] if has_state else []) as post,
    ):
        seconds, replies = zip(*(timed(partial(post, body)) for body in bodies), strict=True)
    answers = list(map(json.loads, replies))
    scores = [row["score"] for answer in answers for row in answer["scores"]]
    expected = pq.read_table(folder / "scores.parquet")["score"][rows]
    check(np.array_equal(scores, expected), "the scores are those of the file")
    times = (f"{ms:.2f}" for ms in np.percentile(seconds[WARM_UP:], [50, 99]) * 1000)
    alerts = sum(len(answer["alerts"]) for answer in answers)
    return [preset, size, body, "yes" if has_state else "no", *times, f"{alerts:,}"]


def _prepared(preset: str) -> Path:
    """A folder with simulated payments, their first part as history, its model, and all scores."""
    folder = KEPT / f"serve-{preset}"
    if not (folder / "scores.parquet").exists():
        folder.mkdir(parents=True, exist_ok=True)

        def run(command: str) -> None:
            subprocess.run([*EDDYLINE, *command.split()], check=True, cwd=folder, stdout=sys.stderr)

        rows = HISTORY + (WARM_UP + REQUESTS) * LARGEST_REQUEST
        run(f"simulate --rows {rows} --days 50 -o all.parquet")
        pq.write_table(pq.read_table(folder / "all.parquet")[:HISTORY], folder / "history.parquet")
        run(f"train history.parquet --preset {preset} -o model")
        run("score all.parquet --model model -o scores.parquet")
    return folder


@contextmanager
def _server(folder: Path, options: list[str]) -> Iterator[Callable[[bytes], bytes]]:
    serve = ["serve", "--model", "model", "--history", "history.parquet", "--port", "0", *options]
    with subprocess.Popen([*EDDYLINE, *serve], cwd=folder, stdout=subprocess.PIPE) as process:
        try:
            connection = HTTPConnection(
                re.search(rb"//(.+?)/", process.stdout.readline())[1].decode()
            )

            def post(body: bytes) -> bytes:
                connection.request("POST", "/score", body)
                return connection.getresponse().read()

            yield post
        finally:
            process.terminate()


def _as_json(batch: pa.RecordBatch) -> bytes:
    return json.dumps(plain_rows(batch)).encode()


def _as_arrow(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


if __name__ == "__main__":
    main()
