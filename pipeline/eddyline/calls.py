"""`read`, `enrich`, `train` and `score`: the commands of the same names, as calls on tables."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from eddyline.alerts.detector import Detector, encode_alert
from eddyline.errors import SettingsError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.files import frames
from eddyline.files.options import ReadOptions, take_fields
from eddyline.files.output import atomic
from eddyline.files.transfers import POSITION, Transfers, read_table, read_transfers
from eddyline.model import folder, training
from eddyline.model.model import Model
from eddyline.model.options import TrainingOptions
from eddyline.notices import python_notices
from eddyline.processing.files import empty_batch, enriched_batches
from eddyline.processing.processor import Processor

PathLike = str | os.PathLike[str]

_BATCH_ROWS = 8192


@python_notices()
def read(data: Any, **options: Any) -> Any:
    """The transfers in `data`, in time order, with their fields under Eddyline's names.

    `data` is a path, a list of paths, or a pandas, Polars or Arrow table. A table gives the same
    kind of table, and pandas keeps its index; anything else gives an Arrow table. Rows that cannot
    be used are left out, with a warning. `options` are those of `ReadOptions`.
    """
    reading = ReadOptions(**take_fields(ReadOptions, options))
    if options:
        raise SettingsError(f"there is no reading option named {min(options)!r}")
    with _opened(data, reading) as transfers:
        return _like(data, transfers.table(), reorder=False)


@python_notices()
def enrich(
    data: Any,
    preset: str | FeatureSettings = "default",
    *,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """The transfers in `data` with their graph features, `truncated` and `late_seconds`.

    It takes and gives what `read` does. The features are computed in time order, and a table's rows
    come back in the order given. `preset` may be a model's `features`. `options` are those of
    `ReadOptions` and of `FeatureSettings.of`.
    """
    reading = ReadOptions(**take_fields(ReadOptions, options))
    processor = Processor(WindowGraph(_settings(preset, options), threads=threads))
    with _opened(data, reading) as transfers:
        schema = empty_batch(transfers, processor).schema
        batches = enriched_batches(transfers, processor, _BATCH_ROWS)
        return _like(data, pa.Table.from_batches(batches, schema))


@python_notices()
def train(
    data: Any,
    preset: str | FeatureSettings = "default",
    *,
    output: PathLike | None = None,
    **options: Any,
) -> Model:
    """A model of the labelled transfers in `data`. Its `summary` has the measures.

    With `output`, the model and its report are written to that folder. `options` are those of
    `ReadOptions`, `TrainingOptions` and `FeatureSettings.of`.
    """
    reading = ReadOptions(**take_fields(ReadOptions, options))
    choices = take_fields(TrainingOptions, options)
    # Mistakes are reported before the long work.
    max_memory, settings = TrainingOptions(**choices).max_memory, _settings(preset, options)
    if output is not None:
        folder.check_destination(Path(output))
    with _opened(data, reading, numbered=False) as transfers:
        table = training.accepted_table(transfers, settings, max_memory)
    trained = training.train(table, settings, **choices)
    if output is not None:
        folder.save(trained, Path(output))
    return trained.model


@python_notices()
def score(
    data: Any,
    model: Model | PathLike | None = None,
    *,
    rules: str | Sequence[str] = (),
    alerts: PathLike | None = None,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """The transfers in `data` with `score` and `alert`, by a model, by rules or by both.

    It takes and gives tables as `enrich` does. `model` is a `Model` or its folder. The graph starts
    empty, so give the history too. `alerts` names a file for the alerts, with their reasons and
    evidence, which `eddyline view` opens. `options` are those of `ReadOptions`, and without a model
    those of `FeatureSettings.of`.
    """
    reading = ReadOptions(**take_fields(ReadOptions, options))
    detector = _detector(model, [rules] if isinstance(rules, str) else rules, options)
    graph = WindowGraph(detector.settings, threads=threads, lookback=_BATCH_ROWS if alerts else 0)
    processor = Processor(graph, threads=threads)
    with ExitStack() as stack:
        transfers = stack.enter_context(_opened(data, reading))
        if alerts:
            path = stack.enter_context(atomic(Path(alerts), inputs=frames.paths_in(data)))
            lines = stack.enter_context(path.open("wb"))

        def batches() -> Iterator[pa.RecordBatch]:
            yield processor.score(empty_batch(transfers, processor), detector)[0].scores
            for batch in enriched_batches(transfers, processor, _BATCH_ROWS):
                scored, found = processor.score(batch, detector)
                for alert in found if alerts else ():
                    alert.pop(POSITION, None)
                    lines.write(encode_alert(alert) + b"\n")
                yield scored.scores

        return _like(data, pa.Table.from_batches(batches()))


def _opened(
    data: Any, options: ReadOptions, *, numbered: bool = True
) -> AbstractContextManager[Transfers]:
    if paths := frames.paths_in(data):
        return read_transfers(paths, options)
    return read_table(frames.without_index(frames.as_arrow(data)), options, numbered=numbered)


def _like(data: Any, table: pa.Table, *, reorder: bool = True) -> Any:
    if POSITION not in table.column_names:
        return table
    rows, table = table[POSITION].to_numpy(), table.drop_columns(POSITION)
    if reorder and (rows[1:] < rows[:-1]).any():
        order = np.argsort(rows)
        rows, table = rows[order], table.take(order)
    return frames.like(data, table, rows)


def _settings(preset: str | FeatureSettings, options: dict[str, Any]) -> FeatureSettings:
    if isinstance(preset, str):
        return FeatureSettings.of(preset, **options)
    if options:
        raise SettingsError(f"{min(options)!r} is no reading option, and the settings are given")
    return preset


def _detector(
    model: Model | PathLike | None, rules: Sequence[str], options: dict[str, Any]
) -> Detector:
    if model is None and not rules:
        raise SettingsError("give a model, or rules such as 'temporal_cycle_3+'")
    if model is None:
        return Detector(FeatureSettings.of(**options), None, rules)
    loaded = model if isinstance(model, Model) else Model.load(model)
    return Detector(loaded.features.with_options(options), loaded, rules)
