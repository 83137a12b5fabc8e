import json

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline import find_matches
from eddyline.errors import EddylineWarning, InputError
from eddyline.graphs import find_frequent, label_accounts, load_graph
from tests.support import eddyline, in_process, public_data

PAYMENTS = [("ann", "m1"), ("bob", "m2"), ("m1", "exit"), ("m2", "far"), ("cy", "m1")]
KINDS = {"ann": "person", "bob": "person", "cy": "person", "m1": "mule", "m2": "mule"}
KINDS |= dict.fromkeys(["exit", "far"], "cash `desk`")


def supports(found):
    return [(len(subgraph.edges), subgraph.support) for subgraph in found.subgraphs]


@pytest.mark.filterwarnings("ignore:.*weights are not used")
def test_citeseer():
    graph = load_graph(public_data("graphs/citeseer.lg"))
    edges = [(1, 572), (1, 567), (1, 520), (1, 462), (1, 438)]
    assert supports(find_frequent(graph, support=300)) == [
        *edges,
        (2, 345),
        (2, 316),
        (3, 335),
        (3, 303),
    ]
    assert [find_frequent(graph, support=n).total for n in (320, 340, 400)] == [7, 6, 5]


def test_patterns_keep_direction_and_labels():
    found = find_frequent(label_accounts(PAYMENTS, KINDS), support=2)
    assert [subgraph.pattern for subgraph in found.subgraphs] == [
        "MATCH (a:mule)-[]->(b:`cash ``desk```)",
        "MATCH (a:person)-[]->(b:mule)",
        "MATCH (a:mule)-[]->(b:`cash ``desk```), (c:person)-[]->(a)",
    ]


def test_without_labels_or_direction_and_with_limits():
    ring = nx.cycle_graph(4, nx.DiGraph)
    assert supports(find_frequent(ring, support=4)) == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert (
        find_frequent(ring, support=4, undirected=True).subgraphs[0].pattern == "MATCH (a)-[]-(b)"
    )
    assert find_frequent(ring, support=4, max_edges=2).total == 2
    assert [find_frequent(ring, support=4, limit=n).truncated for n in (3, 4)] == [True, False]


def test_labels_that_are_missing_or_at_odds():
    with pytest.warns(EddylineWarning, match="5 of the accounts have no label"):
        graph = label_accounts(PAYMENTS, {"ann": 1, "m1": 2})
    assert supports(find_frequent(graph, support=1)) == [(1, 1)]
    with pytest.raises(InputError, match="none of the graph's accounts"):
        label_accounts(PAYMENTS, {"x": 1})
    with pytest.raises(InputError, match="'ann' has two labels"):
        label_accounts(PAYMENTS, pa.table({"id": ["ann", "ann"], "type": ["a", "b"]}))
    with pytest.raises(InputError, match="--labels-columns"):
        label_accounts(PAYMENTS, pa.table({"id": ["ann"], "city": ["a"], "risk": ["b"]}))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("t # 0\nv 0 A\ne 0 1 x\n", "line 3: no 'v' line"),
        ("t # 0\nv 0 A\nv 0 B\n", "line 3: this vertex was listed"),
        ("t # 0\nv 0 A\nt # 1\nv 0 A\n", "line 3: a second graph"),
        ("t # 0\nv 0\n", "line 2: expected"),
    ],
)
def test_a_damaged_lg_file(tmp_path, text, problem):
    (tmp_path / "graph.lg").write_text(text)
    with pytest.raises(InputError, match=problem):
        load_graph(tmp_path / "graph.lg")


@pytest.mark.parametrize("frame", ["{}", "t # 0\r\n{}t # -1\r\n"])
def test_an_lg_file_is_known_by_its_contents(tmp_path, frame):
    (tmp_path / "graph").write_text(frame.format("v 7 A\nv 3 B\nv 4 A\ne 3 7 0\n"))
    graph = load_graph(tmp_path / "graph")
    assert (graph.labels.to_pylist(), graph.directed) == (["A", "B", "A"], False)
    assert (graph.sources.tolist(), graph.targets.tolist()) == ([1, 0], [0, 1])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{a},{b},2024-03-01T09:0{n}:00Z,5\n" for n, (a, b) in enumerate(PAYMENTS)]
    (tmp_path / "payments.csv").write_text("".join(["source,target,timestamp,amount\n", *rows]))
    return tmp_path


@pytest.mark.parametrize("header", ["account,type\n", "holder,segment\n", ""])
def test_the_command_reads_a_table_of_accounts(files, header):
    (files / "accounts.csv").write_text(header + "".join(f"{a},{k}\n" for a, k in KINDS.items()))
    arguments = "frequent", "payments.csv", "--labels", "accounts.csv", "--support", 2
    assert "      2  MATCH (a:person)-[]->(b:mule)\n" in in_process(*arguments)
    assert json.loads(in_process(*arguments, "--json"))["total"] == 3


def test_the_command_keeps_patterns_that_are_there(files):
    arguments = "frequent", "payments.csv", "--support", 2, "--save", "found"
    in_process(*arguments)
    assert (files / "found/frequent_1.gql").read_text() == "// Support 4.\nMATCH (a)-[]->(b)\n"
    assert "already holds patterns" in eddyline(*arguments, status=2).stderr


@pytest.mark.parametrize("undirected", [False, True])
def test_match_accepts_each_pattern_and_finds_its_support(undirected):
    kinds = ["1", "it's `odd`", "match"]
    network = nx.gnm_random_graph(25, 60, seed=1, directed=True)
    graph = label_accounts(network, {node: kinds[node % 3] for node in network})
    found = find_frequent(graph, support=3, max_edges=3, undirected=undirected)
    assert found.total > 30
    for subgraph in found.subgraphs:
        matches = find_matches(graph, subgraph.pattern, undirected=undirected).table()
        images = [len(matches[name].unique()) for name in "abcd"[: len(subgraph.labels)]]
        assert min(images) == subgraph.support, subgraph.pattern


def test_a_saved_rule_runs_on_transfers_without_labels(files):
    (files / "accounts.csv").write_text("".join(f"{a},{k}\n" for a, k in KINDS.items()))
    labels = "--labels", "accounts.csv"
    in_process(
        "frequent", "payments.csv", *labels, "--support", 2, "--save", "rules", "--within", "1h"
    )
    in_process("enrich", "payments.csv", "--pattern", "rules", "-o", "out.parquet")
    assert sum(pq.read_table("out.parquet")["pattern_frequent_3"].to_pylist()) == 3
