"""A real broker for the tests that need one."""

import os
import signal
import uuid
from contextlib import ExitStack, contextmanager, nullcontext
from tempfile import TemporaryDirectory

import pytest

from eddyline.broker.jars import KAFKA_VERSION, can_run_kafka
from eddyline.broker.local import ONE_NODE, free_port
from tests.stream.harness import BrokerProcess, Stream

BROKER_VARIABLE = "EDDYLINE_TEST_BROKER"


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Parallel workers share one broker, since each JVM is slow to start and to warm up."""
    if not os.environ.get(BROKER_VARIABLE) and (_docker_answers() or can_run_kafka()):
        running = ExitStack()
        config.add_cleanup(running.close)
        os.environ[BROKER_VARIABLE] = running.enter_context(_new_broker())


@pytest.fixture(scope="session")
def broker():
    """From EDDYLINE_TEST_BROKER, else a container, else `eddyline broker`."""
    given = os.environ.get(BROKER_VARIABLE)
    with nullcontext(given) if given else _new_broker() as address:
        yield address


@pytest.fixture
def own_broker(tmp_path):
    """Makes a broker that the test may configure and restart."""
    _require_local_kafka()
    return lambda *options: BrokerProcess(tmp_path / "kafka", *options)


@pytest.fixture
def stream(broker, tmp_path):
    with Stream(broker, f"test-{uuid.uuid4().hex[:8]}", tmp_path) as stream:
        yield stream


@contextmanager
def _new_broker():
    if _docker_answers():
        with _container() as address:
            yield address
    else:
        _require_local_kafka()
        with TemporaryDirectory(prefix="eddyline-kafka-") as data, BrokerProcess(data) as process:
            yield process.address


def _require_local_kafka():
    if not can_run_kafka():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("no broker: install Java and Maven, or set EDDYLINE_TEST_BROKER")


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=3).ping()
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def _container():
    # KafkaContainer refuses the apache/kafka 4 images.
    from testcontainers.core.config import testcontainers_config
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    # Its cleaner is a second container, which would listen on every address.
    testcontainers_config.ryuk_disabled = True
    port = free_port()
    properties = ONE_NODE | {
        "listeners": f"PLAINTEXT://:{port},CONTROLLER://:9093",
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port}",
        "controller.quorum.voters": "1@localhost:9093",
    }
    container = DockerContainer(f"apache/kafka:{KAFKA_VERSION}")
    # `with_bind_ports` cannot name the address to publish on, and Docker's default is all of them.
    container.ports[f"{port}/tcp"] = ("127.0.0.1", port)
    for key, value in properties.items():
        container.with_env(f"KAFKA_{key.upper().replace('.', '_')}", value)
    with container.waiting_for(LogMessageWaitStrategy("Kafka Server started")):
        yield f"127.0.0.1:{port}"
