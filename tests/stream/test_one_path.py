"""Files, Kafka and HTTP agree, and so do one process and separate stages."""

import json
import random

import pyarrow as pa

from eddyline.transfers.plain import plain_rows
from tests.stream.harness import assert_same, from_file, payments, wait_until
from tests.stream.test_failures import RULE, assert_undisturbed
from tests.web.support import fetch, started

# Every transfer alerts, and its reasons show its features.
SHOWN = ["source_out_degree", "target_in_degree", "temporal_cycle_3", "cycle_2", "late_seconds"]
SHOW_ALL = ["--rule", " and ".join(f"{name} >= 0" for name in SHOWN)]


def essence(alerts):
    return [[alert[key] for key in ("id", "score", "reasons", "evidence")] for alert in alerts]


def test_duplicates_and_late_rows_give_the_same_on_every_path(stream, model):
    rng, options = random.Random(0), ["--model", model, *SHOW_ALL]
    in_order = plain_rows(payments(1500).drop_columns("label").combine_chunks().to_batches()[0])
    rows = list(in_order)
    for _ in range(40):
        at = rng.randrange(1400)
        rows.insert(at + rng.randint(1, 60), rows[at] if rng.random() < 0.5 else rows.pop(at))

    def over_http(rows):
        with started("serve", *options) as (_, url):
            parts = (json.dumps(rows[at : at + 97]).encode() for at in range(0, len(rows), 97))
            alerts = [a for part in parts for a in fetch(f"{url}score", part).json["alerts"]]
        return list({alert["id"]: alert for alert in alerts}.values())

    stream.send(rows)
    stream.run(*options, "--batch-size", 211)
    from_kafka = stream.records("alerts")
    assert essence(from_kafka) == essence(over_http(rows))
    assert len(from_kafka) == 1500 == len(rows) - len(stream.records("rejected"))
    assert sum(alert["late_seconds"] > 0 for alert in from_kafka) > 10

    lines = stream.folder / "alerts.jsonl"
    from_file("score", pa.Table.from_pylist(rows), stream.folder, *options, "--alerts", lines)
    in_time_order = over_http(sorted(rows, key=lambda row: row["timestamp"]))
    assert essence(map(json.loads, lines.read_text().splitlines())) == essence(in_time_order)


def test_moving_between_one_process_and_stages_skips_and_repeats_nothing(stream):
    table, enrich, score = payments(15_000), ["--stage", "enrich"], ["--stage", "score", *RULE]
    small = ["--batch-size", 400]
    stream.produce(table[:3000])
    assert "scored" not in stream.run(*small)
    stream.produce(table[3000:6000])
    both = stream.start(*RULE, *small)
    wait_until(lambda: stream.committed("scores") == 6000)
    added = stream.start(*score).wait_for("Running")
    stream.produce(table[6000:9000])
    added.wait_for("Passing over features that their own worker has scored")
    wait_until(lambda: stream.committed("scores") == 9000)
    both.crash()

    stream.produce(table[9000:12_000])
    stream.run(*enrich, *small)
    wait_until(lambda: stream.rows("scores") == 12_000)
    assert "3,000 scored" in added.stop()
    stream.produce(table[12_000:])
    assert "3,000 scored" in stream.run(*RULE, *small)
    assert_undisturbed(stream, table)


def test_a_replica_that_scores_also_scores_for_one_that_does_not(stream):
    table = payments(4000)
    stream.produce(table)
    workers = [
        stream.start("--replicas", 2, "--batch-size", 300, *RULE),
        stream.start("--replicas", 2, "--replica", 1),
    ]
    wait_until(lambda: stream.committed("ledger") and stream.rows("scores") >= len(table))
    for worker in workers:
        worker.stop()
    assert_same(stream.table("scores"), from_file("score", table, stream.folder, *RULE))
