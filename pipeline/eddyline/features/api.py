"""`GraphFeatures`, the way in from Python."""

import io
import os
from pathlib import Path
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from eddyline.errors import InputError
from eddyline.features.graph import WindowGraph
from eddyline.features.inputs import core_columns
from eddyline.features.settings import FeatureSettings
from eddyline.features.snapshot import Capture, Snapshot
from eddyline.transfers.conform import conform

_LARGEST_EXACT_FLOAT = 2**53


class GraphFeatures:
    """A sliding window of transfers that describes each new one by the shapes that it completes.

    A row's features depend only on that row and the rows given before it. Rows are applied in the
    order given, and one that is older than an earlier row is applied at that row's time. A call
    that raises `InputError` inserts nothing.

    `settings` are those of `FeatureSettings.of`, such as `window="1d"` and `exact=True`.
    """

    def __init__(
        self, preset: str = "default", *, threads: int | None = None, **settings: Any
    ) -> None:
        self._threads = threads
        self._graph = WindowGraph(FeatureSettings.of(preset, **settings), threads=threads)

    @classmethod
    def from_settings(cls, settings: FeatureSettings, threads: int | None = None) -> Self:
        return cls._around(WindowGraph(settings, threads=threads), threads)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, threads: int | None = None) -> Self:
        return cls._around(Snapshot.open(Path(path)).restore(threads=threads), threads)

    @classmethod
    def _around(cls, graph: WindowGraph, threads: int | None) -> Self:
        features = cls.__new__(cls)
        features._graph, features._threads = graph, threads
        return features

    @property
    def settings(self) -> FeatureSettings:
        return self._graph.settings

    @property
    def feature_names(self) -> list[str]:
        """In the order of `transform_array`'s columns."""
        return list(self.settings.columns)

    @property
    def transfers(self) -> int:
        """How many are in the longest window."""
        return self._graph.next_sequence - self._graph.window_start

    @property
    def accounts(self) -> int:
        """How many are in memory. Those that have left the window are freed a little later."""
        return self._graph.engine.accounts()

    def fit(self, transfers: Any, y: object = None) -> Self:
        """Clears the graph, and inserts the transfers."""
        self._graph = self.from_settings(self.settings, self._threads).partial_fit(transfers)._graph
        return self

    def partial_fit(self, transfers: Any, y: object = None) -> Self:
        """Inserts what `transform` or `transform_array` takes, without describing it."""
        if isinstance(transfers, np.ndarray):
            self._graph.engine.insert_array(self._float_rows(transfers))
        else:
            for batch in self._conformed(transfers):
                self._graph.insert(batch)
        return self

    def transform(self, transfers: Any) -> pa.Table:
        """Inserts and describes the rows of an Arrow table or batch, or a pandas or Polars frame.

        Gives the transfers' fields and other columns, the features, `truncated` and `late_seconds`.
        """
        return pa.Table.from_batches(map(self._graph.transform, self._conformed(transfers)))

    def transform_array(self, X: npt.ArrayLike) -> npt.NDArray[np.float32]:
        """Inserts and describes rows of `[id, source, target, seconds, amount, *stats_fields]`."""
        return self._graph.engine.transform_array(self._float_rows(X))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the settings and the window, whole or not at all."""
        Capture(self._graph).save(Path(path))

    def __getstate__(self) -> dict[str, Any]:
        Capture(self._graph).write(snapshot := io.BytesIO())
        return {"snapshot": snapshot.getvalue(), "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._threads = state["threads"]
        snapshot = Snapshot.read(pa.py_buffer(state["snapshot"]), "the pickle")
        self._graph = snapshot.restore(threads=self._threads)

    def _conformed(self, transfers: Any) -> list[pa.RecordBatch]:
        batches, first_row = [], 0
        for batch in _batches(transfers):
            conformed = conform(batch)
            problems = conformed.problems
            if self.settings.extra_columns and not problems:
                problems = core_columns(conformed.batch, self.settings).problems
            for row, reason in problems.items():
                raise InputError(f"row {first_row + row}: {reason}")
            batches.append(conformed.batch)
            first_row += batch.num_rows
        return batches

    def _float_rows(self, X: npt.ArrayLike) -> npt.NDArray[np.float64]:
        if self.settings.rates:
            raise InputError("exchange rates need a currency column: use transform, not an array")
        try:
            given = np.asarray(X)
            rows = np.require(given, np.float64, "A")
        except (TypeError, ValueError) as error:
            raise InputError(f"expected an array of numbers: {error}") from error
        if rows.ndim != 2:
            raise InputError(f"expected an array of rows, not one of shape {rows.shape}")
        # Rounding to a float would merge neighbouring accounts.
        if given.dtype.kind in "iu" and np.any(given[:, 1:3] > _LARGEST_EXACT_FLOAT):
            raise InputError("an array's accounts must be at most 2^53: use transform for larger")
        return rows


def _batches(transfers: Any) -> list[pa.RecordBatch]:
    if isinstance(transfers, pa.RecordBatch):
        return [transfers]
    try:
        table = pa.table(transfers)
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"expected a table of transfers: {error}") from error
    return table.to_batches() or [pa.RecordBatch.from_pylist([], table.schema)]
