"""The tests' own way to a broker in a container, against a stand-in for Docker's API.

It shows what is asked of Docker. No real engine has run it.
"""

import json
import os
import struct
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from eddyline.broker.jars import KAFKA_VERSION
from tests.support import ROOT

USE_THE_FIXTURE = """
from tests.conftest import _new_broker
with _new_broker() as address:
    print(address)
"""
STARTED = b"[KafkaRaftServer nodeId=1] Kafka Server started\n"


class Docker(BaseHTTPRequestHandler):
    def answer(self):
        path = self.path.partition("?")[0].removeprefix("/v1.44")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked[self.command, path] = json.loads(body or "null")
        container = {"Id": "c1", "State": {"Status": "running"}, "Config": {"Tty": False}}
        reply = {
            "/_ping": b"OK",
            "/version": {"ApiVersion": "1.44"},
            "/containers/c1/logs": struct.pack(">BxxxI", 1, len(STARTED)) + STARTED,
        }.get(path, container)
        reply = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    do_GET = do_POST = do_DELETE = answer  # noqa: N815


def test_the_broker_container_is_started_on_loopback_and_removed(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Docker) as docker:
        docker.asked = {}
        threading.Thread(target=docker.serve_forever, daemon=True).start()
        # Without the user's own home and variables, nothing can point to a real engine.
        env = {"HOME": str(tmp_path), "DOCKER_HOST": f"tcp://127.0.0.1:{docker.server_port}"}
        env |= {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-c", USE_THE_FIXTURE]
        result = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
        docker.shutdown()
    assert result.returncode == 0, result.stderr
    address = result.stdout.strip()
    port, created = address.removeprefix("127.0.0.1:"), docker.asked["POST", "/containers/create"]
    assert created["Image"] == f"apache/kafka:{KAFKA_VERSION}"
    assert created["HostConfig"]["PortBindings"] == {
        f"{port}/tcp": [{"HostIp": "127.0.0.1", "HostPort": port}]
    }
    assert f"KAFKA_ADVERTISED_LISTENERS=PLAINTEXT://{address}" in created["Env"]
    assert {("POST", "/containers/c1/start"), ("DELETE", "/containers/c1")} <= docker.asked.keys()
