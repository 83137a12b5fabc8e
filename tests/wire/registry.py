"""Schema registries on loopback: a small stand-in, and Apicurio's real one from Maven."""

import json
import os
import re
import subprocess
import tarfile
import threading
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

from eddyline.broker.local import free_port
from tests.stream.harness import wait_until

APICURIO = "2.3.1.Final"


class StandInRegistry:
    """Keeps its schemas and its port when it is started again."""

    def __init__(self, authorization=None, tls=None):
        self.authorization, self._tls, self._port = authorization, tls, free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._port}"
        self.schemas, self.subjects = [], {}

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self._port), _Handler)
        self._server.registry = self
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def add(self, subject, schema, kind="AVRO", references=()):
        """Gives the bytes that a message of this schema starts with."""
        text = schema if isinstance(schema, str) else json.dumps(schema)
        links = [{"name": name, "subject": name, "version": 1} for name in references]
        added = self._add(subject, {"schema": text, "schemaType": kind, "references": links})
        return b"\0" + added["id"].to_bytes(4)

    def answer(self, path, body):
        if found := re.fullmatch(r"/schemas/ids/(\d+)", path):
            known = dict(enumerate(self.schemas, 1))
            return known.get(int(found[1]), {"error_code": 40403})
        if found := re.fullmatch(r"/subjects/(.+)/versions/(\d+)", path):
            return self.subjects[found[1]][int(found[2]) - 1]
        if body and (found := re.fullmatch(r"/subjects/(.+?)(/versions)?", path)):
            return self._add(found[1], body)
        return {"error_code": 404}

    def _add(self, subject, schema):
        versions = self.subjects.setdefault(subject, [])
        if known := [version for version in versions if version["schema"] == schema["schema"]]:
            return known[0]
        self.schemas.append(schema)
        versions.append(
            schema | {"id": len(self.schemas), "subject": subject, "version": len(versions) + 1}
        )
        return versions[-1]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self, body=None):
        registry = self.server.registry
        if self.headers["Authorization"] == registry.authorization:
            answer = registry.answer(unquote(self.path.partition("?")[0]), body)
        else:
            answer = {"error_code": 401}
        text = json.dumps(answer).encode()
        self.send_response(int(str(answer.get("error_code", 200))[:3]))
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    def do_POST(self):
        self.do_GET(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def log_message(self, *_):
        pass


class RealRegistry:
    """It keeps schemas in memory, so a restart forgets them."""

    def __init__(self):
        self._port = free_port()
        self.url = f"http://127.0.0.1:{self._port}/apis/ccompat/v6"

    def __enter__(self):
        settings = {
            "quarkus.http.host": "127.0.0.1",
            "quarkus.http.port": self._port,
            "registry.enable.sentry": "false",
        }
        options = [f"-D{key}={value}" for key, value in settings.items()]
        command = ["java", "-Xmx400m", "-XX:TieredStopAtLevel=1", *options, "-jar", _apicurio()]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        try:
            wait_until(self._answers, every=0.5)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def _answers(self):
        assert self._process.poll() is None
        with suppress(OSError), urllib.request.urlopen(f"{self.url}/subjects", timeout=5):
            return True


def _apicurio():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "eddyline" / f"apicurio-{APICURIO}"
    if not list(folder.rglob("*-runner.jar")):
        artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{APICURIO}:tar.gz:all"
        fetch = ["mvn", "-B", "-q", "dependency:copy", artifact, f"-DoutputDirectory={folder}"]
        subprocess.run(fetch, check=True)
        with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
            archive.extractall(folder, filter="data")
    return next(folder.rglob("*-runner.jar"))
