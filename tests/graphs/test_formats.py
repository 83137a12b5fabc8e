"""Graph files that are no edge lists, and edge lists that only look like one."""

import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from eddyline import EddylineWarning, InputError, count_cliques, count_cycles, load_graph
from tests.support import in_process

pytestmark = pytest.mark.filterwarnings("error::eddyline.EddylineWarning")


def edges_of(graph):
    names = graph.accounts.to_pylist()
    return sorted(
        f"{names[s]}>{names[t]}" for s, t in zip(graph.sources, graph.targets, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "graph").write_text(text)
        return load_graph(tmp_path / "graph", **options)

    return read


PATH = "1>2 2>1 2>3 3>2"
RING = "Ash Ltd>Oak Ltd,Elm Ltd>Ash Ltd,Oak Ltd>Elm Ltd"


@pytest.mark.parametrize(
    ("text", "edges", "vertices"),
    [
        ("3 2\n2\n1 3\n2\n", PATH, 3),
        ("% METIS\n5 2\n2\n1 3\n% a comment\n2\n\n\n", PATH, 5),
        ("4 1\n\n4\n\n2\n", "2>4 4>2", 4),
        ("3 2 011 2\n7 7 2 5\n7 7 1 5 3 6\n7 7 2 6\n", PATH, 3),
        ("a b c\nb c\nc\n", "a>b a>c b>c", 3),
        ("a,b,c,d\nb,c\nc,a,d\nd,,,\n", "a>b a>c a>d b>c c>a c>d", 4),
        ("1: 2\n2: 1 3\n3: 2\n4:\n", PATH, 4),
        ("1: [2]\n2: [1, 3]\n3: [2]\n", PATH, 3),
        ("a -> b\nb -> c\n", "a>b b>c", 3),
        ("0 1 0\n1 0 1\n0 1 0\n", PATH, 3),
        ("0,.5,0,0\n2,0,1,0\n0,1,0,0\n0,0,0,0\n", PATH, 4),
        ('"","a","b"\n"a",0,3\n"b",,1\n', "a>b b>b", 2),
        ("sep=;\n;b;a;\na;1;0;\n;;;\nb;0;0;\n", "a>b", 2),
        ("from,to,weight\n0,1,1\n1,0,1\n", "0>1 1>0", 2),
        ("a b c\n0 1 0\n0 0 1\n0 0 0\n", "a>b b>c", 3),
        ("a b\nu v\nv a\n", "a>b u>v v>a", 4),
        ("<a> <b>\n<b> <a>\n", "<a>><b> <b>><a>", 2),
        ("1 2 1\n2 3 2\n3 1 3\n", "1>2 2>3 3>1", 3),
    ],
)
def test_text_formats(read, text, edges, vertices):
    graph = read(text)
    assert (" ".join(edges_of(graph)), len(graph.accounts)) == (edges, vertices)


def test_a_complete_graph_in_metis(read):
    assert count_cliques(read("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n")).by_size == {4: 1}


def as_metis(network, path):
    lines = (" ".join(str(other + 1) for other in network[node]) for node in sorted(network))
    path.write_text(f"{len(network)} {network.number_of_edges()}\n" + "\n".join(lines) + "\n")


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "adjacency": nx.write_adjlist,
    "matrix": lambda network, path: np.savetxt(path, nx.to_numpy_array(network)),
    "named matrix": lambda network, path: nx.to_pandas_adjacency(network).to_csv(path),
    "node-link": lambda network, path: path.write_text(json.dumps(nx.node_link_data(network))),
    "igraph gml": lambda network, path: igraph.Graph.from_networkx(network).write_gml(str(path)),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", [*WRITERS, "metis"])
def test_what_other_libraries_write(tmp_path, name, seed):
    network = nx.gnp_random_graph(12, 0.25, seed=seed, directed=name != "metis")
    WRITERS.get(name, as_metis)(network, tmp_path / "graph")
    first = int(name in ("metis", "matrix"))
    expected = sorted(f"{s + first}>{t + first}" for s, t in network.to_directed().edges)
    assert edges_of(load_graph(tmp_path / "graph")) == expected


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_names_times_and_undirected_edges(tmp_path, write):
    network = nx.MultiDiGraph()
    network.add_edge('Café "A"', "B & C", time="2024-05-13 09:00", amount=5.5)
    network.add_edge("B & C", 'Café "A"', time="2024-05-13 10:00", amount=5.0)
    write(network, tmp_path / "graph")
    graph = load_graph(tmp_path / "graph")
    assert graph.accounts.to_pylist() == list(network)
    assert graph.details["amount"].to_pylist() == [5.5, 5]
    assert [count_cycles(graph, window=w).total for w in ("1h", "59m")] == [1, 0]
    write(nx.path_graph("123"), tmp_path / "graph")
    graph = load_graph(tmp_path / "graph")
    assert (" ".join(edges_of(graph)), graph.directed) == (PATH, False)


@pytest.mark.parametrize(
    "text",
    [
        "source,target\nOak Ltd,Elm\u00a0Ltd\nElm Ltd,Ash Ltd\nAsh Ltd,Oak Ltd\n",
        "Oak Ltd\tElm\u00a0Ltd\nElm Ltd\u200b\tAsh Ltd\nAsh Ltd\tOak Ltd\n",
        "Owners\n\nFrom;To\nOak Ltd;Elm Ltd\n;\nElm Ltd;Ash Ltd\nAsh Ltd;Oak Ltd\n",
        "kind,to,from\nx,Elm Ltd,Oak Ltd\n# note\nx,Ash Ltd,Elm\u00a0Ltd\nx,Oak Ltd,Ash Ltd\n",
        '"Oak Ltd" "Elm Ltd" {}\n"Elm Ltd" "Ash Ltd" {}\n"Ash Ltd" "Oak Ltd" {}\n',
    ],
)
def test_tables_without_times_get_the_same_care(read, text):
    assert ",".join(edges_of(read(text))) == RING


@pytest.mark.parametrize(
    ("text", "told", "option", "edges"),
    [
        ("a,NULL\nNULL,b\nb,a\n", "in 2 of the edges", {"null_words": ""}, "NULL>b a>NULL b>a"),
        ("0xAB b\nb 0xab\n", "several ways", {"normalize_accounts": True}, "0xab>b b>0xab"),
        (
            "payer,merchant,weight\n1,2,5\n2,1,5\n",
            "separate_sides=True",
            {"separate_sides": True},
            "source:1>target:2 source:2>target:1",
        ),
        ("from,to,status\na,b,ok\nb,a,Failed\n", "drop_failed=", {"drop_failed": "status"}, "a>b"),
        ("a b knows\nb c likes\n", "words after the second", {"graph_format": "edges"}, "a>b b>c"),
        (
            "1 2 3\n2 3 1\n3 1 2\n",
            "graph_format='adjacency'",
            {"graph_format": "adjacency"},
            "1>2 1>3 2>1 2>3 3>1 3>2",
        ),
        ("0 5 0\n0 0 7\n9 0 0\n", "adjacency matrix", {"graph_format": "matrix"}, "1>2 2>3 3>1"),
        ("4 3\n1 2\n2 3\n3 4\n", "may count", {"graph_format": "edges"}, "1>2 2>3 3>4 4>3"),
    ],
)
def test_a_doubt_is_told_once_and_its_option_settles_it(read, text, told, option, edges):
    needed = {"target_column": "merchant"} if "merchant" in text else {}
    with pytest.warns(EddylineWarning, match=told) as caught:
        read(text, **needed)
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert " ".join(edges_of(read(text, **needed, **option))) == edges


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Firm A Firm B {}\nFirm B Firm C {}\nFirm C Firm A {}\n", "line 1: there are more than"),
        ("Ann Bob\nAnn Cy\nBob Lee Ann\n", "line 3: there are more than two names"),
        ("4 5\n2 3 4\n1 3\n1 2 4\n1\n", "should, as METIS, list 5 edges"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "the end '2', which is no node"),
        ("#REF!,1,0\n0,0,1\n1,0,0\n", "holds what is no number"),
        (",a,b\na,0,1\nc,1,0\n", "has a column 'b', and no such row"),
        ("graph [ node [ id 1 ]", "the GML is cut short"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml/>', "has a DTD"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text", ["a b 20240513\nb a 20240514\n", "a b 2024-05-13 09:00\nb a 2024-05-14 08:00\n"]
)
def test_the_times_of_an_edge_list(read, text):
    assert [count_cycles(read(text), window=w).total for w in ("22h", "24h")] == [0, 1]
    assert count_cycles(read(text), window="23h").total == (":" in text)


@pytest.mark.parametrize("size", [3, 5, 7])
def test_a_square_array_is_an_adjacency_matrix(size):
    ring = np.roll(np.eye(size), 1, axis=1)
    names = list("abcdefg"[:size])
    for matrix in (ring, ring.astype(bool), ring.tolist(), pd.DataFrame(ring * 9, names, names)):
        assert count_cycles(matrix).by_size == {size: 1}


def test_a_square_array_that_may_be_rows():
    assert edges_of(load_graph(np.array([[1, 2, 10], [2, 3, 20], [3, 1, 30]]))) == [
        "1>2",
        "2>3",
        "3>1",
    ]
    with pytest.warns(EddylineWarning, match="graph_format='matrix'"):
        load_graph(np.array([[0, 1], [0, 0]]))
    assert edges_of(load_graph(np.array([[0, 1], [0, 0]]), graph_format="matrix")) == ["0>1"]


def test_a_frame_is_recognised_as_a_file_is():
    frame = pd.DataFrame(
        {
            "Payer": ["a", 7],
            "Payee": [7, "a"],
            "Date": ["13/05/2024 09:00", "13/05/2024 10:00"],
            "Amount": ["1,200.50", "7"],
            "kind": ["x", "y"],
        }
    )

    graph = load_graph(frame, further=True)
    assert count_cycles(graph, temporal=True, window="1h").total == 1
    assert graph.details["amount"].to_pylist() == [1200.5, 7]
    assert graph.details["kind"].to_pylist() == ["x", "y"]


def test_several_files_and_folders_make_one_graph(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/0.csv").write_text("from,to,date\na,b,2024-05-13 09:00\n")
    (tmp_path / "parts/1.json").write_text('{"from": "b", "to": "c", "date": "2024-05-13 10:00"}')
    (tmp_path / "last.txt").write_text("C a 2024-05-13T11:00\n")
    command = ("cycles", tmp_path / "parts", tmp_path / "last.txt", "--temporal", "--json")
    assert json.loads(in_process(*command))["total"] == 0
    assert json.loads(in_process(*command, "--normalize-accounts"))["by_size"] == {"3": 1}
