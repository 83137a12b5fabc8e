"""Erasing an account."""

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from eddyline import FeatureSettings
from eddyline.features.graph import WindowGraph
from eddyline.features.snapshot import Capture, Snapshot
from tests.features.streams import all_groups, assert_close, matrix, random_stream, table_of


def batch_of(table):
    return table.combine_chunks().to_batches()[0]


def saved(graph):
    Capture(graph).write(sink := pa.BufferOutputStream())
    return sink.getvalue()


@pytest.mark.parametrize("seed", range(8))
def test_the_graph_is_as_if_the_account_had_never_been(seed):
    table = random_stream(seed, rows=1500, accounts=[8, 60][seed % 2], hub_share=0.4, late_share=0)
    settings = FeatureSettings.of(**all_groups(150) | {"temporal_cycle_window": 20}, budget=500)
    before, after = table[:1200], batch_of(table[1200:])
    graph, without = WindowGraph(settings, lookback=100), WindowGraph(settings)
    for batch in before.to_batches(100):
        graph.insert(batch)
    assert graph.forget("0")
    assert not graph.forget("0")
    without.insert(
        batch_of(before.filter((pc.field("source") != "0") & (pc.field("target") != "0")))
    )
    shown = [
        t for n in range(1100, 1200) for found in graph.evidence(n) for t in found["transfers"]
    ]
    assert "0" not in {t[end] for t in shown for end in ("source", "target")} != set()

    restored = Snapshot.read(saved(graph), "it").restore()
    assert restored.next_sequence == 1200
    actual, again, expected = (one.transform(after) for one in (graph, restored, without))
    assert_close(
        matrix(again, settings.columns), matrix(actual, settings.columns), settings.columns
    )
    # A counterparty keeps the totals and habits of its own payments.
    raw = [
        name
        for name in settings.columns
        if not name.startswith("long_") and not name.endswith("_flagged_share")
    ]
    assert_close(matrix(actual, raw), matrix(expected, raw), raw)


def test_nothing_of_it_is_left_in_summaries_or_snapshots():
    graph = WindowGraph(FeatureSettings.of("live"), threads=1)
    graph.insert(batch_of(table_of([("a", "secret-name", 0, 5), ("secret-name", "b", 10**6, 5)])))
    assert b"secret-name" in saved(graph).to_pybytes()
    graph.forget("secret-name")
    assert b"secret-name" not in saved(graph).to_pybytes()
    # The newcomer gets the number that has fallen free.
    rows = [("a", "newcomer", 10**6, 5), ("secret-name", "b", 10**6, 5)]
    newcomer, returned = graph.transform(batch_of(table_of(rows))).to_pylist()
    assert newcomer["long_pair_days"] == newcomer["long_target_out_count_30d"] == 0
    assert returned["long_pair_days"] == returned["long_source_in_count_30d"] == 0
