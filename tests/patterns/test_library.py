"""Each typology finds its planted case, leaves its look-alike alone, and fits in `live`."""

import io

import pyarrow.csv
import pytest

from eddyline import FeatureSettings, GraphFeatures
from eddyline.patterns.loading import library
from tests.support import in_process


@pytest.mark.parametrize("name", library())
def test_the_planted_case_and_its_look_alike(name):
    rows = pyarrow.csv.read_csv(io.BytesIO(in_process("patterns", name, "--example").encode()))
    enriched = GraphFeatures("live", patterns=name).transform(rows).to_pylist()
    planted = [row for row in enriched if row["label"]]
    assert 0 < len(planted) < len(enriched)
    assert [row["id"] for row in enriched if row[f"pattern_{name}"]] == [planted[-1]["id"]]


@pytest.mark.parametrize("name", library())
def test_each_is_explained_and_can_be_set(name):
    pattern = library()[name]
    assert pattern.description.endswith(".")
    assert "$" not in pattern.description
    assert "►" in pattern.source
    assert "// Not this: " in pattern.source
    statement = pattern.source.partition("\nMATCH")[2]
    assert all(f"${parameter}" in statement for parameter in pattern.parameters)


def test_the_library_holds_no_more_than_live():
    held = FeatureSettings.of("live").raw_window
    assert FeatureSettings.of("live", patterns="library").raw_window == held
    longer = FeatureSettings.of("live", patterns="library", parameters={"round_trip.window": "9d"})
    assert longer.raw_window == 9 * 86_400e6
