"""Random patterns on random streams equal brute force, for each part of the language."""

from collections import Counter
from random import Random

import pyarrow as pa
import pytest

import eddyline
from eddyline import GraphFeatures, Pattern
from tests.patterns.cases import PARTS, Writer, as_table, random_stream
from tests.patterns.reference import Link, Transfer, bindings, matches

ROUNDS = [40, pytest.param(1500, marks=pytest.mark.full_size)]
# Late rows, negative amounts and patterns that never match are all meant here.
pytestmark = pytest.mark.filterwarnings("ignore::eddyline.errors.EddylineWarning")


def column(table, source, *, batch=1000, **options):
    features = GraphFeatures(groups=[], patterns=Pattern("p", source), threads=1, **options)
    enriched = [features.transform(pa.table(part)) for part in table.to_batches(batch)]
    return pa.concat_tables(map(pa.table, enriched))


@pytest.mark.parametrize("rounds", ROUNDS)
@pytest.mark.parametrize("part", PARTS)
def test_a_stream_with_late_transfers(part, rounds):
    matched = 0
    for seed in range(rounds):
        random = Random(f"stream {part} {seed}")
        case, stream = Writer(random, part).case(), random_stream(random, 18, late=True)
        held = Pattern("p", case.source).reach / 1e6
        expected = Counter(last for last, _ in matches(case, stream, held))
        found = column(as_table(stream), case.source, batch=random.choice([7, 99]), exact=True)
        assert found["pattern_p"].to_pylist() == [expected[n] for n in range(18)], case.source
        matched += bool(expected)
    assert matched > rounds / 4


@pytest.mark.parametrize("rounds", ROUNDS)
@pytest.mark.parametrize("part", PARTS)
def test_a_file_is_counted_listed_and_summed_by_the_column(part, rounds):
    matched = 0
    for seed in range(rounds):
        random = Random(f"file {part} {seed}")
        case, stream = Writer(random, part).case(), random_stream(random, 18, late=False)
        expected = sorted(
            [bound["v"], *(ids(bound[link.name], link) for link in case.links)]
            for _, bound in matches(case, stream)
        )
        table = as_table(stream)
        graph = eddyline.load_graph(table, further=True)
        listed = eddyline.find_matches(graph, case.source, threads=random.randint(1, 2))
        found = [[row["v"], *(row[f"{link.name}_id"] for link in case.links)] for row in listed]
        assert sorted(found) == expected, case.source
        assert eddyline.count_matches(graph, case.source, threads=1).total == len(expected)
        assert sum(column(table, case.source, exact=True)["pattern_p"].to_pylist()) == len(expected)
        matched += bool(expected)
    assert matched > rounds / 4


def ids(bound, link):
    return [hop.id for hop in bound] if link.hops else bound.id


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("induced", [False, True])
def test_a_graph_without_times(induced, undirected):
    matched = 0
    for seed in range(40):
        random = Random(seed)
        text, links, (accounts, _) = Writer(random, "shapes").shape(["v"], 3, ["v"], [])
        pairs = [tuple(random.choices("abcdefg", k=2)) for _ in range(16)]
        graph = eddyline.load_graph(pairs)
        if undirected:
            pairs = {tuple(sorted(pair)) for pair in pairs}
            links = [Link(*link[:3], directed=False) for link in links]
        edges = [Transfer(str(number), *pair, 0, 0) for number, pair in enumerate(pairs)]
        allowed = {(link.source, link.target) for link in links}
        allowed |= {(link.target, link.source) for link in links if not link.directed}
        others = [(a, b) for a in accounts for b in accounts if a != b and (a, b) not in allowed]
        expected = sum(
            not (induced and any((bound[a], bound[b]) in pairs for a, b in others))
            for bound, _ in bindings(links, edges)
        )
        options = {"induced": induced, "undirected": undirected, "threads": 1}
        assert eddyline.count_matches(graph, f"MATCH {text}", **options).total == expected, text
        matched += bool(expected)
    assert matched > 10


def test_a_budget_gives_lower_bounds_whatever_the_batch():
    cut = 0
    for seed in range(25):
        random = Random(seed)
        source = Writer(random, "everything").case().source
        table = as_table(random_stream(random, 80, late=True))
        exact = column(table, source, exact=True)["pattern_p"].to_numpy()
        whole, parts = (column(table, source, budget=20, batch=batch) for batch in (80, 9))
        assert whole.equals(parts), source
        counts, truncated = whole["pattern_p"].to_numpy(), whole["truncated"].to_numpy()
        assert (counts <= exact).all(), source
        assert (counts == exact)[~truncated].all(), source
        cut += (counts < exact).any()
    assert cut >= 5


def test_a_file_of_many_blocks_equals_the_stream():
    """A file is indexed some 16,000 transfers at a time, and a subquery reaches past `WITHIN`."""
    table = as_table(random_stream(Random(1), 50_000, late=False))
    earlier = "COUNT { (a)<-[r]-() WHERE r.timestamp >= x.timestamp - 200s } % 2 = 0"
    source = f"MATCH (a)-[x]->(b)-[y]->(a) WHERE {earlier} WITHIN 50s"
    total = column(table, source, batch=8192, exact=True)["pattern_p"].to_numpy().sum(dtype=int)
    assert eddyline.count_matches(table, source, threads=2).total == total > 10_000


def test_a_strict_bound_at_zero_holds_beside_a_fast_math_library():
    """Loading Snap ML makes the processor take subnormal numbers for zero."""
    pytest.importorskip("snapml").GraphFeaturePreprocessor()
    table = as_table([Transfer("t0", "a", "b", 1, 0.0), Transfer("t1", "b", "c", 2, 0.0)])
    for how in "<>":
        source = f"MATCH (a)-[x]->(b)-[y]->(c) WHERE x.amount {how} 0.9 * y.amount WITHIN 1d"
        assert column(table, source)["pattern_p"].to_pylist() == [0, 0]
