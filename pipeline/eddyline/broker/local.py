"""One Apache Kafka node in KRaft mode, on loopback."""

import base64
import os
import shutil
import socket
import subprocess
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from eddyline.broker.jars import kafka_jars
from eddyline.errors import BrokerError

HOST = "127.0.0.1"

ONE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "1000",
    "group.initial.rebalance.delay.ms": "0",
    # There is no other node to hand partitions to, and clients would be told of no broker at all.
    "controlled.shutdown.enable": "false",
    # The system's own sizes. By default, a full message takes ten turns of a network thread.
    "socket.receive.buffer.bytes": "-1",
    "socket.send.buffer.bytes": "-1",
    # It shares its cores with its clients.
    "num.network.threads": "1",
    "num.io.threads": "2",
    "log.cleaner.dedupe.buffer.size": str(8 << 20),
}

# The shell becomes Java, and leaves behind a watcher that stops it when our end of the pipe
# closes. That happens however this process ends, even by SIGKILL.
_UNTIL_STDIN_CLOSES = 'exec 3<&0; (read -r _ <&3; kill $$) & exec "$@"'
_JAVA = [
    "java",
    "-Xms512m",
    "-Xmx1g",
    "-XX:+UseSerialGC",
    # A collection stops the broker, so it should be rare, and not copy what lasts again and again.
    "-Xmn256m",
    "-XX:MaxTenuringThreshold=1",
    # Huge pages are for Linux alone.
    "-XX:+IgnoreUnrecognizedVMOptions",
    "-XX:+UseTransparentHugePages",
    # The optimising compiler would take a core from the worker for the first minutes.
    "-XX:TieredStopAtLevel=1",
    "-Djava.net.preferIPv4Stack=true",
]
_STARTED = "Kafka Server started"
_SECONDS_TO_START = 120


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class LocalKafka:
    """A context manager. Its data stays in `folder`, and is there again at the next start."""

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        settings: Mapping[str, str] | None = None,
        cluster_id: str | None = None,
    ) -> None:
        """Several nodes make one cluster, given one `cluster_id` and the settings for it."""
        self._cluster_id = cluster_id or new_cluster_id()
        self.folder = folder.resolve()
        self.port = port or free_port()
        self.address = f"{HOST}:{self.port}"
        self.log_file = self.folder / "kafka.log"
        self._settings = dict(settings or {})

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        if not shutil.which("java"):
            raise BrokerError(
                "Apache Kafka needs Java 17 or later, and there is no java on the PATH"
            )
        try:
            socket.create_server((HOST, self.port)).close()
        except OSError as error:
            raise BrokerError(
                f"cannot listen on {self.address}: {os.strerror(error.errno or 0)}"
            ) from error
        java, properties = [*_JAVA, "-cp", f"{kafka_jars()}/*"], self._write_properties()
        with self.log_file.open("w") as log:
            if not (self.folder / "data" / "meta.properties").exists():
                tool = [
                    "kafka.tools.StorageTool",
                    "format",
                    f"--cluster-id={self._cluster_id}",
                    "--config",
                    str(properties),
                ]
                if subprocess.run([*java, *tool], stdout=log, stderr=log).returncode:
                    raise self._failure("could not prepare its folder")
            self._process = subprocess.Popen(
                ["sh", "-c", _UNTIL_STDIN_CLOSES, "sh", *java, "kafka.Kafka", str(properties)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            self._await_start()
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """Returns only by raising: the broker is not meant to end by itself."""
        self._process.wait()
        raise self._failure("stopped")

    def stop(self) -> None:
        try:
            self._process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _await_start(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_START
        while _STARTED not in self.log_file.read_text(errors="replace"):
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.05)

    def _write_properties(self) -> Path:
        controller = f"{HOST}:{free_port()}"
        properties = ONE_NODE | {
            "listeners": f"CLIENT://{self.address},CONTROLLER://{controller}",
            "listener.security.protocol.map": "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "inter.broker.listener.name": "CLIENT",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": str(self.folder / "data"),
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / "server.properties"
        # It may hold passwords.
        path.touch(mode=0o600)
        path.write_text(
            "".join(
                f"{key}={_escaped(value)}\n" for key, value in (properties | self._settings).items()
            )
        )
        return path

    def _failure(self, what: str) -> BrokerError:
        lines = self.log_file.read_text(errors="replace").splitlines()
        cause = next((line for line in lines if "Exception" in line or "Error" in line), "")
        return BrokerError(f"Apache Kafka {what}; see {self.log_file}. {cause.strip()[:300]}")


def _escaped(value: str) -> str:
    """Java reads properties as Latin-1, with escapes in UTF-16."""
    units = memoryview(value.encode("utf-16")).cast("H")[1:]
    return "".join(
        chr(unit) if 32 <= unit < 127 and chr(unit) != "\\" else f"\\u{unit:04x}" for unit in units
    )
