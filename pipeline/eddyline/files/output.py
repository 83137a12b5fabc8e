"""Writes a file whole or not at all, and never over an input."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from eddyline.errors import SettingsError
from eddyline.files import rendering
from eddyline.files.folders import files_of
from eddyline.files.source import STANDARD_STREAM

_Write = Callable[[pa.Table], None]
_Format = Callable[[Path, pa.Schema], AbstractContextManager[_Write]]

_COMPRESSIONS = {".gz": "gzip", ".zst": "zstd"}
_ROW_GROUP_BYTES = 48 << 20
_RENDERED_ROWS = 8192


@contextmanager
def atomic(path: Path, *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary path with the same name, moved to `path` if the block succeeds."""
    refuse_to_overwrite(path, inputs)
    if path.is_fifo() or path.is_char_device():
        # A pipe or /dev/null is there to be written to, not replaced.
        yield path
        return
    final = path.resolve()
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        folder = tempfile.TemporaryDirectory(prefix=".partial-", dir=final.parent)
    except OSError as error:
        raise SettingsError(f"cannot write {path}: {error.strerror}") from error
    with folder:
        temporary = Path(folder.name, path.name)
        yield temporary
        descriptor = os.open(temporary, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        temporary.replace(final)


def refuse_to_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    if not path.is_file():
        return
    for source in files_of(map(Path, inputs)):
        if source == STANDARD_STREAM:
            same = os.path.samestat(os.fstat(0), path.stat())
        else:
            same = source.exists() and source.samefile(path)
        if same:
            raise SettingsError(f"{path} is an input, and is not written over; choose another name")


class TableWriter:
    """Gathers batches into large pieces, and writes each while the caller makes the next."""

    def __init__(self, write: _Write, thread: ThreadPoolExecutor) -> None:
        self._write = write
        self._thread = thread
        self._writing: Future[None] | None = None
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_bytes = 0
        self.rows = 0

    def write(self, batch: pa.RecordBatch | pa.Table) -> None:
        self._waiting += batch.to_batches() if isinstance(batch, pa.Table) else [batch]
        self._waiting_bytes += batch.nbytes
        self.rows += batch.num_rows
        # Batches of a row or two weigh far more than their bytes.
        if self._waiting_bytes >= _ROW_GROUP_BYTES or len(self._waiting) >= 1024:
            self._hand_over()

    def flush(self) -> None:
        self._hand_over()
        self._wait()

    def _hand_over(self) -> None:
        self._wait()
        if self._waiting:
            self._writing = self._thread.submit(self._write, pa.Table.from_batches(self._waiting))
            self._waiting, self._waiting_bytes = [], 0

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()


@contextmanager
def write_table(
    path: Path, schema: pa.Schema, *, inputs: Iterable[Path] = ()
) -> Iterator[TableWriter]:
    """The ending of `path` picks the format. `-` is CSV on standard output."""
    open_format = format_of(path)
    with ExitStack() as stack:
        if path != STANDARD_STREAM:
            path = stack.enter_context(atomic(path, inputs=inputs))
        write = stack.enter_context(open_format(path, schema))
        writer = TableWriter(write, stack.enter_context(ThreadPoolExecutor(1)))
        yield writer
        writer.flush()


def format_of(path: Path) -> _Format:
    """Raises if no table can be written at `path`, so it also serves as a check before work."""
    if path.is_dir():
        raise SettingsError(f"cannot write {path}: it is a folder")
    ending = path.suffix.lower()
    if ending in _COMPRESSIONS:
        found = _TEXT_FORMATS.get(Path(path.stem).suffix.lower())
    else:
        found = (_TEXT_FORMATS | _BINARY_FORMATS).get(ending)
    if found is None and (path == STANDARD_STREAM or path.is_char_device() or path.is_fifo()):
        return _TEXT_FORMATS[".csv"]
    if found is None:
        raise SettingsError(
            f"cannot tell a format from the name {path.name}; end it in .parquet, .arrow, .csv,"
            " .tsv or .jsonl (the last three may add .gz or .zst)"
        )
    return found


@contextmanager
def _parquet(path: Path, schema: pa.Schema) -> Iterator[_Write]:
    # Dictionaries and statistics of hundreds of float features cost time and gain nothing.
    others = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=others, write_statistics=others) as writer,
    ):
        yield writer.write_table


@contextmanager
def _arrow(path: Path, schema: pa.Schema) -> Iterator[_Write]:
    with path.open("wb") as file, pa.ipc.new_file(file, schema) as writer:
        yield writer.write_table


@contextmanager
def _delimited(path: Path, schema: pa.Schema, separator: str) -> Iterator[_Write]:
    header = rendering.csv_header(schema.names, separator)
    with _lines(path, partial(rendering.csv_lines, separator=separator), header) as write:
        yield write


def _json_lines(path: Path, _: pa.Schema) -> AbstractContextManager[_Write]:
    return _lines(path, rendering.json_lines, b"")


@contextmanager
def _lines(
    path: Path, render: Callable[[pa.RecordBatch], pa.Buffer], header: bytes
) -> Iterator[_Write]:
    with ExitStack() as stack:
        sink = (
            sys.stdout.buffer if path == STANDARD_STREAM else stack.enter_context(path.open("wb"))
        )
        if compression := _COMPRESSIONS.get(path.suffix.lower()):
            sink = stack.enter_context(pa.CompressedOutputStream(sink, compression))

        def write(table: pa.Table) -> None:
            for batch in table.combine_chunks().to_batches(_RENDERED_ROWS):
                if batch.num_rows:
                    sink.write(render(batch))
            sink.flush()

        sink.write(header)
        yield write


_TEXT_FORMATS: dict[str, _Format] = {
    ".csv": partial(_delimited, separator=","),
    ".tsv": partial(_delimited, separator="\t"),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], _json_lines),
}
_BINARY_FORMATS: dict[str, _Format] = {
    **dict.fromkeys([".parquet", ".pq"], _parquet),
    **dict.fromkeys([".arrow", ".feather", ".ipc"], _arrow),
}
