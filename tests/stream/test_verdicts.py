"""Verdicts through Kafka and `serve`, and retraining from the ledger."""

import json
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from eddyline.alerts.detector import Detector
from eddyline.clients.verdicts import VerdictSender
from eddyline.durations import DAY
from eddyline.features.settings import FeatureSettings
from eddyline.transfers.schema import FIELDS
from eddyline.web.scoring.journal import Journal
from eddyline.web.scoring.service import Service
from eddyline.wire.verdicts import Verdict
from tests.features.streams import table_of
from tests.features.test_feedback import confirmed
from tests.features.test_forget import batch_of
from tests.stream.harness import assert_same, from_file, payments, transfer, wait_until
from tests.support import in_process

FEEDBACK = ["--preset", "paper", "--add-groups", "feedback"]
DELAY = ["--label-delay", "6h"]


def test_a_file_and_kafka_agree_across_a_kill_and_the_ledger_trains_a_model(stream):
    table = payments(6000, days=10, laundering_share=0.05).select(FIELDS)
    worker = stream.start(*FEEDBACK, "--batch-size", 300).wait_for("Running")
    stream.produce(table[:4000], *DELAY)
    wait_until(lambda: stream.committed() > 0)
    worker.crash()
    stream.produce(table[4000:], *DELAY)
    stream.run(*FEEDBACK)
    expected = from_file("enrich", table, stream.folder, *FEEDBACK, *DELAY)
    assert pc.sum(expected["target_in_confirmed_7d"]).as_py() > 100
    assert_same(stream.table("features"), expected)

    def train(*data):
        options = ["-o", stream.folder / "model", "--candidates", 1, "--json"]
        return json.loads(in_process("train", *data, *options))

    first = train(stream.folder / "whole.parquet", *FEEDBACK, *DELAY)
    again = train("--from-ledger", *stream.options)
    assert again["current"]["model"] == first["model"]
    assert 0 < again["current"]["test"]["average_precision"] <= 1
    assert again["test"]["positives"] > 20
    assert again["test"]["to"] < first["test"]["to"]


def test_a_labelled_history_then_replicas_and_a_standby_agree_with_the_file(stream):
    table = payments(4000, days=10, laundering_share=0.05).select(FIELDS)
    pq.write_table(table[:1500], history := stream.folder / "history.parquet")
    options = [*FEEDBACK, *DELAY, "--replicas", 2, "--batch-size", 200]
    first = [*options, "--standby", "--history", history]
    leader = stream.start(*first).wait_for("Running")
    standby, other = stream.start(*first), stream.start(*options, "--replica", 1)
    standby.wait_for("Standing by")
    stream.produce(table[1500:3000], *DELAY)
    wait_until(stream.committed)
    leader.stop()
    stream.produce(table[3000:], *DELAY)
    wait_until(lambda: stream.rows("features") >= 2500)
    assert all("enriched" in worker.stop() for worker in (standby, other))
    expected = from_file("enrich", table, stream.folder, *FEEDBACK, *DELAY)[1500:]
    assert pc.sum(expected["target_in_confirmed_7d"][:10]).as_py() > 0
    assert_same(stream.table("features"), expected)


def test_a_file_of_verdicts_confirms_and_clears(stream):
    def judge(*labels):
        pairs = zip(earlier, labels, strict=True)
        judged = pa.Table.from_pylist([row | {"label": label} for row, label in pairs])
        stream.produce(judged, "--verdicts-only")

    earlier = [transfer(f"old{second}", second) for second in range(3)]
    stream.send(earlier)
    stream.start(*FEEDBACK)
    for sent, labels in enumerate([(1, 1, None), (0, None, None)], start=3):
        wait_until(lambda: stream.committed() == sent)  # noqa: B023
        judge(*labels)
        stream.send([transfer(sent, 10 * sent)])
    wait_until(lambda: stream.committed() == 5)
    assert stream.table("features")["target_in_confirmed_1d"].to_pylist() == [0, 0, 0, 2, 1]
    assert not stream.records("rejected")


def test_any_producer_can_confirm_and_erasure_covers_it(stream):
    rule = ["--rule", "target_in_confirmed_1d >= 1"]
    options = [*FEEDBACK, *rule, "--state", stream.state]
    given = [confirmed("secret", "b", by="ann", note="a mule"), confirmed("x", "c")]
    VerdictSender(stream.cluster).send(map(Verdict.from_dict, given))
    (producer := stream.cluster.producer()).produce(stream.cluster.topic("verdicts"), b"{}")
    producer.flush()
    stream.send([transfer("1", 1, target="b")])
    stream.run(*options)
    (alert,), (reject,) = stream.records("alerts"), stream.records("rejected")
    assert [it["id"] for it in alert["evidence"][0]["transfers"]] == ["old", "1"]
    assert "'verdict' must be" in reject["reason"]

    worker = stream.start(*options).wait_for("Running")
    in_process("forget", "secret", *stream.options)
    stream.send([transfer("2", 2, target="b"), transfer("3", 3, target="c")])
    wait_until(lambda: stream.committed("scores") == 3)
    worker.stop()
    assert stream.ids("alerts") == ["1", "3"]
    assert len(stream.records("rejected")) == 1
    assert not any(b"secret" in path.read_bytes() for path in stream.state.glob("*.snapshot"))


def test_a_separate_scorer_shows_transfers_confirmed_long_before(stream):
    VerdictSender(stream.cluster).send([Verdict.from_dict(confirmed("a", "c"))])
    days = [transfer(str(day), day * 86_400, target="bc"[day == 59]) for day in range(60)]
    stream.send(days)
    stream.run(*FEEDBACK, "--stage", "enrich", "--batch-size", 1)
    stream.run(*FEEDBACK, "--stage", "score", "--rule", "target_in_confirmed_365d >= 1")
    (alert,) = stream.records("alerts")
    assert [it["id"] for it in alert["evidence"][0]["transfers"]] == ["old", "59"]


def test_the_service_keeps_verdicts_with_or_without_its_snapshot(tmp_path):
    settings = FeatureSettings.of(groups=["feedback"])
    detector = Detector(settings, None, ["target_in_confirmed_1d >= 0"])
    rows = batch_of(table_of([("a", "b", second, 1) for second in range(4)]))
    counts = []
    for number in range(4):
        with closing(Journal(tmp_path, settings)) as journal:
            with closing(Service(detector, journal, max_future=DAY)) as service:
                (alert,) = service.score(rows[number : number + 1]).alerts
                counts.append(json.loads(alert)["reasons"][0]["value"])
                service.judge([Verdict.from_dict(confirmed(f"s{number}", "b", by="ann"))])
            assert [verdict.by for verdict in journal.verdicts()] == ["ann"] * (number + 1)
        for path in tmp_path.glob("*.snapshot") if number == 1 else ():
            path.unlink()
    assert counts == [0, 1, 2, 3]
