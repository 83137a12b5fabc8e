"""The columns of a batch of transfers. Any others follow them and are passed on."""

import pyarrow as pa

TIMESTAMP = pa.timestamp("us", tz="UTC")

TRANSFER = pa.schema(
    [
        ("id", pa.string()),
        ("source", pa.string()),
        ("target", pa.string()),
        ("timestamp", TIMESTAMP),
        ("amount", pa.float64()),
    ]
)
LABEL = pa.field("label", pa.int8())
FIELDS = (*TRANSFER.names, LABEL.name)
REQUIRED = ("source", "target", "timestamp")
