import gzip

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from eddyline.errors import InputError, SettingsError
from eddyline.graphs import count_cycles, find_cycles, load_graph

MATRIX = "%%MatrixMarket matrix "


def edges_of(graph):
    names = graph.accounts.to_pylist()
    return " ".join(
        f"{names[s]}>{names[t]}" for s, t in zip(graph.sources, graph.targets, strict=True)
    )


def seconds_of(graph):
    times = graph.details.get("timestamp")
    return times and [time.timestamp() for time in times.to_pylist()]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "graph").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_graph(tmp_path / "graph", **options)

    return read


@pytest.mark.parametrize(
    ("text", "edges", "seconds"),
    [
        ("", "", None),
        ("# only, a comment\n", "", None),
        ("# SNAP\r\n007\t7\r\n\r\n7  007 # back\r\n", "007>7 7>007", None),
        ("1 2\r2 3\r", "1>2 2>3", None),
        ("ann bob\nbob cy", "ann>bob bob>cy", None),
        ("Ann Lee\tBob\nBob\tCy Young\n", "Ann Lee>Bob Bob>Cy Young", None),
        ("1 2 {'weight': 1, 'x': 2}\n2 3 {}\n", "1>2 2>3", None),
        ("0xa1 0xb2\n0xc3 0xd4\n", "0xa1>0xb2 0xc3>0xd4", None),
        ("a b\nc 1\n", "a>b c>1", None),
        ('{"source": "a", "target": "b"}\n', "a>b", None),
        ('{"source": "a", "target": "b", "timestamp": 4}\n', "a>b", [4]),
        ("Bank statement\n\nsender,receiver,date,amount\na,b,1970-01-02,5\n", "a>b", [86400]),
        ("Report,,\n,,\nsource,target,time\n1,2,100\n", "1>2", [100]),
        ("sep=,\nsource,target,time\n1,2,100\n", "1>2", [100]),
        ("# source target time\n1 2 100\n", "1>2", [100]),
        ("1 2 5\n2 3 6\n", "1>2 2>3", [5, 6]),
        ("6,2,4,1289241911.5\n", "6>2", [1289241911.5]),
        ("a,b,1289241911,20\n", "a>b", [1289241911]),
        ("a;b;1970-01-01 00:01:00\n", "a>b", [60]),
        ("Source,Target\na,b\n", "a>b", None),
        ("weight,to,from\n3,a,b\n", "b>a", None),
        ("left,right\n1,2\n", "1>2", None),
        ('"from","to"\n"Lee, Ann", "B"\n', "Lee, Ann>B", None),
        ("source,target,timestamp\na,b,9\nb,c,8\n", "b>c a>b", [8, 9]),
        ("% asym positive\n% 1 2 2\n1 2 5\n", "1>2", None),
        ("% asym positive\n1 2\t5\t77\n", "1>2", [77]),
        ("% sym unweighted\n1 2\n3 3\n", "1>2 2>1 3>3", None),
        ("% bip unweighted\n1 1\n", "left:1>right:1 right:1>left:1", None),
        (MATRIX + "coordinate real general\n%\n3 3 2\n1 2 .5\n3 1 1\n", "1>2 3>1", None),
        (MATRIX + "coordinate pattern symmetric\n2 2 1\n2 1\n", "2>1 1>2", None),
        (MATRIX + "array real general\n2 2\n0\n1.5\n0\n0\n", "2>1", None),
        (MATRIX + "array real symmetric\n2 2\n0\n1\n1\n", "2>1 1>2 2>2", None),
        ("c\nc hello\np edge 3 1\nn 1 2\ne 1 3\n", "1>3 3>1", None),
        ("p sp 2 1\na 1 2 40\n", "1>2", None),
        ('*Vertices 2\n2 "B b" .1\n1 A\n*Arcs\n1 2 1\n*Edges\n2 2\n', "A>B b B b>B b", None),
        ("*vertices 3\n1 x\n2 x\n3 y\n*edges\n1 2\n", "1>2 2>1", None),
        ("*Vertices 3\n*Arcslist\n1 2 3\n2\n3 1\n", "1>2 1>3 3>1", None),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "1>2", None),
        ("*Partition p\n*Vertices 1\n5\n*Network n\n*Vertices 2\n*Arcs\n2 1\n", "2>1", None),
    ],
)
def test_files_need_no_options(read, text, edges, seconds):
    graph = read(text)
    assert (edges_of(graph), seconds_of(graph)) == (edges, seconds)


def test_compressed_text_with_a_byte_order_mark(read):
    assert edges_of(read(gzip.compress("\ufeff1 2\n".encode()))) == "1>2"


def test_options_name_the_columns_and_the_format(read):
    assert edges_of(read("a,b,c\nx,y,z\n", source_column="c", target_column="a")) == "z>x"
    graph = read("5 1 2\n", source_column="2", target_column="3", time_unit="ms")
    assert (edges_of(graph), seconds_of(graph)) == ("1>2", [0.005])
    assert edges_of(read("1 2 a b c d\n", graph_format="edges")) == "1>2"


def test_a_long_file_keeps_its_line_numbers(read):
    with pytest.raises(InputError, match="line 1000002: expected a source and a target"):
        read("from,to\n" + "12345,67890\n" * 1_000_000 + "3\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n\n3\n", "line 3: expected a source and a target: '3'"),
        ("1,2\n,3\n", "line 2: expected a source"),
        ('1,2\n"3,4\n5,6\n', "line 2: a quote is open"),
        (MATRIX + "coordinate real general\n2 3 0\n", "must be square"),
        (MATRIX + "coordinate real general\n2 2 2\n1 2 1\n", "should have 2 entries, and has 1"),
        (MATRIX + "coordinate real general\n2 2 1\n0 1 1\n", "line 3: expected vertex numbers"),
        ("p edge 2 1\ne 1 x\n", "line 2: expected vertex numbers from 1 to 2"),
        ("p edge 99999999999 1\n", "line 1: expected a size"),
        ("*Network n\n*Arcs\n1 2\n", r"edges come before \*Vertices"),
        ("*Vertices 2\n*Arcslist\n1 2\n2 1 3\n", "line 4: expected vertex numbers"),
    ],
)
def test_a_bad_file_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_bad_time_matters_only_to_a_question_about_time(read):
    graph = read("1 2 5\n2 1 soon\n")
    assert count_cycles(graph).total == 1
    with pytest.raises(InputError, match="line 2: timestamp 'soon'"):
        count_cycles(graph, window="1h")


def test_parquet_without_times(tmp_path):
    pq.write_table(pa.table({"src": ["a"], "dst": ["b"]}), tmp_path / "edges.parquet")
    assert edges_of(load_graph(tmp_path / "edges.parquet")) == "a>b"


COLUMNS = {"source": [0, 1], "target": [1, 2]}


@pytest.mark.parametrize(
    "data",
    [
        [(0, 1), (1, 2)],
        np.array([[0, 1], [1, 2]], np.uint8),
        np.array([[0, 1, 0.5], [1, 2, 1.5]]),
        np.array([[7, 0, 1, 5, 9.5], [8, 1, 2, 6, 9.5]]),
        COLUMNS,
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        pd.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS),
        scipy.sparse.csr_array(([1, 1, 0], ([0, 1, 2], [1, 2, 0])), shape=(3, 3)),
        nx.DiGraph([(0, 1), (1, 2)]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_python_objects(data):
    graph = load_graph(data)
    assert (edges_of(graph), graph.accounts.to_pylist()) == ("0>1 1>2", [0, 1, 2])


def test_networkx_keeps_its_nodes_and_times():
    network = nx.MultiDiGraph([((0, 0), 1, {"time": 2}), (1, (0, 0), {"time": 1})])
    network.add_edge("1", (0, 0), time=0)
    (cycle,) = find_cycles(network, temporal=True, through=(0, 0))
    assert cycle.accounts == (1, (0, 0))


@pytest.mark.parametrize("empty", [[], np.empty((0, 3)), nx.DiGraph(), nx.Graph()])
def test_an_empty_graph_has_no_cycles(empty):
    assert count_cycles(empty).total == find_cycles(empty).table().num_rows == 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (5, "no path, table, array"),
        (np.zeros((2, 4)), r"rows must be \[source, target\]"),
        ([(1, 2), (3,)], "cannot make a graph of this list"),
        (np.array([[0.5, 1]]), "row 1 .* neither text nor an exact whole number"),
        ({"source": ["a", None], "target": ["b", "c"]}, "row 2 .* source is missing"),
        ({"a": [1], "b": [2], "c": [3]}, "found: a, b, c"),
        (scipy.sparse.csr_array((2, 3)), "must be square"),
    ],
)
def test_a_bad_object_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        load_graph(data)


def test_a_time_range_includes_both_ends():
    graph = load_graph([(1, 2, 10), (2, 3, 20), (3, 4, 30), (4, 5, 40)])
    assert edges_of(graph.between(20, "1970-01-01T00:00:30Z")) == "2>3 3>4"
    with pytest.raises(SettingsError, match="'soon'"):
        graph.between(until="soon")
