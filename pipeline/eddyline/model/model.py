"""A trained model: scores enriched transfers, and says why."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypedDict

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline._core.forest import Forest
from eddyline.errors import InputError, StateError
from eddyline.features.settings import FeatureSettings
from eddyline.files.frames import as_arrow
from eddyline.model.inputs import Inputs, as_text

FORMAT_VERSION = 1
MANIFEST_FILE = "model.json"
TREES_FILE = "trees.json"


class Reason(TypedDict):
    feature: str
    label: str
    value: float | str | None
    contribution: float
    """What this input added to the log-odds."""


class Model:
    """A transfer alerts when its score is at least `threshold`.

    `features` are the settings that it was trained on. After `eddyline.train`, `summary` has the
    measures, the importance of each input and the warnings. A model can be pickled.
    """

    def __init__(
        self, features: FeatureSettings, inputs: Inputs, trees: str, threshold: float
    ) -> None:
        self.features = features
        self.inputs = inputs
        self.threshold = threshold
        self.name = _digest(json.dumps([trees, threshold, asdict(inputs)]))[:12]
        self.labels = [
            name if name in inputs.extras else features.label_of(name) for name in inputs.names
        ]
        self.summary: dict[str, Any] | None = None
        self._trees = trees
        self._forest = Forest(trees, inputs.names, dict(inputs.categories))

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Opens a folder that `eddyline train`, or `eddyline.train` with `output`, wrote."""
        folder = Path(folder)
        if not (folder / MANIFEST_FILE).is_file():
            raise StateError(f"{folder} is not a model folder: it has no {MANIFEST_FILE}")
        try:
            manifest = json.loads((folder / MANIFEST_FILE).read_bytes())
            if manifest["format_version"] != FORMAT_VERSION:
                raise StateError(
                    f"the model in {folder} has format version {manifest['format_version']}, "
                    f"and this Eddyline reads version {FORMAT_VERSION}"
                )
            return cls._from_manifest(manifest, (folder / TREES_FILE).read_text(encoding="utf-8"))
        except KeyError as error:
            raise StateError(f"the model in {folder} is damaged: it lacks {error}") from error
        except (ValueError, TypeError, AttributeError, FileNotFoundError) as error:
            raise StateError(f"the model in {folder} is damaged: {error}") from error

    @classmethod
    def _from_manifest(cls, manifest: dict[str, Any], trees: str) -> Self:
        features = FeatureSettings.from_dict(manifest["features"])
        columns = manifest["columns"]
        inputs = Inputs(columns["numbers"], columns["categories"], columns["features"])
        if _digest(trees) != manifest["trees_sha256"]:
            raise ValueError(f"{TREES_FILE} is not the one that {MANIFEST_FILE} was made for")
        if absent := set(inputs.features).difference(features.columns):
            raise ValueError(f"its feature settings do not give the column '{min(absent)}'")
        if not 0 <= manifest["threshold"] <= 1:
            raise ValueError("its threshold is not from 0 to 1")
        return cls(features, inputs, trees, manifest["threshold"])

    def files(self) -> dict[str, str]:
        """The name and text of each file that `load` reads."""
        manifest = {
            "format_version": FORMAT_VERSION,
            "trees_sha256": _digest(self._trees),
            "threshold": self.threshold,
            "features": self.features.to_dict(),
            "columns": asdict(self.inputs),
        }
        return {TREES_FILE: self._trees, MANIFEST_FILE: json.dumps(manifest, indent=2) + "\n"}

    @property
    def extra_columns(self) -> dict[str, str]:
        """What the model and its features read beyond a transfer's own, as `text` or `number`."""
        numbers = dict.fromkeys(self.inputs.numbers, "number")
        return self.features.extra_columns | numbers | dict.fromkeys(self.inputs.categories, "text")

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_files, (self.files(), self.summary)

    def __repr__(self) -> str:
        test = f", test F1 {self.summary['test']['f1']:.3f}" if self.summary else ""
        return f"<Model {self.name} of {len(self.inputs.names)} inputs{test}>"

    def score(self, batch: Any, threads: int | None = None) -> NDArray[np.float64]:
        """From 0 to 1 for each enriched transfer: the higher, the more like laundering.

        It takes what `enrich` or `GraphFeatures.transform` gave, in Arrow, pandas or Polars.
        """
        if not isinstance(batch, pa.RecordBatch):
            return np.concatenate([self.score(part, threads) for part in self._batches(batch)])
        return self._forest.score(batch, self.inputs.encode_extras(batch, leave_text=True), threads)

    def score_one(self, enriched: Mapping[str, Any]) -> float:
        """The score of what `GraphFeatures.transform_one` gave."""
        try:
            score = self._forest.score_one([enriched[name] for name in self.inputs.names])
        except KeyError:
            score = None
        return float(self.score([enriched])[0]) if score is None else score

    def reasons(
        self, batch: Any, rows: Iterable[int] | None = None, *, most: int = 5
    ) -> list[list[Reason]]:
        """For each of `rows`, or for all, the inputs that raised its score most, largest first."""
        if not isinstance(batch, pa.RecordBatch):
            table = pa.Table.from_batches(self._batches(batch))
            table = table if rows is None else table.take(pa.array(rows, pa.int64()))
            return [top for part in table.to_batches() for top in self.reasons(part, most=most)]
        rows = list(range(batch.num_rows) if rows is None else rows)
        explained = self._forest.explain(
            batch, self.inputs.encode_extras(batch, leave_text=True), rows, most
        )

        def reason(row: int, index: int, value: float | None, contribution: float) -> Reason:
            name = self.inputs.names[index]
            is_text = name in self.inputs.categories
            return {
                "feature": name,
                "label": self.labels[index],
                "value": as_text(batch[name].slice(row, 1))[0].as_py() if is_text else value,
                "contribution": contribution,
            }

        return [
            [reason(row, *found) for found in top] for row, top in zip(rows, explained, strict=True)
        ]

    def _batches(self, enriched: Any) -> list[pa.RecordBatch]:
        table = as_arrow(enriched)
        if absent := [name for name in self.inputs.names if name not in table.column_names]:
            remedy = "; eddyline.score takes transfers that have no features yet"
            is_feature = absent[0] in (*self.inputs.features, "amount")
            raise InputError(f"the model needs a '{absent[0]}' column{remedy * is_feature}")
        table = table.select(self.inputs.names)
        # A frame holds an undefined feature as a null, and a CSV file gives whole numbers.
        for index, name in enumerate(self.inputs.names):
            kind = pa.float64() if name == "amount" else pa.float32()
            if name not in self.inputs.extras and (
                table[name].type != kind or table[name].null_count
            ):
                numbers = table[name].cast(kind, safe=False).fill_null(math.nan)
                table = table.set_column(index, name, numbers)
        return table.to_batches() or [pa.RecordBatch.from_pylist([], table.schema)]


def _from_files(files: dict[str, str], summary: dict[str, Any] | None) -> Model:
    """A pickle holds a folder's files, so that it outlives a release as a folder does."""
    model = Model._from_manifest(json.loads(files[MANIFEST_FILE]), files[TREES_FILE])
    model.summary = summary
    return model


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
