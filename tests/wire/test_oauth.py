"""The token hook, against stand-ins: no cluster is asked, and no credentials are looked up."""

import sys
import time
from types import SimpleNamespace

import pytest

from eddyline.broker.local import free_port
from eddyline.errors import MissingExtraError, SettingsError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.oauth import token_source
from tests.stream.harness import wait_until


@pytest.mark.parametrize("make", [Cluster.producer, Cluster.new_admin, lambda c: c.consumer("g")])
def test_every_client_renews_its_token_without_being_polled(make, monkeypatch):
    asked = []

    def token():
        asked.append(time.time())
        return "token", time.time() + 0.5

    monkeypatch.setitem(sys.modules, "our_tokens", SimpleNamespace(token=token))
    client = make(
        Cluster(f"127.0.0.1:{free_port()}", token_source=token_source("our_tokens:token"))
    )
    wait_until(lambda: len(asked) >= 3, seconds=30)
    del client


def test_msk(monkeypatch):
    signer = SimpleNamespace(generate_auth_token=lambda region: (f"for {region}", 5000))
    monkeypatch.setitem(
        sys.modules, "aws_msk_iam_sasl_signer", SimpleNamespace(MSKAuthTokenProvider=signer)
    )
    assert token_source("msk:eu-west-1")() == ("for eu-west-1", 5)
    monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer", None)
    with pytest.raises(MissingExtraError, match=r"eddyline\[msk\]"):
        token_source("msk:eu-west-1")
    with pytest.raises(SettingsError, match="gave no token"):
        token_source("time:time")
