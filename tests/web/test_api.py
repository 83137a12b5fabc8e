import csv
import io
import random
from urllib.parse import urlencode

import pytest

from eddyline.web.address import Address
from eddyline.web.alert_list import AlertList, Query
from eddyline.web.page import page_app
from eddyline.web.server import serving
from tests.support import eddyline
from tests.web.support import alert, encoded, fetch, path_through

NAMES = ["a", "aa", "a\ta", '"a"', "%", "é", "' OR 1=1 --"]


def every_page(url, **query):
    found, following = [], f"/api/alerts?{urlencode(query)}"
    while following:
        page = fetch(url.rstrip("/") + following).json
        found, following = found + page["alerts"], page["next"]
    assert page["total"] == len(found)
    return found


def test_filters_sorts_and_pages_as_plain_python_does(alerts, url):
    rng = random.Random(0)
    kinds = ["cycle", "temporal_cycle", "chain"]
    raised = [
        alert(n, rng.random(), **{rng.choice(kinds): path_through(*rng.sample(NAMES, 3))})
        for n in rng.sample(range(60), 60)
    ]
    alerts.add(encoded(*raised, *raised[:9]))
    newest = sorted(raised, key=lambda each: each["timestamp"], reverse=True)
    assert fetch(f"{url}api/alerts").json["alerts"] == newest[:50]
    assert every_page(url, sort="oldest", limit=7) == newest[::-1]
    for account in NAMES:
        wanted = [
            each
            for each in sorted(raised, key=lambda each: -each["score"])
            for found in each["evidence"]
            if found["pattern"] == "cycle"
            and any(account in (leg["source"], leg["target"]) for leg in found["transfers"])
        ]
        assert wanted
        assert every_page(url, sort="score", pattern="cycle", account=account, limit=3) == wanted


def test_later_pages_hold_still_while_alerts_arrive(alerts, url):
    alerts.add(encoded(*map(alert, range(4))))
    following = fetch(f"{url}api/alerts?limit=2").json["next"]
    alerts.add(encoded(alert(9)))
    assert fetch(url.rstrip("/") + following).json["alerts"] == [alert(1), alert(0)]


def test_an_id_used_twice_is_told_apart_by_time(alerts, url):
    first, second = alert(1), alert(2) | {"id": "t1"}
    alerts.add(encoded(first, second))
    assert fetch(f"{url}api/alert?id=t1").json == second
    assert fetch(f"{url}api/alert?id=t1&timestamp={first['timestamp']}").json == first
    assert fetch(f"{url}api/alert?id=t7").status == 404


def test_what_is_no_alert_is_counted_and_left_out(alerts, url):
    odd = [alert(1) | change for change in ({"id": 5}, {"score": float("nan")}, {"evidence": [1]})]
    alerts.add([b"", b"\xff", b"[]", b"{}", *encoded(*odd, alert(2))])
    assert every_page(url) == [alert(2)]
    assert fetch(f"{url}api/status").json["unreadable"] == 7


def test_a_bounded_list_drops_the_earliest():
    alerts = AlertList(keep=2)
    alerts.add(encoded(*map(alert, range(5))))
    assert (alerts.page(Query(), 0, 9).alerts, alerts.dropped) == (encoded(alert(4), alert(3)), 3)


def test_the_export_runs_no_formula(alerts, url):
    alerts.add(encoded(alert(1, chain=[("=1+1", "@é")]) | {"amount": -5}, alert(2)))
    text = fetch(f"{url}api/alerts.csv?pattern=chain").body.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["source"], row["target"], row["amount"]) == ("'=1+1", "'@é", "-5")
    assert fetch(f"{url}api/alerts.csv?pattern=none").body.count(b"\n") == 1


@pytest.mark.parametrize("query", ["sort=id", "limit=-1", "offset=x", "upto=" + "9" * 30])
def test_a_bad_query_is_named(url, query):
    answer = fetch(f"{url}api/alerts?{query}")
    assert answer.status == 400
    assert query.split("=")[0] in answer.json["error"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 200),
        ({"Host": "[::1]:9"}, 200),
        ({"Host": "example.test"}, 403),
        ({"Host": "127.0.0.1.example.test"}, 403),
        ({"Origin": "http://example.test"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_this_machine_is_served(url, headers, status):
    for path in ("", "api/alerts", "static/main.js"):
        assert fetch(url + path, **headers).status == status


def test_a_token_guards_everything(alerts):
    address = Address(token="sésame")
    with serving(page_app(address, alerts), address) as url:
        for path in ("", "?token=wrong", "api/alerts", "api/alerts.csv", "api/status", "nowhere"):
            assert fetch(url + path).status == 401
            assert fetch(url + path, Authorization="Bearer wrong").status == 401
        bearer = "Bearer sésame".encode()
        assert fetch(f"{url}api/alerts", Authorization=bearer, Host="example.test").status == 200
        cookie = fetch(f"{url}?token=s%C3%A9same").headers["Set-Cookie"].split(";")[0]
        assert fetch(f"{url}api/alerts", Cookie=cookie).status == 200
        assert fetch(f"{url}api/alerts", b"{}", Cookie=cookie).status == 401


def test_view_refuses_to_start_unsafely_or_without_alerts(tmp_path, url):
    (path := tmp_path / "scores.csv").write_text("id,score\n")
    assert "needs a token" in eddyline("view", path, "--host", "0.0.0.0", status=1).stderr
    assert "holds no alerts" in eddyline("view", path, status=1).stderr
    taken = url.strip("/").rpartition(":")[2]
    assert "already in use" in eddyline("view", path, "--port", taken, status=1).stderr
