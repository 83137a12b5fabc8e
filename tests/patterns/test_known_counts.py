"""Counts on public data that other programs agree on."""

from functools import cache

import pytest

import eddyline
from tests.support import public_data

KEPT, FALLING = "keeps(x, y, 0.9)", "x.amount > y.amount > z.amount > w.amount"
# The shape and its order, a condition for Tide alone, and the counts of Tide and of CollegeMsg.
TIMED = [
    ("(a)-[x]->(b)-[y]->(c) WHERE x.timestamp < y.timestamp", KEPT, 56_214, 63_787),
    ("(a)-[x]->(b)-[y]->(a) WHERE rising(x, y)", "true", 267, 54_802),
    ("(a)-[x]->(b)-[y]->(c)-[z]->(a) WHERE rising(x, y, z)", "true", 148, 1_653),
    ("(a)-[x]->()-[y]->()-[z]->()-[w]->(a) WHERE rising(x, y, z, w)", FALLING, 5, 3_748),
    (
        "(a)-[x]->(b)-[y]->(d)<-[w]-(c)<-[z]-(a) WHERE rising(x, y) AND rising(z, w)",
        "true",
        628,
        29_218,
    ),
    ("(a)-[e]->{2,4}(b) WHERE rising(e)", "true", 3_935_688, 219_554),
]


@cache
def graph(name):
    return eddyline.load_graph(public_data(name))


@pytest.mark.parametrize(("pattern", "amounts", "on_tide", "on_messages"), TIMED)
def test_in_time(pattern, amounts, on_tide, on_messages):
    messages, tide = graph("temporal/CollegeMsg.txt.gz"), graph("transactions/tide.parquet")
    assert eddyline.count_matches(messages, f"MATCH {pattern} WITHIN 1h").total == on_messages
    assert eddyline.count_matches(tide, f"MATCH {pattern} AND {amounts} WITHIN 1d").total == on_tide


@pytest.mark.parametrize(
    ("shape", "symmetries", "motifs"),
    [
        ("(a)--(b), (a)--(c), (a)--(d)", 6, 405_750),
        ("(a)--(b)--(c)--(d)", 2, 553_322),
        ("(a)--(b)--(c)--(a)--(d)", 2, 628_366),
        ("(a)--(b)--(c)--(d)--(a)", 8, 1_115),
        ("(a)--(b)--(c)--(d)--(a)--(c)", 4, 65_717),
        ("(a)--(b)--(c)--(d)--(a)--(c), (b)--(d)", 24, 329_297),
    ],
)
def test_induced_subgraphs(shape, symmetries, motifs):
    authors = graph("graphs/ca-GrQc.txt.gz")
    counts = eddyline.count_matches(authors, f"MATCH {shape}", induced=True, undirected=True)
    assert counts.total == symmetries * motifs
