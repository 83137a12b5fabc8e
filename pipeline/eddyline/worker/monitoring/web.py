"""A worker's web server: the investigator's page, health and metrics."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from eddyline.kafka.cluster import Cluster
from eddyline.web.address import Address
from eddyline.web.page import Activity, page_app
from eddyline.web.server import serving
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.monitoring.page_topics import followed_topics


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

    with followed_topics(cluster) as (alerts, casebook):
        app = page_app(address, alerts, casebook=casebook, activity=activity)
        app.add_routes(
            [
                web.get("/healthz", healthz),
                web.get("/readyz", readyz),
                web.get("/metrics", prometheus),
            ]
        )
        with serving(app, address) as url:
            yield url
