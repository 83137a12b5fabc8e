"""What a file means, where its spelling is plain: each kind of misreading, in several shapes."""

import logging

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

from eddyline import FeatureSettings, GraphFeatures, InputError, SettingsError
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers
from eddyline.simulation import simulate
from tests.support import in_process, public_data

A, B, C = ("0x" + pair * 10 for pair in ("a1b2", "c3d4", "e5f6"))
IBAN = "DE89 3704 0044 0532 0130 00"


def csv(header, *rows):
    """Each row is an hour later than the one before, in a last column `date`."""
    lines = [f"{row},2024-05-13 {9 + hour:02}:00" for hour, row in enumerate(rows)]
    return "\n".join([f"{header},date", *lines, ""])


@pytest.fixture
def enrich(tmp_path, monkeypatch, caplog):
    """Gives the columns that `eddyline enrich` wrote, and its warnings."""
    monkeypatch.chdir(tmp_path)

    def enrich(text, *options):
        caplog.clear()
        if isinstance(text, str):
            (tmp_path / "in.csv").write_text(text)
        path = "in.csv" if isinstance(text, str) else text
        in_process("enrich", path, "-o", "out.parquet", "--threads", 1, *options)
        warnings = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
        assert all(warning.startswith("warning: ") for warning in warnings)
        return pq.read_table("out.parquet").to_pydict(), warnings

    return enrich


CARDS = ("--source-column", "CUSTOMER_ID", "--target-column", "TERMINAL_ID")
OWN = ("--source-column", "Account")
RING, NO_RING = {"temporal_cycle_3": [0, 0, 1]}, {"cycle_3": [0, 0, 0]}
STATEMENT = {
    "source": ["Mill", "Own"],
    "target": ["Own", "Yard"],
    "amount": [2000, 1900],
    "flow_90_3d_count": [0, 1],
}

# The file, the options that it always needs, the setting that settles it, and the right values.
DOUBTS = {
    "hex case": (
        csv("from_address,to_address", f"{A},{B}", f"0x{B[2:].upper()},{C}", f"{C},{A.title()}"),
        (),
        ["--normalize-accounts"],
        RING | {"source": [A, B, C]},
    ),
    "IBAN spaces and names": (
        csv("payer,payee", f"{IBAN},Elm  Ltd", "ELM LTD,b", f"b,{IBAN.replace(' ', '')}"),
        (),
        ["--normalize-accounts"],
        RING | {"source": [IBAN.replace(" ", ""), "elm ltd", "b"]},
    ),
    "terminals": (
        csv("CUSTOMER_ID,TERMINAL_ID,TX_AMOUNT", "1,2,50", "2,3,49", "3,1,48"),
        CARDS,
        ["--separate-sides"],
        NO_RING | {"flow_90_3d_count": [0, 0, 0], "target": ["target:2", "target:3", "target:1"]},
    ),
    "merchants": (
        csv("payer,Merchant No", "7,8", "8,9", "9,7"),
        ("--target-column", "Merchant No"),
        ["--separate-sides"],
        NO_RING,
    ),
    "banks": (
        csv("from_bank,from_account,to_bank,to_account", "X,1,Y,2", "Y,2,Y,3", "Y,3,Z,1"),
        (),
        ["--bank-columns", "from_bank,to_bank"],
        NO_RING | {"source": ["X/1", "Y/2", "Y/3"], "target": ["Y/2", "Y/3", "Z/1"]},
    ),
    "sort codes": (
        csv("Payer,Payer sort code,Payee,Payee sort code", "1,010,2,20", "2,20,1,10"),
        (),
        ["--bank-columns", "Payer sort code,Payee sort code"],
        {"cycle_2": [0, 0]},
    ),
    "negative outgoing": (
        csv("from,to,amount", "a,b,-1000.00", "b,c,-970.00", "c,d,-950.00"),
        (),
        ["--sign", "absolute"],
        {"amount": [1000, 970, 950], "flow_90_3d_chain_depth": [0, 1, 2]},
    ),
    "refund in brackets": (
        csv("from,to,amount", "a,b,$10", "a,b,($10)"),
        (),
        ["--sign", "reverse"],
        {"source": ["a", "b"], "amount": [10, 10], "cycle_2": [0, 1]},
    ),
    "signed statement": (
        csv("Account,Payee,Amount", "Own,Mill,2000.00", "Own,Yard,-1900.00"),
        OWN,
        ["--sign", "statement"],
        STATEMENT,
    ),
    "debit and credit": (
        csv("Account,Payee,Paid out,Paid in,Balance", "Own,Mill,,2000,2000", "Own,Yard,1900,0,100"),
        OWN,
        ["--sign", "statement"],
        STATEMENT,
    ),
    "direction column": (
        csv("Account,Payee,Amount,D/C", "Own,Mill,2000,CR", "Own,Yard,1900,DR"),
        OWN,
        ["--sign", "statement"],
        STATEMENT,
    ),
    "currencies": (
        csv("from,to,amount,currency", "a,b,1000,USD", "b,c,950,JPY"),
        (),
        ["--rates", "USD=1", "--rates", "JPY=0.0065"],
        {"flow_90_3d_count": [0, 0]},
    ),
    "tokens": (
        csv("from,to,value,TokenSymbol", "a,b,1000,USDT", "b,c,950,SHIB"),
        (),
        ["--currency-column", "TokenSymbol", "--rates", "USDT=1", "--rates", "SHIB=1e-5"],
        {"flow_90_3d_count": [0, 0]},
    ),
    "cancelled": (
        csv("from,to,status", "a,b,COMPLETED", "b,c,CANCELLED", "c,a,COMPLETED"),
        (),
        ["--drop-failed", "status"],
        {"source": ["a", "c"], "temporal_cycle_3": [0, 0]},
    ),
    "reverted": (
        csv("from,to,isError", "a,b,0", "b,c,1", "c,a,0"),
        (),
        ["--drop-failed", "isError"],
        {"source": ["a", "c"]},
    ),
    "no receipt": (
        csv("from,to,receipt_status", "a,b,1", "b,c,0", "c,a,1"),
        (),
        ["--drop-failed", "receipt_status"],
        {"source": ["a", "c"]},
    ),
    "steps": (
        "from,to,step\na,b,1\nb,c,3\n",
        ("--timestamp-column", "step"),
        ["--time-unit", "h"],
        {"source_in_seconds_since_last": [None, 7200]},
    ),
    "steps named timestamp": (
        "source,target,timestamp\na,b,1\nb,c,2\nc,d,3\n",
        (),
        ["--time-unit", "d"],
        {"source_in_seconds_since_last": [None, 86_400, 86_400]},
    ),
    "an amount of unknown name": (
        csv("from,to,Brutto,Fee amount", "a,b,500.50,1"),
        (),
        ["--amount-column", "Brutto"],
        {"amount": [500.5]},
    ),
}


@pytest.mark.parametrize(("text", "needed", "setting", "right"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_told_once_and_its_option_settles_it(enrich, text, needed, setting, right):
    _, (warning,) = enrich(text, *needed)
    assert setting[0] in warning
    found, warnings = enrich(text, *needed, *setting)
    assert {name: [v if v == v else None for v in found[name]] for name in right} == right
    assert all("set aside" in warning for warning in warnings)


@pytest.mark.parametrize(
    "text",
    [
        csv("from,to,amount,currency,status", "a,b,1,EUR,done", "b,c,1,eur,not failed"),
        csv("from,to,amount_usd,currency", "a,b,1,EUR", "b,c,1,JPY"),
        csv("from,to,status", "a,b,0", "b,c,1"),
        csv("from,to,from_bic,to_bic", f"{IBAN},b,COBADEFF,X", f"b,{IBAN},X,COBADEFFXXX"),
        csv("from,to", "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2,1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVn2"),
        "from,to,date\na,b,2024-05-13\nb,c,2024-05-14\n",
        "source,target,timestamp\na,b,0\nb,c,60\n",
    ],
)
def test_what_only_resembles_a_doubt_draws_no_warning(enrich, text):
    assert enrich(text)[1] == []


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        (csv("from,to,amount", "a,b,$5", "b,c,5 EUR"), (), "2 currencies ('$', 'EUR')"),
        (csv("from,to,amount", "a,b,5", "b,c,5"), ("--sign", "statement"), "no amount is negative"),
        ("from,to,date\na,b,2024-05-13\nb,c,2024-05-13\n", (), "--rule cycle_3+"),
        (
            "from;to;date\na;b;30.03.2024\nb;c;30.03.2024\nc;a;02.04.2024\n",
            ("--time-zone", "Europe/Berlin"),
            "no time of day",
        ),
        (csv("from,to,tz", "a,b,Mitteleuropa"), (), "'tz' is not used"),
    ],
)
def test_other_warnings(enrich, text, options, told):
    (warning,) = enrich(text, *options)[1]
    assert told in warning


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("tide.parquet", ["15 currencies"]),
        ("amlsim.csv.gz", ["no time of day"]),
        ("handbook.parquet", []),
        (None, []),
    ],
)
def test_clean_files_draw_no_needless_warning(tmp_path, caplog, name, told):
    path = public_data(f"transactions/{name}") if name else tmp_path / "simulated.parquet"
    if name is None:
        pq.write_table(pa.Table.from_batches(simulate(5000)), path)
    with read_transfers([path], ReadOptions()) as transfers:
        transfers.warn_of_doubts(FeatureSettings.of())
    warnings = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    assert len(warnings) == len(told)
    assert all(cause in warning for cause, warning in zip(told, warnings, strict=True))


def test_conventions_are_kept_with_the_graph_and_are_off_where_none_were_stored(tmp_path):
    GraphFeatures(sign="statement", bank_columns="x,y").save(tmp_path / "graph")
    row = {"source": ["1"], "target": ["2"], "timestamp": [0], "amount": [5], "x": [7], "y": [8]}
    found = GraphFeatures.load(tmp_path / "graph").transform(row)
    assert (found["source"][0].as_py(), found["target"][0].as_py()) == ("8/2", "7/1")
    assert not FeatureSettings.from_dict({"enabled": ["cycle"]}).conventions.rewrites
    with pytest.raises(SettingsError, match="sign must be one of"):
        FeatureSettings.of(sign="minus")


@pytest.mark.parametrize(
    ("header", "row", "amount"),
    [
        ("Gross,Fee amount", "500,1", 500),
        ("taxAmount,Net,Balance amount", "1,500,9", 500),
        ("Debit,Credit", ",500", 500),
        ("Debit amount,Credit amount", "500,0.00", 500),
        ("Amount incl. VAT,VAT amount", "500,40", 500),
    ],
)
def test_the_amount_is_never_the_fee(read, header, row, amount):
    assert read(csv(f"from,to,{header}", f"a,b,{row}"))["amount"].to_pylist() == [amount]


def test_empty_cells_between_tabs(read):
    text = csv("from,to,Debit,Credit", "a,b,5,", "b,c,,7").replace(" ", "T").replace(",", "\t")
    assert read(text)["amount"].to_pylist() == [5, 7]


def test_a_quantity_beside_a_sum_needs_a_choice(read):
    with pytest.raises(InputError, match="'Qty' or 'Total'; choose with --amount-column"):
        read(csv("from,to,Qty,Total", "a,b,2,500"))


@pytest.mark.parametrize("null", [r"\N", "NULL", "nan", "#N/A"])
def test_a_null_word_is_no_account(read, set_aside, tmp_path, null):
    text = csv("id,from,to", f"{null},a,{null}", f"{null},{null},b", f"{null},b,a")
    pq.write_table(pa.table({"from": [null, "b"], "to": ["b", "a"], "ts": [1, 2]}), tmp_path / "p")
    assert read(tmp_path / "p")["source"].to_pylist() == ["b"]
    assert read(text.replace(",", "\t"))["id"][0].as_py().endswith("-4")
    assert [row["line"] for row in set_aside()] == ["2", "3"]
    assert "--null-words" in set_aside()[0]["reason"]
    assert read(text, null_words="").num_rows == 3


def times(table):
    return [f"{time:%Y-%m-%d %H:%M}" for time in table["timestamp"].to_pylist()]


def dated(values, name="date"):
    return f"from,to,{name}\n" + "".join(f"a,b,{value}\n" for value in values)


@pytest.mark.parametrize(
    ("values", "order", "last"),
    [
        (["31012024", "01022024", "15022024"], None, "2024-02-15 00:00"),
        (["31012024", "01022024", "15022024"], "dmy", "2024-02-15 00:00"),
        (["1312024", "2012024"], None, "2024-02-01 00:00"),
        (["240513"], "ymd", "2024-05-13 00:00"),
        (["130599", "10599"], None, "1999-05-13 00:00"),
        (["20240513"], "dmy", "2024-05-13 00:00"),
        (["31012024093000"], None, "2024-01-31 09:30"),
        (["2405130930"], "ymd", "2024-05-13 09:30"),
        (["31012024 09:30"], None, "2024-01-31 09:30"),
    ],
)
def test_dates_in_digits(read, values, order, last):
    assert times(read(dated(values), date_order=order))[-1] == last


def test_dates_in_digits_that_are_typed_or_settled_late(read, tmp_path, little_memory):
    pq.write_table(pa.table({"from": [1], "to": [2], "ts": [20240513093000.0]}), tmp_path / "p")
    assert times(read(tmp_path / "p")) == ["2024-05-13 09:30"]
    assert times(read(dated(["01022024"] * 200 + ["01132024"])))[0] == "2024-01-02 00:00"


@pytest.mark.parametrize("value", ["240513", "01022024", "240513093000"])
def test_ambiguous_digits_name_the_option(read, value):
    with pytest.raises(InputError, match=f"{value} is ambiguous.*--date-order dmy"):
        read(dated([value]))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date,Time,TimeZone", ["2024-01-15,10:00:00,PST", "2024-01-15,15:00:00,CET"]),
        ("created,tz", ["2024-01-15 13:00,America/New_York", "2024-01-15 14:00,"]),
        ("time,UTC offset", ["15/01/2024 23:30,+05:30", "15/01/2024 09:00,-5"]),
        ("time,tz", ["2024-01-15T18:00Z,PST", "2024-01-15 06:00,PST"]),
        ("Date (PST)", ["2024-01-15 10:00", "2024-01-15 06:00"]),
        ("time_cet", ["2024-01-15 19:00", "2024-01-15 15:00"]),
        ("Timestamp [Asia/Tokyo]", ["2024-01-16 03:00", "2024-01-15 23:00"]),
        ("Date,Time (UTC+2)", ["2024-01-15,20:00", "2024-01-15,16:00"]),
        ("time_utc,timezone", ["2024-01-15 18:00,PST", "2024-01-15 14:00,CET"]),
        ("ts,timezone", ["1705341600,PST", "1705327200,CET"]),
        ("date,zone", ["2024-01-15 18:00,3", "2024-01-15 14:00,4"]),
    ],
)
def test_a_zone_beside_the_time(read, header, rows):
    text = f"from,to,{header}\n" + "".join(f"a,b,{row}\n" for row in rows)
    assert times(read(text)) == ["2024-01-15 14:00", "2024-01-15 18:00"]


def test_an_unknown_zone_is_a_bad_row_and_an_ambiguous_one_a_stop(read, set_aside):
    text = csv("from,to,tz", "a,b,CET", "a,b,CET", "a,b,Mars")
    assert (read(text).num_rows, len(set_aside())) == (2, 1)
    assert times(read(text, zone_column="none"))[0] == "2024-05-13 09:00"
    with pytest.raises(InputError, match="IST is the name of several"):
        read(text.replace("Mars", "IST"))


@pytest.mark.parametrize("file_format", ["parquet", "csv"])
def test_a_folder_of_partitions(enrich, tmp_path, caplog, file_format):
    caplog.set_level(logging.INFO, "eddyline")
    rows = {
        "sender": ["a", "b", "b"],
        "receiver": ["b", "a", "a"],
        "ts": ["2024-05-13 23:00", "2024-05-14 01:00", "2024-05-14 01:00"],
        "date": ["2024-05-13", "2024-05-14", "2024-05-14"],
        "channel": ["a/b", None, "web"],
    }
    folder = tmp_path / "tx"
    pyarrow.dataset.write_dataset(
        pa.table(rows),
        folder,
        format=file_format,
        partitioning=["date", "channel"],
        partitioning_flavor="hive",
    )
    (folder / "_SUCCESS").write_text("done")
    found, warnings = enrich(folder)
    assert (found["cycle_2"], found["channel"], warnings) == ([0, 1, 1], rows["channel"], [])
    assert caplog.text.count("columns:") == 1
    part = next(folder.rglob("part-*"))
    with pytest.raises(SettingsError, match="is an input"):
        in_process("enrich", folder, "-o", part)


def test_a_partition_may_hold_the_time(read, tmp_path):
    (part := tmp_path / "tx/date=2024-05-13/0.csv").parent.mkdir(parents=True)
    part.write_text("from,to\na,b\n")
    assert times(read(tmp_path / "tx")) == ["2024-05-13 00:00"]
    (tmp_path / "tx/_delta_log").mkdir()
    with pytest.raises(InputError, match="is a Delta Lake table"):
        read(tmp_path / "tx")


@pytest.mark.parametrize(
    "text",
    [
        "# payment id, source account, target account, timestamp\n0 1 2 10\n1 2 3 20\n2 3 1 30\n",
        "% from; to; time; amount\n1\t2\t10\t5\n2\t3\t20\t5\n3\t1\t30\t5\n",
        "0 1 2 10 5.5\n1 2 3 20 5.5\n2 3 1 30 5.5\n",
        "".join(f"{n} {n % 3 + 1} {(n + 1) % 3 + 1} {10 * n + 10}\n" for n in range(12)),
    ],
)
def test_comment_headers_and_snap_ml_layouts(read, text):
    table = read(text)[:3]
    assert table["source"].to_pylist() == ["1", "2", "3"]
    assert table["target"].to_pylist() == ["2", "3", "1"]
    assert [time.second for time in table["timestamp"].to_pylist()] == [10, 20, 30]
