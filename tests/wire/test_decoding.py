"""Whatever a producer sends is either a transfer or a reject with a reason."""

import json
import random
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from eddyline import InputError, StateError
from eddyline.wire import arrow
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.transactions import decode
from tests.formats import validator

MAPPING = FieldMapping(extras={"currency": "text", "fee": "number", "age": "number_or_null"})
GOOD = {"source": "a", "target": "b", "timestamp": "2024-03-01T09:00:00Z", "amount": 120.5}
NINE = datetime(2024, 3, 1, 9, tzinfo=UTC)


def read(*messages):
    decoded = decode(messages, range(len(messages)), ("in", 3), MAPPING)
    return decoded.arrivals.transfers.to_pylist(), decoded.rejects


def as_json(**changes):
    return json.dumps(GOOD | changes).encode()


def as_arrow(columns, compression=None, metadata=None):
    table, sink = pa.table(columns, metadata=metadata), pa.BufferOutputStream()
    with pa.ipc.new_stream(
        sink, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
    ) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def columns(rows=1, **changes):
    return {name: [value] * rows for name, value in GOOD.items()} | changes


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"source": "007", "target": "8000E45"}, {"source": "007", "target": "8000E45"}),
        ({"source": 2**100, "id": 5}, {"source": str(2**100), "id": "5"}),
        ({"source": 'é"\n\U0001f600'}, {"source": 'é"\n\U0001f600'}),
        ({"amount": 10**77}, {"amount": 1e77}),
        ({"amount": "-0.5"}, {"amount": -0.5}),
        ({"timestamp": 1709283600000}, {"timestamp": NINE}),
        ({"timestamp": "2024-03-01T10:00:00+01:00"}, {"timestamp": NINE}),
        ({"label": True, "currency": 978}, {"label": 1, "currency": "978"}),
        ({"fee": "", "age": "N/A"}, {"fee": None, "age": None}),
        ({"ignored": {"a": [1, {"b": "]]]"}]}}, {"id": "in:3:0", "label": None}),
    ],
)
def test_json_values(given, expected):
    validator("transaction").validate(GOOD | given)
    (row,), rejects = read(as_json(**given))
    assert expected.items() <= row.items()
    assert not rejects


def test_json_layouts():
    without_amount = b'\xef\xbb\xbf{"source": 1, "target": 2, "timestamp": 3}\r\n'
    rows, rejects = read(json.dumps(GOOD, indent=2).encode(), without_amount)
    assert ([row["amount"] for row in rows], rejects) == ([120.5, 1], [])


def test_a_bad_line_or_row_is_rejected_alone_and_order_is_kept():
    lines = b"\n".join([as_json(), b"{oops}", b"", as_json()])
    rows, rejects = read(lines, as_arrow(columns(3, amount=[1, None, 3])), as_json())
    assert [row["id"] for row in rows] == ["in:3:0:0", "in:3:0:3", "in:3:1:0", "in:3:1:2", "in:3:2"]
    assert [(reject.offset, reject.row) for reject in rejects] == [(0, 1), (1, 1)]
    assert rejects[0].original == b"{oops}"
    assert json.loads(rejects[1].original) == GOOD | {"amount": None}


def test_arrow_columns_of_other_types():
    given = columns(
        source=pa.array([7], pa.uint64()),
        target=pa.array(["b"], pa.string_view()),
        timestamp=pa.array([NINE], pa.timestamp("ns", "Asia/Tokyo")),
        amount=[Decimal("120.50")],
        currency=pa.DictionaryArray.from_arrays([0], pa.array(["EUR"], pa.string_view())),
    )
    (row,), _ = read(as_arrow(given, "zstd"))
    assert row.items() >= (GOOD | {"source": "7", "timestamp": NINE, "currency": "EUR"}).items()


REPEATED = pa.DictionaryArray.from_arrays(pa.array(np.zeros(50_000, np.int8)), ["x" * 100_000])
# Each of its views points at the one text.
_, VIEW, TEXT = pa.array(["x" * 100_000], pa.string_view()).buffers()
VIEWS = pa.Array.from_buffers(
    pa.string_view(), 1000, [None, pa.py_buffer(VIEW.to_pybytes() * 1000), TEXT]
)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"", "empty"),
        (None, "tombstone"),
        (b"[1, 2]", "not a JSON object"),
        (as_json()[:-9], "broken JSON"),
        (as_json() + b" x", "broken JSON"),
        (json.dumps(GOOD, indent=2).encode()[:-1], "broken JSON"),
        (b'{"source": "\xff"}', "not UTF-8"),
        (as_json(source="\ud800"), "not valid Unicode"),
        (as_json(amount=float("nan")), "amount is NaN"),
        (as_json(amount="inf"), "not finite"),
        (as_json(amount=10**78), "more than 78 digits"),
        (as_json(amount=None), "amount is missing"),
        (as_json(amount=[1]), "not a number"),
        (as_json(source=1.5), "neither text nor a whole number"),
        (as_json(source=True), "neither text nor a whole number"),
        (as_json(target=""), "target is missing"),
        (as_json(target="x" * 2000), "longer than 1024"),
        (as_json(timestamp="01/02/2024"), "neither ISO 8601"),
        (as_json(timestamp=1e30), "outside the years"),
        (as_json(label=2), "neither 0 nor 1"),
        (as_json(fee="free"), "fee"),
        (as_json(currency="x" * 300_000), "larger than"),
        (as_json()[:-1] + b', "source": "c"}', "given twice"),
        (as_json()[:-1] + b', "x": ' + b"[" * 200_000 + b"]" * 200_000 + b"}", "nested"),
        (as_arrow(columns())[:-40], "cut short"),
        (as_arrow(columns()) * 2, "bytes follow"),
        (as_arrow({"price": [1]}), "no 'source' column; found: price"),
        (as_arrow(columns(source=[[1]])), "nested type"),
        (as_arrow(columns(), metadata={"eddyline.format_version": "2"}), "format version 2"),
        (as_arrow({"source": np.zeros(6_000_000)}, "zstd"), "expands to 48,000,000 bytes"),
        (as_arrow({"source": pa.nulls(10**9)}), "1,000,000,000 values"),
        (as_arrow(columns(50_000, source=REPEATED), "zstd"), "expands to more than"),
        (as_arrow(columns(source=pa.DictionaryArray.from_arrays([0], VIEWS))), "expands to more"),
        (b"ARROW1\0\0", "file format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_one_reject(message, reason):
    rows, (reject,) = read(as_json(), message, as_json())
    assert len(rows) == 2
    assert reason in reject.reason
    assert reject.original == message
    validator("reject").validate(json.loads(reject.encode()))


def test_dictionary_deltas_count_for_each_copy_that_they_cause():
    sink, words = pa.BufferOutputStream(), ["x" * (4 << 20)]
    options = pa.ipc.IpcWriteOptions(compression="zstd", emit_dictionary_deltas=True)
    schema = pa.schema([("source", pa.dictionary(pa.int8(), pa.string()))])
    with pa.ipc.new_stream(sink, schema, options=options) as writer:
        for number in range(20):
            words.append(str(number))
            writer.write_batch(
                pa.record_batch(
                    [pa.DictionaryArray.from_arrays(pa.array([1], pa.int8()), words)], schema
                )
            )
    _, (reject,) = read(sink.getvalue().to_pybytes())
    assert "expands to" in reject.reason


def test_our_own_names_serve_where_none_of_the_mapped_ones_is_there():
    mapping = FieldMapping({"source": "from", "target": "to"})
    messages = [
        as_json(),
        as_arrow(columns()),
        as_json(**{"from": "x", "to": "y"}),
        as_json(to="y"),
    ]
    decoded = decode(messages, range(4), ("in", 0), mapping)
    assert decoded.arrivals.transfers["source"].to_pylist() == ["a", "a", "x"]
    assert [reject.reason for reject in decoded.rejects] == ["from is missing"]


def mutated(rng, message):
    data = bytearray(message)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data))
        piece = rng.choice(
            [b"", rng.randbytes(1), b"\xff\xff\xff\x7f", b"\0", b'"', b"\n", b"\\", b"1e9"]
        )
        data[at : at + rng.choice([len(piece), len(piece), 1])] = piece
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_fuzzed_messages(seed):
    rng = random.Random(seed)
    rich = columns(
        4,
        timestamp=[NINE] * 4,
        currency=pa.array(list("abab")).dictionary_encode(),
        fee=[1, 2, 3, None],
    )
    views = columns(2, source=pa.array(["a", "a name longer than twelve bytes"], pa.string_view()))
    samples = [as_json(currency="é", fee=1), as_json() + b"\n" + as_json(), as_arrow(views)]
    samples += [as_arrow(rich, compression) for compression in (None, "lz4", "zstd")]
    accepted = rejected = 0
    for _ in range(1500):
        decoded = decode([mutated(rng, rng.choice(samples))], [0], ("in", 0), MAPPING)
        transfers = decoded.arrivals.transfers
        transfers.validate(full=True)
        assert not any(column.null_count for column in transfers.columns[:5])
        late = decoded.arrivals.rejects("in", dict.fromkeys(range(len(transfers)), "duplicate id"))
        assert all(reject.encode() for reject in decoded.rejects + late)
        accepted, rejected = accepted + len(transfers), rejected + len(decoded.rejects)
    assert accepted > 100 < rejected


def test_a_batch_is_split_to_fit_and_comes_back_whole():
    batch = pa.record_batch({"memo": ["x" * 200_000] * 9 + ["y"] * 5000})
    messages = [message for _, message in arrow.encode(batch, arrow.metadata("ledger"))]
    assert max(map(len, messages)) <= arrow.MESSAGE_LIMIT
    assert (
        pa.concat_batches([arrow.decode(message, "ledger", "here") for message in messages])
        == batch
    )
    with pytest.raises(StateError, match="not an Eddyline features message"):
        arrow.decode(messages[0], "features", "here")
    with pytest.raises(InputError, match="more than a message holds"):
        list(arrow.encode(pa.record_batch({"memo": ["x" * 10**6]}), {}))
