"""The cases topic."""

import json

import pyarrow.parquet as pq
import pytest

from tests.stream.harness import payments, wait_until
from tests.support import in_process

RULES = ["--preset", "live", "--rule", "amount>2000", "--case-window", "1d"]


def assert_as_from_a_file(stream, table):
    pq.write_table(table, whole := stream.folder / "whole.parquet")
    in_process("score", whole, "--cases", path := stream.folder / "cases.jsonl", *RULES)
    records = stream.records("cases")
    assert len({(each["id"], each["revision"]) for each in records}) == len(records)
    latest = {each["id"]: each | {"number": 0} for each in records}
    expected = [json.loads(line) | {"number": 0} for line in path.read_text().splitlines()]
    assert any(case["merged"] for case in expected)
    standing = {id_: case for id_, case in latest.items() if not case["merged_into"]}
    assert standing == {case["id"]: case for case in expected}


def test_cases_are_written_once_across_a_kill(stream):
    table = payments(6000)
    worker = stream.start(*RULES, "--batch-size", 200).wait_for("Running")
    stream.produce(table[:4000])
    wait_until(lambda: stream.records("cases"))
    worker.crash()
    stream.produce(table[4000:])
    stream.run(*RULES)
    assert_as_from_a_file(stream, table)


@pytest.mark.full_size
def test_of_two_scorers_one_writes_the_cases_and_the_other_takes_over(stream):
    def in_cases():
        latest = {each["id"]: each for each in stream.records("cases")}
        return sorted(alert["id"] for case in latest.values() for alert in case["alerts"])

    table = payments(6000)
    stream.start("--stage", "enrich", "--preset", "live", "--batch-size", 200).wait_for("Running")
    scorers = [stream.start("--stage", "score", "--scorer", name, *RULES) for name in "ab"]
    for part, scorer in zip((table[:2000], table[2000:4000]), scorers, strict=True):
        stream.produce(part)
        wait_until(lambda: in_cases() and in_cases() == sorted(stream.ids("alerts")))
        scorer.crash()
        stream.start("--stage", "score", "--scorer", "ab"[scorers.index(scorer)], *RULES)
    stream.produce(table[4000:])
    wait_until(lambda: stream.rows("scores") == len(table))
    wait_until(lambda: in_cases() == sorted(stream.ids("alerts")))
    records = stream.records("cases")
    assert len({(each["id"], each["revision"]) for each in records}) == len(records)
