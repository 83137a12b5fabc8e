from datetime import UTC, date, datetime, time

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline.errors import InputError, SettingsError

NOT_TIMES = ("amount", "label")


def column(name, values, separator=","):
    """A file in which only one column is of interest. Ids keep the order of the values."""
    fixed = {"source": "a", "target": "b"} | ({"timestamp": "1"} if name in NOT_TIMES else {})
    names = ["id", *fixed, name]
    rows = [[f"{n:04}", *fixed.values(), f'"{value}"'] for n, value in enumerate(values)]
    return "".join(separator.join(row) + "\n" for row in [names, *rows])


def times(table):
    return [f"{t:%Y-%m-%d %H:%M:%S}" for t in table.sort_by("id")["timestamp"].to_pylist()]


@pytest.mark.parametrize(
    ("texts", "amounts"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "1,234", "-0,5"], [1234.5, 1234, 1.234, -0.5]),
        (["1\u202f234,5", "1 000"], [1234.5, 1000]),
        (["1'234.50", "CHF 1\u2019000"], [1234.5, 1000]),
        (["$5", "-$5.25", "$-5", "US$ 5", "5 €", "5 USDT", "5 kr."], [5, -5.25, -5, 5, 5, 5, 5]),
        (["(5.5)", "($5)", "5-", "\u22125", "+5", ".5"], [-5.5, -5, -5, -5, 5, 0.5]),
        (["1.2E+03", "1e-2", "\uff11\uff12", "0xff"], [1200, 0.01, 12, 255]),
        (["1,2E+03"], [1200]),
        (["1.234", "12"], [1.234, 12]),
    ],
)
def test_amounts(read, texts, amounts):
    assert read(column("amount", texts))["amount"].to_pylist() == amounts


@pytest.mark.parametrize(
    "text", ["5K", "5 MIO", "5 DR", "about 5", "1,23.4", "--5", "(5", "5%", "1,5", "NaN", "#N/A"]
)
def test_a_doubtful_amount_is_a_bad_row(read, set_aside, text):
    assert read(column("amount", ["1.5", "2.5", "3.5", text])).num_rows == 3
    assert [row["reason"] for row in set_aside()] == [f"amount {text!r} is not a number"]


@pytest.mark.parametrize(
    ("texts", "separator", "with_point", "with_comma"),
    [
        (["1,234", "7"], ",", [1234, 7], [1.234, 7]),
        (["1.234", "7"], ";", [1.234, 7], [1234, 7]),
        (["1.5", "2,5"], ";", [1.5], [2.5]),
    ],
)
def test_an_ambiguous_amount_needs_the_option(read, texts, separator, with_point, with_comma):
    text = column("amount", texts, separator)
    with pytest.raises(InputError, match=f"'{texts[0]}'.*--decimal"):
        read(text)
    assert read(text, decimal=".")["amount"].to_pylist() == with_point
    assert read(text, decimal=",")["amount"].to_pylist() == with_comma


def test_evidence_may_come_at_the_end_of_a_large_file(read, little_memory):
    assert read(column("amount", ["1.234"] * 200 + ["0,5"]))["amount"][0].as_py() == 1234
    dates = column("timestamp", ["01/02/2024"] * 200 + ["01/13/2024"])
    assert times(read(dates))[0] == "2024-01-02 00:00:00"


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-13T21:05:00Z",
        "2024-03-13 22:05:00+01",
        "2024-03-13 21:05:00.000 UTC",
        "2024-03-13 21:05:00,000",
        "2024-03-13 16:05:00 -0500",
        "2024-03-13 22:05 CET",
        "2024-03-14 02:35 GMT+5:30",
        "2024-03-13T22:05:00+01:00[Europe/Paris]",
        "2024/3/13 21:05",
        "13/03/2024 21:05",
        "13.03.2024, 21.05.00",
        "13-03-24 21:05",
        "3/13/2024 9:05\u202fPM",
        "13-MAR-24 09.05.00.000000 PM",
        "13 Mar 2024 21:05",
        "13. März 2024 21:05",
        "March 13th, 2024 at 9:05 p.m.",
        "Mar-13-2024 09:05:00 PM",
        "Wed, 13 Mar 2024 21:05:00 GMT",
        "Wed Mar 13 21:05:00 UTC 2024",
        "13/Mar/2024:21:05:00 +0000",
        "2024年3月13日 21:05",
        "20240313T210500Z",
        "20240313210500",
        "202403132105",
        "1710363900",
        "1710363900000",
        "1710363900,0",
    ],
)
def test_times(read, text):
    assert times(read(column("timestamp", [text]))) == ["2024-03-13 21:05:00"]


def test_midnight_and_noon(read):
    texts = ["20240313", "3/13/2024 12:00 AM", "3/13/2024 12 PM"]
    assert times(read(column("timestamp", texts[:1]))) == ["2024-03-13 00:00:00"]
    assert times(read(column("timestamp", texts[1:]))) == [
        "2024-03-13 00:00:00",
        "2024-03-13 12:00:00",
    ]


@pytest.mark.parametrize(
    "text", ["2024-02-30", "31/31/2024", "2024", "soon", "2024-03-01 25:00", "2024-03-01 9:00 XYZ"]
)
def test_a_doubtful_time_is_a_bad_row(read, set_aside, text):
    assert read(column("timestamp", ["2024-03-01", "2024-03-02", text])).num_rows == 2
    assert [row["reason"] for row in set_aside()] == [f"timestamp {text!r} is not a date and time"]


@pytest.mark.parametrize(
    ("texts", "option", "value", "first"),
    [
        (["01/02/2024"], "date_order", "dmy", "2024-02-01 00:00:00"),
        (["01/02/2024"], "date_order", "mdy", "2024-01-02 00:00:00"),
        (["13/02/2024", "02/13/2024"], "date_order", "dmy", "2024-02-13 00:00:00"),
        (["24/03/01", "24/03/15"], "date_order", "ymd", "2024-03-01 00:00:00"),
        (["45352.375"], "time_unit", "excel", "2024-03-01 09:00:00"),
        (["45352"], "time_unit", "s", "1970-01-01 12:35:52"),
        (["2024-03-01 09:00 IST"], "time_zone", "Asia/Kolkata", "2024-03-01 03:30:00"),
    ],
)
def test_an_ambiguous_time_needs_the_option(read, texts, option, value, first):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        read(column("timestamp", texts))
    assert times(read(column("timestamp", texts), **{option: value}))[0] == first


def test_what_is_settled_by_custom_is_announced(read, caplog):
    assert times(read(column("timestamp", ["01.02.2024"]))) == ["2024-02-01 00:00:00"]
    assert "have the day first" in caplog.text
    assert times(read(column("date", ["45352"]))) == ["2024-03-01 00:00:00"]
    assert "a spreadsheet's dates" in caplog.text


def test_a_zone_applies_only_to_times_without_one(read):
    texts = ["2024-01-15 12:00", "15/07/2024 12:00", "2024-07-15T12:00Z", "1721044800"]
    assert times(read(column("timestamp", texts), time_zone="Europe/Zurich")) == [
        "2024-01-15 11:00:00",
        "2024-07-15 10:00:00",
        "2024-07-15 12:00:00",
        "2024-07-15 12:00:00",
    ]
    with pytest.raises(SettingsError, match="--time-zone 'Mars'"):
        read(column("timestamp", texts), time_zone="Mars")


@pytest.mark.parametrize(
    "columns",
    [
        {"date": [date(2024, 3, 1)], "time": [time(10)]},
        {"date": [datetime(2024, 3, 1)], "time": ["10:00"]},
        {"timestamp": pa.array([datetime(2024, 3, 1, 10)], pa.timestamp("ns"))},
        {"timestamp": [datetime(2024, 3, 1, 9, tzinfo=UTC)]},
        {"timestamp": pa.array([1709283600], pa.uint32())},
    ],
)
def test_typed_times(read, tmp_path, columns):
    pq.write_table(pa.table({"source": [1], "target": [2]} | columns), tmp_path / "typed")
    assert times(read(tmp_path / "typed", time_zone="+01:00")) == ["2024-03-01 09:00:00"]


def test_labels(read, set_aside):
    words = ["Yes", "TRUE", "fraud", "1.0", "n", "Not Fraud", "non-fraud", "", "unknown", "2"]
    assert read(column("label", words))["label"].to_pylist() == [1, 1, 1, 1, 0, 0, 0, None, None]
    assert [row["line"] for row in set_aside()] == ["11"]
