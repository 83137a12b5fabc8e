"""Alerts as registered Avro, for consumers that take nothing else."""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

from eddyline._core import wire
from eddyline.errors import SettingsError
from eddyline.kafka.cluster import Cluster
from eddyline.wire.registry import Registry

_EPOCH = datetime.fromtimestamp(0, UTC)
_OWN_TOPICS = ("rejected", "alerts", "ledger", "features", "scores", "verdicts", "cases")
_TRANSFER = {
    "id": "string",
    "source": "string",
    "target": "string",
    "timestamp": {"type": "long", "logicalType": "timestamp-micros"},
    "amount": "double",
}


def _record(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    members = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": f"eddyline.{name}", "fields": members}


def _list(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": _record(name, fields)}


_REASON = {"feature": "string", "label": "string", "value": ["null", "string"]}
_EVIDENCE = {"pattern": "string", "transfers": _list("Transfer", _TRANSFER)}
_ALERT = _TRANSFER | {
    "format_version": "int",
    "score": "double",
    "model": "string",
    "reasons": _list("Reason", _REASON | {"contribution": "double"}),
    "evidence": _list("Evidence", _EVIDENCE),
    # A transaction's other fields differ from stream to stream, and a subject's schema must not.
    "others": {"type": "map", "values": ["null", "string"]},
}
SCHEMA = json.dumps(_record("Alert", _ALERT))


class AvroAlerts:
    """Registers the schema under `TOPIC-value`. Called, it rewrites an alert's JSON."""

    def __init__(self, cluster: Cluster, topic: str, registry: Registry | None) -> None:
        if registry is None:
            raise SettingsError("--avro-alerts needs --schema-registry")
        if topic in [*cluster.input_topics, *map(cluster.topic, _OWN_TOPICS)]:
            raise SettingsError(f"--avro-alerts needs a topic of its own, and {topic} is in use")
        self._schema = wire.AvroSchema(SCHEMA)
        self._header = b"\0" + registry.register(f"{topic}-value", SCHEMA).to_bytes(4)
        cluster.ensure_topic(topic, 1)

    def __call__(self, encoded: bytes) -> bytes:
        alert = json.loads(encoded)
        record = {name: alert[name] for name in ("format_version", "score", "model")}
        record["reasons"] = [
            {name: reason[name] for name in ("feature", "label")}
            | {"value": _text(reason["value"]), "contribution": float(reason["contribution"])}
            for reason in alert["reasons"]
        ]
        record["evidence"] = [
            {"pattern": found["pattern"], "transfers": list(map(_transfer, found["transfers"]))}
            for found in alert["evidence"]
        ]
        record["others"] = {
            name: _text(value) for name, value in alert.items() if name not in _ALERT
        }
        record |= _transfer(alert) | {"score": float(alert["score"])}
        return self._header + self._schema.encode(json.dumps(record).encode())


def _transfer(fields: dict[str, Any]) -> dict[str, Any]:
    micros = (datetime.fromisoformat(fields["timestamp"]) - _EPOCH) // timedelta(microseconds=1)
    names = {name: fields[name] for name in ("id", "source", "target")}
    return names | {"timestamp": micros, "amount": float(fields["amount"])}


def _text(value: object) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)
