"""Files of transfers, in stream order, in bounded memory.

A first pass checks every row, and learns what only the whole input can tell: the types of the
other columns, and whether it is sorted. A small input is kept from that pass. A large one is read
again, and goes through the disk only if it is out of order.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

from eddyline.errors import InputError
from eddyline.files import ordering, rendering
from eddyline.files.doubts import Doubts
from eddyline.files.formats.detect import open_table
from eddyline.files.formats.memory import MemoryTable
from eddyline.files.options import ReadOptions
from eddyline.files.other_columns import OtherColumn
from eddyline.files.output import refuse_to_overwrite
from eddyline.files.set_aside import SetAside
from eddyline.files.source import Source, open_sources
from eddyline.files.transfer_file import Rows, TransferFile
from eddyline.transfers.schema import LABEL, TRANSFER

if TYPE_CHECKING:
    from eddyline.features.settings import FeatureSettings

log = logging.getLogger(__name__)

POSITION = "__position__"


@contextmanager
def read_transfers(
    paths: Sequence[Path], options: ReadOptions, *, output: Path | None = None
) -> Iterator["Transfers"]:
    """Reads files and folders as one. Bad rows go beside `output`, and are counted at the end."""
    paths = list(map(Path, paths))
    with (
        open_sources(paths) as sources,
        read_sources(sources, paths, options, output=output) as transfers,
    ):
        yield transfers


@contextmanager
def read_sources(
    sources: Sequence[Source], paths: Sequence[Path], options: ReadOptions, *, output: Path | None
) -> Iterator["Transfers"]:
    """As `read_transfers`, for inputs that are open already."""
    if output is not None:
        refuse_to_overwrite(output, paths)
    with SetAside(paths, output, options) as set_aside:
        files = [TransferFile(open_table(source, options), options) for source in sources]
        yield Transfers(files, set_aside)


@contextmanager
def read_table(table: pa.Table, options: ReadOptions, *, numbered: bool) -> Iterator["Transfers"]:
    """As `read_transfers`, for a table in memory. Bad rows go to a file only if one is named."""
    with SetAside([], None, options) as set_aside:
        yield Transfers([TransferFile(MemoryTable(table), options)], set_aside, numbered=numbered)


class Transfers:
    """With `numbered`, the last column, `POSITION`, tells each row's place in its table."""

    def __init__(
        self, files: list[TransferFile], set_aside: SetAside, *, numbered: bool = False
    ) -> None:
        self._files = files
        self._set_aside = set_aside
        names = dict.fromkeys(name for file in files for name in file.mapping.passed_on.values())
        self._others = {name: OtherColumn(name) for name in names}
        self._kept: list[Rows] | None = []
        self._is_sorted = True
        self.rows = 0
        """How many are usable."""
        self.doubts = Doubts()
        self._survey()
        self._id_column = self._unique_id_column()
        fields = [*TRANSFER, *[LABEL] * any("label" in file.mapping.fields for file in files)]
        for name, other in self._others.items():
            if not other.is_padding and name != self._id_column:
                fields.append(pa.field(name, other.type))
        self.schema = pa.schema([*fields, *[pa.field(POSITION, pa.int64())] * numbered])

    def batches(self, size: int) -> Iterator[pa.RecordBatch]:
        """By time, with ties in file order."""
        return ordering.rebatch(self._in_order(), size)

    def table(self) -> pa.Table:
        return pa.Table.from_batches(self._in_order(), self.schema).combine_chunks()

    def set_aside(self, batch: pa.RecordBatch, reason: str) -> None:
        """For rows that the caller refuses."""
        self._set_aside.add_transfers(batch, reason)

    def warn_of_doubts(self, settings: "FeatureSettings") -> None:
        """Of whatever in the rows these settings would misread."""
        for doubt in self.doubts.about_features(
            settings.conventions, has_rates=bool(settings.rates)
        ):
            log.warning("warning: %s", doubt)
        if settings.reads_verdicts and not (settings.label_timing and LABEL in self.schema):
            log.warning(
                "warning: the file gives the feedback group no verdicts: that takes a label "
                "column, and --label-delay or --label-time-column"
            )

    def _survey(self) -> None:
        size, latest = 0, np.iinfo(np.int64).min
        for rows in self._read("checking"):
            file, batch = rows.file, rows.batch
            self._set_aside.add(file.origin.name, file.table.place, rows.bad)
            self.doubts.observe(batch, file)
            for name in file.mapping.passed_on.values():
                self._others[name].observe(
                    batch.column(name),
                    is_text=file.table.is_text,
                    decimal_comma=file.amounts.has_decimal_commas,
                )
            if batch.num_rows:
                times = batch.column("timestamp").view(pa.int64()).to_numpy()
                self._is_sorted &= bool(times[0] >= latest and (times[1:] >= times[:-1]).all())
                latest = times[-1]
            self.rows += batch.num_rows
            size += batch.nbytes
            if self._kept is not None and size <= ordering.MEMORY_BYTES:
                self._kept.append(rows)
            else:
                self._kept = None
        if filtered := sum(file.filtered for file in self._files):
            if not self.rows and not self._set_aside.first:
                raise InputError(f"--where leaves none of the {filtered:,} rows")
            log.info("--where left out %s rows", f"{filtered:,}")
        if self._set_aside.first and not self.rows:
            needs = "".join({f": {file.table.needs}" for file in self._files if file.table.needs})
            raise InputError(f"no row can be used{needs}. The first: {self._set_aside.first}")

    def _read(self, purpose: str | None = None) -> Iterator[Rows]:
        """From the files, with a progress bar if there is a purpose to show."""
        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        hidden = None if purpose else True
        total = len(self._files)
        with tqdm(
            desc=purpose, total=total, bar_format=layout, delay=1, leave=False, disable=hidden
        ) as progress:
            for index, file in enumerate(self._files):
                for rows in file.read():
                    yield rows
                    progress.update(index + rows.done - progress.n)

    def _again(self, purpose: str | None) -> Iterator[Rows]:
        return self._read(purpose) if self._kept is None else iter(self._kept)

    def _in_order(self) -> Iterator[pa.RecordBatch]:
        if self._is_sorted:
            return map(self._finish, self._again(None))
        return ordering.sort_batches(map(self._finish, self._again("sorting")), "timestamp")

    def _finish(self, rows: Rows) -> pa.RecordBatch:
        batch, columns = rows.batch, [self._ids(rows)]
        present = set(batch.schema.names)
        for field in list(self.schema)[1:]:
            if field.name == POSITION:
                columns.append(pa.array(rows.lines))
            elif field.name not in present:
                columns.append(pa.nulls(batch.num_rows, field.type))
            elif field.name in self._others:
                columns.append(self._others[field.name].convert(batch.column(field.name)))
            else:
                columns.append(batch.column(field.name))
        return pa.RecordBatch.from_arrays(columns, schema=self.schema)

    def _ids(self, rows: Rows) -> pa.StringArray:
        names = [name for name in ("id", self._id_column) if name in rows.batch.schema.names]
        given = [rendering.as_text(rows.batch.column(name)) for name in names]
        if given and not given[0].null_count:
            return given[0]
        lines = pa.array(rows.lines).cast(pa.string())
        origins = pc.binary_replace_slice(lines, 0, 0, rows.file.origin.row_id_prefix())
        return pc.coalesce(*given, origins) if given else origins

    def _unique_id_column(self) -> str | None:
        """A hash is shared by the transfers of one transaction, so it may be no id at all."""
        first, *others = self._files
        for name in first.mapping.possible_ids:
            if all(name in file.mapping.possible_ids for file in others):
                if self._is_unique(name):
                    first.origin.say(f"id = {name}")
                    return name
                first.origin.say(f"{name} repeats, so it is not used as the id")
        return None

    def _is_unique(self, name: str) -> bool:
        def values() -> Iterator[pa.RecordBatch]:
            for rows in self._again("checking ids"):
                yield pa.record_batch({name: rendering.as_text(rows.batch[name]).drop_null()})

        previous = pa.array([], pa.string())
        for batch in ordering.sort_batches(values(), name):
            ids = pa.concat_arrays([previous, batch.column(0)])
            if pc.equal(ids[1:], ids[:-1]).true_count:
                return False
            previous = ids[-1:]
        return True
