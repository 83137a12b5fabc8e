"""A file's labels as verdicts: each label 1 confirms its transfer once it is known."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from eddyline._core.text import parse_timestamps
from eddyline.errors import InputError, SettingsError
from eddyline.files.rendering import as_text
from eddyline.transfers.conventions import Conventions
from eddyline.transfers.schema import LABEL, TIMESTAMP
from eddyline.wire.verdicts import JudgedTransfer, Verdict

Times = npt.NDArray[np.int64]

NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class LabelTiming:
    """When labels become known. With neither field, they never do."""

    delay: int | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        if self.delay is not None and self.column is not None:
            raise SettingsError("give --label-delay or --label-time-column, not both")
        if self.delay == 0:
            raise SettingsError("--label-delay must be above 0: no label is known at once")

    def __bool__(self) -> bool:
        return self.delay is not None or self.column is not None

    def confirmed_at(self, transfers: pa.RecordBatch, clock: int | None = None) -> Times:
        """`NEVER` for a row that is not confirmed. The others are after the stream's clock at
        their own row, so that no row sees its own label or a later row's."""
        known = np.full(transfers.num_rows, NEVER)
        if not self or LABEL.name not in transfers.schema.names:
            return known
        times = np.asarray(transfers["timestamp"].view(pa.int64()))
        rows = np.flatnonzero(np.asarray(transfers[LABEL.name].fill_null(0)) == 1)
        known[rows] = times[rows] + self.delay if self.delay else self._given(transfers, rows)
        applied = np.maximum.accumulate(times if clock is None else np.maximum(times, clock))
        return np.asarray(np.maximum(known, applied + 1))

    def verdicts(
        self, transfers: pa.RecordBatch, clock: int | None = None, first: int = 0
    ) -> list[Verdict]:
        """`first` is the number of the first transfer, and `clock` the stream's before it."""
        known = self.confirmed_at(transfers, clock)
        rows = np.flatnonzero(known != NEVER)
        return [
            Verdict(is_confirmed=True, transfer=transfer, known_at=at)
            for transfer, at in zip(
                judged(transfers, rows, first), known[rows].tolist(), strict=True
            )
        ]

    def _given(self, transfers: pa.RecordBatch, rows: Times) -> Times:
        if (names := transfers.schema.names).count(self.column) != 1:
            raise InputError(
                f"--label-time-column needs one '{self.column}' column; found: {', '.join(names)}"
            )
        given = transfers[self.column].take(rows)
        if pa.types.is_timestamp(given.type) or pa.types.is_date(given.type):
            times = given.cast(TIMESTAMP, safe=False)
        else:
            text = as_text(given).fill_null("")
            parsed, failures = parse_timestamps(pa.record_batch({"time": text}), None)
            for row, _ in failures:
                if value := text[row].as_py().strip():
                    raise InputError(
                        f"'{self.column}' holds {value[:60]!r}, which is not a time such as "
                        "2024-05-13T09:30:00Z"
                    )
            is_missing = np.isin(np.arange(len(rows)), [row for row, _ in failures])
            return np.where(is_missing, NEVER, parsed[0].view(pa.int64()).fill_null(NEVER))
        return np.asarray(times.view(pa.int64()).fill_null(NEVER))


def judged(transfers: pa.RecordBatch, rows: Times, first: int = 0) -> list[JudgedTransfer]:
    """Transfers without ids are told apart by their numbers, which begin at `first`."""
    some = transfers.take(rows)
    ids = some["id"].to_pylist() if "id" in some.schema.names else [None] * len(rows)
    columns = (some["source"], some["target"], some["timestamp"].view(pa.int64()), some["amount"])
    return [
        JudgedTransfer(id_ or f"#{first + row}", *fields)
        for row, id_, *fields in zip(rows, ids, *(c.to_pylist() for c in columns), strict=True)
    ]


def as_taken(transfers: pa.RecordBatch, conventions: Conventions) -> pa.RecordBatch:
    """A file's rows as a stream with these conventions holds them."""
    is_refused = np.isin(np.arange(transfers.num_rows), list(conventions.refused(transfers)))
    return conventions.apply(transfers).filter(~is_refused)
