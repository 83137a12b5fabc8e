"""Our own Arrow messages, whose schema is written and read once for a run of them."""

import numpy as np
import pyarrow as pa
import pytest

from eddyline.errors import StateError
from eddyline.wire import arrow

ROWS = 60_000
NUMBERS = pa.array(np.arange(ROWS), mask=np.arange(ROWS) % 7 == 0)
TEXTS = NUMBERS.cast(pa.string())
CODED = TEXTS[:9].dictionary_encode()
BATCHES = [
    pa.record_batch({"a": NUMBERS, "b": TEXTS}),
    pa.record_batch({"a": NUMBERS, "b": TEXTS})[3:9],
    pa.record_batch({"a": NUMBERS, "b": TEXTS})[:0],
    pa.record_batch({"a": NUMBERS, "c": TEXTS})[:5],
    pa.record_batch({"a": CODED}),
    pa.record_batch({"a": TEXTS[5:9].dictionary_encode()}),
    pa.record_batch({"a": pa.ListArray.from_arrays([0, 4], TEXTS[:4].dictionary_encode())}),
    pa.record_batch({"a": pa.opaque(CODED.type, "kind", "maker").wrap_array(CODED)}),
]


@pytest.mark.parametrize("compression", [None, "lz4"])
def test_any_run_of_batches_comes_back_for_us_and_for_pyarrow(compression):
    encoder, most_parts = arrow.Encoder(arrow.metadata("scores"), compression), 0
    for batch in BATCHES * 2:
        parts = list(encoder.encode(batch))
        assert pa.concat_batches([part for part, _ in parts]) == batch
        most_parts = max(most_parts, len(parts))
        for part, message in parts:
            assert len(message) <= arrow.MESSAGE_LIMIT
            ours, (theirs,) = arrow.decode(message, "scores", "it"), pa.ipc.open_stream(message)
            assert ours == theirs == part
            assert ours.schema.metadata == theirs.schema.metadata
            assert ours.schema.metadata.items() >= arrow.metadata("scores").items()
    assert most_parts > 1


def test_a_known_schema_lets_no_bad_message_through():
    ((_, message),) = arrow.encode(BATCHES[1], arrow.metadata("scores"))
    arrow.decode(message, "scores", "it")
    # The last eight bytes only mark the end.
    for length in range(len(message) - 8):
        with pytest.raises(StateError, match="not an Arrow stream"):
            arrow.decode(message[:length], "scores", "it")
    with pytest.raises(StateError, match="not an Eddyline ledger message"):
        arrow.decode(message, "ledger", "it")
