"""Checks against the files in schemas/."""

import json
from functools import cache

from jsonschema import Draft202012Validator

from tests.support import ROOT


@cache
def validator(name):
    schema = json.loads((ROOT / f"schemas/{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def assert_arrow_format(schema, kind, features=()):
    formats = json.loads((ROOT / "schemas/arrow.json").read_text())
    described = formats["kinds"][kind]
    assert schema.metadata[b"eddyline.format_version"] == str(formats["format_version"]).encode()
    assert schema.metadata[b"eddyline.kind"] == kind.encode()
    assert all(key.encode() in schema.metadata for key in described["metadata"])
    columns = [(field.name, str(field.type)) for field in schema]
    last = [(name, "float") for name in features if described["has_features"]]
    last += described["last"].items()
    assert columns[:5] == list(described["first"].items())
    assert columns[len(columns) - len(last) :] == last
