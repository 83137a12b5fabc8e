"""Finds columns that give the label away, which a live stream is unlikely to do."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline.model.inputs import Floats, Inputs
from eddyline.model.metrics import Curve
from eddyline.model.split import TRAIN, VALIDATION, Split, labels_of

_SUSPICIOUS_F1 = 0.9
_QUANTILES = np.linspace(0, 1, 17)


def find_leaks(transfers: pa.Table, inputs: Inputs, split: Split) -> dict[str, float]:
    """The own fields that alone reach a suspicious F1 on the validation rows, with that F1."""
    parts, labels = split.parts(transfers), labels_of(transfers)
    train, validation = parts == TRAIN, parts == VALIDATION
    own = Inputs(inputs.numbers, inputs.categories)
    matrix = np.concatenate([own.matrix(batch) for batch in transfers.to_batches()])
    leaks = {}
    for name, values in zip(own.names, matrix.T, strict=True):
        if name in own.categories:
            edges = np.arange(len(own.categories[name]), dtype=np.float32)
        else:
            edges = _edges(values[train], labels[train])
        # NaN sorts last, so that missing values get a bin of their own.
        bins = np.searchsorted(np.append(edges, np.inf), values, side="right")
        rows = np.bincount(bins[train], minlength=len(edges) + 2)
        rates = np.bincount(bins[train], labels[train], len(rows)) / np.maximum(rows, 1)
        f1 = float(Curve(labels[validation], rates[bins[validation]]).f1.max())
        # Where most rows are positive, alerting on all of them already does well.
        if f1 >= _SUSPICIOUS_F1 and 1 - f1 < (1 - labels[validation].mean()) / 4:
            leaks[name] = f1
    return leaks


def _edges(values: Floats, labels: NDArray[np.int8]) -> Floats:
    """Quantiles of each label's values, since those of all rows would miss the rare label."""
    groups = (values[(labels == label) & ~np.isnan(values)] for label in (0, 1))
    edges = [np.quantile(group, _QUANTILES, method="nearest") for group in groups if len(group)]
    return np.unique(np.array(edges, np.float32))
