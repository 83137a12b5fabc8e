from collections.abc import Mapping, Sequence
from typing import Self, final

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

@final
class Forest:
    def __new__(
        cls, trees: str, inputs: Sequence[str], categories: Mapping[str, Sequence[str]] = ...
    ) -> Self: ...
    def score(
        self, batch: pa.RecordBatch, encoded: dict[str, NDArray[np.float32]], threads: int | None
    ) -> NDArray[np.float64]: ...
    def score_one(self, values: Sequence[object]) -> float | None: ...
    def explain(
        self,
        batch: pa.RecordBatch,
        encoded: dict[str, NDArray[np.float32]],
        rows: Sequence[int],
        most: int,
    ) -> list[list[tuple[int, float | None, float]]]: ...
