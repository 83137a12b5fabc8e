"""From a click in a browser to the features of a later transfer."""

import re

import pytest
from playwright.sync_api import expect

from tests.stream.harness import ring, transfer, wait_until
from tests.web.conftest import browser, page  # noqa: F401

OPTIONS = ["--preset", "live", "--add-groups", "feedback", "--rule", "cycle_3+", "--web-port", 0]


def url_of(worker):
    return re.search(r"http://127\.0\.0\.1:\d+/", worker.wait_for("Running").log())[0]


@pytest.mark.full_size
def test_a_verdict_from_the_page_outlives_a_crash_and_changes_features(stream, page):  # noqa: F811
    expect.set_options(timeout=60_000)
    before = [transfer("old", -30 * 86_400, "earlier", "r-2"), *ring("r", 0)]
    stream.send([*before, transfer("unjudged", 10, "r-2", "x")])
    worker = stream.start(*OPTIONS, "--state", stream.state)
    page.goto(url_of(worker))
    expect(page.locator("#case-transfers li")).to_have_count(3)
    page.locator("#balances button[value=r-2]").click()
    page.get_by_text("Expand its counterparties").click()
    expect(page.locator("#case-transfers")).to_contain_text("earlier")
    page.get_by_label("Note").fill("Called the bank")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#case-name")).to_contain_text("confirmed")
    link = page.url.partition("#")[2]
    worker.crash()

    page.goto(f"{url_of(stream.start(*OPTIONS, '--state', stream.state))}#{link}")
    expect(page.locator("#decisions")).to_contain_text("Called the bank")
    stream.send([transfer("judged", 20, "r-2", "y")])
    wait_until(lambda: "judged" in stream.ids("features"))
    *_, unjudged, judged = stream.records("features")
    counts = [name for name in judged if name.startswith("source") and "confirmed" in name]
    assert [name for name in counts if judged[name] == 1 and unjudged[name] == 0]
