"""A scorer's two threads, when its group changes at the worst moment."""

import threading
import time
from contextlib import closing

import pytest

from eddyline.alerts.detector import Detector
from eddyline.features.settings import FeatureSettings
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.runtime.shutdown import Shutdown
from eddyline.worker.stages.scorer import Scorer
from eddyline.worker.stages.stage import Context
from tests.stream.harness import transfer, wait_until

# Time for a heartbeat to bring the news of a rebalance.
SECONDS_TO_FLUSH = 3


@pytest.mark.parametrize("exactly_once", [True, False])
def test_a_rebalance_during_a_commit_holds_up_neither(stream, exactly_once):
    stream.send([transfer(1, 1)])
    stream.run()
    cluster, detector = stream.cluster, Detector(FeatureSettings.of("default"), None, ["cycle_2"])
    scorer = Scorer(
        Context(cluster, WorkerOptions(exactly_once=exactly_once), Metrics(), Shutdown()), detector
    )
    scorer.start()
    scorer.process(wait_until(scorer.read))

    flush, is_flushing, is_over = scorer.publisher.flush, threading.Event(), threading.Event()

    def flush_slowly():
        is_flushing.set()
        time.sleep(SECONDS_TO_FLUSH)
        flush()

    def keep_reading():
        while not is_over.is_set():
            scorer.read()

    scorer.publisher.flush = flush_slowly
    committing = threading.Thread(target=scorer.commit, daemon=True)
    reading = threading.Thread(target=keep_reading, daemon=True)
    committing.start()
    assert is_flushing.wait(60)
    reading.start()
    strategy = {"partition.assignment.strategy": "roundrobin"}
    with closing(cluster.consumer(f"{cluster.name}.score", strategy)) as newcomer:
        newcomer.subscribe([cluster.topic("features")])
        wait_until(lambda: newcomer.poll(0.1) or newcomer.assignment(), seconds=60)
        is_over.set()
        committing.join()
        reading.join()
    scorer.resources.close()
    assert stream.table("scores")["id"].to_pylist() == ["1"]
