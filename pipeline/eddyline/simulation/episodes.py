"""Acts shapes out: who takes part, when, and with how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eddyline.simulation.population import Population
from eddyline.simulation.shapes import Shape

# `place` is where in the stream a transfer falls, counted in rows. `episode` is NONE for a
# transfer that is no laundering.
DRAFT = np.dtype(
    [("place", "f8"), ("source", "i8"), ("target", "i8"), ("amount", "f8"), ("episode", "i8")]
)
NONE = -1

Drafts = NDArray[np.void]

_MEDIAN_PIECE = 220


@dataclass(frozen=True)
class Episodes:
    """The shapes in turn, spread evenly over a stream so that every stretch of it has some."""

    shapes: Sequence[Shape]
    share: float
    rows: int
    longest: float
    """The most rows that go by during one episode."""
    population: Population

    def starting(self, random: np.random.Generator, stretch: range) -> Drafts:
        """All transfers of the episodes that belong to a stretch. None falls before it."""
        legs = np.mean([len(shape.legs) for shape in self.shapes])
        count = math.ceil(self.share * self.rows / legs)
        spacing = (self.rows - self.longest) / max(count, 1)
        first, stop = (math.ceil(row / spacing) for row in (stretch.start, stretch.stop))
        numbers = np.arange(first, min(stop, count))
        return np.concatenate(
            [
                self._act(random, shape, numbers[numbers % len(self.shapes) == turn], spacing)
                for turn, shape in enumerate(self.shapes)
            ]
        )

    def _act(
        self, random: np.random.Generator, shape: Shape, numbers: NDArray[np.int64], spacing: float
    ) -> Drafts:
        sources, targets, stages, pieces = np.array(shape.legs).T
        each = (len(numbers), 1)
        drafts = np.empty((len(numbers), len(shape.legs)), DRAFT)
        drafts["episode"] = numbers[:, None]

        size = max(sources.max(), targets.max()) + 1
        members = self.population.strangers(random, len(numbers), size)
        drafts["source"], drafts["target"] = members[:, sources], members[:, targets]

        start = (numbers[:, None] + random.random(each)) * spacing
        progress = (stages + random.uniform(0.05, 0.95, drafts.shape)) / (stages.max() + 1)
        drafts["place"] = start + progress * random.uniform(0.15, 1, each) * self.longest

        parts = random.lognormal(0, shape.unevenness, (len(numbers), max(pieces.max(), 1)))
        whole_and_parts = np.hstack([parts.sum(axis=1, keepdims=True), parts])
        left = np.cumprod(1 - random.uniform(*shape.cut, (len(numbers), stages.max() + 1)), axis=1)
        scale = _MEDIAN_PIECE * random.lognormal(0, 1.1, each)
        drafts["amount"] = scale * whole_and_parts[:, pieces] * left[:, stages]
        return drafts.ravel()
