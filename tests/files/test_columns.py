from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline.errors import InputError

FIRST_OF_MARCH = datetime(2024, 3, 1, tzinfo=UTC)


def transfer(table):
    return tuple(table[name][0].as_py() for name in ("source", "target", "timestamp", "amount"))


@pytest.mark.parametrize(
    "header",
    [
        "from,to,date,value",
        "Sender,Receiver,Transaction Date,Amount (EUR)",
        "payer_iban,beneficiary_iban,created_at,quantity",
        "origAccountId,destAccountId,ts,amount_usd",
        "Debit Account,Credit Account,Booking Date,Amt",
    ],
)
def test_usual_names(read, caplog, header):
    assert transfer(read(f"{header}\na,b,2024-03-01,5\n")) == ("a", "b", FIRST_OF_MARCH, 5)
    assert f"source = {header.split(',')[0]}, " in caplog.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "step,type,amount,nameOrig,nameDest,isFraud,isFlaggedFraud\n2,CASH,5,C1,M2,1,0",
            ("C1", "M2", datetime(1970, 1, 1, 2, tzinfo=UTC), 5),
        ),
        (
            "TX_ID,SENDER_ACCOUNT_ID,RECEIVER_ACCOUNT_ID,TX_AMOUNT,TIMESTAMP,ALERT_ID\n1,7,8,5,2,-1",
            ("7", "8", datetime(1970, 1, 3, tzinfo=UTC), 5),
        ),
        (
            "Timestamp,From Bank,Account,To Bank,Account,Amount Received,Amount Paid\n"
            "2024/03/01 00:00,010,8000E45,02,8000E45,4,5",
            ("010/8000E45", "02/8000E45", FIRST_OF_MARCH, 5),
        ),
        (
            "UnixTimestamp,DateTime,From,To,Value_IN(ETH),Value_OUT(ETH)\n1709251200,x,a,b,0,0.5",
            ("a", "b", FIRST_OF_MARCH, 0.5),
        ),
        ("a,b,5,1709251200", ("a", "b", FIRST_OF_MARCH, 5)),
        ("a,b,2024-03-01,5", ("a", "b", FIRST_OF_MARCH, 5)),
    ],
)
def test_layouts(read, text, expected):
    assert transfer(read(text)) == expected


def test_options_name_join_and_drop_columns(read):
    table = read(
        "Bericht März\n\nBLZ;Konto;An;Tag;Uhr;source;amount\n1;2;b;01.03.2024;00:00;web;9\n",
        source_column="blz + Konto",
        target_column="3",
        timestamp_column="Tag+Uhr",
        amount_column="none",
    )
    assert transfer(table) == ("1/2", "b", FIRST_OF_MARCH, 1)
    assert table.column_names[5:] == ["BLZ", "original_source", "original_amount"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,sender,to,time\na,b,c,1", "'from' or 'sender'; choose with --source-column"),
        ("from,to,source,time\na,b,web,1", "'from' or 'source'; choose with --source-column"),
        ("from,to,time,value,quantity\na,b,1,2,3", "choose with --amount-column"),
        ("from,to,created_at,booking_date\na,b,1,2", "choose with --timestamp-column"),
        ("from,whom,time\na,b,1", "--target-column. The columns found are: 'from', 'whom', 'time'"),
        ("Von;An;Wann\na;b;1", "The columns found are: 'Von', 'An', 'Wann'"),
        ("1 2 3 4\n", "give its position with --timestamp-column"),
        ("1 2\n", "by position, from 1 to 2"),
    ],
)
def test_doubt_names_the_option(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_named_column_must_exist(read):
    with pytest.raises(InputError, match="no column 'sum', which --amount-column names"):
        read("from,to,time\na,b,1", amount_column="sum")


def test_a_column_named_id_is_kept_though_it_repeats(read):
    ids = read("ID,from,to,time\nx,a,b,1\nx,a,b,2\n,a,b,3")["id"].to_pylist()
    assert ids[:2] == ["x", "x"]
    assert ids[2].endswith("-4")


def test_a_hash_is_the_id_only_where_unique(read, little_memory):
    text = "hash,from,to,time\n" + "".join(f"h{n},a,b,{n}\n" for n in range(400))
    assert read(text)["id"][399].as_py() == "h399"
    for files in ([text + "h0,a,b,400"], [text, "hash,from,to,time\nh0,a,b,400"]):
        table = read(*files)
        assert len(table["id"].unique()) == 401
        assert table["hash"][400].as_py() == "h0"


def test_default_ids_follow_the_contents(read):
    one, other = "from,to,time\na,b,1\n", "from,to,time\na,b,2\n"
    assert read(one, other)["id"].to_pylist() == [
        read(text)["id"][0].as_py() for text in (one, other)
    ]
    assert read(one)["id"] != read(other)["id"]


@pytest.mark.parametrize(
    ("values", "last", "kind"),
    [
        (["1", ""], -2, pa.int64()),
        (["1", "0.30000000000000004"], 2.5, pa.float64()),
        (["1"], "007", pa.string()),
        (["1"], "8000E45", pa.string()),
        (["1"], "+41", pa.string()),
        (["1"], "9" * 19, pa.string()),
        (["0.5"], "9007199254740993", pa.string()),
        (["0.5"], "0.123456789012345678901", pa.string()),
    ],
)
def test_other_columns_are_numbers_only_if_all_can_be(read, little_memory, values, last, kind):
    rows = "".join(f"a,b,1,{value}\n" for value in [*values * 100, last])
    column = read("from,to,time,other\n" + rows)["other"]
    assert (column.type, column[-1].as_py()) == (kind, last)


def test_other_columns_share_the_decimal_comma(read):
    table = read("from;to;time;amount;fee;note\na;b;1;2,5;1.000,5;1,5\na;b;2;3;2;x\n")
    assert table.select(["fee", "note"]).to_pydict() == {"fee": [1000.5, 2], "note": ["1,5", "x"]}


def test_files_of_different_shapes_are_read_as_one(read, tmp_path):
    typed = {
        "source": [7],
        "target": ["b"],
        "timestamp": [2],
        "fee": [1],
        "code": [5],
        "label": [1],
    }
    pq.write_table(pa.table(typed), tmp_path / "typed")
    table = read("from,to,time,fee,code\na,b,3,0.5,x\nc,d,2,,\n", tmp_path / "typed")
    assert table.select(["source", "label", "fee", "code"]).to_pydict() == {
        "source": ["c", "7", "a"],
        "label": [None, 1, None],
        "fee": [None, 1, 0.5],
        "code": [None, "5", "x"],
    }


@pytest.mark.parametrize("name", ["12.0", "1.2E+01", "\uff11\uff12", "#REF!"])
def test_an_account_that_looks_rewritten_is_kept_with_a_warning(read, caplog, name):
    assert read(f"from,to,time\n12,{name},1\n")["target"].to_pylist() == [name]
    assert f"the account '{name}' is taken as written" in caplog.text
