import eddyline
from scripts import api_reference


def test_the_reference_is_current():
    page = api_reference.PAGE.read_text(encoding="utf-8")
    assert page == api_reference.render(), "run: python scripts/api_reference.py"


def test_every_public_name_is_in_it():
    page = api_reference.render()
    assert [name for name in eddyline.__all__ if f".{name}`\n" not in page] == []
