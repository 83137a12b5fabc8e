"""`eddyline run`."""

import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NoReturn

import click

from eddyline.cli.detector_options import detector_options, load_detector, prune_option
from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.message_options import MessageOptions, message_options
from eddyline.cli.paths import INPUT_FILE
from eddyline.cli.settings import subcommand
from eddyline.cli.web_options import web_options
from eddyline.cli.worker_options import worker_options
from eddyline.files.options import ReadOptions
from eddyline.web.address import Address
from eddyline.worker.options import WorkerOptions


@subcommand(
    "run",
    example="eddyline run --broker 127.0.0.1:9092 --model model --state state --web-port 8080",
)
@detector_options
@prune_option
@click.option("--stage", type=click.Choice(["enrich", "score"]), help="Run this stage alone.")
@click.option(
    "--history", type=INPUT_FILE, multiple=True, help="Past transfers that warm a new graph."
)
@click.option(
    "--keep",
    multiple=True,
    metavar="A,B:number",
    help="Further fields to pass on, as text or numbers.",
)
@click.option("--create-topics-only", is_flag=True, help="Create the missing topics, and exit.")
@click.option(
    "--avro-alerts", metavar="TOPIC", help="Also write each alert here, as registered Avro."
)
@kafka_options
@message_options
@web_options(prefix="web-")
@feature_options
@worker_options
@file_options
def command(
    model: Path | None,
    rules: tuple[str, ...],
    prune_groups: bool,
    stage: str | None,
    history: tuple[Path, ...],
    keep: tuple[str, ...],
    create_topics_only: bool,
    avro_alerts: str | None,
    kafka: KafkaOptions,
    messages: MessageOptions,
    address: Address | None,
    features: FeatureOptions,
    options: WorkerOptions,
    read_options: ReadOptions,
) -> None:
    """Run the worker: enrich transactions and, given a model or rules, score them."""
    from eddyline.files.transfers import read_transfers
    from eddyline.kafka.watchdog import watching
    from eddyline.wire.avro_alerts import AvroAlerts
    from eddyline.worker.assembly import assemble
    from eddyline.worker.monitoring.metrics import Metrics
    from eddyline.worker.monitoring.web import worker_pages

    detector = load_detector(model, rules, features, prune=prune_groups)
    settings = detector.settings if detector else features.settings()
    if read_options.time_zone:
        click.echo("warning: --time-zone is for files; on a topic, no zone means UTC", err=True)
    mapping = messages.mapping(read_options, _kinds(keep))
    cluster, metrics = kafka.connect(), Metrics()
    if create_topics_only:
        for topic in cluster.further_input_topics:
            cluster.ensure_topic(topic, 1)
    else:
        cluster.require_topics(t for t in kafka.input_topics if t != f"{cluster.name}.transactions")
    if avro_alerts:
        cluster.alert_copies = {avro_alerts: AvroAlerts(cluster, avro_alerts, mapping.registry)}
    worker = assemble(
        cluster,
        options,
        settings,
        detector=detector,
        metrics=metrics,
        mapping=mapping,
        stage=stage,
        history=partial(read_transfers, history, read_options) if history else None,
    )
    if create_topics_only:
        return
    with ExitStack() as stack:
        if address:
            click.echo(
                f"Serving {stack.enter_context(worker_pages(address, cluster, metrics))}", err=True
            )
        with watching(cluster, cluster.topic("ledger"), lambda: _start_afresh(worker.is_stopping)):
            worker.run()
    click.echo(f"Stopped: {metrics.summary()}.", err=True)


def _start_afresh(is_stopping: bool) -> NoReturn:
    """Replaces this process, which is as safe as any crash."""
    trouble = "the Kafka client has lost track of the cluster, which is up"
    if is_stopping:
        click.echo(f"error: {trouble}. What was not committed will be read again", err=True)
        os._exit(1)
    click.echo(f"Starting again from the last commit, since {trouble}", err=True)
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _kinds(keep: tuple[str, ...]) -> dict[str, str]:
    names = [name.strip() for names in keep for name in names.split(",") if name.strip()]
    return {
        name.removesuffix(":number"): "number" if name.endswith(":number") else "text"
        for name in names
    }
