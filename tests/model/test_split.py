import numpy as np
import pyarrow as pa
import pytest

from eddyline.errors import InputError
from eddyline.model.inputs import Inputs
from eddyline.model.sampling import draw_samples
from eddyline.model.split import TEST, TRAIN, UNLABELLED, VALIDATION, Split
from eddyline.transfers.schema import TIMESTAMP


def transfers(times, labels):
    return pa.table(
        {
            "timestamp": pa.array(times, TIMESTAMP),
            "label": pa.array(labels, pa.int8()),
            "amount": np.arange(len(times), dtype=float),
        }
    )


def test_rows_are_split_60_20_20_by_time():
    table = transfers(np.arange(100) ** 3, [0, 1] * 50)
    assert list(Split.of(table).parts(table)) == [TRAIN] * 60 + [VALIDATION] * 20 + [TEST] * 20


def test_equal_timestamps_stay_together():
    table = transfers(np.repeat([1, 2, 3, 4], [56, 10, 30, 4]), [0, 1] * 50)
    assert list(np.bincount(Split.of(table).parts(table))) == [56, 10, 34]


def test_unlabelled_rows_are_in_no_part():
    table = transfers(range(30), [0, 1] * 5 + [None] * 20)
    parts = Split.of(table).parts(table)
    assert list(parts) == [TRAIN] * 6 + [VALIDATION] * 2 + [TEST] * 2 + [UNLABELLED] * 20


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (transfers(range(10), [0, 1] * 4 + [0, 0]), "test part .* has label 1"),
        (transfers(range(10), [0, 1] * 3 + [0, 0, 0, 1]), "validation part .* has label 1"),
        (transfers(range(10), [1] * 10), "train part .* has label 0"),
        (transfers([5] * 10, [0, 1] * 5), "three or more different times"),
        (transfers([], []), "three or more different times"),
        (transfers([1], [1]).drop_columns("label"), "--label-column"),
    ],
)
def test_a_file_that_cannot_be_split_says_why(table, message):
    with pytest.raises(InputError, match=message):
        Split.of(table)


def test_a_sample_keeps_the_positives_and_its_weights_stand_for_the_rest():
    rows = np.arange(400_000)
    table = transfers(rows, (rows % 1000 == 0).astype(np.int8))

    def drawn(batch_rows):
        def importance(batch):
            return np.where(batch["amount"].to_numpy() % 100 == 1, 1, 0.01)

        return draw_samples(
            table.to_batches(batch_rows), Inputs([], {}), Split.of(table), 0, importance
        )

    samples = drawn(7000)
    for sample, part in [
        (samples.train, rows[:240_000]),
        (samples.validation, rows[240_000:320_000]),
    ]:
        chosen = sample.matrix[:, 0]
        assert len(chosen) < len(part) / 2
        assert set(part[::1000]) | set(part[1::100]) <= set(chosen) <= set(part)
        assert sample.weights.sum() == pytest.approx(len(part), rel=0.02)
    assert np.array_equal(drawn(100_000).train.matrix, samples.train.matrix)
