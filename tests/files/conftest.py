import csv
import logging

import pytest

from eddyline.files import ordering, source
from eddyline.files.formats import columnar
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers


@pytest.fixture
def read(tmp_path, monkeypatch, caplog):
    """Saves each text or bytes as a file, and gives the table that they make together."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "eddyline")

    def read(*files, **options):
        paths = []
        for number, content in enumerate(files):
            if isinstance(content, str | bytes):
                paths.append(tmp_path / f"input{number or ''}.dat")
                paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
            else:
                paths.append(content)
        with read_transfers(paths, ReadOptions(**options), output=tmp_path / "out.csv") as found:
            table = found.table()
            assert (table.num_rows, table.schema) == (found.rows, found.schema)
            return table

    return read


@pytest.fixture
def set_aside(tmp_path):
    def rows():
        path = tmp_path / "out.set-aside.csv"
        if not path.exists():
            return []
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def little_memory(monkeypatch):
    """Makes a file of a few hundred rows behave like one of many gigabytes."""
    monkeypatch.setattr(source, "PIECE_BYTES", 499)
    monkeypatch.setattr(columnar, "CHUNK_ROWS", 17)
    monkeypatch.setattr(ordering, "MEMORY_BYTES", 3000)
    monkeypatch.setattr(ordering, "_MERGED_BYTES", 400)
