import json
import random
from pathlib import Path

import jsonschema
import pytest

from eddyline.cases.case import Case, encode_case, key_of
from eddyline.cases.grouping import BUSY_COUNTERPARTIES, MOST_ALERTS, Grouping, group_alerts
from eddyline.durations import DAY
from eddyline.errors import StateError
from tests.web.support import alert, path_through

ROOT = Path(__file__).parents[2]
HOUR = DAY // 24


def plain(number, source, target, score=0.9):
    return alert(number, score, chain=[(source, target)])


def ids(cases):
    return sorted(sorted(member.id for member in case.alerts) for case in cases)


def sample():
    grouping = Grouping()
    alerts = [plain(1, "a", "b"), plain(2, "c", "d", 0.5), plain(3, "b", "c")]
    return [encode_case(case) for each in alerts for case in grouping.add(each)]


@pytest.mark.parametrize("seed", range(20))
def test_in_quiet_traffic_cases_are_the_connected_alerts(seed):
    pick = random.Random(seed)
    pairs = [pick.sample([f"n{n}" for n in range(40)], 2) for _ in range(80)]
    groups = []
    for number, pair in enumerate(pairs):
        near = [g for g in groups if any(number - n <= 9 and {*pair} & {*pairs[n]} for n in g)]
        groups = [g for g in groups if g not in near] + [[number, *(n for g in near for n in g)]]
    cases = group_alerts((plain(n, *pair) for n, pair in enumerate(pairs)), 9 * HOUR)
    assert ids(cases) == sorted(sorted(f"t{n}" for n in group) for group in groups)
    assert [len(case.alerts) for case in cases] == sorted(map(len, groups), reverse=True)


@pytest.mark.parametrize("seed", range(10))
def test_the_window_and_the_records_rebuild_a_grouping(seed):
    pick, names = random.Random(seed), [f"n{n}" for n in range(60)]
    rings = [pick.sample(names, 3) for _ in range(120)]
    alerts = [alert(n, flow_cycle=path_through(*ring, ring[0])) for n, ring in enumerate(rings)]
    whole, restored = Grouping(10 * HOUR), Grouping(10 * HOUR)
    cases = {case for each in alerts[:60] for case in whole.add(each)}
    stored = [Case.of_record(json.loads(encode_case(case))) for case in cases]
    case_of = {member.key: case for case in stored for member in case.alerts}
    for position in range(whole.oldest_position, 60):
        restored.restore(alerts[position], position, case_of[key_of(alerts[position])])
    for each in alerts[59:]:
        assert [*map(encode_case, restored.add(each))] == [*map(encode_case, whole.add(each))]


def test_evidence_links_alerts_that_share_no_account_of_their_own():
    ring = alert(2, flow_cycle=path_through("a", "b", "c", "d", "a"))
    assert len(group_alerts([plain(1, "b", "x"), ring])) == 1


def test_a_busy_shop_joins_nothing_but_a_mule_does():
    def paying(number, name):
        others = [(f"customer{number}-{n}", name) for n in range(11)]
        return alert(number, fan_in=[*others, (f"payer{number}", name)])

    assert len(group_alerts(paying(n, "shop") for n in range(20))) == 20
    assert len(group_alerts(plain(n, f"payer{n}", "mule") for n in range(20))) == 1
    crowd = group_alerts(plain(n, f"payer{n}", "shop") for n in range(150))
    assert len(crowd[0].alerts) == BUSY_COUNTERPARTIES + 1


def test_rings_through_one_exchange_stay_apart():
    rings = [alert(n, flow_cycle=path_through("x", f"a{n}", f"b{n}", "x")) for n in range(100)]
    assert len(group_alerts(rings)) > 90


def test_a_full_case_is_followed_by_another():
    cases = group_alerts(plain(n, "a", "b") for n in range(MOST_ALERTS + 5))
    assert [len(case.alerts) for case in cases] == [MOST_ALERTS, 5]
    shortened = json.loads(encoded := encode_case(cases[0], 4000))
    assert len(encoded) <= 4000 and shortened["alert_count"] == MOST_ALERTS


def test_the_stored_sample_opens_and_ids_have_not_changed():
    lines = (ROOT / "tests/stored/cases-1.jsonl").read_bytes().splitlines()
    first, second, grown, merged = records = list(map(json.loads, lines))
    assert records == list(map(json.loads, sample()))
    assert first["id"] == grown["id"] == merged["merged_into"]
    assert grown["merged"] == [second["id"]]
    for record in records:
        jsonschema.validate(record, json.loads((ROOT / "schemas/case.schema.json").read_text()))
        assert Case.of_record(record).record() == record
    with pytest.raises(StateError, match="format 2"):
        Case.of_record(first | {"format_version": 2})
