"""Files and Kafka are two sources for one path."""

import json
import re
import urllib.request
from contextlib import chdir, closing

import pyarrow as pa
import pyarrow.csv
import pytest

from eddyline import FeatureSettings
from eddyline.clients.tail import Tail
from eddyline.kafka.reader import header_of
from eddyline.wire.tags import Tag
from eddyline.worker.scoring import evidence as evidence_module
from tests.formats import assert_arrow_format, validator
from tests.stream.harness import assert_same, from_file, payments, transfer, wait_until
from tests.support import ROOT, in_process, public_data


@pytest.mark.parametrize("message_format", ["json", "arrow"])
def test_the_stream_gives_the_features_scores_and_alerts_of_the_file(stream, model, message_format):
    table = payments(10_000)
    stream.produce(table, "--format", message_format)
    compression = ["--compression", "lz4"] * (message_format == "arrow")
    assert "10,000 scored" in stream.run("--model", model, *compression)

    assert_same(stream.table("features"), from_file("enrich", table, stream.folder), exactly=True)
    lines = stream.folder / "alerts.jsonl"
    scores = from_file("score", table, stream.folder, "--model", model, "--alerts", lines)
    assert_same(stream.table("scores"), scores, exactly=True)
    expected = {alert["id"]: alert for alert in map(json.loads, lines.read_text().splitlines())}
    alerts = stream.records("alerts")
    assert len(alerts) == len(expected) > 20
    assert any(alert["evidence"] for alert in alerts)
    for alert in alerts:
        validator("alert").validate(alert)
        assert alert.items() <= expected[alert["id"]].items()

    for topic in ("ledger", "features", "scores"):
        for message in Tail(stream.cluster, topic).messages():
            assert_arrow_format(
                pa.ipc.open_stream(message.value()).schema, topic, FeatureSettings.of().columns
            )
            validator("header").validate(json.loads(header_of(message, "eddyline")))
    sent = next(Tail(stream.cluster, "transactions").messages()).value()
    if message_format == "json":
        validator("transaction").validate(json.loads(sent))
    else:
        assert_arrow_format(pa.ipc.open_stream(sent).schema, "transactions")


@pytest.mark.parametrize(
    "name", ["ethereum.csv.gz", pytest.param("tide.parquet", marks=pytest.mark.full_size)]
)
def test_public_data_through_kafka(stream, name):
    path, output = public_data(f"transactions/{name}"), stream.folder / "file.arrow"
    with chdir(stream.folder):
        in_process("produce", path, *stream.options)
    stream.run()
    in_process("enrich", path, "-o", output)
    expected = pa.ipc.open_file(pa.memory_map(str(output))).read_all()
    assert expected.num_rows == {"ethereum.csv.gz": 19_968, "tide.parquet": 2_549_980}[name]
    assert_same(stream.table("features"), expected, exactly=True)


def test_a_late_transfer_is_applied_at_the_clock(stream):
    case = ROOT / "tests/features/cases/stream.csv"
    stream.send(
        pyarrow.csv.read_csv(
            case, convert_options=pyarrow.csv.ConvertOptions(column_types={"timestamp": "string"})
        ).to_pylist()
    )
    stream.run("--preset", "paper", "--window", "100s")
    features = stream.table("features")
    assert features["id"].to_pylist() == [f"t{number}" for number in range(1, 16)]
    assert features["late_seconds"].to_pylist() == [0] * 9 + [5] + [0] * 5


def test_settings_map_a_producers_own_names(stream):
    stream.send(
        [{"from": 7, "to": "007", "at": 5, "value": "2.5", "fee": "1", "memo": "=1+1", "x": 1}]
    )
    (stream.folder / "settings.toml").write_text(
        'source-column = "from"\ntarget_column = "to"\ntimestamp_column = "at"\n'
        'amount_column = "value"\ntime_unit = "ms"\nkeep = ["memo", "fee:number"]\n'
    )
    stream.run("--config", stream.folder / "settings.toml")
    (row,) = stream.records("ledger")
    assert row.pop("timestamp").startswith("1970-01-01T00:00:00.005")
    origin = f"{stream.cluster.topic('transactions')}:0:0"
    assert row == {
        "id": origin,
        "source": "7",
        "target": "007",
        "amount": 2.5,
        "label": None,
        "memo": "=1+1",
        "fee": 1,
    }


def test_history_warms_a_new_graph_and_gives_no_output(stream):
    table = payments(6000, days=90)
    expected = from_file("enrich", table, stream.folder)
    from_file("enrich", table[:4000], stream.folder)
    history = ["--history", stream.folder / "whole.parquet"]
    assert "Warmed" in stream.run(*history)
    stream.produce(table[4000:])
    assert "--history is not read" in stream.run(*history)
    assert_same(stream.table("features"), expected[4000:])


def test_rescoring_is_one_command(stream, model):
    stream.produce(payments(3000))
    stream.run("--rule", "cycle", "--keep", "channel")
    assert "3,000 scored" in stream.run("--stage", "score", "--model", model, "--rescore")
    assert "nothing came" in stream.run("--stage", "score", "--model", model, "--rescore")
    assert sorted(
        count["counts"].as_py() for count in stream.table("scores")["model"].value_counts()
    ) == [3000, 3000]


def test_a_model_refuses_a_topic_of_other_features(stream, model):
    stream.produce(payments(1000))
    stream.run("--window", "2h")
    assert "window is 2h, not 1d" in stream.run("--stage", "score", "--model", model, status=1)


def test_health_metrics_and_a_page_that_outlives_the_worker(stream):
    stream.send(
        [
            transfer(1, 0, "a", "b"),
            b"junk",
            transfer(2, 9, "b", "c"),
            transfer(3, 10, "c", "a"),
            transfer(4, 2),
        ]
    )

    def serve():
        worker = stream.start("--rule", "temporal_cycle_3+", "--web-port", 0).wait_for("Running")
        url = re.search(r"http://127\.0\.0\.1:\d+/", worker.log())[0]
        return worker, lambda path: urllib.request.urlopen(url + path).read().decode()

    worker, get = serve()
    assert (get("healthz"), get("readyz")) == ("ok", "ready")
    wait_until(lambda: json.loads(get("api/alerts"))["alerts"])
    metrics = dict(line.rsplit(" ", 1) for line in get("metrics").splitlines() if line[0] != "#")
    counts = {"accepted": 4, "rejected": 1, "late": 1, "truncated": 0, "scored": 4, "alerts": 1}
    assert {name: float(metrics[f"eddyline_{name}_total"]) for name in counts} == counts
    assert {
        'eddyline_lag_messages{stage="enrich"}',
        'eddyline_batch_seconds_sum{stage="score"}',
    } < metrics.keys()
    wait_until(lambda: "eddyline_graph_transfers 4.0" in get("metrics"))
    worker.stop()

    _, get = serve()
    (alert,) = wait_until(lambda: json.loads(get("api/alerts"))["alerts"])
    assert [hop["id"] for hop in alert["evidence"][0]["transfers"]] == ["1", "2", "3"]


def test_evidence_is_the_same_for_features_that_come_far_out_of_order(stream, monkeypatch):
    monkeypatch.setattr(evidence_module, "LOOKBACK", 500)
    stream.produce(payments(6000, days=10))
    stream.run("--preset", "paper", "--batch-size", 100)
    tail = Tail(stream.cluster, "features")
    parts = [(Tag.of(m), tail.decode(m)["id"].to_pylist()) for m in tail.messages()]

    def evidence(order):
        with closing(
            evidence_module.EvidenceGraphs(stream.cluster, FeatureSettings.of("paper"))
        ) as graphs:
            return {
                id_: graphs.reaching(tag, before_replay=lambda: None).evidence(tag, row, id_)
                for tag, ids in order
                for row, id_ in enumerate(ids)
            }

    half = len(parts) // 2
    in_order = evidence(parts)
    assert sum(map(bool, in_order.values())) > 1000
    alternating = [part for pair in zip(parts[-half:], parts[:half], strict=True) for part in pair]
    assert evidence(alternating + parts[half : half + 1]) == in_order
