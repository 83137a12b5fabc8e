"""Avro files, fields inside structs, `where` and `inspect`."""

import json
import zlib

import fastavro
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from fastavro import _write_py

from eddyline import InputError
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers
from tests.support import in_process
from tests.wire.producers import COLUMNS, OPTIONS, as_json, avro_schema, payment, with_decimal
from tests.wire.test_decoding import NINE

TRANSFERS = [
    {"id": f"t{n}", "source": f"0{n}", "target": "b", "timestamp": NINE, "amount": n / 4}
    for n in range(300)
]
ROWS = [payment(row, ["SETTLED", "PENDING"][n % 2]) for n, row in enumerate(TRANSFERS)]


def read(path, where=None):
    options = ReadOptions(where=where, **{f"{own}_column": name for own, name in COLUMNS.items()})
    with read_transfers([path], options) as transfers:
        return transfers.table().select(range(5)).to_pylist()


def write(path, kind):
    if kind == "parquet":
        pq.write_table(pa.Table.from_pylist(ROWS), path)
    elif kind == "json":
        path.write_bytes(b"\n".join(map(as_json, ROWS)))
    else:
        with path.open("wb") as file:
            fastavro.writer(file, avro_schema(), map(with_decimal, ROWS), kind, sync_interval=999)
    return path


@pytest.mark.parametrize("kind", ["parquet", "json", "null", "deflate", "bzip2", "xz"])
def test_nested_fields_and_where(kind, tmp_path):
    path = write(tmp_path / "payments", kind)
    assert read(path) == TRANSFERS
    assert read(path, "status = 'SETTLED' AND payee.iban = 'b' AND amount >= 1") == TRANSFERS[4::2]
    with pytest.raises(InputError, match="no column 'stauts', which --where names"):
        read(path, "stauts = 'SETTLED'")
    with pytest.raises(InputError, match="leaves none of the 300 rows"):
        read(path, "status = 'settled'")


def test_a_cut_avro_file_is_refused(tmp_path):
    path = write(tmp_path / "payments.avro", "deflate")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def test_inspect_writes_nothing(tmp_path):
    path = write(tmp_path / "payments.avro", "null")
    report = json.loads(in_process("inspect", path, "--json", *OPTIONS, "--where", "amount < 1"))
    assert (report["formats"], report["mapping"]["source"]) == (["Avro"], "payer.iban")
    assert (report["transfers"], report["passed_over"]) == (4, {"filtered": 296})
    assert '"source": "00"' in in_process("inspect", path, *OPTIONS)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("codec", ["snappy", "zstandard"])
def test_codecs_for_which_fastavro_needs_a_library(codec, tmp_path, monkeypatch):
    def write_block(encoder, block, _):
        stored = pa.compress(block, codec.replace("zstandard", "zstd"), asbytes=True)
        encoder.write_bytes(stored + zlib.crc32(block).to_bytes(4) * (codec == "snappy"))

    monkeypatch.setitem(_write_py.BLOCK_WRITERS, codec, write_block)
    monkeypatch.setattr(fastavro, "writer", _write_py.writer)
    assert read(write(tmp_path / "payments.avro", codec)) == TRANSFERS
