import json
import random
from collections import Counter
from itertools import combinations, islice, product

import igraph
import networkx as nx
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from eddyline._core.graphs import kernels
from eddyline.errors import SettingsError
from eddyline.graphs import core_numbers, count_cliques, count_triangles, find_cliques, load_graph
from eddyline.graphs.choices import ORDERS, SET_FORMS
from tests.support import eddyline, public_data

# Roaring bitmaps use none of our kernels.
ALGEBRAS = [
    {"sets": sets, "kernel": kernel}
    for sets, kernel in product(SET_FORMS, kernels())
    if sets != "roaring" or kernel == "portable"
]
KITE = [*combinations("abcd", 2), ("d", "e"), ("e", "d"), ("f", "f")]


def as_sorted(cliques):
    return sorted(map(sorted, cliques))


@pytest.mark.parametrize("order", ORDERS)
def test_cliques_are_those_of_networkx_and_igraph(order):
    for seed in range(15):
        network = nx.gnp_random_graph(40, random.Random(seed).uniform(0.05, 0.6), seed=seed)
        graph = load_graph(network)
        maximal = as_sorted(nx.find_cliques(network))
        assert as_sorted(find_cliques(graph, min_size=1, order=order)) == maximal
        sizes = Counter(len(clique) for clique in maximal if len(clique) >= 2)
        assert count_cliques(graph, order=order).by_size == sizes

        fours = as_sorted(igraph.Graph(list(network.edges)).cliques(4, 4))
        assert as_sorted(find_cliques(graph, size=4, order=order)) == fours
        assert count_cliques(graph, size=4, order=order).total == len(fours)

        around = [sorted(set.intersection(*(set(network[v]) for v in four))) for four in fours]
        stars = find_cliques(graph, size=4, stars=True, order=order).table().to_pylist()
        found = sorted((sorted(star["accounts"]), sorted(star["satellites"])) for star in stars)
        assert found == [star for star in zip(fours, around, strict=True) if star[1]]


@pytest.mark.parametrize("sets", SET_FORMS)
def test_an_endless_search_can_be_limited_or_left(sets):
    graph = load_graph(nx.complete_multipartite_graph(*[3] * 40))
    counts = count_cliques(graph, limit=1000, sets=sets)
    assert (counts.by_size, counts.truncated) == ({40: 1000}, True)
    with find_cliques(graph, sets=sets) as cliques:
        assert [len(clique) for clique in islice(cliques, 3)] == [40] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 3, "min_size": 2}, "does not go with a size"),
        ({"stars": True}, "need the size"),
        ({"size": 0}, "whole number from 1"),
        ({"kernel": "mmx"}, "kernel 'mmx' is not one of auto.*portable"),
        ({"sets": "bitset"}, "at most 131,072 accounts"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(SettingsError, match=message):
        find_cliques(scipy.sparse.coo_array((200_000, 200_000)), **options)


@pytest.fixture
def kite(tmp_path):
    rows = [f"{a},{b},2024-03-{day:02}\n" for day, (a, b) in enumerate(KITE, 1)]
    (tmp_path / "kite.csv").write_text("source,target,timestamp\n" + "".join(rows))
    return tmp_path / "kite.csv"


@pytest.mark.parametrize(
    ("options", "by_size"),
    [
        ([], {"2": 1, "4": 1}),
        (["--min-size", 1], {"1": 1, "2": 1, "4": 1}),
        (["--size", 3, "--sets", "roaring"], {"3": 4}),
        (["--min-size", 1, "--since", "2024-03-04", "--until", "2024-03-06"], {"3": 1}),
    ],
)
def test_the_command_counts(kite, options, by_size):
    answer = json.loads(eddyline("cliques", kite, "--json", *options).stdout)
    assert answer == {"total": sum(by_size.values()), "by_size": by_size, "truncated": False}


def test_the_command_lists(kite, tmp_path):
    eddyline("cliques", kite, "--list", tmp_path / "out.parquet")
    listed = pq.read_table(tmp_path / "out.parquet")["accounts"].to_pylist()
    assert as_sorted(listed) == [list("abcd"), list("de")]


# Maximal cliques, the largest of them, triangles and degeneracy.
FIGURES = {
    "ca-GrQc.txt.gz": (3_905, 44, 48_260, 43),
    "ca-HepPh.txt.gz": (14_937, 239, 3_358_499, 238),
    "ca-AstroPh.txt.gz": (36_427, 57, 1_351_441, 56),
    "email-Enron.txt.gz": (226_859, 20, 727_044, 43),
    "email-Eu-core.txt.gz": (42_709, 18, 105_461, 34),
    "p_hat300-1.clq": (58_176, 8, 82_394, 49),
    "hamming6-2.clq": (1_281_402, 32, 30_720, 57),
    "keller4.clq": (10_284_321, 11, 216_597, 102),
}
MILLIONS = [name for name, (cliques, *_) in FIGURES.items() if cliques > 1_000_000]


def figures(graph, **algebra):
    cliques = count_cliques(graph, **algebra)
    triangles = count_triangles(graph, **algebra)["triangles"].to_numpy().sum() // 3
    degeneracy = core_numbers(graph)["core"][0].as_py()
    return cliques.total, max(cliques.by_size), triangles, degeneracy


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.full_size) if n in MILLIONS else n for n in FIGURES],
)
def test_known_figures_with_every_form_and_kernel(name):
    graph = load_graph(public_data(f"graphs/{name}"))
    for algebra in ALGEBRAS:
        assert figures(graph, **algebra) == FIGURES[name], algebra


@pytest.mark.parametrize("name", MILLIONS)
def test_known_figures_of_millions_of_cliques(name):
    assert figures(load_graph(public_data(f"graphs/{name}"))) == FIGURES[name]


@pytest.mark.parametrize(
    ("name", "size", "total"),
    [
        ("chesapeake.mtx", None, 139),
        ("email-Eu-core.txt.gz", 4, 423_750),
        ("email-Eu-core.txt.gz", 5, 1_222_005),
        ("email-Enron.txt.gz", 4, 2_341_639),
    ],
)
def test_known_counts_by_igraph(name, size, total):
    graph = load_graph(public_data(f"graphs/{name}"))
    assert find_cliques(graph, size=size).table().num_rows == total
    for algebra in ALGEBRAS:
        assert count_cliques(graph, size=size, **algebra).total == total, algebra
