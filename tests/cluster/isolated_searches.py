import json
import random
from itertools import permutations

import dask
import networkx as nx
import numpy as np
import pytest

from eddyline import count_matches, find_matches
from eddyline.cluster import search
from eddyline.cluster.connection import ClusterError, connect
from eddyline.cluster.shares import Share
from eddyline.errors import EddylineWarning, SettingsError
from eddyline.graphs import (
    count_cliques,
    count_cycles,
    count_motifs,
    count_temporal_motifs,
    find_cliques,
    find_cycles,
    load_graph,
)
from tests.support import eddyline

rng = random.Random(1)
TIMED = load_graph([(rng.randrange(30), rng.randrange(30), rng.randrange(900)) for _ in range(400)])


def one_root(vertices):
    """Each subset of the vertices from 2 on makes a cycle through 0."""
    onward = [(i, j) for i in range(1, vertices) for j in [0, *range(i + 1, vertices)]]
    return load_graph([(0, 1), *onward])


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr(search, "task_seconds", lambda *_: 0.005)


@pytest.mark.parametrize(
    "options",
    [
        {"max_length": 4, "loops": True},
        {"max_length": 1, "loops": True},
        {"window": 90, "min_length": 3},
        {"temporal": True, "window": 300, "algorithm": "read-tarjan", "through": 3},
    ],
)
def test_cycles(client, options):
    assert count_cycles(TIMED, cluster=client, **options) == count_cycles(TIMED, **options)
    expected = sorted(find_cycles(TIMED, **options))
    assert expected
    assert sorted(find_cycles(TIMED, cluster=client, **options)) == expected


@pytest.mark.parametrize("options", [{}, {"size": 4}, {"size": 3, "stars": True}])
def test_cliques(client, options):
    assert count_cliques(TIMED, cluster=client, **options) == count_cliques(TIMED, **options)
    listed = find_cliques(TIMED, cluster=client, **options)
    assert sorted(map(sorted, listed)) == sorted(map(sorted, find_cliques(TIMED, **options)))


def test_motifs(client):
    for options in ({"size": 3}, {"size": 4}, {"size": 4, "by_account": True}):
        assert count_motifs(TIMED, cluster=client, **options) == count_motifs(TIMED, **options)
    assert count_temporal_motifs(TIMED, window=200, cluster=client) == count_temporal_motifs(
        TIMED, window=200
    )


def test_matches(client):
    pattern = "MATCH (a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE x.timestamp < y.timestamp WITHIN 300s"
    assert count_matches(TIMED, pattern, cluster=client) == count_matches(TIMED, pattern)
    expected = sorted(map(str, find_matches(TIMED, pattern)))
    assert len(expected) > 50
    assert sorted(map(str, find_matches(TIMED, pattern, cluster=client))) == expected


def test_a_graph_without_cycles(client):
    assert count_cycles(nx.path_graph(3, nx.DiGraph), cluster=client).total == 0


def test_a_limit_is_exact(client):
    cycles = count_cycles(TIMED, max_length=4).total
    for limit in (0, cycles // 2, cycles):
        listing = find_cycles(TIMED, max_length=4, limit=limit, cluster=client)
        assert len(set(listing)) == listing.counts.total == limit
        assert listing.counts.truncated == (limit < cycles)


def test_one_heavy_root_is_searched_by_both_workers(client):
    def tasks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    before = tasks_done()
    assert count_cycles(one_root(26), through=0, cluster=client).total == 2**24
    assert all(done - before[worker] >= 3 for worker, done in tasks_done().items())


def test_a_killed_worker_loses_and_repeats_nothing(client, kill_a_worker):
    subsets, killed = [], False
    listing = find_cycles(one_root(23), through=0, cluster=client)
    for batch in listing.batches():
        # Each cycle as the bits of its vertices.
        accounts = batch["accounts"]
        subsets.append(np.add.reduceat(1 << accounts.values.to_numpy(), accounts.offsets[:-1]))
        killed = killed or (len(subsets) > 20 and kill_a_worker())
    assert killed
    assert np.array_equal(np.sort(np.concatenate(subsets)), 4 * np.arange(2**21) + 3)
    assert listing.counts.total == 2**21


def test_a_dropped_listing_leaves_nothing_on_the_cluster(client):
    with find_cycles(list(permutations(range(30), 2)), cluster=client) as endless:
        next(endless)
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any(name.startswith("eddyline") for names in plugins.values() for name in names)


def test_the_command_takes_an_address_or_starts_workers(client, tmp_path):
    (tmp_path / "edges").write_text("a b\nb c\nc a\nb a\n")
    for command, cluster, total in [
        ("cycles", client.scheduler.address, 2),
        ("motifs", "local:1", 1),
    ]:
        result = eddyline(command, tmp_path / "edges", "--json", "--cluster", cluster)
        assert (json.loads(result.stdout)["total"], result.stderr) == (total, "")


def test_mistakes(client):
    for cluster in ("local:0", "local", "nonsense", "inproc://a/1/2", 7):
        with pytest.raises(SettingsError, match="cluster"):
            count_cycles(TIMED, cluster=cluster)
    with pytest.raises(SettingsError, match="not v-fec"):
        count_cycles(TIMED, cluster=client, algorithm="v-fec")
    with pytest.warns(EddylineWarning, match="threads is not used"):
        count_cliques(TIMED, cluster=client, threads=2)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "200ms"}),
        pytest.raises(ClusterError, match="cannot reach"),
    ):
        count_cycles(TIMED, cluster="tcp://127.0.0.1:1")


@pytest.mark.full_size
def test_a_lost_scheduler_is_an_error(isolated):
    with connect("local:1", threads=1) as own:
        endless = find_cycles(list(permutations(range(30), 2)), cluster=own).batches()
        next(endless)
        own.cluster.close()
        with pytest.raises(ClusterError, match="scheduler was lost"):
            for _ in endless:
                pass


def test_shares_are_dealt_whole():
    share = Share([(0, 7), (20, 21), (30, 33)], [[n] for n in range(5)])
    for parts in range(1, 20):
        dealt = share.deal(parts)
        roots = [root for part in dealt for span in part.roots for root in range(*span)]
        assert sorted(roots) == [*range(7), 20, 30, 31, 32]
        assert sorted(branch for part in dealt for branch in part.branches) == share.branches
        assert min(parts, 5) <= len(dealt) <= parts
