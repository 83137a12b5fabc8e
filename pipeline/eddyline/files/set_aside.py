"""Keeps the rows that cannot be used, each with its place and the reason."""

import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType

import pyarrow as pa

from eddyline.errors import InputError, SettingsError
from eddyline.files import rendering
from eddyline.files.folders import SET_ASIDE_ENDING
from eddyline.files.formats.table import BadRow
from eddyline.files.options import ReadOptions
from eddyline.files.output import TableWriter, format_of, refuse_to_overwrite, write_table
from eddyline.files.source import STANDARD_STREAM

log = logging.getLogger(__name__)

_SCHEMA = pa.schema(
    {"file": pa.string(), "line": pa.int64(), "reason": pa.string(), "record": pa.string()}
)


class SetAside:
    """The file is made only if a row needs it, and only if the command succeeds.

    Without `inputs`, the rows come from a table that the caller still holds, and are only counted.
    """

    def __init__(self, inputs: Sequence[Path], output: Path | None, options: ReadOptions) -> None:
        self._inputs = inputs
        self._strict = options.strict
        self._path = Path(options.set_aside) if options.set_aside else None
        if self._path:
            format_of(self._path)
            refuse_to_overwrite(self._path, inputs)
            if output and output.resolve() == self._path.resolve():
                raise SettingsError(f"--set-aside {self._path} is also the output")
        has_output = output is not None and output != STANDARD_STREAM
        self._beside = output if output and has_output and not output.is_char_device() else None
        self._stack = ExitStack()
        self._writer: TableWriter | None = None
        self._count = 0
        self.first: str | None = None
        """Where the first bad row is, and what is wrong with it."""

    def add(self, file: str, place: str, rows: list[BadRow]) -> None:
        if rows:
            lines, reasons, records = zip(*rows, strict=True)
            first = f"{file}, {place} {lines[0]}: {reasons[0]}"
            self._write([[file] * len(rows), lines, reasons, records], first)

    def add_transfers(self, batch: pa.RecordBatch, reason: str) -> None:
        if count := batch.num_rows:
            unknown = [None] * count
            first = f"transfer {batch.column('id')[0].as_py()!r}: {reason}"
            self._write([unknown, unknown, [reason] * count, rendering.json_records(batch)], first)

    def __enter__(self) -> "SetAside":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stack.__exit__(kind, error, traceback)
        if kind is None and self._count:
            count = f"{self._count:,} row{'s' * (self._count != 1)}"
            fate = f"set aside in {self._path}" if self._path else "left out (see --set-aside)"
            log.warning("warning: %s %s. The first: %s", count, fate, self.first)

    def _write(self, columns: list[Sequence[object]], first: str) -> None:
        if self._strict:
            raise InputError(first)
        self.first = self.first or first
        self._count += len(columns[0])
        if not (self._path or self._inputs):
            return
        if self._writer is None:
            self._path = self._path or self._default_path()
            table = write_table(self._path, _SCHEMA, inputs=self._inputs)
            self._writer = self._stack.enter_context(table)
        self._writer.write(pa.record_batch(columns, schema=_SCHEMA))

    def _default_path(self) -> Path:
        if self._beside:
            return self._beside.absolute().with_name(_stem(self._beside) + SET_ASIDE_ENDING)
        folder = Path() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="eddyline-"))
        return folder / (_stem(self._inputs[0]) + SET_ASIDE_ENDING)


def _stem(path: Path) -> str:
    if path == STANDARD_STREAM:
        return "input"
    return Path(path.resolve().name.removesuffix(".gz").removesuffix(".zst")).stem
