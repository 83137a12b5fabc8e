"""Cases and verdicts, over HTTP and in headless Chromium."""

import json
from itertools import combinations

import pytest
from playwright.sync_api import expect

from eddyline.web.address import Address
from eddyline.web.cases.casebook import Casebook
from eddyline.web.cases.verdict_file import VerdictFile
from eddyline.web.page import page_app
from eddyline.web.server import serving
from tests.web.support import MARKUP, alert, encoded, fetch, path_through, started

RING = alert(1, flow_cycle=path_through("a", MARKUP, "c", "a"))
LEG = alert(2, fan_out=[("a", "x"), ("a", "y")])
APART = alert(3, chain=path_through("p", "q", "r"))
CASE_GRAPH = 'document.getElementById("case-drawing")._cyreg.cy'

expect.set_options(timeout=20_000)


def served(alerts, path, **settings):
    address, casebook = Address(**settings), Casebook(alerts)
    casebook.submit = VerdictFile(path, casebook.cases).append
    return serving(page_app(address, alerts, casebook=casebook), address)


def judging(*alerts, verdict="confirmed", **others):
    return json.dumps([{"verdict": verdict, "transfer": each, **others} for each in alerts])


def statuses(url):
    return [case["status"] for case in fetch(f"{url}api/cases").json["cases"]]


def test_cases_merge_keep_their_links_and_reopen(alerts, tmp_path):
    alerts.add(encoded(RING, LEG, APART))
    with served(alerts, path := tmp_path / "verdicts.jsonl") as url:
        first, second = fetch(f"{url}api/cases").json["cases"]
        assert (first["alert_count"], second["alert_count"]) == (2, 1)
        assert fetch(f"{url}api/cases?account=r&pattern=chain").json["cases"] == [second]
        assert fetch(f"{url}api/cases?status=shut").status == 400
        fetch(f"{url}verdicts", judging(RING, LEG, APART))
        fetch(f"{url}verdicts", judging(APART, verdict="cleared"))
    with served(alerts, path) as url:
        assert statuses(url) == ["confirmed", "cleared"]
        alerts.add(encoded(alert(4, chain=[("y", "r")])))
        assert statuses(url) == ["open"]
        merged = fetch(f"{url}api/case?id={second['id']}").json
        assert (merged["id"], len(merged["alerts"]), len(merged["verdicts"])) == (first["id"], 4, 4)


def test_a_verdict_needs_the_token_this_site_and_the_proxys_name(alerts, tmp_path):
    body, path = judging(RING, by="claimed", at="2001-01-01T00:00:00Z"), tmp_path / "verdicts.jsonl"
    with served(alerts, path, token="secret", user_header="X-User") as url:
        cookie = fetch(f"{url}?token=secret").headers["Set-Cookie"].partition(";")[0]
        good, target = {"Authorization": "Bearer secret", "X_User": "analyst-7"}, f"{url}verdicts"
        assert fetch(target, body, X_User="analyst-7", Cookie=cookie).status == 401
        assert fetch(target, body, **good, Origin="http://elsewhere.test").status == 403
        assert fetch(target, body, **good, Sec_Fetch_Site="cross-site").status == 403
        assert fetch(target, body, Authorization="Bearer secret").status == 403
        assert fetch(target, "{", **good).status == 400
        partly = fetch(target, judging(RING, {"id": "t9"}), **good)
        assert partly.status == 422 and "row 1" in partly.json["error"]
        assert path.read_text() == ""
        assert fetch(target, body, **good).json == {"accepted": 1}
    stored = json.loads(path.read_text())
    assert stored["by"] == "analyst-7" and stored["at"] > "2024"


def test_without_a_place_for_verdicts_none_is_taken(url):
    assert fetch(f"{url}verdicts", judging(RING)).status == 409


def test_an_investigator_expands_confirms_and_saves_a_case(page, tmp_path):
    (path := tmp_path / "alerts.jsonl").write_bytes(b"\n".join(encoded(RING, LEG, APART)))
    (history := tmp_path / "all.csv").write_text(
        "id,source,target,timestamp,amount\nh1,hidden,a,2024-02-28T10:00:00Z,70\n"
    )
    options = ["--verdicts", tmp_path / "v.jsonl", "--transfers", history, "--token", "sésame"]
    with started("view", path, *options) as (_, url):
        page.goto(url)
        page.get_by_label("token").fill("sésame")
        page.keyboard.press("Enter")
        expect(page.locator("#alerts a")).to_have_count(2)
        expect(page.locator("#case-transfers li")).to_have_count(5)
        page.locator("#balances button[value=a]").click()
        page.get_by_text("Expand its counterparties").click()
        drawn = page.evaluate(f"{CASE_GRAPH}.nodes().map((node) => node.data('account'))")
        assert set(drawn) == {"a", MARKUP, "c", "x", "y", "hidden"}
        page.get_by_label("Note").fill(f"jk {MARKUP}")
        page.get_by_label("Your name").fill("analyst-7")
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator("#decisions")).to_contain_text(f"analyst-7: jk {MARKUP}")
        expect(page.locator("#case-name")).to_contain_text("confirmed")
        expect(page.locator("#alerts a")).to_have_count(1)
        with page.expect_download() as saved:
            page.get_by_text("Save as a page").click()
        report = saved.value.path().read_text(encoding="utf-8")
    page.goto("about:blank")
    page.set_content(report)
    expect(page.locator("#decisions")).to_contain_text(MARKUP)
    expect(page.locator("#case-transfers")).to_contain_text("hidden")
    assert page.locator("script, link, [href]").count() == 0
    assert page.locator("img").evaluate("(image) => image.naturalWidth") > 0


@pytest.mark.full_size
def test_labels_do_not_collide_in_a_large_case(page, alerts, url):
    names = [f"0x{n * 7919**9:040x}"[:42] for n in range(1, 101)]
    legs = [(names[n % 100], names[n * 7 % 23]) for n in range(200)]
    alerts.add(encoded(alert(1, pattern_many=legs) | {"amount": 9.99e17}))
    page.goto(url)
    expect(page.locator("#case-facts")).to_contain_text("9.99 × 10¹⁷")  # noqa: RUF001
    boxes = page.evaluate(
        f"""{CASE_GRAPH}.nodes().not(".unlabelled").map(
            (n) => n.renderedBoundingBox({{ includeNodes: false, includeOverlays: false }}))"""
    )
    assert len(boxes) > 10
    for a, b in combinations(boxes, 2):
        across, down = (min(a[f"{k}2"], b[f"{k}2"]) - max(a[f"{k}1"], b[f"{k}1"]) for k in "xy")
        assert across < 8 or down < 8


def test_serve_keeps_cases_and_verdicts_across_a_crash(tmp_path):
    command = ["serve", "--rule", "amount>100", "--state", tmp_path]
    rows = [
        {"id": f"t{n}", "source": f"s{n}", "target": "m", "timestamp": 1e9 + n, "amount": 99 + n}
        for n in range(4)
    ]
    with started(*command) as (process, url):
        raised = [a for row in rows for a in fetch(f"{url}score", json.dumps(row)).json["alerts"]]
        assert fetch(f"{url}verdicts", judging(*raised, note="Mule")).json == {"accepted": 2}
        (before,) = fetch(f"{url}api/cases?status=confirmed").json["cases"]
        process.kill()
    with started(*command) as (_, url):
        assert fetch(f"{url}api/cases").json["cases"] == [before]
        account = fetch(f"{url}api/account?name=m").json
        assert (account["searched"], account["total"]) == ("all", 4)
        assert [verdict["note"] for verdict in account["verdicts"]] == ["Mule", "Mule"]
