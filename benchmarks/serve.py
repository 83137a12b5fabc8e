"""The latency of `POST /score` for batches of 128, as one caller sees it over loopback."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import check, print_table, timed
from eddyline.transfers.plain import plain_rows

BATCH = 128
REQUESTS = 1000
WARM_UP = 20
# Enough to fill the default features' window of 30 days before the first request.
HISTORY = 200_000
EDDYLINE = [sys.executable, "-m", "eddyline"]


def main() -> None:
    header = ["Body", "--state", "Median, ms", "99th percentile, ms", "Alerts a request"]
    with tempfile.TemporaryDirectory() as folder:
        title = f"POST /score, {REQUESTS:,} requests of {BATCH} transfers, default features"
        print_table(title, header, _measurements(Path(folder)))


def _measurements(folder: Path) -> Iterator[list[object]]:
    rows = HISTORY + (WARM_UP + REQUESTS) * BATCH
    run = partial(subprocess.run, check=True, cwd=folder, capture_output=True)
    run([*EDDYLINE, "simulate", "--rows", str(rows), "--days", "50", "-o", "all.parquet"])
    payments = pq.read_table(folder / "all.parquet").combine_chunks()
    pq.write_table(payments[:HISTORY], folder / "history.parquet")
    run([*EDDYLINE, "train", "history.parquet", "-o", "model", "--time-budget", "20s"])
    run([*EDDYLINE, "score", "all.parquet", "--model", "model", "-o", "scores.parquet"])
    expected = pq.read_table(folder / "scores.parquet")["score"].to_numpy()[HISTORY:]
    batches = payments[HISTORY:].to_batches(BATCH)

    for name, encode, state in [
        ("JSON", _as_json, []),
        ("Arrow", _as_arrow, []),
        ("JSON", _as_json, ["--state", "state"]),
    ]:
        bodies = list(map(encode, batches))
        with _server(folder, state) as post:
            seconds, replies = zip(*(timed(partial(post, body)) for body in bodies), strict=True)
        answers = list(map(json.loads, replies))
        scores = [row["score"] for answer in answers for row in answer["scores"]]
        check(np.allclose(scores, expected), "the scores are those of the file")
        median, slow = np.percentile(seconds[WARM_UP:], [50, 99]) * 1000
        alerts = np.mean([len(answer["alerts"]) for answer in answers])
        yield [name, "yes" if state else "no", f"{median:.2f}", f"{slow:.2f}", f"{alerts:.1f}"]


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
