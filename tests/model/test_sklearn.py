import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.metrics import average_precision_score
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier

from eddyline import GraphFeatures
from eddyline.sklearn import GraphFeatureTransformer

RANDOM = np.random.default_rng(0)
ROWS = np.column_stack(
    [np.arange(200), *RANDOM.integers(30, size=(2, 200)), np.arange(200) * 900, RANDOM.random(200)]
)
FRAME = pd.DataFrame(ROWS, columns=["id", "source", "target", "timestamp", "amount"])
EXPECTED = GraphFeatures().transform_array(ROWS)


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.to_numpy,
        lambda frame: np.ascontiguousarray(frame.to_numpy()),
        lambda frame: np.repeat(frame.to_numpy(), 2, axis=1)[:, ::2],
        lambda frame: frame.to_numpy().tolist(),
        pd.DataFrame.copy,
        pa.table,
        pa.record_batch,
        pl.from_pandas,
    ],
)
def test_every_kind_of_input_gives_the_same_features(convert):
    transformer = GraphFeatureTransformer()
    transformer.fit(convert(FRAME[:50])).partial_fit(convert(FRAME[50:120]))
    np.testing.assert_array_equal(transformer.transform(convert(FRAME[120:])), EXPECTED[120:])
    np.testing.assert_array_equal(transformer.fit_transform(convert(FRAME)), EXPECTED)
    with pytest.warns(UserWarning, match="older than ones already in the graph"):
        transformer.transform(convert(FRAME[120:]))


def test_parameters_survive_clone_and_the_graph_survives_pickle():
    transformer = GraphFeatureTransformer("paper", window="2h", settings={"cycle_bins": [2, 5]})
    twin = clone(transformer.fit(ROWS[:100]))
    assert twin.get_params() == transformer.get_params()
    assert not hasattr(twin, "graph_")
    assert list(twin.get_feature_names_out()[:3]) == ["cycle_2", "cycle_5", "temporal_cycle_2"]
    restored = pickle.loads(pickle.dumps(transformer)).transform(ROWS[100:])
    np.testing.assert_allclose(restored, twin.fit_transform(ROWS)[100:], atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_without_remembering_the_same_rows_can_be_transformed_again():
    transformer = GraphFeatureTransformer(remember=False)
    transformer.fit_transform(ROWS[:100])
    for _ in range(2):
        np.testing.assert_allclose(transformer.transform(ROWS[100:]), EXPECTED[100:], atol=1e-5)


def test_output_can_be_a_frame_with_names():
    frame = GraphFeatureTransformer().set_output(transform="pandas").fit_transform(FRAME)
    assert list(frame.columns) == GraphFeatures().feature_names
    np.testing.assert_array_equal(frame, EXPECTED)


def test_a_pipeline_learns_from_the_graph(payments):
    frame = payments.to_pandas()
    past, future = frame[:4500], frame[4500:]
    tree = DecisionTreeClassifier(min_samples_leaf=10, random_state=0)
    pipeline = clone(Pipeline([("graph", GraphFeatureTransformer()), ("tree", tree)]))
    pipeline.set_params(graph__window="12h").fit(past, past.label)
    assert average_precision_score(future.label, pipeline.predict_proba(future)[:, 1]) > 0.6
