"""Runs the worker, with the show beside it."""

import tempfile
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from pathlib import Path

import pyarrow as pa

from eddyline.alerts.detector import Detector
from eddyline.demo.setting import own_broker
from eddyline.demo.show import Show
from eddyline.kafka.cluster import Cluster
from eddyline.transfers.schema import FIELDS
from eddyline.web.address import Address
from eddyline.worker.assembly import assemble
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.monitoring.web import worker_pages
from eddyline.worker.options import WorkerOptions


def run_demo(
    payments: pa.Table,
    detector: Detector,
    *,
    broker: str | None,
    name: str | None,
    client_settings: Mapping[str, str],
    address: Address,
    stay: bool,
    say: Callable[[str], None],
) -> None:
    """With `stay`, the page remains open until Ctrl-C."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eddyline-demo-")))
        broker, is_kafka = stack.enter_context(
            nullcontext((broker, True)) if broker else own_broker(folder)
        )
        # A name of its own, or a second demo would be rejected as duplicates of the first.
        name = name or f"eddyline-demo-{uuid.uuid4().hex[:8]}"
        cluster, metrics = (
            Cluster(broker, name, client_settings, creates_topics=is_kafka),
            Metrics(),
        )
        cluster.connect()
        options = WorkerOptions(exactly_once=is_kafka, idle_wait=50_000)
        worker = assemble(cluster, options, detector.settings, detector=detector, metrics=metrics)
        url = stack.enter_context(worker_pages(address, cluster, metrics))
        say(f"Streaming {len(payments):,} transfers. The cases are drawn at {url}\n")

        def after_show(shown: Future[None]) -> None:
            if stay and not shown.exception() and not show.cancelled.is_set():
                say(f"The page stays open at {url} until Ctrl-C.")
            else:
                worker.stop()

        passed_on = [
            name for name in payments.column_names if name in (*FIELDS, *detector.extra_columns)
        ]
        show = Show(cluster, metrics, payments.select(passed_on), say)
        shown = stack.enter_context(ThreadPoolExecutor(1, "show")).submit(show.run)
        shown.add_done_callback(after_show)
        try:
            worker.run()
        finally:
            show.cancelled.set()
        shown.result()
