"""Registry formats, nested fields, envelopes and filters, through the one decoder."""

import io
import json
import random
import ssl
import subprocess
import uuid
import zlib
from datetime import date
from decimal import Decimal

import fastavro
import pyarrow as pa
import pytest

from eddyline import SettingsError
from eddyline.web.scoring.body import read_body
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.registry import Registry, RegistryAwayError
from eddyline.wire.transactions import decode
from tests.wire.producers import (
    COLUMNS,
    CONNECT,
    FORMATS,
    as_json,
    change_event,
    cloud_event,
    payment,
    serializer,
)
from tests.wire.registry import StandInRegistry
from tests.wire.test_decoding import GOOD, NINE, as_arrow, columns, mutated

TRANSFER = GOOD | {"id": "t1", "timestamp": NINE}
READ = TRANSFER | {"label": None}


@pytest.fixture
def registry():
    with StandInRegistry() as registry:
        yield registry


def read(messages, named=None, *, url=None, records=None, **options):
    mapping = FieldMapping(named or {}, registry=url and Registry(url), **options)
    values = [json.dumps(m).encode() if isinstance(m, dict) else m for m in messages]
    decoded = decode(values, range(len(values)), ("in", 0), mapping, records=records)
    reasons = [reject.reason for reject in decoded.rejects]
    return decoded.arrivals.transfers.to_pylist(), reasons, decoded.passed_over


def avro(schema, row):
    fastavro.schemaless_writer(sink := io.BytesIO(), schema, row)
    return sink.getvalue()


def record(name, **fields):
    members = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": name, "fields": members}


def test_a_mapping_of_the_first_release_keeps_its_fingerprint():
    text = '{"fields": ["id", "from", "target", "timestamp", "amount", "label"], '
    text += '"extras": [["fee", "number"]]} ms'
    mapping = FieldMapping({"source": "from"}, {"fee": "number"}, "ms")
    assert mapping.fingerprint == zlib.crc32(text.encode())
    assert FieldMapping(where="a = 1").fingerprint != FieldMapping().fingerprint


@pytest.mark.parametrize(
    "write", [lambda row: row, lambda row: as_arrow(pa.Table.from_pylist([row]))]
)
def test_named_nested_and_joined_fields(write):
    row = {
        "from": {"bank": 7, "n": "a"},
        "to.n": "b",
        "day": "2024-03-01",
        "at": "09:00:00",
        "in": 0,
        "out": 5,
    }
    named = {
        "source": "from.bank+from.n",
        "target": "to.n",
        "timestamp": "day+at",
        "amount": "in+out",
    }
    (found,), _, _ = read([write(row)], named)
    assert found.items() >= {"source": "7/a", "target": "b", "timestamp": NINE, "amount": 5}.items()
    for field in ("amount", "id"):
        rows, (reason,), _ = read([write(row)], named | {field: "absent"})
        assert not rows
        assert "absent" in reason
    (found,), _, _ = read([write(row)], named | {"amount": "none", "label": "is_fraud"})
    assert (found["amount"], found["label"]) == (1, None)


def test_fields_of_the_kafka_record(registry):
    schema = record("Key", id="long")
    keys = [
        b'{"id": "j"}',
        b'{"schema": {}, "payload": {"id": 2}}',
        registry.add("k", schema) + avro(schema, {"id": 3}),
        None,
    ]
    named = {"id": "kafka:key.id"}
    rows, reasons, _ = read([GOOD] * 4, named, url=registry.url, records={"kafka:key": keys})
    assert ([row["id"] for row in rows], reasons) == (["j", "2", "3"], ["kafka:key.id is missing"])
    with pytest.raises(SettingsError, match="kafka:offset is not"):
        FieldMapping({"id": "kafka:offset"})


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cut_or_corrupt_message_is_rejected_alone(kind, registry):
    old, new = (serializer(kind, registry.url, "in", v)(payment(TRANSFER)) for v in (1, 2))
    bad = [old[:9], old[:-1], old + b"\xff", b"\0\0\0\1\0" + old[5:], b"\0\xff\0\0\0" + old[5:]]
    rows, reasons, _ = read([old, *bad, new], COLUMNS, url=registry.url, extras={"status": "text"})
    assert rows == [READ | {"status": "SETTLED"}] * 2
    assert len(reasons) == len(bad)
    assert "schema 256, which the registry does not have" in reasons[3]
    assert "needs --schema-registry" in read([old], COLUMNS)[1][0]


def test_fuzzed_formats(registry):
    rng, mapping = random.Random(0), FieldMapping(COLUMNS, registry=Registry(registry.url))
    good = [serializer(kind, registry.url, kind)(payment(TRANSFER)) for kind in FORMATS]
    row = json.loads(as_json(payment(TRANSFER)))
    wrapped = [json.dumps(m).encode() for m in (change_event("c", row), cloud_event(row))]
    samples = good + wrapped + CONNECT[:1]
    messages = []
    for sample in rng.choices(samples, k=3000):
        messages += [sample[:5] + mutated(rng, sample[5:]), good[0]]
    decoded = decode(messages, range(len(messages)), ("in", 0), mapping)
    decoded.arrivals.transfers.validate(full=True)
    rows, offsets = decoded.arrivals.transfers.to_pylist(), decoded.arrivals.origins[:, 1].tolist()
    assert [row for row, offset in zip(rows, offsets, strict=True) if offset % 2] == [READ] * 3000
    assert len(rows) - 3000 > 100 < len(decoded.rejects)


def logical(kind, name, /, **others):
    return {"type": kind, "logicalType": name, **others}


@pytest.mark.parametrize(
    ("kind", "value", "text"),
    [
        (logical("bytes", "decimal", precision=9, scale=4), Decimal("-0.0012"), "-0.0012"),
        (logical("bytes", "decimal", precision=9), Decimal(128), "128"),
        (
            logical("fixed", "decimal", name="D", size=20, precision=40, scale=1),
            Decimal("1" * 25),
            "1" * 25 + ".0",
        ),
        (["null", logical("long", "timestamp-millis")], NINE, "2024-03-01T09:00:00.000000Z"),
        (logical("long", "timestamp-nanos"), -1000, "1969-12-31T23:59:59.999999Z"),
        (logical("int", "date"), date(2024, 3, 1), "2024-03-01"),
        ({"type": "int", "connect.name": "io.debezium.time.Date"}, 1, "1970-01-02"),
        (logical("string", "uuid"), uuid.UUID(int=1), str(uuid.UUID(int=1))),
        (
            logical("fixed", "uuid", name="U", size=16),
            bytes(range(16)),
            str(uuid.UUID(bytes=bytes(range(16)))),
        ),
        (
            record("Variable", scale="int", value="bytes"),
            {"scale": 1, "value": b"\x01\x00"},
            "25.6",
        ),
        (["null", "string", record("A", a="int"), record("B", b="int")], {"b": 1}, '{"b":1}'),
        (["string", "null"], None, None),
        (
            {"type": "map", "values": {"type": "array", "items": "float"}},
            {"é": [0.1]},
            '{"é":[0.1]}',
        ),
    ],
)
def test_avro_types(kind, value, text, registry):
    schema = record("T", source="string", target="string", timestamp="string", x=kind)
    message = registry.add("t", schema) + avro(schema, GOOD | {"x": value})
    rows, reasons, _ = read([message], url=registry.url, extras={"x": "text"})
    assert ([row["x"] for row in rows], reasons) == ([text], [])


def test_references(registry):
    party, uses = record("Party", iban="string"), record("Side", party="Party")
    registry.add("Party", party)
    registry.add("Side", uses, references=["Party"])
    schema = record("T", a="Side", b="Party", timestamp="int")
    in_avro = registry.add("t", schema, references=["Side", "Party"]) + b"\2a\2b\2"
    registry.add(
        "a/party.proto", "syntax = 'proto3'; message Party { string iban = 1; }", "PROTOBUF"
    )
    text = """syntax = "proto3"; import "a/party.proto"; import "confluent/type/decimal.proto";
        message Outer { message T { Side a = 1; Party b = 2; int32 timestamp = 3;
            confluent.type.Decimal amount = 4; } }
        message Side { Party party = 1; }"""
    header = registry.add("p", text, "PROTOBUF", ["a/party.proto"]) + b"\4\0\0"
    in_protobuf = header + b"\n\5\n\3\n\1a\x12\3\n\1b\x22\5\n\1\x0f\x18\1"
    named = {"source": "a.party.iban", "target": "b.iban"}
    rows, reasons, _ = read([in_avro, in_protobuf], named, url=registry.url)
    assert not reasons
    assert [(r["source"], r["target"], r["amount"]) for r in rows] == [
        ("a", "b", 1),
        ("a", "b", 1.5),
    ]


def test_limits_of_depth_and_size(registry):
    chain = registry.add("chain", record("L", next=["null", "L"]))
    nulls = registry.add("nulls", record("N", all={"type": "array", "items": "null"}))
    tree = registry.add("tree", "syntax = 'proto3'; message L { L next = 1; }", "PROTOBUF")
    nested = b""
    for _ in range(50):
        nested = b"\n" + bytes([len(nested)]) + nested
    messages = [
        chain + b"\2" * 100_000,
        tree + b"\0" + nested,
        nulls + avro("long", 10**8),
        registry.add("bad", "{") + b"x",
    ]
    _, reasons, _ = read(messages, url=registry.url)
    for reason, words in zip(
        reasons, ["limit", "nested", "expands", "cannot be used"], strict=True
    ):
        assert words in reason


def test_a_registry_that_is_away_or_refuses_makes_no_reject():
    with StandInRegistry("Basic bWU6cEBzcw==") as registry:
        message = registry.add("t", "{}", "JSON") + json.dumps(GOOD).encode()
        assert read([message], url=registry.url.replace("//", "//me:p%40ss@"))[0]
        with pytest.raises(SettingsError, match="HTTP 401") as refusal:
            read([message], url=registry.url.replace("//", "//me:secret@"))
        assert "secret" not in str(refusal.value)
        registry.authorization = None
        with pytest.raises(SettingsError, match="HTTP 404: check --schema-registry"):
            read([message], url=f"{registry.url}/wrong")
    with pytest.raises(RegistryAwayError):
        read([message], url=registry.url)


def test_a_registry_with_tls_and_client_certificates(tmp_path):
    pem, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*make.split(), "-out", pem, "-keyout", key], check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=pem)
    tls.load_cert_chain(pem, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    with StandInRegistry("Bearer t", tls) as registry:
        registry.add("t", "{}", "JSON")
        with pytest.raises(SettingsError, match="not trusted"):
            Registry(registry.url).load(1)
        files = {"ssl.ca.location": pem, "ssl.certificate.location": pem, "ssl.key.location": key}
        assert Registry(registry.url, files | {"bearer.auth.token": "t"}).load(1)


def test_change_events_and_cloud_events():
    row = GOOD | {"id": "t1"}
    events = [change_event(op, row) for op in "cru"] + [
        change_event("d", None, row),
        None,
        change_event("t"),
    ]
    rows, reasons, passed = read([*events, change_event("u", GOOD), change_event("c")])
    assert rows == [READ] * 3
    assert passed == {"delete": 1, "tombstone": 1, "truncate": 1}
    assert ["needs an id" in reasons[0], "after is not" in reasons[1]] == [True, True]
    assert not read(events[:1], envelope="none")[0]

    event = cloud_event({"from": {"iban": "a"}, "target": "b", "amount": 120.5})
    inside = {"source": "from.iban"}
    by_path = {
        "source": "data.from.iban",
        "target": "data.target",
        "amount": "data.amount",
        "timestamp": "time",
    }
    assert read([event], inside)[0] == read([event], by_path)[0] == [READ | {"id": "e1"}]
    assert read([event])[1] == ["source is missing"]


def test_debeziums_own_cloud_events_and_flattened_rows():
    row = GOOD | {"id": "t1"}

    def converted(op, after, before=None):
        return cloud_event({"before": before, "after": after}) | {"iodebeziumop": op}

    events = [*(converted(op, row) for op in "cru"), converted("d", None, row)]
    rows, reasons, passed = read([*events, converted("u", GOOD)])
    assert (rows, passed) == ([READ] * 3, {"delete": 1})
    assert ["needs an id" in reason for reason in reasons] == [True]

    deleted = [row | {"__deleted": "true"}, {"id": "t1", "target": None, "__deleted": "true"}]
    flattened = [row | {"__deleted": "false"}, *deleted, row | {"__op": "d"}, None]
    rows, reasons, passed = read([*flattened, GOOD | {"__op": "u"}])
    assert (rows, passed) == ([READ], {"delete": 3, "tombstone": 1})
    assert ["needs an id" in reason for reason in reasons] == [True]
    assert read(deleted[:1], envelope="none")[0] == [READ]

    beside_the_rows = [
        {"source": {"table": ""}, "op": "m", "message": {"prefix": "p", "content": "eA=="}},
        {"schema": {}, "payload": {"source": {"table": "payments"}, "op": "t"}},
    ]
    assert read(beside_the_rows) == ([], [], {"message": 1, "truncate": 1})


@pytest.mark.parametrize("amount", ["amount", "loose_amount"])
@pytest.mark.parametrize("time", ["booked", "booked_ms", "zoned", "day+clock"])
def test_what_debezium_and_connects_converter_write(amount, time):
    """With schemas: the bare row, then c, r, u and d; and the same with decimals as numbers."""
    rows, reasons, passed = read(CONNECT, {"amount": amount, "timestamp": time}, time_unit="s")
    assert (rows, reasons, passed) == ([READ | {"id": "7"}] * 8, [], {"delete": 2})


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("status = 'SETTLED'", "a"),
        ("status <> 'SETTLED'", "b"),
        ("status IS NULL or not n < 10", "bc"),
        ("status IN ['NEW', 'x'] AND n * 2 > 19", "b"),
        ("deep.er.ok AND 8 < n <= 10", "a"),
        ("`status` STARTS WITH 'SET' OR deep.er.ok = false", "ab"),
    ],
)
def test_where_is_the_same_for_json_arrow_and_http(where, kept):
    cells = zip("abc", ["SETTLED", "NEW", None], [9, 10, 11], [True, False, None], strict=True)
    rows = [
        GOOD | {"id": i, "status": s, "n": n, "deep": {"er": {"ok": ok}}} for i, s, n, ok in cells
    ]
    arrow = as_arrow(pa.Table.from_pylist(rows))
    for messages in (rows, [arrow]):
        found, reasons, passed = read(messages, where=where)
        assert ([row["id"] for row in found], reasons, passed) == (
            list(kept),
            [],
            {"filtered": 3 - len(kept)},
        )
    for body in (json.dumps(rows).encode(), arrow):
        assert read_body(body, FieldMapping(where=where)).transfers["id"].to_pylist() == list(kept)


def test_a_filter_that_cannot_be_judged_rejects():
    for message in (GOOD, as_arrow(columns())):
        assert "stauts" in read([message], where="stauts = 'OK'")[1][0]
        assert "source a is not a number" in read([message], where="source > 1")[1][0]
    for where in ("status = ", "count(x) > 1", "1 = 1", "a + 1"):
        with pytest.raises(SettingsError, match="--where, at character"):
            FieldMapping(where=where)
