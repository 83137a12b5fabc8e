"""The page in headless Chromium."""

import math
import re

import pytest
from playwright.sync_api import expect

from eddyline.web.address import Address
from eddyline.web.alert_list import AlertList
from eddyline.web.page import Activity, page_app
from eddyline.web.server import serving
from tests.web.support import MARKUP, alert, encoded, path_through, started

ALERTS = "#list=alerts"
MIDDLES = ["m1", "m2", "m3"]
EVERY_PATTERN = alert(
    1,
    temporal_cycle=path_through("z", "007", '"]#', "__proto__", MARKUP, "z"),
    scatter_gather=[
        *(leg for middle in MIDDLES for leg in path_through("a", middle, "z")),
        *path_through("a", MARKUP, "z"),
    ],
    chain=path_through("c1", "c2", "c3", MARKUP, "z"),
    fan_out=[(MARKUP, "o1"), (MARKUP, "o2"), (MARKUP, "z")],
    fan_in=[("i1", "z"), ("i2", "z"), (MARKUP, "z")],
    flow_cycle=path_through("z", "f1", MARKUP, "z"),
    clique=[("k", MARKUP), ("k", "z"), (MARKUP, "z")],
    biclique=[("p", "q"), ("p", "z"), (MARKUP, "q"), (MARKUP, "z")],
    unheard_of=[("u", "u"), ("u", MARKUP), (MARKUP, "z")],
)

DRAWN = """() => {
  const graph = document.getElementById("drawing")._cyreg.cy;
  const name = (node) => node.style("label");
  return {
    nodes: graph.nodes().map((n) => [name(n), Object.values(n.renderedPosition())]),
    edges: graph.edges().map((e) => [e.data("transfer"), name(e.source()), name(e.target())]),
    marked: graph.edges(".alerting").map((e) => [e.data("transfer"), e.style("label")]),
    size: [graph.width(), graph.height()],
  };
}"""

expect.set_options(timeout=20_000)


def drawn(page):
    found = page.evaluate(DRAWN)
    return found | {"nodes": dict(found["nodes"])}


def rows(page):
    return page.locator("#alerts a")


def test_view_draws_exactly_the_evidence_and_names_stay_text(page, tmp_path):
    (path := tmp_path / "alerts.jsonl").write_bytes(b"\n".join(encoded(EVERY_PATTERN, alert(2))))
    with started("view", path) as (_, url):
        page.goto(url + ALERTS)
        rows(page).filter(has_text=MARKUP).click()
        expect(page.locator("#parties")).to_have_text(f"{MARKUP} → z")
        patterns = [found["transfers"] for found in EVERY_PATTERN["evidence"]]
        together = list({leg["id"]: leg for legs in patterns for leg in legs}.values())
        buttons = page.locator("#patterns button").all()
        for button, transfers in zip(buttons, [*patterns, together], strict=True):
            button.click()
            drawing = drawn(page)
            edges = [[leg["id"], leg["source"], leg["target"]] for leg in transfers]
            assert sorted(drawing["edges"]) == sorted(edges)
            assert set(drawing["nodes"]) == {account for _, *ends in edges for account in ends}
            ((marked, label),) = drawing["marked"]
            assert marked == "t1"
            assert re.fullmatch(r"1,000\.50\W+1 Mar 01:00", label)
            width, height = drawing["size"]
            assert all(0 < x < width and 0 < y < height for x, y in drawing["nodes"].values())
            in_time = [leg["id"] for leg in sorted(transfers, key=lambda leg: leg["timestamp"])]
            assert page.locator("#transfers .id").all_inner_texts() == in_time
        expect(page.locator("#reasons .label")).to_have_text(["Rings", MARKUP])
        assert page.locator("nav img, main img").count() == 0


def test_a_ring_is_round_and_a_scatter_gather_a_diamond(page, alerts, url):
    alerts.add(encoded(EVERY_PATTERN))
    page.goto(url + ALERTS)
    page.get_by_role("button", name="Ring").click()
    places = list(drawn(page)["nodes"].values())
    centre = [sum(axis) / len(places) for axis in zip(*places, strict=True)]
    radii = [math.dist(place, centre) for place in places]
    assert min(radii) == pytest.approx(max(radii)) and min(radii) > 100
    page.get_by_role("button", name="Scatter-gather").click()
    nodes = drawn(page)["nodes"]
    (middle,) = {nodes[account][0] for account in [*MIDDLES, MARKUP]}
    assert middle - nodes["a"][0] == pytest.approx(nodes["z"][0] - middle)
    assert nodes["a"][0] < middle and nodes["a"][1] == nodes["z"][1]


def test_filters_pages_links_and_export(page, alerts, url):
    alerts.add(encoded(EVERY_PATTERN, *(alert(n, 1 / n) for n in range(2, 62))))
    page.goto(url + ALERTS)
    expect(rows(page).first).to_contain_text("a61")
    page.get_by_label("Next page").click()
    expect(page.locator("#range")).to_have_text(re.compile("51.61 of 61"))
    page.get_by_label("Sort").select_option("score")
    expect(rows(page).nth(1)).to_contain_text("0.500")
    page.locator("[name=pattern]").select_option("chain")
    expect(rows(page)).to_have_count(1)
    rows(page).first.click()
    expect(page.locator("#patterns [aria-pressed=true]")).to_contain_text("Chain")
    with page.expect_download() as export:
        page.get_by_text("Export CSV").click()
    assert export.value.path().read_text(encoding="utf-8").count("\n") == 2
    page.goto("about:blank")
    page.goto(f"{url}#id=t3")
    expect(page.locator("#parties")).to_have_text("b3 → a3")
    page.locator("#parties").get_by_text("b3").click()
    expect(rows(page)).to_have_count(1)
    page.goto(f"{url}#id=gone&account=nobody")
    expect(page.get_by_text("This alert is not in the list.")).to_be_visible()
    expect(page.get_by_text("No alert matches")).to_be_visible()


def test_the_keyboard_suffices_and_new_alerts_leave_the_focus_alone(page, alerts, url):
    alerts.add(encoded(*map(alert, range(3))))
    page.goto(url + ALERTS)
    expect(page.locator("#parties")).to_have_text("b2 → a2")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#parties")).to_have_text("b1 → a1")
    alerts.add(encoded(alert(3)))
    expect(rows(page)).to_have_count(4)
    expect(rows(page).nth(2)).to_be_focused()
    page.keyboard.type("/a0\n")
    expect(rows(page)).to_have_text([re.compile("b0 → a0")])


def test_empty_live_disconnected_and_back(page):
    def app(address, alerts):
        return page_app(address, alerts, activity=lambda: activity)

    activity = Activity(transfers=1200, rejected=7, truncated=8, lag=9)
    with serving(app(Address(), alerts := AlertList()), Address()) as url:
        alerts.loading = True
        page.goto(url + ALERTS)
        expect(page.get_by_role("status")).to_have_text("Loading alerts…")
        alerts.loading = False
        expect(page.get_by_text("No alerts yet")).to_be_visible()
        expect(page.locator("#strip dd")).to_have_text(["0", "0", "9", "1,200", "7", "8"])
    expect(page.get_by_role("status")).to_contain_text("Disconnected")
    address = Address(port=int(url.strip("/").rpartition(":")[2]))
    with serving(app(address, alerts), address):
        alerts.add(encoded(alert(1) | {"score": None, "reasons": [], "evidence": []}))
        expect(page.get_by_role("status")).to_have_text("Live")
        expect(page.locator("#parties")).to_have_text("b1 → a1")
        assert drawn(page)["edges"] == [["t1", "b1", "a1"]]


def test_signing_in_with_the_token(page, alerts):
    alerts.add(encoded(alert(1)))
    address = Address(token="open sesame")
    with serving(page_app(address, alerts), address) as url:
        page.goto(url)
        page.get_by_label("token").fill("open sesame")
        page.keyboard.press("Enter")
        expect(rows(page)).to_have_count(1)
        assert "sesame" not in page.url


def test_a_users_pattern_shows_its_description_and_variables_as_text(page, url, alerts):
    own = alert(1, pattern_mule_fan_in=path_through("a", "b", "c"))
    (found,) = own["evidence"]
    found |= {"description": MARKUP, "accounts": {"mule": "b"}}
    found["transfers"][-1] = found["transfers"][-1] | {"variable": "out"}
    own["reasons"][0]["feature"] = found["pattern"]
    alerts.add(encoded(own))
    page.goto(url)
    expect(page.locator("#case-reasons")).to_contain_text(MARKUP)
    page.goto(url + ALERTS)
    rows(page).click()
    expect(page.locator("#caption")).to_contain_text(MARKUP)
    expect(page.locator("#patterns button")).to_contain_text("mule fan in")
    assert set(drawn(page)["nodes"]) == {"a", "mule: b", "c"}
    assert drawn(page)["marked"][0][1].startswith("out: 1,000.50")
