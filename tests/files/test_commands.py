import gzip

from tests.support import eddyline

EXPORT = "Payer;Payee;Day;Sum\na;b;01/02/2024;1,5\nb;;01/02/2024;2\n"
OPTIONS = ("--timestamp-column", "Day", "--date-order", "dmy")


def test_options_reach_the_reader_from_standard_input_to_standard_output(tmp_path):
    (path := tmp_path / "export").write_bytes(gzip.compress(EXPORT.encode()))
    with path.open("rb") as stdin:
        result = eddyline("enrich", "-", "-o", "-", *OPTIONS, stdin=stdin, cwd=tmp_path)
    assert '"a","b","2024-02-01T00:00:00.000000Z",1.5,' in result.stdout
    assert "source = Payer, target = Payee, timestamp = Day, amount = Sum" in result.stderr
    assert "target is missing" in (tmp_path / "input.set-aside.csv").read_text()


def test_a_strict_run_that_stops_leaves_nothing(tmp_path):
    (path := tmp_path / "export.csv").write_text(EXPORT)
    result = eddyline("enrich", path, "-o", tmp_path / "out.csv", "--strict", *OPTIONS, status=1)
    assert result.stderr.endswith("export.csv, line 3: target is missing\n")
    assert list(tmp_path.iterdir()) == [path]
