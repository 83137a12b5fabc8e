"""The core's evaluator against the libraries that fitted the trees."""

import json

import lightgbm
import numpy as np
import pyarrow as pa
import pytest
import xgboost

from eddyline._core.forest import Forest
from eddyline.errors import InputError
from eddyline.model.boosters import Parameters, fitter
from eddyline.model.inputs import Inputs
from eddyline.model.sampling import Sample

INPUTS = Inputs([], {"kind": list("abcdefghijklmnopqrst")}, ["gappy", "whole", "signed"])


def sample(seed, rows=3000):
    random = np.random.default_rng(seed)
    amount, gappy, signed = random.normal(size=(3, rows))
    kind, whole = random.integers(20, size=rows), random.poisson(1, rows)
    gaps = random.random(rows) < 0.2
    signal = amount + (kind % 3 == 0) + np.where(gaps, 1, gappy) + (whole > 0) - (signed < 0)
    labels = (signal + random.normal(size=rows) > 2).astype(np.int8)
    kind = np.where(random.random(rows) < 0.1, np.nan, kind)
    matrix = np.column_stack([amount, kind, np.where(gaps, np.nan, gappy), whole, signed.round()])
    return Sample(matrix.astype(np.float32), labels, np.ones(rows))


def fitted(library):
    parameters = Parameters(most_rounds=40)
    return fitter(library)(
        sample(0), sample(1), INPUTS, parameters, seed=0, must_stop=lambda: False
    )


def awkward_rows(trees):
    """With values at and beside the thresholds, gaps where training had none, and new kinds."""
    random, matrix = np.random.default_rng(2), sample(2).matrix
    splits = [
        node["split"] for tree in json.loads(trees)["trees"] for node in tree if "split" in node
    ]
    for row, split in zip(matrix, splits * 3, strict=False):
        if "at_most" in split["left_if"]:
            at = np.float32(split["left_if"]["at_most"])
            towards = np.float32(random.choice([-3e38, at, 3e38]))
            row[split["input"]] = np.nextafter(at, towards)
    matrix[np.abs(matrix) < np.finfo(np.float32).tiny] = 0
    matrix[random.random(matrix.shape) < 0.05] = np.nan
    matrix[::17, 1] = random.choice([-1, 20, 33, 5000], len(matrix[::17]))
    return matrix


def batch_of(matrix):
    return pa.record_batch(list(matrix.T), INPUTS.names)


@pytest.fixture(scope="module")
def trees():
    return fitted("lightgbm").trees


@pytest.mark.parametrize("library", ["lightgbm", "xgboost"])
def test_scores_equal_the_librarys(library):
    fit = fitted(library)
    assert '"one_of"' in fit.trees
    matrix, (_, native) = awkward_rows(fit.trees), fit.native_file
    if library == "lightgbm":
        expected = lightgbm.Booster(model_str=native).predict(matrix, num_threads=1)
    else:
        booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(native, "utf-8"))
        expected = booster.inplace_predict(matrix)
    forest, batch = Forest(fit.trees, INPUTS.names), batch_of(matrix)
    scores = forest.score(batch, {}, None)
    np.testing.assert_allclose(
        scores, expected, rtol=0, atol=1e-12 if library == "lightgbm" else 1e-6
    )
    for size in (1, 7, 128):
        pieces = [forest.score(batch.slice(start, size), {}, 1) for start in range(0, 896, size)]
        assert np.array_equal(np.concatenate(pieces), scores[:896])


def test_columns_are_found_by_name_in_either_width_and_with_nulls(trees):
    forest, matrix = Forest(trees, INPUTS.names), sample(3, 100).matrix
    expected = forest.score(batch_of(matrix), {}, 1)
    for kind in (pa.float32(), pa.float64()):
        columns = [pa.array(column, from_pandas=True).cast(kind) for column in matrix.T]
        batch = pa.record_batch([["x"] * 100, *columns[::-1]], ["other", *INPUTS.names[::-1]])
        assert np.array_equal(forest.score(batch.slice(11), {}, 1), expected[11:])
        assert len(forest.score(batch.slice(0, 0), {}, 1)) == 0


def test_a_buffer_need_not_be_aligned(trees):
    forest, batch = Forest(trees, INPUTS.names), batch_of(sample(3, 100).matrix)
    shifted = pa.py_buffer(b"x" + batch["amount"].buffers()[1].to_pybytes()).slice(1)
    amounts = pa.Array.from_buffers(pa.float32(), 100, [None, shifted])
    moved = batch.set_column(0, "amount", amounts)
    assert np.array_equal(forest.score(moved, {}, 1), forest.score(batch, {}, 1))


def test_a_column_that_cannot_be_used_is_named(trees):
    forest, batch = Forest(trees, INPUTS.names), batch_of(sample(3, 2).matrix)
    with pytest.raises(InputError, match="needs a 'gappy' column"):
        forest.score(batch.drop_columns("gappy"), {}, 1)
    with pytest.raises(InputError, match="'amount' column must hold"):
        forest.score(batch.set_column(0, "amount", pa.array(["1", "2"])), {}, 1)


def test_text_read_by_the_core_equals_text_encoded_by_arrow(trees):
    forest, batch = Forest(trees, INPUTS.names, INPUTS.categories), batch_of(sample(3, 300).matrix)
    choices = np.array([*INPUTS.categories["kind"], "", "unknown", "A", None], object)
    kinds = pa.array(np.random.default_rng(0).choice(choices, 300), pa.string())
    batch = batch.set_column(1, "kind", kinds).slice(5)
    assert INPUTS.encode_extras(batch, leave_text=True) == {}
    expected = forest.score(batch, INPUTS.encode_extras(batch), 1)
    assert np.array_equal(forest.score(batch, {}, 1), expected)
