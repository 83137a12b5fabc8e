"""`GraphFeatures`, the way in from Python."""

import io
import math
import os
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from eddyline.errors import InputError, SettingsError
from eddyline.features.graph import WindowGraph
from eddyline.features.inputs import core_columns, interpret
from eddyline.features.recognition import Recognition
from eddyline.features.settings import FeatureSettings
from eddyline.features.snapshot import Capture, Snapshot
from eddyline.files.frames import as_arrow
from eddyline.files.options import ReadOptions, take_fields
from eddyline.notices import as_keywords, warn
from eddyline.wire.verdicts import Verdict

_LARGEST_EXACT_FLOAT = 2**53
_REMEMBERED_SCHEMAS = 8
# Small batches after these are a live stream, where late rows are usual and each call counts.
_CHECKED_CALLS = 16
_CHECKED_ROWS = 1024


class GraphFeatures:
    """A sliding window of transfers that computes the graph features of each new one.

    A row's features depend only on that row and the rows given before it. Rows are applied in the
    order given, and one that is older than an earlier row is applied at that row's time. A call
    that raises `InputError` inserts nothing.

    `settings` are those of `FeatureSettings.of`, such as `window="1d"` and `exact=True`, and
    those of `ReadOptions`, such as `source_column="payer"`. A table's columns are recognised as
    a file's are.
    """

    def __init__(
        self, preset: str = "default", *, threads: int | None = None, **settings: Any
    ) -> None:
        options = ReadOptions(**take_fields(ReadOptions, settings))
        graph = WindowGraph(FeatureSettings.of(preset, **settings), threads=threads)
        self._start(graph, threads, options)

    @classmethod
    def from_settings(
        cls, settings: FeatureSettings, threads: int | None = None, **reading: Any
    ) -> Self:
        """An empty graph, as for a model's `features`. `reading` are `ReadOptions`."""
        features = cls.__new__(cls)
        features._start(WindowGraph(settings, threads=threads), threads, ReadOptions(**reading))
        return features

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, threads: int | None = None, **reading: Any
    ) -> Self:
        """Opens what `save` wrote. `reading` are `ReadOptions`."""
        features, graph = cls.__new__(cls), Snapshot.open(Path(path)).restore(threads=threads)
        features._start(graph, threads, ReadOptions(**reading))
        return features

    def _start(self, graph: WindowGraph, threads: int | None, options: ReadOptions) -> None:
        self._graph, self._threads, self._options = graph, threads, options
        conventions = graph.settings.conventions
        self._needs_tables = graph.settings.rates or conventions.rewrites or conventions.columns
        self._recognitions: list[Recognition] = []
        self._plain_shapes: deque[tuple[object, ...]] = deque(maxlen=_REMEMBERED_SCHEMAS)
        self._calls, self._latest_seconds, self._has_warned_of_order = 0, -math.inf, False

    @property
    def settings(self) -> FeatureSettings:
        """Resolved in full."""
        return self._graph.settings

    @property
    def feature_names(self) -> list[str]:
        """In the order of `transform_array`'s columns."""
        return list(self.settings.columns)

    @property
    def transfers(self) -> int:
        """How many are held themselves, and not only in summaries."""
        return self._graph.next_sequence - self._graph.raw_start

    @property
    def accounts(self) -> int:
        """How many are in memory. Those that have left the window are freed a little later."""
        return self._graph.engine.accounts()

    def fit(self, transfers: Any, y: object = None) -> Self:
        """Clears the graph, and inserts the transfers."""
        fresh = self.from_settings(self.settings, self._threads, **asdict(self._options))
        vars(self).update(vars(fresh.partial_fit(transfers)))
        return self

    def partial_fit(self, transfers: Any, y: object = None) -> Self:
        """Inserts what `transform` or `transform_array` takes, without computing its features."""
        if isinstance(transfers, np.ndarray):
            self._graph.engine.insert_array(self._float_rows(transfers))
        else:
            for batch in self._conformed(transfers):
                self._graph.insert(self._graph.read_labels(batch))
        return self

    def transform(self, transfers: Any) -> pa.Table:
        """Inserts the rows of an Arrow table or batch, or of a pandas or Polars frame.

        Gives the transfers' fields and other columns, the features, `truncated` and `late_seconds`.
        """
        batches = map(self._graph.read_labels, self._conformed(transfers))
        return pa.Table.from_batches(map(self._graph.transform, batches))

    def transform_one(self, transfer: Mapping[str, Any]) -> dict[str, Any]:
        """Inserts one transfer, and gives the row that `transform` would.

        It is far quicker where the fields have their own names and plain values.
        """
        if not isinstance(transfer, Mapping):
            raise InputError(f"expected a dictionary of fields, not {type(transfer).__name__}")
        shape = (*transfer, *map(type, transfer.values()))
        is_known = shape in self._plain_shapes
        needs_care = not is_known or self._calls < _CHECKED_CALLS or self._needs_tables
        if not needs_care and (row := self._graph.transform_one(transfer)):
            return row
        (batch,) = as_arrow([transfer]).to_batches()
        enriched: dict[str, Any] = self.transform(batch).to_pylist()[0]
        if not is_known and self._recognition([batch]).is_strict:
            self._plain_shapes.append(shape)
        return enriched

    def transform_array(self, X: npt.ArrayLike) -> npt.NDArray[np.float32]:
        """Inserts rows of `[id, source, target, seconds, amount, *stats_fields]`.

        Gives their features alone, in the order of `feature_names`.
        """
        return self._graph.engine.transform_array(self._float_rows(X))

    def judge(self, verdicts: Iterable[dict[str, Any]]) -> None:
        """Takes verdicts in the form that `NAME.verdicts` has, for the `feedback` group."""
        if not self.settings.reads_verdicts:
            raise SettingsError("no feature reads verdicts: give add_groups=['feedback']")
        self._graph.judge(map(Verdict.from_dict, verdicts))

    def forget(self, account: str | int) -> bool:
        """Removes an account, named as in the results, with its transfers, summaries and verdicts.

        Says whether it was held.
        """
        return self._graph.forget(str(account))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the settings and the window, whole or not at all."""
        Capture(self._graph).save(Path(path))

    def __getstate__(self) -> dict[str, Any]:
        Capture(self._graph).write(snapshot := io.BytesIO())
        return {
            "snapshot": snapshot.getvalue(),
            "threads": self._threads,
            "reading": asdict(self._options),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        snapshot = Snapshot.read(pa.py_buffer(state["snapshot"]), "the pickle")
        graph = snapshot.restore(threads=state["threads"])
        self._start(graph, state["threads"], ReadOptions(**state.get("reading", {})))

    def _conformed(self, transfers: Any) -> list[pa.RecordBatch]:
        if isinstance(transfers, pa.RecordBatch):
            given = [transfers]
        else:
            table = as_arrow(transfers)
            given = table.to_batches() or [pa.RecordBatch.from_pylist([], table.schema)]
        recognition, settings = self._recognition(given), self.settings
        batches, rows = [], 0
        for batch in given:
            conformed = recognition.conform(batch)
            problems = conformed.problems
            if settings.extra_columns and not problems:
                problems = core_columns(conformed.batch, settings).problems
            for row, reason in problems.items():
                raise InputError(as_keywords(f"row {rows + row}: {reason}"))
            batches.append(interpret(conformed.batch, settings))
            rows += batch.num_rows
        if self._is_checked(rows):
            times = [batch["timestamp"].view(pa.int64()) for batch in batches]
            self._check_order(np.concatenate(times) / 1e6)
        return batches

    def _recognition(self, batches: list[pa.RecordBatch]) -> Recognition:
        schema = batches[0].schema
        for known in self._recognitions:
            if known.schema.equals(schema):
                return known
        table = pa.Table.from_batches(batches)
        found = Recognition(table, self._options, self.settings)
        if table.num_rows:
            self._recognitions = [found, *self._recognitions[: _REMEMBERED_SCHEMAS - 1]]
        return found

    def _is_checked(self, rows: int) -> bool:
        self._calls += 1
        return (self._calls <= _CHECKED_CALLS and rows > 0) or rows >= _CHECKED_ROWS

    def _check_order(self, seconds: npt.NDArray[np.float64]) -> None:
        is_late = seconds[0] < self._latest_seconds or (seconds[1:] < seconds[:-1]).any()
        self._latest_seconds = seconds[-1]
        if is_late and not self._has_warned_of_order:
            self._has_warned_of_order = True
            warn(
                "the rows are not in time order: some are older than ones already in the graph, and"
                " their features are computed as if they came late. Sort the rows by time and give"
                " each once, or use eddyline.enrich, which sorts them"
            )

    def _float_rows(self, X: npt.ArrayLike) -> npt.NDArray[np.float64]:
        if self._needs_tables:
            raise InputError(
                "exchange rates, and settings about accounts, signs or statuses, need a table:"
                " use transform, not an array"
            )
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
        if self._is_checked(len(rows)) and rows.shape[1] > 3:
            self._check_order(rows[:, 3])
        return rows
