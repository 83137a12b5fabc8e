import numpy as np
import pytest
from sklearn import metrics

from eddyline.model.metrics import Curve


def scored(seed):
    random = np.random.default_rng(seed)
    labels = (random.random(600) < 0.1).astype(np.int8)
    # Rounding makes ties.
    return labels, ((labels * 0.3 + random.random(600)) / 1.4).round(1 + seed % 3)


@pytest.mark.parametrize("seed", range(6))
def test_measures_equal_scikit_learns(seed):
    labels, scores = scored(seed)
    curve = Curve(labels, scores)
    threshold = curve.threshold(None)
    measures, alerts = curve.measures(threshold), scores >= threshold
    assert measures["f1"] == pytest.approx(metrics.f1_score(labels, alerts))
    assert measures["precision"] == pytest.approx(metrics.precision_score(labels, alerts))
    assert measures["recall"] == pytest.approx(metrics.recall_score(labels, alerts))
    expected = metrics.average_precision_score(labels, scores)
    assert measures["average_precision"] == pytest.approx(expected)
    best = max(2 * labels[scores >= at].sum() / (labels.sum() + sum(scores >= at)) for at in scores)
    assert measures["f1"] == pytest.approx(best)


@pytest.mark.parametrize(("rate", "alerts"), [(0.05, 50), (1e-9, 1), (0.9999, 1000)])
def test_the_threshold_meets_an_alert_rate(rate, alerts):
    scores = np.random.default_rng(0).random(1000)
    curve = Curve((scores > 0.5).astype(np.int8), scores)
    assert (scores >= curve.threshold(rate)).sum() == alerts


def test_a_tie_at_the_edge_of_the_top_counts_in_proportion():
    curve = Curve(np.array([1, 1, 0, 0, 0]), np.array([0.9, 0.5, 0.5, 0.5, 0.5]))
    assert [curve.precision_at(top) for top in (1, 3, 5)] == [1, 0.5, 0.4]


def test_no_alerts_is_no_division_by_zero():
    measures = Curve(*scored(0)).measures(1.0)
    assert measures["f1"] == measures["precision"] == measures["alerts"] == 0
