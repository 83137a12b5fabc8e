import os
import pickle
import random
import time
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice, permutations

import networkx as nx
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from eddyline.errors import InputError, SettingsError
from eddyline.graphs import count_cycles, find_cycles, load_graph
from eddyline.graphs.choices import CYCLE_ALGORITHMS
from tests.support import public_data

# More cycles than could ever be walked.
ENDLESS = list(permutations(range(30), 2))
RING = [("a", "b", 10), ("a", "b", 20), ("b", "c", 20), ("b", "c", 30), ("c", "a", 40)]


def from_least(cycle):
    least = cycle.index(min(cycle))
    return (*cycle[least:], *cycle[:least])


@pytest.mark.parametrize("algorithm", CYCLE_ALGORITHMS)
def test_simple_cycles_are_those_of_networkx(algorithm):
    for seed in range(30):
        network = nx.gnm_random_graph(11, 32, seed=seed, directed=True)
        network.add_edge(3, 3)
        longest = random.Random(seed).randint(2, 11)
        expected = [from_least(c) for c in nx.simple_cycles(network) if len(c) <= longest]
        found = find_cycles(network, max_length=longest, loops=True, algorithm=algorithm)
        assert sorted(from_least(cycle.accounts) for cycle in found) == sorted(expected)
        assert found.counts.total == len(expected)


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ({}, 1),
        ({"window": 30}, 2),
        ({"window": "20s"}, 1),
        ({"window": "19s"}, 0),
        ({"temporal": True}, 3),
        ({"temporal": True, "window": 20}, 1),
        ({"temporal": True, "through": "c"}, 3),
        ({"through": ("b", "c")}, 1),
        ({"min_length": 4}, 0),
        ({"max_length": 2}, 0),
    ],
)
def test_what_is_counted(options, total):
    assert count_cycles(RING, **options).total == total


def test_a_listing_has_the_users_own_ids_and_times():
    table = pa.table(
        {
            "id": ["t1", "t2", "t3"],
            "source": ["007", "7", "007"],
            "target": ["7", "007", "8"],
            "timestamp": ["2024-03-02", "2024-03-01", "2024-03-03"],
            "amount": [5.0, 6.0, 7.0],
        }
    )
    days = tuple(datetime(2024, 3, day, tzinfo=UTC) for day in (1, 2))
    assert list(find_cycles(table, temporal=True)) == [(("7", "007"), days, ("t2", "t1"), (6, 5))]
    assert find_cycles(table, temporal=True).table().to_pylist() == [
        {
            "length": 2,
            "accounts": ["7", "007"],
            "times": list(days),
            "ids": ["t2", "t1"],
            "amounts": [6, 5],
        }
    ]


def test_counts_do_not_wrap():
    edges = [(hop, (hop + 1) % 40, 10 * hop + copy) for hop in range(40) for copy in range(10)]
    assert count_cycles(edges, temporal=True).by_size == {40: 10**40}


def test_a_limit_ends_an_endless_search_and_says_so():
    counts = count_cycles(ENDLESS, limit=1000)
    assert (counts.total, counts.truncated) == (1000, True)
    assert not count_cycles(RING, limit=1).truncated
    shortest = count_cycles(ENDLESS, limit=500, algorithm="v-fec")
    assert shortest.by_size == {2: 435, 3: 65}


def cpu_seconds_in_a_pause():
    time.sleep(0.3)
    before = time.process_time()
    time.sleep(0.3)
    return time.process_time() - before


def test_a_listing_waits_for_its_reader_and_holds_up_no_other():
    with find_cycles(ENDLESS) as cycles:
        assert len(list(islice(cycles, 5))) == 5
        assert cpu_seconds_in_a_pause() < 0.1
        assert count_cycles(RING).total == 1
        with pytest.raises(SettingsError, match="read to its end"):
            _ = cycles.counts
    assert list(cycles) == []


def test_a_dropped_listing_stops():
    next(find_cycles(ENDLESS))
    assert cpu_seconds_in_a_pause() < 0.1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_used_graph_survives_fork_and_pickle():
    graph = load_graph(RING)
    assert count_cycles(graph).total == 1
    if (child := os.fork()) == 0:
        os._exit(count_cycles(graph, temporal=True).total)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
    assert count_cycles(pickle.loads(pickle.dumps(graph))).total == 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"temporal": True}, InputError, "needs a time for each edge"),
        ({"through": 9}, SettingsError, "no account 9"),
        ({"through": (1, 3)}, SettingsError, "no edge from 1 to 3"),
        ({"min_length": 4, "max_length": 3}, SettingsError, "maximum length"),
        ({"algorithm": "tiernan"}, SettingsError, "not one of auto, johnson"),
        ({"threads": 0}, SettingsError, "threads"),
        ({"limit": -1}, SettingsError, "limit"),
    ],
)
def test_bad_questions_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        find_cycles([(1, 2), (2, 3), (3, 1)], **options)


@pytest.mark.parametrize(
    ("name", "longest", "total"),
    [
        ("out.moreno_taro_taro", None, 21_671),
        ("moreno_sheep.edges", None, 19_727_891),
        ("epa.net", None, 142),
        ("p2p-Gnutella04.txt.gz", 6, 1_768),
        ("email-Eu-core.txt.gz", 3, 124_765),
        ("baywet.paj", 6, 193_333),
    ],
)
def test_published_counts_of_simple_cycles(name, longest, total):
    graph = load_graph(public_data(f"graphs/{name}"))
    for algorithm in CYCLE_ALGORITHMS if total < 10**6 else ["auto"]:
        assert count_cycles(graph, max_length=longest, algorithm=algorithm).total == total


@pytest.mark.parametrize(
    ("name", "temporal", "window", "total"),
    [
        ("CollegeMsg.txt.gz", False, "30m", 17_283),
        ("soc-sign-bitcoinotc.csv.gz", False, "6h", 12_431),
        ("sx-mathoverflow.txt.gz", False, "12h", 77_328),
        ("CollegeMsg.txt.gz", True, "2h", 82_239),
        ("email-Eu-core-temporal.txt.gz", True, "4h", 168_081),
        ("sx-mathoverflow.txt.gz", True, "24h", 68_750),
        ("soc-sign-bitcoinotc.csv.gz", True, "500h", 3_462_859),
        ("sx-mathoverflow.txt.gz", True, "96h", 755_715),
        ("email-Eu-core-temporal.txt.gz", True, "48h", 118_480_399),
        # The README has 1,817,664,787,561: the sum when each bundle wraps at 32 signed bits.
        ("CollegeMsg.txt.gz", True, "48h", 5_829_164_242_025),
    ],
)
def test_known_counts_of_cycles_in_time(name, temporal, window, total):
    graph = load_graph(public_data(f"temporal/{name}"))
    seconds = pc.floor_temporal(graph.details["timestamp"], unit="second")
    graph = replace(graph, details={"timestamp": seconds})
    for algorithm in CYCLE_ALGORITHMS if total < 200_000 else ["auto"]:
        counts = count_cycles(graph, temporal=temporal, window=window, algorithm=algorithm)
        assert counts.total == total
