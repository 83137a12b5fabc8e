import pyarrow as pa
import pytest

from eddyline import FeatureSettings, SettingsError
from eddyline.alerts.detector import Detector
from eddyline.alerts.pruning import pruned
from eddyline.features.graph import WindowGraph
from eddyline.model.inputs import Inputs
from eddyline.model.model import Model
from eddyline.processing.processor import Processor
from tests.stream.harness import payments

TREES = """{"bias": 0, "trees": [[
    {"value": 0, "split": {"input": %d, "left_if": {"at_most": 0.5}, "missing_left": true}},
    {"value": -3},
    {"value": 1, "split": {"input": 0, "left_if": {"at_most": 100}, "missing_left": true}},
    {"value": -1}, {"value": 2}]]}"""


def outcome(detector, transfers):
    processor = Processor(WindowGraph(detector.settings, lookback=len(transfers)))
    scored, alerts = processor.score(processor.compute(transfers), detector)
    kept = ("id", "score", "model", "reasons")
    return scored.scores["score"], [[alert[key] for key in kept] for alert in alerts]


@pytest.mark.parametrize("preset", ["default", "live"])
def test_each_group_alone_gives_the_scores_and_reasons_of_all(preset):
    settings = FeatureSettings.of(preset)
    transfers = pa.concat_batches(payments(1500, accounts=60, days=20).to_batches())
    inputs = Inputs([], {}, settings.columns)
    for group, columns in settings.groups.items():
        model = Model(settings, inputs, TREES % inputs.names.index(columns[0]), 0.5)
        whole = Detector(settings, model, ["cycle_2"])
        narrow = pruned(whole)
        assert set(narrow.settings.enabled) == {group, "cycle"}
        scores, alerts = outcome(narrow, transfers)
        assert (scores, alerts) == outcome(whole, transfers)
        assert alerts


def test_settings_go_with_their_group():
    settings = FeatureSettings.of(stats_fields=["fee"], label_delay="1d")
    narrow = pruned(Detector(settings, None, ["temporal_cycle_3+"]))
    assert (narrow.settings.enabled, narrow.extra_columns) == (("temporal_cycle",), {})
    with pytest.raises(SettingsError, match="nothing reads a feature"):
        pruned(Detector(settings, None, ["amount > 5"]))
