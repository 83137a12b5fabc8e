"""Reading in pieces, quickly or carefully, against the standard library reading it all."""

import csv
import io
import json
import random
import tempfile

import pyarrow as pa
import pytest

from eddyline.files import ordering
from eddyline.files.formats import json_lines
from eddyline.files.formats.delimited import DelimitedTable
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers

AWKWARD = ["a,b", 'say "x"', "two\nlines", "cr\r\nlf", "é€😀", "x;y", "#1"]


def random_records(seed, count=300):
    rng = random.Random(seed)
    return [
        {
            "id": f"t{n}",
            "source": rng.choice(AWKWARD) if rng.random() < 0.03 else f"0{rng.randrange(9)}",
            "target": "" if rng.random() < 0.02 else "b",
            "timestamp": rng.randrange(20),
            "amount": rng.choice([rng.randrange(9), rng.random() * 1e12]),
            "note": rng.choice(AWKWARD) if rng.random() < 0.03 else "plain",
        }
        for n in range(count)
    ]


def save(records, form):
    """The text, and the place of each record."""
    if form == "array":
        return json.dumps(records, indent=1), range(1, len(records) + 1)
    if form == "lines":
        return "\n".join(map(json.dumps, records)), range(1, len(records) + 1)
    text, lines = io.StringIO(), []
    writer = csv.DictWriter(text, list(records[0]))
    writer.writeheader()
    for record in records:
        lines.append(text.getvalue().count("\n") + 1)
        writer.writerow(record)
    return text.getvalue(), lines


@pytest.mark.parametrize("form", ["csv", "lines", "array"])
@pytest.mark.parametrize("seed", range(4))
def test_pieces_give_the_sorted_file(read, set_aside, little_memory, form, seed):
    records = random_records(seed)
    text, lines = save(records, form)
    table = read(text.encode("utf-16" if seed % 2 else "utf-8"))
    seconds = pa.array([int(time.timestamp()) for time in table["timestamp"].to_pylist()])
    usable = [record for record in records if record["target"]]
    assert table.set_column(3, "timestamp", seconds).to_pylist() == sorted(
        usable, key=lambda record: record["timestamp"]
    )
    bad_lines = [line for line, record in zip(lines, records, strict=True) if not record["target"]]
    assert [int(row["line"]) for row in set_aside()] == bad_lines


@pytest.mark.parametrize("seed", range(20))
def test_the_external_sort_is_stable(little_memory, seed):
    rng = random.Random(seed)
    keys = [rng.randrange(rng.choice([2, 50])) + n // 200 * (seed % 3) for n in range(900)]
    table = pa.table({"key": keys, "row": range(900)})
    batches = ordering.sort_batches(table.to_batches(rng.randrange(1, 99)), "key")
    pieces = list(ordering.rebatch(batches, 64))
    assert [len(piece) for piece in pieces] == [64] * 14 + [4]
    rows = pa.Table.from_batches(pieces)["row"].to_pylist()
    assert rows == sorted(range(900), key=keys.__getitem__)


@pytest.mark.parametrize("form", ["csv", "lines"])
def test_a_clean_sorted_file_needs_neither_python_nor_disk(
    tmp_path, little_memory, monkeypatch, form
):
    records = [{"source": "a", "target": "b", "timestamp": n, "amount": 0.5} for n in range(500)]
    (path := tmp_path / "clean").write_text(save(records, form)[0] + "\n" * (form == "lines"))
    monkeypatch.delattr(DelimitedTable, "_parse_carefully")
    monkeypatch.delattr(json_lines, "_parse_carefully")
    monkeypatch.delattr(tempfile, "TemporaryFile")
    with read_transfers([path], ReadOptions()) as transfers:
        assert [len(batch) for batch in transfers.batches(200)] == [200, 200, 100]
