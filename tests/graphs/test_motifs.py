import json
from math import comb

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline.errors import InputError, SettingsError
from eddyline.graphs import Graph, count_motifs, count_temporal_motifs
from tests.support import eddyline, in_process, public_data


@pytest.mark.parametrize("size", [3, 4])
def test_shapes_are_those_of_igraph(size):
    for seed in range(5):
        network = nx.gnm_random_graph(40, 60 + 80 * seed, seed=seed)
        theirs = igraph.Graph.from_networkx(network).motifs_randesu(size)
        motifs = count_motifs(network, size=size, by_account=True)
        assert list(motifs.by_shape.values()) == [count for count in theirs if count == count]
        for shape, count in motifs.by_shape.items():
            assert motifs.by_account[shape].to_numpy().sum() == size * count


def test_known_counts():
    motifs = count_motifs(public_data("graphs/ca-GrQc.txt.gz"), size=4)
    assert list(motifs.by_shape.values()) == [405_750, 553_322, 628_366, 1_115, 65_717, 329_297]
    assert count_temporal_motifs(public_data("temporal/CollegeMsg.txt.gz"), window="1h").grid == [
        [126693, 75319, 2663, 2050, 132203, 184137],
        [92053, 64324, 2309, 1657, 109701, 125024],
        [81514, 84982, 134875, 157498, 1936, 2503],
        [160934, 79499, 276986, 136796, 2595, 2440],
        [170110, 149986, 111083, 132038, 113092, 133767],
        [278779, 156065, 244621, 129349, 131496, 188240],
    ]


@pytest.mark.full_size
def test_a_hubs_stars_pass_64_bits():
    leaves = 5_000_000
    ends = np.arange(leaves + 1, dtype=np.uint32)
    star = Graph(pa.array(ends), np.zeros(leaves, np.uint32), ends[1:])
    motifs = count_motifs(star, size=4, by_account=True)
    assert motifs.total == motifs.by_account["star"][0].as_py() == comb(leaves, 3) > 2**64


def test_the_window_includes_its_end_and_ties_go_by_file_order():
    rows = [("b", "c", 10), ("a", "b", 0), ("c", "a", 10), ("a", "a", 5)]
    assert count_temporal_motifs(rows, window=10).grid[1][3] == 1
    assert count_temporal_motifs(rows[::-1], window=10).grid[2][4] == 1
    assert count_temporal_motifs(rows, window=9).total == 0


def test_mistakes():
    with pytest.raises(SettingsError, match="3 or 4"):
        count_motifs([(1, 2)], size=5)
    with pytest.raises(InputError, match="needs a time"):
        count_temporal_motifs([(1, 2)], window=5)


def test_the_command(tmp_path):
    path, out = tmp_path / "edges", tmp_path / "out.parquet"
    path.write_text("a b 1700000001\nb c 1700000002\nc a 1700000003\nc d 1700000004\n")
    answer = json.loads(in_process("motifs", path, "--json", "-o", out))
    assert answer == {"total": 3, "by_shape": {"path": 2, "triangle": 1}}
    assert pq.read_table(out).to_pylist()[-1] == {"account": "d", "path": 2, "triangle": 0}
    assert in_process("motifs", path, "--temporal", "--window", "2s").endswith("total 1\n")
    assert "need both" in eddyline("motifs", path, "--temporal", status=2).stderr
