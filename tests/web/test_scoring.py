import json
import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline.alerts.detector import Detector
from eddyline.durations import DAY
from eddyline.errors import StateError
from eddyline.features.settings import FeatureSettings
from eddyline.transfers.plain import plain_rows
from eddyline.web.address import Address
from eddyline.web.alert_list import AlertList, Query
from eddyline.web.scoring import app, service
from eddyline.web.scoring.journal import FILE_NAME, Journal
from eddyline.web.server import serving
from eddyline.wire.mapping import FieldMapping
from tests.stream.harness import wait_until
from tests.support import eddyline
from tests.web.support import fetch, started

SETTINGS = FeatureSettings.of(preset="paper", window="30s", stats_fields=["fee"])
# Every transfer alerts, and its reasons show how much the graph holds.
RULES = ["source_out_degree >= 0", "target_in_fee_max >= 0", "cycle"]


@contextmanager
def service_url(state=None, settings=SETTINGS, alerts=None):
    detector = Detector(settings, None, RULES)
    mapping = FieldMapping(extras=detector.extra_columns)
    with closing(Journal(state, settings)) as journal:
        scoring = service.Service(detector, journal, max_future=DAY)
        door = app.scoring_app(Address(), scoring, mapping, alerts or AlertList())
        with serving(door, Address()) as url:
            yield url
        scoring.close()


@contextmanager
def scorer(*arguments, **options):
    with service_url(*arguments, **options) as url:
        yield lambda rows: post(url, rows)


def post(url, rows):
    return fetch(f"{url}score", rows if isinstance(rows, bytes) else json.dumps(rows).encode())


def transfer(number, source="a", target="b", **others):
    own = {"id": f"t{number}", "source": source, "target": target, "timestamp": number}
    return own | {"amount": 5, "fee": 1} | others


def degrees(answer):
    return [alert["reasons"][0]["value"] for alert in answer.json["alerts"]]


def as_arrow(rows):
    table, sink = pa.Table.from_pylist(rows), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


FORMS = {
    "array": lambda rows: json.dumps(rows).encode(),
    "wrapped": lambda rows: json.dumps({"transactions": rows}, indent=2).encode(),
    "lines": lambda rows: "\n\n".join(map(json.dumps, rows)).encode(),
    "arrow": as_arrow,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_body(form):
    with scorer() as score:
        answer = score(FORMS[form]([transfer(1, "}, {", "007"), transfer(2, "007", "}, {")])).json
    assert [row["id"] for row in answer["scores"]] == ["t1", "t2"]
    ring = answer["alerts"][1]["evidence"][0]["transfers"]
    assert [leg["source"] for leg in ring] == ["}, {", "007"]


def test_a_wrapper_may_hold_more_and_a_transaction_is_no_wrapper():
    bodies = [
        {"batch": 1, "transactions": [transfer(1)]},
        {"transactions": [transfer(2)], "tags": ["x"]},
        transfer(3, transactions=[]),
    ]
    with scorer() as score:
        ids = [row["id"] for body in bodies for row in score(body).json["scores"]]
    assert ids == ["t1", "t2", "t3"]


def test_an_id_comes_back_as_it_was_sent():
    awkward = 'é"\\\n\u2028'
    with scorer() as score:
        for _ in range(2):
            assert score([transfer(1, id=awkward)]).json["scores"] == [
                {"id": awkward, "score": 1, "alert": True, "truncated": False, "late_seconds": 0}
            ]


def test_alerts_reach_the_list_however_they_are_spaced():
    alerts = AlertList()
    with scorer(alerts=alerts) as score:
        for count in (2, 4):
            score(transfer(count - 1))
            score(transfer(count))
            wait_until(lambda: alerts.received == count)  # noqa: B023
    listed = map(json.loads, alerts.page(Query(sort="oldest"), 0, 10).alerts)
    assert [alert["id"] for alert in listed] == ["t1", "t2", "t3", "t4"]


def test_an_alert_that_was_answered_can_be_read_at_once(monkeypatch):
    monkeypatch.setattr(app, "_SECONDS_TO_GATHER_ALERTS", 3600)
    with service_url() as url:
        raised = post(url, transfer(1)).json["alerts"]
        assert fetch(f"{url}api/alerts").json["alerts"] == raised != []


def test_one_object_no_rows_and_no_id():
    with scorer() as score:
        assert score([]).json == {"scores": [], "alerts": []}
        first, second = (score(transfer(1, 2**70, id=None)) for _ in range(2))
    assert first.json["alerts"][0]["source"] == str(2**70)
    assert degrees(first) + degrees(second) == [1, 2]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("field", "value"), [("target", None), ("amount", float("nan")), ("timestamp", 9 * 10**10)]
)
def test_a_bad_row_is_named_and_nothing_goes_in(form, field, value):
    with scorer() as score:
        answer = score(FORMS[form]([transfer(1), transfer(2) | {field: value}, transfer(3)]))
        assert answer.status == 422
        assert [(each["row"], each["field"]) for each in answer.json["problems"]] == [(1, field)]
        assert degrees(score([transfer(4)])) == [1]


def test_what_is_no_request_is_refused(monkeypatch):
    monkeypatch.setattr(app, "LARGEST_BODY", 2000)
    monkeypatch.setattr(app, "MOST_ROWS", 3)
    good = json.dumps(transfer(1)).encode()
    broken = [b"", b"[", b"[1]", b"[%s,]" % good, b"[%s\xff%s]" % (good, good), b"[" * 999 + b"]"]
    with scorer() as score:
        for body in [*broken, as_arrow([transfer(1)])[:-60], as_arrow([{"source": "a"}])]:
            answer = score(body)
            assert answer.status in (400, 422) and answer.json["error"], body
        assert "line 2 column 4" in score(b'{"transactions": [\n{} {}]}').json["error"]
        assert score(b" " * 2001).status == score(list(map(transfer, range(4)))).status == 413
        assert degrees(score([transfer(2)])) == [1]


def test_retries_get_the_same_answer_and_insert_nothing():
    rows = list(map(transfer, range(4)))
    with scorer() as score, ThreadPoolExecutor(4) as callers:
        assert len({answer.body for answer in callers.map(score, [rows[:2]] * 8)}) == 1
        mixed = score([rows[2], rows[0], rows[2]])
        assert [row["id"] for row in mixed.json["scores"]] == ["t2", "t0", "t2"]
        assert degrees(mixed) == [3, 1]
        conflict = score([rows[3], rows[0] | {"amount": 6}])
        assert (conflict.status, conflict.json["problems"][0]["row"]) == (409, 1)
        assert degrees(score([transfer(9)])) == [4]


def test_a_retry_is_known_after_the_window_has_moved_on():
    rows = [transfer(0), transfer(1000)]
    with scorer() as score:
        assert score(rows).body == score(rows).body


@pytest.mark.parametrize("seed", range(3))
def test_restarts_and_forgetting_change_no_answer(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(service, "REMEMBERED", 5)
    rng = random.Random(seed)
    rows = [
        transfer(n, *rng.sample("abcde", 2), timestamp=n - rng.choice([0, 0, 50]), fee=n % 7)
        for n in range(200)
    ]
    with scorer() as score:
        expected = score(rows).json["alerts"]
    alerts = []
    for start in range(0, 200, 40):
        with scorer(tmp_path) as score:
            for first in range(max(start - 8, 0), start + 40, 8):
                alerts[first:] = score(rows[first : first + 8]).json["alerts"]
    assert alerts == expected
    with closing(Journal(tmp_path, SETTINGS)) as journal:
        assert next(journal.entries()).start > 150


def test_what_cannot_be_saved_is_not_in_the_graph(monkeypatch):
    def full(*_):
        raise sqlite3.DatabaseError("database or disk is full")

    with scorer() as score:
        score([transfer(1)])
        with monkeypatch.context() as patch:
            patch.setattr(Journal, "drop_before", full)
            assert score([transfer(2)]).status == 503
        assert degrees(score([transfer(2), transfer(3)])) == [2, 3]


def test_state_that_cannot_be_trusted_is_refused(tmp_path):
    with scorer(tmp_path) as score:
        score([transfer(1, "needle")])
        with pytest.raises(StateError, match="another process is using it"):
            Journal(tmp_path, SETTINGS)
    with pytest.raises(StateError, match="made for other features"):
        Journal(tmp_path, FeatureSettings.of(preset="paper"))
    path = tmp_path / FILE_NAME
    for damaged in (path.read_bytes().replace(b"needle", b"noodle"), b"no database" * 99):
        path.write_bytes(damaged)
        with pytest.raises(StateError, match="is damaged"), scorer(tmp_path):
            pass


def test_serve_scores_as_the_file_does_across_a_kill(tmp_path):
    payments, history, model = (tmp_path / name for name in ("all.parquet", "old.parquet", "model"))
    eddyline("simulate", "--rows", 4000, "-o", payments)
    eddyline("train", payments, "-o", model, "--time-budget", "1s")
    scores, alerts = tmp_path / "scores.parquet", tmp_path / "alerts.jsonl"
    eddyline("score", payments, "--model", model, "-o", scores, "--alerts", alerts)
    table = pq.read_table(payments).combine_chunks()
    pq.write_table(table[:1000], history)
    rows = plain_rows(table.to_batches()[0])

    serve = ("serve", "--model", model, "--state", tmp_path / "state", "--history", history)
    with started(*serve) as (process, url):
        before = post(url, rows[1000:2500])
        process.kill()
    with started(*serve) as (process, url):
        assert post(url, rows[1000:2500]).body == before.body
        assert post(url, rows[999]).status == 409
        listed = fetch(f"{url}api/alerts?sort=oldest&limit=1000").json["alerts"]
        after = post(url, as_arrow(rows[2500:]))
    assert process.returncode == 0

    answers = before.json["scores"] + after.json["scores"]
    expected = pq.read_table(scores)["score"].to_pylist()[1000:]
    assert [answer["score"] for answer in answers] == pytest.approx(expected)
    ids = {answer["id"] for answer in answers}
    from_file = [a for a in map(json.loads, alerts.read_bytes().splitlines()) if a["id"] in ids]
    raised = before.json["alerts"] + after.json["alerts"]
    assert [alert["evidence"] for alert in raised] == [alert["evidence"] for alert in from_file]
    assert listed == before.json["alerts"] != []


def test_a_restart_reads_the_snapshot_and_only_the_journals_end(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "REMEMBERED", 2)
    rows = [transfer(number) for number in range(20)]
    with scorer(tmp_path) as score:
        first, *_ = [score(row) for row in rows]
    entries, read = Journal.entries, []
    monkeypatch.setattr(
        Journal, "entries", lambda *a, **k: (read.append(e.stop) or e for e in entries(*a, **k))
    )
    with scorer(tmp_path) as score:
        assert read == [19, 20]
        # Its id is in the window still, though no longer in the index of recent ones.
        assert score(rows[0]).body == first.body
        assert score(rows[0] | {"amount": 6}).status == 409
        assert degrees(score(transfer(20))) == [21]


def test_a_snapshot_that_is_damaged_or_of_another_journal_is_passed_over(tmp_path):
    with scorer(tmp_path) as score:
        score([transfer(1), transfer(2)])
    (snapshot,) = tmp_path.glob("*.snapshot")
    saved = snapshot.read_bytes()
    (tmp_path / FILE_NAME).unlink()
    with scorer(tmp_path) as score:
        assert degrees(score([transfer(1, "x"), transfer(2, "y")])) == [1, 1]
    for number, contents in enumerate([saved, saved[:-1]], 3):
        for path in tmp_path.glob("*.snapshot"):
            path.write_bytes(contents)
        with scorer(tmp_path) as score:
            assert degrees(score(transfer(number))) == [number - 2]


def test_an_id_is_free_again_once_it_has_left_the_window():
    with scorer() as score:
        score([transfer(1)])
        assert score([transfer(1000, id="t1")]).json["scores"][0]["id"] == "t1"


def test_a_row_far_ahead_of_its_neighbours_is_refused():
    rows = [transfer(1), transfer(10**8), transfer(2), transfer(3)]
    with scorer() as score:
        (problem,) = score(rows).json["problems"]
    assert (problem["row"], problem["field"]) == (1, "timestamp")
