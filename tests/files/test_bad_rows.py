import json
import os
import threading

import pytest

from eddyline.errors import InputError, SettingsError
from eddyline.files.options import ReadOptions
from eddyline.files.text import open_text
from eddyline.files.transfers import read_transfers

FAULTY = """Report

id,source,target,timestamp,amount,note
t1,a,b,1,5,"two
lines"

t2,a,,2,5,
t3,a,b,3
t4,a,b,4,5,"open
t5,a,b,5,5,6" disk
t6,a,b,6,5,x,y
t7,"Big" Corp,b,7,5,
Total,,,,35,
"""


def test_each_bad_row_keeps_its_line_and_reason(read, set_aside, caplog):
    text = FAULTY.replace('6" disk', '"fine"')
    assert read(text)["id"].to_pylist() == ["t1", "t5", "t7"]
    assert [(row["line"], row["reason"]) for row in set_aside()] == [
        ("7", "target is missing"),
        ("8", "the row has 4 cells, but the table has 6 columns"),
        ("9", "a quote is not closed"),
        ("11", "the row has 7 cells, but the table has 6 columns"),
        ("13", "source is missing"),
    ]
    assert json.loads(set_aside()[0]["record"])["id"] == "t2"
    assert set_aside()[1]["record"] == "t3,a,b,3"
    assert "5 rows set aside in" in caplog.text


def test_strict_stops_at_the_first(read, set_aside):
    with pytest.raises(InputError, match="line 7: target is missing"):
        read(FAULTY, strict=True)
    assert set_aside() == []


def test_bad_json_lines(read, set_aside):
    good = '{"from": "a", "to": "b", "time": 1}'
    assert read(f'{good[:-5]}\n{good}\n\nnull\n{good}\n{{"from": "a"}}').num_rows == 2
    assert [row["line"] for row in set_aside()] == ["1", "4", "6"]


def test_a_file_without_one_usable_row_is_an_error(read):
    with pytest.raises(InputError, match=r"no row can be used.*line 2.*--label-column none"):
        read("from,to,time,label\na,b,1,rent\n")


def test_rows_that_the_caller_refuses_join_the_others(tmp_path, set_aside):
    (path := tmp_path / "in.csv").write_text("id,from,to,time\nx,a,b,1\ny,,b,1\nx,a,b,2\n")
    with read_transfers([path], ReadOptions(), output=tmp_path / "out.parquet") as transfers:
        transfers.set_aside(next(transfers.batches(2)).slice(1), "duplicate id")
    assert [row["reason"] for row in set_aside()] == ["source is missing", "duplicate id"]


def test_bad_rows_never_replace_the_input(read, tmp_path):
    (path := tmp_path / "in.csv").write_text(FAULTY)
    with pytest.raises(SettingsError, match="is an input"):
        read(path, set_aside=path)


def test_a_missing_file_is_named(read, tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*gone\.csv: No such file"):
        read(tmp_path / "gone.csv")


def test_a_file_that_grows_between_passes_is_noticed(tmp_path, little_memory):
    (path := tmp_path / "in.csv").write_text("from,to,time\n" + "a,b,1\n" * 500)
    with read_transfers([path], ReadOptions()) as transfers:
        path.write_text("from,to,time\n" + "a,b,1\n" * 501)
        with pytest.raises(InputError, match="changed while"):
            transfers.table()


def test_a_pipe_gives_what_the_file_gives(read, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    text = "from,to,time\na,b,2\nb,c,1\n"
    threading.Thread(target=pipe.write_text, args=[text]).start()
    assert read(pipe) == read(text)


def test_open_text_gives_plain_lines(tmp_path, little_memory):
    (path := tmp_path / "text").write_bytes(("é 1\r\né 2\r" * 300).encode("utf-16"))
    with open_text(path) as stream:
        assert stream.read().decode() == "é 1\né 2\n" * 300
