"""Divides labelled transfers by time: 60% to train on, 20% to choose on, 20% to test on."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline.errors import InputError

PARTS = ("train", "validation", "test")
TRAIN, VALIDATION, TEST = range(3)
UNLABELLED = -1

_SHARES_BEFORE = (0.6, 0.8)

Rows: TypeAlias = pa.Table | pa.RecordBatch


@dataclass(frozen=True)
class Split:
    starts: tuple[int, int]
    """When validation and test begin, in microseconds. So equal timestamps stay together."""

    @classmethod
    def of(cls, transfers: pa.Table, test_start: int | None = None) -> Self:
        """For transfers in stream order. Each part is sure to hold both labels.

        Given the start of the test rows, it divides those before them in the same proportion.
        """
        if "label" not in transfers.schema.names:
            raise InputError("training needs a 'label' column; name yours with --label-column")
        times = np.sort(times_of(transfers)[labels_of(transfers) != UNLABELLED])
        changes = np.flatnonzero(np.diff(times)) + 1
        earlier = len(times) if test_start is None else int(np.searchsorted(times, test_start))
        changes = changes[changes <= earlier]
        if len(changes) < 2:
            raise InputError("training needs labelled transfers at three or more different times")
        rows = len(times) if test_start is None else earlier / _SHARES_BEFORE[1]
        first = _nearest(changes[:-1], _SHARES_BEFORE[0] * rows)
        second = _nearest(changes[changes > first], _SHARES_BEFORE[1] * rows)
        split = cls((int(times[first]), int(times[second])))
        for name, part in split.summary(transfers).items():
            if part["positives"] in (0, part["rows"]):
                raise InputError(
                    f"no transfer in the {name} part ({part['rows']:,} rows from {part['from']} to "
                    f"{part['to']}) has label {0 if part['positives'] else 1}; the rows are split "
                    "60/20/20 by time, and each part needs both labels"
                )
        return split

    def parts(self, transfers: Rows) -> NDArray[np.int64]:
        """Each row's part. An unlabelled transfer is in none, though it is in the graph."""
        parts = np.searchsorted(self.starts, times_of(transfers), side="right")
        return np.where(labels_of(transfers) == UNLABELLED, UNLABELLED, parts)

    def summary(self, transfers: pa.Table) -> dict[str, dict[str, int | str]]:
        parts, labels, times = self.parts(transfers), labels_of(transfers), times_of(transfers)
        return {
            name: {
                "rows": int((parts == part).sum()),
                "positives": int(labels[parts == part].sum()),
                "from": _iso(times[parts == part].min()),
                "to": _iso(times[parts == part].max()),
            }
            for part, name in enumerate(PARTS)
        }


def times_of(transfers: Rows) -> NDArray[np.int64]:
    return np.asarray(transfers["timestamp"].cast(pa.int64()))


def labels_of(transfers: Rows) -> NDArray[np.int8]:
    return np.asarray(transfers["label"].fill_null(UNLABELLED))


def _nearest(rows: NDArray[np.int64], wanted: float) -> int:
    return int(rows[np.abs(rows - wanted).argmin()])


def _iso(micros: int) -> str:
    return str(np.datetime_as_string(np.datetime64(int(micros), "us"), "s", "UTC"))
