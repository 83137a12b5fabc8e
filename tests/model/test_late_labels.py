"""Training with labels that come late."""

import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings
from eddyline.durations import DAY
from eddyline.errors import InputError
from eddyline.model.review import review
from eddyline.model.split import Split, labels_of, times_of
from eddyline.model.training import train
from tests.features.streams import table_of
from tests.stream.harness import payments

PAYMENTS = payments(4000, days=20, laundering_share=0.05)


@pytest.mark.parametrize("timing", [{"label_delay": "2d"}, {"label_time_column": "known"}])
def test_labels_unknown_when_the_test_begins_change_no_tree(timing):
    times, labels = times_of(PAYMENTS), labels_of(PAYMENTS)
    spread = np.random.default_rng(0).integers(DAY, 5 * DAY, len(times))
    known = times + (2 * DAY if "label_delay" in timing else spread)
    table = PAYMENTS
    if "label_time_column" in timing:
        table = table.append_column("known", pa.array(known, table["timestamp"].type))
    flipped = labels ^ (known > Split.of(table).starts[1])
    other = table.set_column(table.schema.get_field_index("label"), "label", [flipped])
    settings = FeatureSettings.of(groups=["pair"], **timing)
    one = train(table, settings, candidates=1)
    two = train(other, settings, candidates=1, current=one.model)
    assert one.model.name == two.model.name
    assert "known" not in one.model.inputs.names
    assert two.summary()["current"]["test"].items() <= two.summary()["test"].items()


def test_a_delay_longer_than_the_data_is_explained():
    with pytest.raises(InputError, match="too few were known"):
        train(PAYMENTS, FeatureSettings.of(label_delay="30d"))


def test_a_scheme_counts_once_however_many_alerts_it_raises():
    rows = [("a", "b", 0, 1), ("b", "c", 1, 1), ("d", "e", 2, 1), ("f", "g", 3, 1)]
    table = table_of(rows).append_column("label", [np.array([1, 1, 1, 0], np.int8)])
    found = review(table, np.array([0.9, 0.8, 0.1, 0.7]), 0.5)
    assert (found["cases"], found["schemes"], found["schemes_caught"]) == (2, 2, 1)
    assert found["schemes_per_100_cases"] == 50
