"""`eddyline match` and `eddyline patterns`, and how patterns are found and set."""

import json
from datetime import timedelta

import pytest

from eddyline import Pattern, PatternError, SettingsError, count_matches, load_patterns
from eddyline.errors import EddylineWarning
from eddyline.patterns.loading import EXAMPLES, library
from tests.support import eddyline, in_process

RING = "// Café.\nMATCH (a)-[e]->{3}(a)\nWHERE rising(e) WITHIN 1d\n"


def test_an_error_points_at_its_place(tmp_path):
    (tmp_path / "p.gql").write_text("MATCH (a)-[x]->(b)\nWHERE x.amonut > 5\n")
    result = eddyline("match", EXAMPLES, "--pattern", "p.gql", status=1, cwd=tmp_path)
    first, *quoted = result.stderr.splitlines()
    assert first.startswith("error: p.gql:2:9: did you mean `amount`?")
    assert quoted == ["  WHERE x.amonut > 5", "          ^^^^^^"]


def test_a_listing_has_a_column_for_each_variable(tmp_path):
    out = tmp_path / "out.jsonl"
    printed = in_process("match", EXAMPLES, "--pattern", "round_trip", "--list", out, "--json")
    assert json.loads(printed) == {"total": 1, "by_size": {"3": 1}, "truncated": False}
    row = json.loads(out.read_text())
    assert row["origin"] == "F-origin"
    assert row["hop_accounts"] == ["F-origin", "F-shell1", "F-shell2", "F-origin"]
    assert row["hop_amount"] == [10000, 9700, 9400]


def test_several_patterns_are_counted_each():
    options = ["--pattern", "library", "--param", "smurfing.payers=4", "--json"]
    counts = json.loads(in_process("match", EXAMPLES, *options))["by_pattern"]
    assert [name for name in library() if not counts[name]["total"]] == ["smurfing"]


def test_a_limit_ends_a_search_that_would_not():
    star = f"MATCH {', '.join(['(hub)-->()'] * 12)}"
    counts = count_matches([(0, leaf) for leaf in range(1, 200)], star, limit=1000)
    assert (counts.total, counts.truncated) == (1000, True)


def test_a_file_out_of_order_is_sorted():
    edges = [("b", "c", 20), ("c", "a", 30), ("a", "b", 10)]
    assert count_matches(edges, RING).total == 1


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("MATCH (a)-->(b) WITHIN 1d", {}, "1:24: this needs a time for each edge"),
        ("MATCH (a)-->(b) WITHIN 1d", {"induced": True}, "1:24: --induced"),
        ("MATCH ()-[x]->() WHERE x.amount > 1", {}, "1:26: the graph has no amounts"),
        ("MATCH ()-[x]->() WHERE x.knid = 'a'", {}, "1:26: .*did you mean `kind`"),
        ("MATCH (:Account)-->()", {}, "1:9: the accounts have no labels"),
    ],
)
def test_what_the_graph_lacks_is_pointed_at(source, options, message):
    with pytest.raises(PatternError, match=message):
        count_matches({"source": ["a"], "target": ["b"], "kind": ["x"]}, source, **options)


def test_a_typology_is_printed_to_be_changed(tmp_path):
    listed = json.loads(in_process("patterns", "--json"))
    assert [pattern["name"] for pattern in listed] == list(library())
    (tmp_path / "own.gql").write_text(
        in_process("patterns", "structuring", "--param", "limit=7"), "utf-8"
    )
    summary = in_process("patterns", tmp_path)
    assert summary.startswith("own (holds 3d)\n    One account makes 3 or more")
    assert "limit of 7." in summary
    assert "start from the new transfer as latest" in in_process("patterns", tmp_path, "--explain")


def test_the_reach_is_shown_as_people_write_it():
    source = """MATCH (a)-[x]->(b)-[y]->(c) WHERE rising(x, y)
        AND NOT EXISTS { MATCH (a)-[r]->() WHERE r.timestamp > x.timestamp - 14d } WITHIN 5d"""
    assert Pattern("p", source).reach % 1_000_000
    assert json.loads(in_process("patterns", source, "--json"))[0]["holds"] == "19d"


def test_a_pattern_that_cannot_match_draws_a_warning():
    with pytest.warns(EddylineWarning, match="never matches"):
        load_patterns("MATCH (a)-[x]->(b)-[y]->(a) WHERE rising(x, y) AND rising(y, x) WITHIN 1d")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_editors_save_it(tmp_path, encoding, newline):
    (tmp_path / "ring.GQL").write_text(RING, encoding, newline=newline)
    (tmp_path / "._ring.gql").write_bytes(b"\0\5\26\7")
    assert load_patterns(tmp_path) == [Pattern("ring", RING)]


def test_parameters_take_python_values():
    source = "LET $w = 1h, $names = [], $on = false MATCH (a)-->() WHERE $on AND a.name IN $names"
    values = {"w": timedelta(days=2), "names": ["O'Neil", 'say "é"'], "on": True}
    pattern = Pattern("p", source).with_parameters(values)
    assert pattern.parameters["w"] == "2d"
    assert count_matches([("O'Neil", "x"), ('say "é"', "x"), ("y", "x")], pattern).total == 2


@pytest.mark.parametrize(
    ("named", "parameters", "message"),
    [
        ("round_tip", {}, "did you mean `round_trip`"),
        ("{}", {}, "has no .gql files"),
        ("{}/latin.txt", {}, "latin.txt:1: this is not UTF-8"),
        ("smurfing", {"payer": 2}, r"no pattern has a \$payer; did you mean `payers`"),
        ("smurfing", {"round_trip.share": 1}, "a pattern that is not in use"),
        ("smurfing", {"window": 3}, r"\$window takes a value like 3d"),
    ],
)
def test_mistakes_in_naming(tmp_path, named, parameters, message):
    (tmp_path / "latin.txt").write_text(RING, "latin-1")
    with pytest.raises(SettingsError, match=message):
        load_patterns(named.format(tmp_path), parameters)


def test_two_patterns_of_one_name_are_refused():
    with pytest.raises(SettingsError, match="two patterns are named 'smurfing'"):
        load_patterns(["library", Pattern("smurfing", RING)])
