"""Stands a few weighted rows in for many, so that fitting costs the same for a file of any size."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline.model.inputs import Floats, Inputs
from eddyline.model.split import TRAIN, VALIDATION, Split, labels_of

Scorer = Callable[[pa.RecordBatch], NDArray[np.float64]]

# The most rows kept of each label.
_SIZES = {TRAIN: 60_000, VALIDATION: 30_000}


@dataclass(frozen=True)
class Sample:
    matrix: Floats
    labels: NDArray[np.int8]
    weights: NDArray[np.float64]
    """How many transfers each row stands for."""

    def thinned(self, share: float, random: np.random.Generator) -> Self:
        """That share of the rows of each label, rounded up."""
        if share >= 1:
            return self
        groups = (np.flatnonzero(self.labels == label) for label in (0, 1))
        chosen = [random.permutation(rows)[: int(len(rows) * share) + 1] for rows in groups]
        rows = np.sort(np.concatenate(chosen))
        return type(self)(self.matrix[rows], self.labels[rows], self.weights[rows] / share)


@dataclass(frozen=True)
class Samples:
    train: Sample
    validation: Sample

    def together(self) -> Sample:
        return Sample(
            np.concatenate([self.train.matrix, self.validation.matrix]),
            np.concatenate([self.train.labels, self.validation.labels]),
            np.concatenate([self.train.weights, self.validation.weights]),
        )

    @property
    def are_whole(self) -> bool:
        return bool(self.train.weights.max() == self.validation.weights.max() == 1)


def draw_samples(
    batches: Iterable[pa.RecordBatch],
    inputs: Inputs,
    split: Split,
    seed: int,
    importance: Scorer | None = None,
) -> Samples:
    """A negative is drawn in proportion to its importance; without one, all are alike."""
    random = np.random.default_rng(seed)
    reservoirs = {part: [_Reservoir(size, inputs) for _ in (0, 1)] for part, size in _SIZES.items()}
    for batch in batches:
        parts, labels = split.parts(batch), labels_of(batch)
        if (parts > VALIDATION).all() and len(parts):
            break
        worth = np.where(labels == 0, importance(batch) if importance else 1.0, 1.0)
        priorities = worth / (1 - random.random(len(worth)))
        for part, by_label in reservoirs.items():
            for label, reservoir in enumerate(by_label):
                wanted = (parts == part) & (labels == label)
                reservoir.offer(batch, worth, np.where(wanted, priorities, 0))
    return Samples(_joined(*reservoirs[TRAIN]), _joined(*reservoirs[VALIDATION]))


class _Reservoir:
    """Priority sampling: keeps the rows of highest worth over a uniform number, in one pass."""

    def __init__(self, size: int, inputs: Inputs) -> None:
        self._size = size
        self._inputs = inputs
        self._held: list[tuple[Floats, NDArray[np.float64], NDArray[np.float64]]] = []
        self._highest_refused = 0.0

    def offer(
        self, batch: pa.RecordBatch, worth: NDArray[np.float64], priorities: NDArray[np.float64]
    ) -> None:
        rows = np.flatnonzero(priorities > self._highest_refused)
        if len(rows):
            self._held.append(
                (self._inputs.matrix(batch.take(rows)), worth[rows], priorities[rows])
            )
            if sum(len(matrix) for matrix, _, _ in self._held) > 2 * self._size:
                self._prune()

    def rows_and_weights(self) -> tuple[Floats, NDArray[np.float64]]:
        self._prune()
        matrix, worth, _ = self._held[0]
        return matrix, np.maximum(self._highest_refused / worth, 1)

    def _prune(self) -> None:
        matrix, worth, priorities = map(np.concatenate, zip(*self._held, strict=True))
        if len(priorities) > self._size:
            self._highest_refused = np.partition(priorities, -self._size - 1)[-self._size - 1]
        kept = priorities > self._highest_refused
        self._held = [(matrix[kept], worth[kept], priorities[kept])]


def _joined(negatives: _Reservoir, positives: _Reservoir) -> Sample:
    both = [negatives.rows_and_weights(), positives.rows_and_weights()]
    matrix, weights = map(np.concatenate, zip(*both, strict=True))
    labels = np.repeat(np.array([0, 1], np.int8), [len(rows) for rows, _ in both])
    return Sample(matrix, labels, weights)
