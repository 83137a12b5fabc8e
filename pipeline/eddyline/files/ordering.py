"""A stable sort of more rows than memory holds, and batches of an exact size."""

import tempfile
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

MEMORY_BYTES = 128 << 20
_MERGED_BYTES = 1 << 20

_Batches = Iterator[pa.RecordBatch]


def sort_batches(batches: Iterable[pa.RecordBatch], key: str) -> _Batches:
    """Sorts runs that fit in memory. If there are several, parks them on disk and merges them."""
    unread = filter(len, batches)
    run, is_full = _take_run(unread)
    if not is_full:
        yield from _sorted(run, key).to_batches() if run else []
        return
    with tempfile.TemporaryFile(prefix="eddyline-") as file:
        spans = []
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        with pa.ipc.new_file(file, run[0].schema, options=options) as writer:
            while run:
                spans.append(_park(_sorted(run, key), writer))
                run.clear()
                run, _ = _take_run(unread)
        parked = pa.ipc.open_file(pa.PythonFile(file, "r"))
        yield from _merge([map(parked.get_batch, span) for span in spans], key)


def rebatch(batches: Iterable[pa.RecordBatch], size: int) -> _Batches:
    """Batches of exactly `size` rows, but for the last."""
    waiting: list[pa.RecordBatch] = []
    lacking = size
    for batch in batches:
        start = 0
        while batch.num_rows - start >= lacking:
            piece = batch.slice(start, lacking)
            yield pa.concat_batches([*waiting, piece]) if waiting else piece
            waiting, start, lacking = [], start + lacking, size
        if start < batch.num_rows:
            waiting.append(batch.slice(start))
            lacking -= batch.num_rows - start
    if waiting:
        yield pa.concat_batches(waiting)


def _take_run(unread: _Batches) -> tuple[list[pa.RecordBatch], bool]:
    run, size = [], 0
    for batch in unread:
        run.append(batch)
        size += batch.nbytes
        if size >= MEMORY_BYTES:
            return run, True
    return run, False


def _park(run: pa.Table, writer: pa.ipc.RecordBatchFileWriter) -> range:
    """In small batches, since the merge holds one of every run."""
    start = writer.stats.num_record_batches
    writer.write_table(run, max(1, run.num_rows * _MERGED_BYTES // run.nbytes))
    return range(start, writer.stats.num_record_batches)


def _sorted(batches: list[pa.RecordBatch], key: str) -> pa.Table:
    return pa.Table.from_batches(batches).combine_chunks().sort_by(key)


def _merge(runs: list[_Batches], key: str) -> _Batches:
    heads = {index: next(run) for index, run in enumerate(runs)}
    while heads:
        # Nothing unread can come before the end of the head that ends first.
        ends = pa.concat_arrays([head.column(key)[-1:] for head in heads.values()])
        bound = pc.min(ends)
        limiting = list(heads)[pc.index(ends, bound).as_py()]
        ready = []
        for index, head in list(heads.items()):
            # The limiting run may hold more ties, and those of later runs must wait for them.
            is_ready = pc.less_equal if index <= limiting else pc.less
            count = is_ready(head.column(key), bound).true_count
            ready.append(head.slice(0, count))
            heads[index] = head.slice(count) if count < len(head) else next(runs[index], None)
            if heads[index] is None:
                del heads[index]
        yield from _sorted(ready, key).to_batches()
