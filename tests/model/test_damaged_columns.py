"""The evaluator reads Arrow's buffers as they stand, so it must not trust them."""

import numpy as np
import pyarrow as pa
import pytest

from eddyline._core.forest import Forest
from eddyline.errors import InputError
from tests.model.test_trees import INPUTS, fitted


@pytest.mark.parametrize("offsets", [[0, 2**30, 2], [0, -5, 2], [2, 1, 2]])
def test_text_with_unsound_offsets_is_refused(offsets):
    trees = fitted("lightgbm").trees
    forest = Forest(trees, INPUTS.names, dict(INPUTS.categories))
    buffers = [None, pa.py_buffer(np.array(offsets, np.int32)), pa.py_buffer(b"ab")]
    columns = {name: pa.array([0.0, 1.0]) for name in INPUTS.names}
    batch = pa.record_batch(columns | {"kind": pa.Array.from_buffers(pa.string(), 2, buffers)})
    with pytest.raises(InputError, match="the batch is damaged"):
        forest.score(batch, {}, 1)
