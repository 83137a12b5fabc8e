"""A worker's web server: the investigator's page, health and metrics."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web
from confluent_kafka import OFFSET_BEGINNING
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from eddyline.errors import EddylineError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.web.address import Address
from eddyline.web.alert_list import AlertList
from eddyline.web.page import Activity, page_app
from eddyline.web.server import serving
from eddyline.worker.monitoring.metrics import Metrics

log = logging.getLogger(__name__)


@contextmanager
def worker_pages(address: Address, cluster: Cluster, metrics: Metrics) -> Iterator[str]:
    """Gives the URL."""

    def activity() -> Activity:
        totals = metrics.totals
        transfers = max(totals["accepted"], totals["enriched"], totals["scored"])
        return Activity(
            transfers=transfers,
            rejected=totals["rejected"],
            truncated=totals["truncated"],
            lag=metrics.lag(),
        )

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok")

    async def readyz(_: web.Request) -> web.Response:
        obstacle = metrics.obstacle()
        return web.Response(status=503 if obstacle else 200, text=obstacle or "ready")

    async def prometheus(_: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    with _alerts_from_topic(cluster) as alerts:
        app = page_app(address, alerts, activity=activity)
        app.add_routes(
            [
                web.get("/healthz", healthz),
                web.get("/readyz", readyz),
                web.get("/metrics", prometheus),
            ]
        )
        with serving(app, address) as url:
            yield url


@contextmanager
def _alerts_from_topic(cluster: Cluster) -> Iterator[AlertList]:
    """Read from the topic's start, so the list outlives a restart and has every scorer's."""
    alerts, stop, topic = AlertList(), threading.Event(), cluster.topic("alerts")
    alerts.loading = True
    partitions = range(cluster.partitions(topic))

    def follow() -> None:
        with Reader(cluster, topic) as reader:
            reader.assign(dict.fromkeys(partitions, OFFSET_BEGINNING))
            while not stop.is_set():
                try:
                    found = reader.poll(5000, 0.1)
                except EddylineError as error:
                    log.warning("The page's list may be incomplete: %s", error)
                    stop.wait(10)
                    continue
                for messages in found.values():
                    alerts.add([message.value() or b"" for message in messages])
                alerts.loading &= len(reader.at_end) < len(partitions)

    thread = threading.Thread(target=follow, name="alerts")
    thread.start()
    try:
        yield alerts
    finally:
        stop.set()
        thread.join()
