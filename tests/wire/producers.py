"""Transfers as a bank would send them, written by confluent-kafka's own serializers."""

import json
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pool, message_factory, text_format, timestamp_pb2
from google.protobuf.descriptor_pb2 import FileDescriptorProto

FORMATS = ("avro", "protobuf", "json-schema")
CONNECT = (Path(__file__).parent / "debezium/events.jsonl").read_bytes().splitlines()
COLUMNS = {"source": "payer.iban", "target": "payee.iban", "timestamp": "booked"}
OPTIONS = [f"--{field}-column={name}" for field, name in COLUMNS.items()]


def payment(transfer, status="SETTLED"):
    return {
        "id": transfer["id"],
        "payer": {"iban": transfer["source"]},
        "payee": {"iban": transfer["target"]},
        "booked": transfer["timestamp"],
        "amount": transfer["amount"],
        "status": status,
    }


def as_json(row):
    return json.dumps(row | {"booked": row["booked"].isoformat()}).encode()


def serializer(kind, url, topic, version=1):
    """From a `payment` to its message. Version 2 adds a field, ahead of the others."""
    make = {"avro": _avro, "protobuf": _protobuf, "json-schema": _json_schema}[kind]
    write, convert = make(SchemaRegistryClient({"url": url}), version)
    context = SerializationContext(topic, MessageField.VALUE)
    return lambda row: write(convert(row | ({"memo": "rent"} if version > 1 else {})), context)


def avro_schema(version=1):
    party = {"type": "record", "name": "Party", "fields": [{"name": "iban", "type": "string"}]}
    types = {
        "id": "string",
        "payer": party,
        "payee": ["null", "Party"],
        "booked": {"type": "long", "logicalType": "timestamp-micros"},
        "amount": {"type": "bytes", "logicalType": "decimal", "precision": 18, "scale": 2},
        "status": {"type": "enum", "name": "Status", "symbols": ["PENDING", "SETTLED"]},
    }
    added = [{"name": "memo", "type": ["null", "string"], "default": None}] * (version > 1)
    fields = [*added, *({"name": name, "type": kind} for name, kind in types.items())]
    return {"type": "record", "name": "Payment", "namespace": "bank", "fields": fields}


def with_decimal(row):
    return row | {"amount": Decimal(f"{row['amount']:.2f}")}


def _avro(client, version):
    return AvroSerializer(client, json.dumps(avro_schema(version))), with_decimal


def _protobuf(client, version):
    def field(name, number, kind):
        named = f'type_name: "{kind}"' if "." in kind else f"type: TYPE_{kind}"
        return f'field {{ name: "{name}" number: {number} label: LABEL_OPTIONAL {named} }}'

    text = f"""name: "payment.proto" package: "bank" syntax: "proto3"
        dependency: "google/protobuf/timestamp.proto"
        message_type {{ name: "Party" {field("iban", 1, "STRING")} }}
        message_type {{ name: "Payment" {field("memo", 7, "STRING") * (version > 1)}
            {field("id", 1, "STRING")} {field("payer", 2, ".bank.Party")}
            {field("payee", 3, ".bank.Party")} {field("booked", 4, ".google.protobuf.Timestamp")}
            {field("amount", 5, "DOUBLE")} {field("status", 6, ".bank.Status")} }}
        enum_type {{ name: "Status"
            value {{ name: "PENDING" number: 0 }} value {{ name: "SETTLED" number: 1 }} }}"""
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    pool.AddSerializedFile(text_format.Parse(text, FileDescriptorProto()).SerializeToString())
    kind = message_factory.GetMessageClass(pool.FindMessageTypeByName("bank.Payment"))
    return ProtobufSerializer(kind, client), lambda row: kind(**row)


def _json_schema(client, version):
    names = ["memo"] * (version > 1) + ["id", "booked", "status"]
    properties = {name: {"type": "string"} for name in names}
    schema = json.dumps({"title": "Payment", "type": "object", "properties": properties})
    return JSONSerializer(schema, client), lambda row: json.loads(as_json(row))


def change_event(op, after=None, before=None):
    source = {"connector": "postgresql", "db": "bank", "table": "payments", "ts_ms": 1}
    return {"before": before, "after": after, "source": source, "op": op, "ts_ms": 2}


def cloud_event(data):
    attributes = {"specversion": "1.0", "type": "paid", "source": "/bank", "id": "e1"}
    return attributes | {"time": "2024-03-01T09:00:00Z", "data": data}


def send(cluster, topic, messages, **options):
    cluster.ensure_topic(topic, 1)
    producer = cluster.producer()
    for message in messages:
        value = json.dumps(message).encode() if isinstance(message, dict) else message
        producer.produce(topic, value, **options)
    assert producer.flush(60) == 0


def send_recipes(cluster, url):
    """The topics that docs/producers.md reads."""
    row = {"id": "t1", "source": "a", "target": "b", "amount": 5.0, "status": "SETTLED"}
    row["timestamp"] = "2024-03-01T09:00:00Z"
    for kind in FORMATS:
        paid = payment(row | {"timestamp": datetime.fromisoformat(row["timestamp"])})
        send(cluster, f"payments-{kind}", [serializer(kind, url, kind)(paid)])
    send(cluster, "payments-debezium", [change_event("c", row)])
    send(cluster, "payments-connect", CONNECT[:1])
    send(
        cluster, "payments-cloudevents", [cloud_event({"from": {"iban": "a"}, "to": {"iban": "b"}})]
    )
