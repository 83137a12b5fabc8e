import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import average_precision_score, f1_score

from eddyline import FeatureSettings, MissingExtraError, SettingsError
from eddyline.model import sampling
from eddyline.model import training as training_module
from eddyline.model.split import TRAIN, VALIDATION
from eddyline.model.training import train
from tests.support import eddyline

FEW_FEATURES = FeatureSettings.of(groups=["flow", "pair"])


def replaced(table, name, values):
    index = table.schema.get_field_index(name)
    return table.set_column(index, name, pa.array(values, table[name].type))


def quick(transfers, **choices):
    return train(transfers, FEW_FEATURES, **{"candidates": 1} | choices)


def test_graph_features_find_what_the_fields_alone_cannot(training):
    summary = training.summary()
    assert summary["test"]["f1"] > 0.75
    assert summary["without_graph_features"]["test"]["f1"] < 0.3
    assert [summary[part]["rows"] for part in ("train", "validation", "test")] == [3600, 1200, 1200]
    assert summary["warnings"] == []


def test_shuffled_labels_fall_to_chance(payments):
    labels = np.random.default_rng(0).permutation(payments["label"].to_numpy())
    shuffled = quick(replaced(payments, "label", labels))
    test = shuffled.summary()["test"]
    assert test["average_precision"] < 1.5 * test["positives"] / test["rows"]
    assert "little better than chance" in shuffled.warnings[0]


def test_few_positives_get_a_warning(payments):
    assert "threshold rests on only" in quick(payments[:600]).warnings[0]


def test_the_seed_decides_the_model_and_threads_do_not(payments):
    one, two, other = (
        quick(payments, candidates=4, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 2), (2, 2)]
    )
    assert one.summary() == two.summary()
    assert one.model.name != other.model.name
    assert [trial.rows > 3000 for trial in one.learned.trials] == [False] * 4 + [True] * 2


def test_ids_absolute_times_and_test_labels_do_not_reach_the_model(payments):
    labels = payments["label"].to_numpy().copy()
    labels[4800:] = 1 - labels[4800:]
    changed = replaced(payments, "label", labels)
    changed = replaced(changed, "timestamp", payments["timestamp"].cast("int64").to_numpy() + 7**17)
    for name in ("id", "source", "target"):
        changed = replaced(changed, name, [text[::-1] for text in payments[name].to_pylist()])
    assert quick(changed).model.files() == quick(payments).model.files()


def test_a_file_too_large_to_keep_or_to_fit_whole_trains_nearly_as_well(payments, monkeypatch):
    whole = quick(payments).summary()["test"]["average_precision"]
    monkeypatch.setattr(sampling, "_SIZES", {TRAIN: 800, VALIDATION: 400})
    sampled = quick(payments)
    monkeypatch.setattr(training_module, "_MOST_BYTES_KEPT", 0)
    assert quick(payments).summary() == sampled.summary()
    assert sampled.learned.trials[-1].rows < 1300
    assert sampled.summary()["test"]["average_precision"] > whole - 0.05


def test_an_alert_rate_sets_the_threshold(training, payments):
    summary = train(payments, training.model.features, candidates=1, alert_rate=0.05).summary()
    assert summary["validation"]["alert_rate"] == pytest.approx(0.05, abs=0.005)
    assert summary["test"]["alert_rate"] == pytest.approx(0.05, abs=0.02)


def test_a_spent_budget_still_gives_a_model_and_says_so(payments):
    hurried = quick(payments, candidates=8, time_budget="1us")
    assert len(hurried.learned.trials) < 8
    assert "time budget" in hurried.warnings[0]


def test_xgboost_learns_the_same(payments):
    lightgbm, xgboost = (quick(payments, library=name) for name in ("lightgbm", "xgboost"))
    assert xgboost.learned.fit.native_file[0] == "xgboost.json"
    expected = pytest.approx(lightgbm.learned.test.average_precision, abs=0.05)
    assert xgboost.learned.test.average_precision == expected


def test_a_missing_xgboost_names_its_extra(payments, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    monkeypatch.delitem(sys.modules, "eddyline.model.boosters.xgboost", raising=False)
    with pytest.raises(MissingExtraError, match=r"eddyline\[xgboost\]"):
        quick(payments, library="xgboost")


@pytest.mark.parametrize(
    "choice",
    [{"alert_rate": 5}, {"seed": -1}, {"candidates": 0}, {"time_budget": 0}, {"library": "gbm"}],
)
def test_a_bad_choice_is_named(payments, choice):
    with pytest.raises(SettingsError, match=next(iter(choice))[:4]):
        quick(payments, **choice)


def test_the_command_reports_what_scoring_the_file_gives(payments, tmp_path):
    file, folder, scored = tmp_path / "in.csv", tmp_path / "model", tmp_path / "scored.parquet"
    leaky = payments.append_column("verdict", payments["label"])
    repeated = leaky.slice(100, 3)
    pyarrow.csv.write_csv(pa.concat_tables([leaky, repeated]), file)
    options = ["-o", folder, "--preset", "paper", "--candidates", 1, "--json"]

    assert "'verdict' alone nearly gives the label away" in eddyline("train", file, *options).stderr
    summary = json.loads(eddyline("train", file, *options, "--exclude", "verdict,*_skew").stdout)
    assert summary["extra_columns"] == {"channel": "text"}
    assert summary["train"]["rows"] == 3600
    assert "source_out_age_skew" not in summary["importance"]

    eddyline("score", file, "--model", folder, "-o", scored)
    test = pq.read_table(scored).slice(4800).to_pandas()
    assert summary["test"]["f1"] == pytest.approx(f1_score(test.label, test.alert))
    expected = pytest.approx(average_precision_score(test.label, test.score))
    assert summary["test"]["average_precision"] == expected
