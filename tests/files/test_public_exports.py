import pyarrow.compute as pc
import pytest

from eddyline.errors import InputError
from tests.support import public_data


@pytest.mark.parametrize(
    ("name", "rows", "total", "said"),
    [
        ("amlworld_head.csv.gz", 15_000, None, "target = To Bank + Account.1"),
        ("amlsim.csv", 10_333, None, "label = is_sar"),
        ("samld.csv", 1_000, None, "timestamp = Date + Time"),
        ("etherscan_token_transfers.csv", 5_000, 2_846_635.67, "Txhash repeats"),
        ("money_laundering_tab_separated.csv", 2_340, 5_870_083_966, "have the day first"),
        ("ethereumetl_stream.jsonl", 291, None, "id = item_id"),
    ],
)
def test_exports_need_no_options(read, caplog, name, rows, total, said):
    table = read(public_data(f"exports/{name}"))
    assert table.num_rows == len(table["id"].unique()) == rows
    assert total is None or round(pc.sum(table["amount"]).as_py(), 2) == total
    assert said in caplog.text


def test_the_ambiguous_export_names_its_option(read):
    path = public_data("exports/erc20_excel_saved.csv")
    with pytest.raises(InputError, match=r"'12/9/2016' is ambiguous.*--date-order mdy"):
        read(path)
    table = read(path, date_order="mdy")
    assert (table.num_rows, str(table["timestamp"][0].as_py().date())) == (500, "2016-12-09")


def test_chain_data_sets_aside_rows_without_a_target(read, set_aside):
    assert read(public_data("transactions/ethereum.csv.gz")).num_rows == 19_968
    assert [row["reason"] for row in set_aside()] == ["target is missing"] * 31
