import json
from collections import defaultdict

import pytest

from tests.support import in_process, public_data


@pytest.mark.full_size
def test_most_of_amlworlds_attempts_lie_in_one_case(tmp_path):
    """Of its 370 attempts, 313 are connected. Many share accounts with another."""
    alerts, cases = tmp_path / "alerts.jsonl", tmp_path / "cases.jsonl"
    everything = ["--preset", "live", "--rule", "amount>0", "--alerts", alerts, "--cases", cases]
    in_process("score", public_data("transactions/amlworld_patterns.csv"), *everything)
    attempt_of = {a["id"]: a["attempt"] for a in map(json.loads, alerts.read_text().splitlines())}
    cases_of = defaultdict(list)
    for case in map(json.loads, cases.read_text().splitlines()):
        attempts = {attempt_of[alert["id"]] for alert in case["alerts"]}
        for attempt in attempts:
            cases_of[attempt].append(attempts)
    assert sum(len(found) == 1 for found in cases_of.values()) >= 313
    assert sum(found == [{attempt}] for attempt, found in cases_of.items()) >= 158
