"""Evidence is real transfers, as the graph stood, and is there whenever a feature says so."""

import csv
import json
from itertools import combinations, pairwise

import pytest

from eddyline import FeatureSettings
from eddyline.features.graph import WindowGraph
from tests.features.streams import all_groups, random_stream, table_of
from tests.formats import validator
from tests.support import eddyline, public_data


def assert_is_path(transfers, *, closed):
    assert all(a["target"] == b["source"] for a, b in pairwise(transfers))
    if closed:
        assert transfers[-1]["target"] == transfers[0]["source"]
        assert len({transfer["source"] for transfer in transfers}) == len(transfers)


@pytest.mark.parametrize("seed", range(12))
def test_evidence_bears_out_the_features(seed):
    table = random_stream(seed, rows=400, accounts=6 + seed, hub_share=0.2)
    settings = FeatureSettings.of(
        **all_groups(24), max_cycle_length=6, budget=[10**6, 40][seed % 2]
    )
    graph, rows, evidence = WindowGraph(settings, lookback=50), [], []
    for batch in table.to_batches(50):
        rows += graph.transform(batch).to_pylist()
        evidence += map(graph.evidence, range(len(evidence), len(rows)))
    applied = [row["timestamp"].timestamp() + row["late_seconds"] for row in rows]

    alone = WindowGraph(settings, lookback=400, evidence_only=True)
    alone.insert(table.combine_chunks().to_batches()[0])
    assert evidence == list(map(alone.evidence, range(400)))

    for number, (row, patterns) in enumerate(zip(rows, evidence, strict=True)):
        sizes = {
            name: set() for name in ("cycle", "temporal_cycle", "flow_cycle", "scatter_gather")
        }
        largest = {"clique": 0, "biclique": 0}
        for found in patterns:
            name, transfers = found["pattern"], found["transfers"]
            places = [int(transfer["id"][1:]) for transfer in transfers]
            assert places[-1] == max(places) == number
            assert applied[min(places)] >= applied[number] - (48 if name == "chain" else 24)
            for transfer, place in zip(transfers, places, strict=True):
                assert all(
                    transfer[key] == rows[place][key] for key in ("source", "target", "amount")
                )
            if name.endswith("cycle"):
                assert_is_path(transfers, closed=True)
                sizes[name].add(min(len(transfers), 10))
            if name in ("temporal_cycle", "flow_cycle"):
                assert all(rows[a]["timestamp"] < rows[b]["timestamp"] for a, b in pairwise(places))
            if name == "flow_cycle":
                assert all(0.9 <= b["amount"] / a["amount"] <= 1 for a, b in pairwise(transfers))
            links = {(t["source"], t["target"]) for t in transfers}
            if name == "clique":
                members = {account for link in links for account in link}
                assert set(map(frozenset, links)) == set(map(frozenset, combinations(members, 2)))
                largest[name] = len(members)
            if name == "biclique":
                payers, payees = map(set, zip(*links, strict=True))
                assert len(links) == len(payers) * len(payees)
                largest[name] = max(len(payers), len(payees))
            if name == "chain":
                assert_is_path(transfers, closed=False)
            if name == "scatter_gather":
                middles = {t["source"] for t in transfers} & {t["target"] for t in transfers}
                assert len(transfers) == 2 * len(middles)
                sizes[name].add(min(len(middles), 10))
        assert largest == {name: row[f"{name}_size"] for name in largest}
        for name, shown in sizes.items():
            assert shown == {size for size in range(2, 11) if row[f"{name}_{size}"]}
    assert {found["pattern"] for patterns in evidence for found in patterns} >= {
        "cycle",
        "fan_in",
        "chain",
    }


@pytest.mark.parametrize("kind", ["cycle", "temporal_cycle"])
def test_a_long_exact_search_shows_every_size_that_it_counts(kind):
    """The longest ring is found after the walk has been handed to the pool."""
    crowd = [(a, b) for a in range(19) for b in range(a + 1, 19)]
    detour = [(0, "d0"), *((f"d{n}", f"d{n + 1}") for n in range(20)), ("d20", 18)]
    table = table_of([(*pair, second, 1) for second, pair in enumerate([*detour, *crowd, (18, 0)])])
    sizes = {"max_cycle_length": 30, f"{kind}_bins": range(2, 30)}
    graph = WindowGraph(FeatureSettings.of(groups=[kind], exact=True, **sizes), lookback=1)
    graph.insert(table[:-1].to_batches()[0])
    (row,) = graph.transform(table[-1:].to_batches()[0]).to_pylist()
    shown = [len(it["transfers"]) for it in graph.evidence(len(table) - 1) if it["pattern"] == kind]
    assert shown == [size for size in range(2, 30) if row[f"{kind}_{size}"]] == [*range(2, 20), 23]


def test_a_rule_on_cycles_shows_every_amlworld_cycle(tmp_path):
    path = public_data("transactions/amlworld_patterns.csv")
    options = ["--window", "30d", "--max-cycle-length", 14, "--exact", "--rule", "cycle"]
    eddyline("score", path, "--alerts", tmp_path / "alerts.jsonl", *options)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    real = {
        (r["source"], r["target"], r["timestamp"].replace(" ", "T") + "Z", float(r["amount"]))
        for r in rows
    }
    shown = set()
    for alert in map(json.loads, (tmp_path / "alerts.jsonl").read_text().splitlines()):
        validator("alert").validate(alert)
        for found in alert["evidence"]:
            if found["pattern"] == "cycle":
                assert_is_path(found["transfers"], closed=True)
                assert {
                    (t["source"], t["target"], t["timestamp"], t["amount"])
                    for t in found["transfers"]
                } <= real
                shown.add(str(alert["attempt"]))
    attempts = {row["attempt"] for row in rows if row["typology"] == "cycle"}
    assert len(attempts) == 54
    assert attempts <= shown
