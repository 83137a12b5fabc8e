import csv
import json
import math
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from eddyline.errors import SettingsError
from eddyline.files.output import write_table
from eddyline.transfers.schema import TRANSFER

FORMULAS = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1"]
NAMES = [*FORMULAS, "'=1", "''-x", "'plain", "-5", "007", 'a "b", c', "back\\slash", "two\nlines"]
TRANSFERS = pa.table(
    {
        "id": NAMES,
        "source": NAMES[::-1],
        "target": ["b"] * len(NAMES),
        "timestamp": [datetime(2024, 3, 1, 0, 0, 0, n, UTC) for n in range(len(NAMES))],
        "amount": [-0.1 * n for n in range(len(NAMES))],
    },
    TRANSFER,
)


def write(path, table, **options):
    with write_table(path, table.schema, **options) as writer:
        for batch in table.to_batches(4):
            writer.write(batch)
    return path


@pytest.mark.parametrize("ending", ["csv", "TSV", "csv.gz", "csv.zst", "parquet", "arrow"])
def test_what_is_written_reads_back(read, tmp_path, ending):
    assert read(write(tmp_path / f"table.{ending}", TRANSFERS)) == TRANSFERS


def test_no_csv_cell_is_a_formula_and_numbers_stay_numbers(tmp_path):
    table = TRANSFERS.rename_columns({"target": "=name"})
    with write(tmp_path / "table.csv", table).open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert "'=name" in rows[0]
    assert [row["id"] for row in rows[: len(FORMULAS)]] == [f"'{text}" for text in FORMULAS]
    assert [float(row["amount"]) for row in rows] == TRANSFERS["amount"].to_pylist()
    assert rows[NAMES.index("-5")]["id"] == "-5"


def test_json_lines_are_strict_json(tmp_path):
    table = pa.table(
        {
            "text": ['"\\\n', None],
            "plain": pa.array(["é", None]).dictionary_encode(),
            "number": pa.array([0.1, math.nan], pa.float32()),
            "exact": [Decimal("1.50"), None],
            "flag": [True, None],
            "time": [datetime(2024, 3, 1, tzinfo=UTC), None],
            "raw": [b"\xff", None],
            "nested": [[{"x": math.inf}], None],
        }
    )
    lines = write(tmp_path / "table.jsonl", table).read_text(encoding="utf-8").splitlines()
    first, second = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    time = "2024-03-01T00:00:00.000000Z"
    assert list(first.values()) == ['"\\\n', "é", 0.1, 1.5, True, time, "0xff", [{"x": None}]]
    assert second == dict.fromkeys(table.column_names)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, ending):
    (path := tmp_path / f"table.{ending}").write_text("old")
    with pytest.raises(KeyboardInterrupt), write_table(path, TRANSFER) as writer:
        writer.write(TRANSFERS)
        writer.flush()
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_an_input_is_not_overwritten_under_any_name(tmp_path):
    (original := tmp_path / "in.csv").write_text("data")
    (link := tmp_path / "link.csv").symlink_to(original)
    with pytest.raises(SettingsError, match="is an input"):
        write(link, TRANSFERS, inputs=[original])
    assert original.read_text() == "data"


def test_an_unknown_ending_lists_the_known(tmp_path):
    with pytest.raises(SettingsError, match=r"table\.xls; end it in \.parquet"):
        write(tmp_path / "table.xls", TRANSFERS)


def test_lists_are_json_in_either_text_format(tmp_path):
    lists = [["skipped"], ["a", 'b"', None], None, [], ["c"]] * 2
    table = pa.table({"names": lists, "sizes": [[1.5, 2]] * 10}).slice(1)
    lines = write(tmp_path / "table.jsonl", table).read_text().splitlines()
    assert list(map(json.loads, lines)) == table.to_pylist()
    with write(tmp_path / "table.csv", table).open(newline="") as file:
        assert [json.loads(row["names"] or "null") for row in csv.DictReader(file)] == lists[1:]
