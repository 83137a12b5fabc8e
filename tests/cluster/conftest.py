import os
import signal

import psutil
import pytest


@pytest.fixture(scope="session")
def isolated():
    if [name for name, state in psutil.net_if_stats().items() if state.isup] != ["lo"]:
        pytest.fail("run this through test_isolated.py, or scripts/loopback_only.py")


@pytest.fixture(scope="session")
def running(isolated):
    from eddyline.cluster.connection import connect

    with connect("local:2", threads=1) as client:
        yield client


@pytest.fixture
def client(running):
    """Two worker processes of one thread. One that a test killed is started again."""
    running.wait_for_workers(2)
    return running


@pytest.fixture
def kill_a_worker(client):
    """Kills one that has tasks, so that some must be redone."""
    processes = client.run(os.getpid)

    def kill():
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy:
            os.kill(processes[busy[0]], signal.SIGKILL)
        return bool(busy)

    return kill
