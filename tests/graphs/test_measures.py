import json
import statistics
from itertools import combinations

import networkx as nx
import pyarrow.csv
import pytest

from eddyline import graphs
from eddyline.errors import InputError, SettingsError
from eddyline.graphs.choices import CLUSTER_METHODS, ORDERS, SET_FORMS, SIMILARITIES
from tests.support import eddyline

NETWORKS = [
    *(nx.gnp_random_graph(50, density, seed=1) for density in (0.03, 0.1, 0.5)),
    *(nx.powerlaw_cluster_graph(70, 3, 0.6, seed=seed) for seed in range(2)),
    nx.cycle_graph(9),
]


def as_dict(table):
    return dict(zip(*table.to_pydict().values(), strict=True))


def expected_scores(network, similarity, pairs):
    by_networkx = {
        "jaccard": nx.jaccard_coefficient,
        "adamic-adar": nx.adamic_adar_index,
        "resource-allocation": nx.resource_allocation_index,
        "preferential-attachment": nx.preferential_attachment,
    }
    if similarity in by_networkx:
        return [score for _, _, score in by_networkx[similarity](network, pairs)]
    by_definition = {
        "overlap": lambda a, b: len(a & b) / min(len(a), len(b)) if a and b else 0,
        "common-neighbours": lambda a, b: len(a & b),
        "total-neighbours": lambda a, b: len(a | b),
    }
    return [by_definition[similarity](set(network[u]), set(network[v])) for u, v in pairs]


def groups_of(clusters):
    return sorted(map(sorted, nx.utils.groups(as_dict(clusters.table)).values()))


@pytest.mark.parametrize("network", NETWORKS)
def test_triangles_and_cores(network):
    for sets in SET_FORMS:
        assert as_dict(graphs.count_triangles(network, sets=sets)) == nx.triangles(network)
    assert as_dict(graphs.core_numbers(network)) == nx.core_number(network)
    assert as_dict(graphs.core_numbers(network, min_core=3)).keys() == set(nx.k_core(network, 3))


@pytest.mark.parametrize("network", NETWORKS)
def test_orders(network):
    orders = {by: graphs.order_accounts(network, order=by)["account"].to_pylist() for by in ORDERS}
    assert orders["degree"] == sorted(network, key=network.degree)
    assert orders["triangles"] == sorted(network, key=nx.triangles(network).get)

    def most_later(order):
        assert sorted(order) == sorted(network)
        return max(len(set(network[v]) & set(order[at:])) for at, v in enumerate(order))

    degeneracy = max(nx.core_number(network).values())
    assert most_later(orders["degeneracy"]) == degeneracy
    assert most_later(orders["approximate-degeneracy"]) <= 2.2 * degeneracy


@pytest.mark.parametrize("similarity", SIMILARITIES)
def test_similarity(similarity):
    for network in NETWORKS:
        pairs = list(combinations(network, 2))
        expected = pytest.approx(expected_scores(network, similarity, pairs))
        for sets in SET_FORMS:
            scored = graphs.score_pairs(network, pairs, similarity=similarity, sets=sets)
            assert scored["score"].to_pylist() == expected
        edges = sorted(expected_scores(network, similarity, network.edges), reverse=True)
        scores = graphs.score_pairs(network, similarity=similarity)["score"].to_pylist()
        assert scores == pytest.approx(edges)


@pytest.mark.parametrize("similarity", SIMILARITIES)
@pytest.mark.parametrize("top", [7, 10_000])
def test_predicted_links_are_the_best_of_all_missing_edges(similarity, top):
    for network in NETWORKS:
        scores = filter(None, expected_scores(network, similarity, list(nx.non_edges(network))))
        links = graphs.predict_links(network, top=top, similarity=similarity, threads=3)
        sources, targets, found = links.to_pydict().values()
        pairs = list(zip(sources, targets, strict=True))
        assert found == pytest.approx(sorted(scores, reverse=True)[:top])
        assert found == pytest.approx(expected_scores(network, similarity, pairs))
        assert len(set(map(frozenset, pairs)) - set(map(frozenset, network.edges))) == len(pairs)
        assert links == graphs.predict_links(network, top=top, similarity=similarity, threads=1)


def test_held_out_edges_are_found_only_where_there_is_structure():
    caves = graphs.link_accuracy(nx.caveman_graph(20, 10), hold_out=0.1)
    assert (caves.held_out, caves.hits, caves.precision, caves.recall) == (90, 90, 1, 1)
    few = graphs.link_accuracy(nx.caveman_graph(20, 10), top=9)
    assert (few.precision, few.recall) == (1, 0.1)
    assert graphs.link_accuracy(nx.gnm_random_graph(200, 900, seed=1)).precision < 0.1
    with pytest.raises(InputError, match="too few"):
        graphs.link_accuracy([(1, 2)])


@pytest.mark.parametrize(("similarity", "least"), [("jaccard", 0.15), ("common-neighbours", 2)])
def test_jarvis_patrick(similarity, least):
    for network in NETWORKS:
        scores = zip(
            network.edges, expected_scores(network, similarity, network.edges), strict=True
        )
        kept = nx.restricted_view(network, [], [edge for edge, score in scores if score < least])
        found = graphs.find_clusters(
            network, method="jarvis-patrick", similarity=similarity, min_similarity=least
        )
        assert groups_of(found) == sorted(map(sorted, nx.connected_components(kept)))


@pytest.mark.parametrize(
    ("method", "theirs", "network"),
    [
        ("louvain", nx.community.louvain_communities, nx.powerlaw_cluster_graph(400, 3, 0.5, 1)),
        ("louvain", nx.community.louvain_communities, nx.ring_of_cliques(60, 4)),
        (
            "label-propagation",
            nx.community.asyn_lpa_communities,
            nx.planted_partition_graph(12, 25, 0.4, 0.01, seed=1),
        ),
    ],
)
def test_seeded_methods_match_networkx_in_modularity(method, theirs, network):
    ours = [graphs.find_clusters(network, method=method, seed=seed) for seed in range(8)]
    expected = [nx.community.modularity(network, theirs(network, seed=seed)) for seed in range(8)]
    mean = statistics.mean(clusters.modularity for clusters in ours)
    assert mean == pytest.approx(statistics.mean(expected), abs=0.015)
    assert ours[0].modularity == pytest.approx(nx.community.modularity(network, groups_of(ours[0])))
    assert ours[0] == graphs.find_clusters(network, method=method, seed=0, threads=1)


def test_the_seed_matters():
    assert graphs.find_clusters(NETWORKS[1], seed=1) != graphs.find_clusters(NETWORKS[1], seed=2)


@pytest.mark.parametrize("accounts", [0, 3])
def test_a_graph_without_edges(accounts):
    graph = graphs.load_graph(nx.empty_graph(accounts))
    for method in CLUSTER_METHODS:
        assert graphs.find_clusters(graph, method=method).count == accounts
    for order in ORDERS:
        assert graphs.order_accounts(graph, order=order).num_rows == accounts
    assert graphs.score_pairs(graph).num_rows == graphs.predict_links(graph).num_rows == 0
    assert graphs.count_cliques(graph, min_size=1).total == accounts


def test_unknown_names_are_refused():
    with pytest.raises(SettingsError, match="no account 3"):
        graphs.score_pairs([(1, 2)], [(1, 3)])
    with pytest.raises(SettingsError, match="'cosine' is not one of jaccard"):
        graphs.predict_links([(1, 2)], similarity="cosine")


@pytest.fixture
def bow(tmp_path):
    (tmp_path / "bow").write_text("a b\nb c\nc a\nc d\nd e\ne f\nf d\nf \x1b[2J\n")
    return tmp_path / "bow"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["triangles"], {"total": 2}),
        (["cores", "--min-core", 2], {"degeneracy": 2, "rows": 6}),
        (["orders", "--top", 1], {"top": [{"rank": 1, "account": "\x1b[2J"}]}),
        (
            ["similarity", "--pair", "a", "d"],
            {"top": [{"source": "a", "target": "d", "score": 0.25}]},
        ),
        (["links", "--hold-out", 0.25], {"held_out": 2}),
        (["clusters"], {"clusters": 2}),
    ],
)
def test_the_command(bow, arguments, expected):
    answer = json.loads(eddyline("graph", *arguments, bow, "--json").stdout)
    assert {name: answer[name] for name in expected} == expected


def test_the_command_prints_safely_and_writes_all_rows(bow, tmp_path):
    assert "'\\x1b[2J'" in eddyline("graph", "cores", bow).stdout
    eddyline("graph", "triangles", bow, "-o", tmp_path / "out.csv")
    assert pyarrow.csv.read_csv(tmp_path / "out.csv")["triangles"].to_pylist() == [1] * 6 + [0]
    refused = eddyline("graph", "cores", bow, "--method", "louvain", status=2)
    assert "--method is not an option of cores" in refused.stderr
