"""Alerts to show, and ways to reach a server."""

import json
import re
import subprocess
from contextlib import contextmanager
from datetime import datetime, timedelta
from http.client import HTTPConnection
from itertools import pairwise
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.support import EDDYLINE

MARKUP = "<img src=x onerror=alert(1)>"


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict

    @property
    def json(self):
        return json.loads(self.body)


def fetch(url, body=None, **headers):
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=30)
    try:
        method = "GET" if body is None else "POST"
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, f"{parts.path}?{parts.query}", body, named)
        response = connection.getresponse()
        return Answer(response.status, response.read(), dict(response.headers))
    finally:
        connection.close()


@contextmanager
def started(*arguments):
    """The process of a command that serves, and the URL that it prints."""
    command = [*EDDYLINE, *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://[^/]+/", process.stdout.readline())[0]
        finally:
            process.terminate()


def path_through(*accounts):
    return list(pairwise(accounts))


def alert(number, score=0.9, **patterns):
    """Each pattern is a list of (source, target), and all end in the alerting pair."""
    patterns = patterns or {"cycle": path_through(f"a{number}", f"b{number}", f"a{number}")}
    own = next(iter(patterns.values()))[-1]
    pairs = [*dict.fromkeys(p for legs in patterns.values() for p in legs if p != own), own]
    end = datetime(2024, 3, 1) + timedelta(hours=number)
    transfers = {
        pair: {
            "id": f"t{number}" + f"-{back}" * bool(back),
            "source": pair[0],
            "target": pair[1],
            "timestamp": f"{(end - timedelta(minutes=back)).isoformat()}Z",
            "amount": 1000.5 + back,
        }
        for back, pair in enumerate(reversed(pairs))
    }
    return transfers[own] | {
        "score": score,
        "model": "0123abcd",
        "reasons": [
            {"feature": "cycle_3", "label": "Rings", "value": 1, "contribution": 2.0},
            {"feature": "note", "label": MARKUP, "value": MARKUP, "contribution": 0.5},
        ],
        "evidence": [
            {"pattern": name, "transfers": [transfers[pair] for pair in legs]}
            for name, legs in patterns.items()
        ],
    }


def encoded(*alerts):
    return [json.dumps(each).encode() for each in alerts]
