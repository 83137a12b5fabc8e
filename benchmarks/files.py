"""`enrich` on a file of Tide's size and on ten times as much: time, and peak memory."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from benchmarks.harness import check, print_table

TIDE_ROWS = 2_549_980
ACCOUNTS = 10_322
DAYS = 365
EDDYLINE = [sys.executable, "-m", "eddyline"]


def main() -> None:
    header = ["Rows", "Days", "Seconds", "CPU seconds", "Times as long", "Peak memory, MB"]
    print_table("enrich on longer files at one rate of payments", header, _measurements())


def _measurements() -> Iterator[list[object]]:
    first_seconds = None
    for scale in (1, 10):
        rows, days = TIDE_ROWS * scale, DAYS * scale
        with tempfile.TemporaryDirectory() as folder:
            payments = Path(folder, "payments.parquet")
            size = ["--rows", str(rows), "--days", str(days), "--accounts", str(ACCOUNTS)]
            subprocess.run([*EDDYLINE, "simulate", *size, "-o", payments], check=True)
            seconds, cpu_seconds, megabytes, written = _enrich(payments)
        check(written == rows, f"all {rows:,} rows come out, in time order")
        first_seconds = first_seconds or seconds
        ratio = seconds / first_seconds
        yield [f"{rows:,}", days, f"{seconds:.1f}", f"{cpu_seconds:.1f}", f"{ratio:.1f}", megabytes]


def _enrich(payments: Path) -> tuple[float, float, int, int]:
    """The output goes through a pipe, since the features of the long file would fill a disk."""
    os.mkfifo(pipe := payments.with_name("features.arrow"))
    counted: list[int] = []
    reader = threading.Thread(target=lambda: counted.append(_rows_in_order(pipe)), daemon=True)
    reader.start()
    start = time.perf_counter()
    process = subprocess.Popen([*EDDYLINE, "enrich", payments, "-o", pipe])
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    check(status == 0, "enrich succeeds")
    reader.join()
    megabytes = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    return seconds, usage.ru_utime + usage.ru_stime, megabytes, sum(counted)


def _rows_in_order(pipe: Path) -> int:
    rows, latest = 0, 0
    with pipe.open("rb") as stream:
        # After its first eight bytes, an Arrow file is an Arrow stream.
        stream.read(8)
        for batch in pa.ipc.open_stream(stream):
            times = batch.column("timestamp").view(pa.int64()).to_numpy()
            if times[0] >= latest and (times[1:] >= times[:-1]).all():
                rows += len(times)
            latest = times[-1]
        stream.read()
    return rows


if __name__ == "__main__":
    main()
