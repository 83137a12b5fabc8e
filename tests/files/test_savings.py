"""One small table, saved in every usual way, gives one result."""

import bz2
import csv
import gzip
import io
import json
import lzma
import sys
import unicodedata
import zipfile
from datetime import UTC, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline.errors import InputError, MissingExtraError

HEADER = ["id", "source", "target", "timestamp", "amount", "label", "note"]
ROWS = [
    ["t1", "007", "Müller", "2024-03-01 09:00:00", 1200.5, 0, "rent, March"],
    ["t2", "Müller", "8000E45", "2024-03-02 14:10:30", 1.234, 1, "café"],
    ["t3", "8000E45", "a b", "2024-03-13 18:00:00", -3.0, 0, None],
]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
EXPECTED = [
    record | {"timestamp": datetime.fromisoformat(record["timestamp"]).replace(tzinfo=UTC)}
    for record in RECORDS
]


def delimited(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def written(write, table=None):
    sink = pa.BufferOutputStream()
    write(table or pa.Table.from_pylist(EXPECTED), sink)
    return sink.getvalue().to_pybytes()


def ipc(new):
    def write(table, sink):
        with new(sink, table.schema) as writer:
            writer.write_table(table, 2)

    return write


def retyped(kind):
    table = pa.Table.from_pylist(EXPECTED)
    return table.cast(
        pa.schema(f.with_type(kind) if f.type == "string" else f for f in table.schema)
    )


CSV = delimited()
JSON_LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
CELLS = [HEADER, *([*row[:3], datetime.fromisoformat(row[3]), *row[4:]] for row in ROWS)]

SAVINGS = {
    "plain": CSV,
    "semicolons": delimited(delimiter=";"),
    "tabs": delimited(delimiter="\t"),
    "bars": delimited(delimiter="|"),
    "spaces": delimited([HEADER, *ROWS[:2], [*ROWS[2][:6], " "]], delimiter=" "),
    "all quoted": delimited(quoting=csv.QUOTE_ALL),
    "space after separator": delimited(delimiter="|", quoting=csv.QUOTE_ALL).replace("|", ", "),
    "separator at the end": CSV.replace("\n", ",\n"),
    "separator at the end of rows only": CSV.replace("\n", ",\n").replace("note,", "note"),
    "separator line": "sep=;\n" + delimited(delimiter=";"),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "cp1252": CSV.encode("cp1252"),
    "one cp1252 byte": CSV.encode().replace("é".encode(), b"\xe9"),
    "one decomposed accent": CSV.replace("ü", unicodedata.normalize("NFD", "ü"), 1),
    "no-break space": CSV.replace("a b", "a\u00a0b"),
    "padding": CSV.replace("007", " 007\0"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "mixed line ends": CSV.replace("\n", "\r\n", 2),
    "no last line end": CSV.rstrip(),
    "empty rows": CSV.replace("\nt2", "\n\n   \n,,,,,,\nt2") + ",,\n\n",
    "titles": "Payments from May to June\nFrom:,2024-05-01,To:,2024-06-01\n\n" + CSV,
    "comments": "# Exported 2024-04-01\n# by treasury\n" + CSV,
    "commented header": "# " + CSV,
    "group names": "Parties,,,Details,,,\n" + CSV,
    "code fence": f"```csv\n{CSV}```\n",
    "header case": CSV.replace("id,source,target,timestamp", " ID ,Source,TARGET , Time Stamp"),
    "column order": delimited(row[::-1] for row in [HEADER, *ROWS]),
    "unsorted": delimited([HEADER, *ROWS[::-1]]),
    "gzip": gzip.compress(CSV.encode()),
    "gzip in two members": gzip.compress(CSV[:50].encode()) + gzip.compress(CSV[50:].encode()),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(payments=CSV),
    "json lines": JSON_LINES,
    "json lines in utf-16": JSON_LINES.encode("utf-16"),
    "json lines with gaps": "// export\n" + JSON_LINES.replace("\n", ",\r\n \r\n"),
    "json array": json.dumps(RECORDS),
    "json indented": json.dumps(RECORDS, indent=2),
    "json wrapped": json.dumps({"status": "1", "result": RECORDS}),
    "json objects in a row": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    "json by column": json.dumps({key: [record[key] for record in RECORDS] for key in HEADER}),
    "parquet": written(pq.write_table),
    "parquet in gzip": gzip.compress(written(pq.write_table)),
    "parquet dictionaries": written(pq.write_table, retyped(pa.dictionary(pa.int8(), pa.string()))),
    "arrow file": written(ipc(pa.ipc.new_file), retyped(pa.large_string())),
    "arrow stream": written(ipc(pa.ipc.new_stream), retyped(pa.string_view())),
    "xlsx": workbook(payments=CELLS),
    "xlsx of text": workbook(payments=[HEADER, *ROWS]),
    "xlsx among notes": workbook(
        notes=[["Read me"]], payments=[["Title"], [], *([None, *row] for row in CELLS)], empty=[]
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_gives_the_clean_result(read, set_aside, saving):
    assert read(SAVINGS[saving]).to_pylist() == EXPECTED
    assert set_aside() == []


@pytest.mark.parametrize(
    "text",
    [
        "1 2 100\n2 3 200\n",
        "1\t2\t100\r\n2\t3\t200",
        "1,2,100\n2,3,200\n",
        "  1  2\t100 \n\n2 3   200 \n",
        "# Directed graph\n# FromNodeId\tToNodeId\tTime\n1\t2\t100\n2\t3\t200\n",
        "% asym\n% 2 3 3\n1 2 100\n# a remark\n2 3 200\n",
        "# src dst ts\n1 2 100\n2 3 200\n",
    ],
)
def test_edge_lists(read, set_aside, text):
    table = read(text)
    assert table["source"].to_pylist() == ["1", "2"]
    assert table["timestamp"].cast(pa.int64()).to_pylist() == [100_000_000, 200_000_000]
    assert table["amount"].to_pylist() == [1, 1]
    assert set_aside() == []


@pytest.mark.parametrize(
    ("name", "encoding"), [("Иван", "cp1251"), ("张伟", "gbk"), ("田中", "shift_jis")]
)
def test_other_code_pages_are_not_guessed(read, name, encoding):
    data = f"source,target,timestamp\n{name},b,1\n".encode(encoding)
    with pytest.raises(InputError, match=f"--encoding.*{encoding} gives '{name}'"):
        read(data)
    assert read(data, encoding=encoding)["source"].to_pylist() == [name]


def test_a_western_code_page_is_announced(read, caplog):
    read(SAVINGS["cp1252"])
    assert caplog.text.count("read as cp1252") == 1


def test_two_sheets_of_transfers_need_a_choice(read):
    book = workbook(march=CELLS, april=CELLS[:2])
    with pytest.raises(InputError, match="'march' or 'april'; choose with --sheet"):
        read(book)
    assert read(book, sheet="april").num_rows == 1


def test_a_workbook_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(MissingExtraError, match=r"eddyline\[xlsx\]"):
        read(SAVINGS["xlsx"])


@pytest.mark.parametrize("saving", ["gzip", "zstd", "xz", "zip", "parquet", "arrow file", "xlsx"])
def test_a_cut_file_is_refused(read, saving):
    with pytest.raises(InputError, match="damaged"):
        read(SAVINGS[saving][:-30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n", "is empty"),
        (bytes(range(256)), "is not CSV"),
        (zipped(a=CSV, b=CSV), "several files"),
        (json.dumps(RECORDS, indent=1)[:-30], "breaks off at line 2"),
        (json.dumps(RECORDS)[:-1], "breaks off"),
        ("just some words\n", "no source column"),
    ],
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content", [delimited([HEADER]), written(pq.write_table, retyped(pa.string()))]
)
def test_no_rows_is_no_fault(read, content):
    if isinstance(content, bytes):
        pq.write_table(pq.read_table(pa.BufferReader(content)).slice(0, 0), sink := io.BytesIO())
        content = sink.getvalue()
    table = read(content)
    assert (table.num_rows, table.column_names) == (0, HEADER)


def test_json_keeps_digits_and_flattens_objects(read):
    big = 2**70
    table = read(
        f'{{"from": {{"id": {big}}}, "to": 12.0, "time": 1, "value": {big}, "tags": [1, "a"]}}\n'
        '{"from": {"id": "2024-01-01"}, "to": "\\ud800", "time": 2, "value": "3", "late": true}\n'
    )
    assert table.drop_columns(["id", "timestamp"]).to_pydict() == {
        "source": [str(big), "2024-01-01"],
        "target": ["12", "\\ud800"],
        "amount": [float(big), 3],
        "tags": ['[1,"a"]', None],
        "late": [None, "true"],
    }


def test_an_arrow_file_with_a_damaged_offset_is_refused(read):
    offsets = b"".join(offset.to_bytes(4, "little") for offset in (0, 3, 10))
    intact = written(ipc(pa.ipc.new_stream))
    assert offsets in intact
    with pytest.raises(InputError, match="damaged"):
        read(intact.replace(offsets, offsets[:4] + b"\xff\xff\xff\x7f" + offsets[8:]))
