import json
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import lightgbm
import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures, InputError, SettingsError, StateError
from eddyline.model.folder import save
from eddyline.model.model import Model
from eddyline.model.report import render_report
from eddyline.model.training import train

AWKWARD = '<script>"kind"</script>'


def enriched(model, transfers):
    (batch,) = GraphFeatures.from_settings(model.features).transform(transfers).to_batches()
    return batch


@pytest.fixture(scope="module")
def with_extras(payments):
    """Transfers whose extra columns say something about the label, and a training on them."""
    random, labels = np.random.default_rng(0), payments["label"].to_numpy()
    kinds = np.where(random.random(len(labels)) < 0.1 + 0.7 * labels, "wire", "card")
    fees = random.normal(labels, 1).round(2).astype(str)
    transfers = payments.append_column(AWKWARD, [kinds]).append_column("fee", [fees])
    return transfers, train(transfers, FeatureSettings.of(groups=["pair"]), candidates=1)


@pytest.fixture
def folder(training, tmp_path):
    save(training, tmp_path / "model")
    return tmp_path / "model"


def test_a_saved_model_scores_as_it_did_and_as_lightgbm_does(training, payments, folder):
    model = Model.load(folder)
    assert model.files() == training.model.files()
    batch = enriched(model, payments)
    assert np.array_equal(model.score(batch), training.model.score(batch))
    booster = lightgbm.Booster(model_file=folder / "lightgbm.txt")
    expected = booster.predict(model.inputs.matrix(batch), num_threads=1)
    np.testing.assert_allclose(model.score(batch), expected, rtol=0, atol=1e-12)


def test_a_folder_of_version_1_loads():
    model = Model.load(Path(__file__).parent / "model-1")
    batch = enriched(
        model,
        pa.table(
            {
                "source": ["a", "b", "b"],
                "target": ["b", "c", "d"],
                "timestamp": [1, 2, 3],
                "amount": [100, 95, 5],
                "channel": ["card", "wire", None],
            }
        ),
    )
    np.testing.assert_allclose(model.score(batch), 1 / (1 + np.exp([3, -3, 3])))
    none, reasons, _ = model.reasons(batch)
    assert none == []
    assert [(r["feature"], r["value"], r["contribution"]) for r in reasons] == [
        ("flow_90_3d_ratio", 0.95, 3),
        ("channel", "wire", 1),
    ]


def test_loading_imports_no_training_library(folder):
    code = "import sys, eddyline.model.model as m; m.Model.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, folder], text=True).split()
    assert not {"lightgbm", "xgboost", "pandas", "sklearn"} & set(modules)


def test_extra_columns_score_alike_however_they_are_typed(with_extras):
    transfers, training = with_extras
    model = training.model
    assert model.extra_columns == {"fee": "number", "channel": "text", AWKWARD: "text"}

    def scores(name, values):
        return model.score(
            enriched(model, transfers.drop_columns(name).append_column(name, values))
        )

    expected, rows = model.score(enriched(model, transfers)), len(transfers)
    assert np.array_equal(scores("fee", transfers["fee"].cast(pa.float64())), expected)
    assert np.array_equal(scores(AWKWARD, transfers[AWKWARD].dictionary_encode()), expected)
    for name, unknown in [(AWKWARD, "cheque"), ("fee", "n/a")]:
        missing = scores(name, pa.nulls(rows))
        assert np.array_equal(scores(name, [[unknown] * rows]), missing)
        assert not np.array_equal(missing, expected)
    with pytest.raises(InputError, match="'fee' column"):
        model.score(enriched(model, transfers.drop_columns("fee")))


def test_reasons_name_what_raised_the_score(training, payments):
    model = training.model
    batch = enriched(model, payments)
    alerts = batch.filter(model.score(batch) >= model.threshold)
    explained = model.reasons(alerts)
    assert model.reasons(batch, np.flatnonzero(model.score(batch) >= model.threshold)) == explained
    with pytest.raises(IndexError):
        model.reasons(batch, [batch.num_rows])
    json.dumps(explained, allow_nan=False)
    assert len(explained) == alerts.num_rows > 100
    for row, reasons in enumerate(explained):
        contributions = [reason["contribution"] for reason in reasons]
        assert 1 <= len(reasons) <= 5
        assert contributions == sorted(contributions, reverse=True)
        assert contributions[-1] > 0
        assert "_" not in reasons[0]["label"]
        if isinstance(reasons[0]["value"], float):
            assert reasons[0]["value"] == pytest.approx(alerts[reasons[0]["feature"]][row].as_py())


def test_a_category_is_shown_as_its_text(with_extras):
    transfers, training = with_extras
    explained = training.model.reasons(enriched(training.model, transfers.slice(0, 300)), most=1)
    assert {r["value"] for reasons in explained for r in reasons if r["feature"] == AWKWARD} == {
        "wire"
    }


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model.json", '"format_version": 1', '"format_version": 9', "format version 9"),
        ("model.json", '"threshold"', '"limit"', "lacks 'threshold'"),
        ("model.json", '"cycle_2"', '"cycle_1"', "do not give the column 'cycle_1'"),
        ("model.json", "{", "[", "damaged"),
        ("trees.json", "1", "2", "not the one that model.json was made for"),
    ],
)
def test_a_damaged_folder_says_what_is_wrong(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    with pytest.raises(StateError, match=message):
        Model.load(folder)


def test_only_an_earlier_model_is_written_over(training, folder, tmp_path):
    with pytest.raises(StateError, match="not a model folder"):
        Model.load(tmp_path)
    (folder / "notes.txt").write_text("mine")
    save(training, folder)
    assert (folder / "notes.txt").read_text() == "mine"
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(SettingsError, match=r"report\.html would be lost"):
        save(training, tmp_path)


def test_the_report_stands_alone_and_shows_names_as_text(with_extras):
    _, training = with_extras
    tags, attributes, texts = [], set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.append(tag)
            attributes.update(name for name, _ in attrs)

        def handle_data(self, data):
            texts.append(data)

    Reader().feed(render_report(training))
    assert "script" not in tags
    assert not {"src", "href"} & attributes
    assert tags.count("circle") == 2
    assert {AWKWARD, "Precision at the top", f"{training.summary()['test']['f1']:.3f}"} <= set(
        texts
    )


def test_one_transfer_scores_as_in_a_batch(with_extras):
    transfers, training = with_extras
    model, batch = training.model, enriched(training.model, transfers[:300])
    odd_fees = [None, "2.5", float("inf"), 1e300, True, 2]
    for number, row in enumerate(batch.to_pylist()):
        row["fee"] = odd_fees[number % 6] if number < 30 else float(row["fee"])
        row[AWKWARD] = [row[AWKWARD], row[AWKWARD], None, "unknown", 5][number % 5]
        assert model.score_one(row) == model.score([row])[0]
    del row["fee"]
    with pytest.raises(InputError, match="needs a 'fee' column"):
        model.score_one(row)
