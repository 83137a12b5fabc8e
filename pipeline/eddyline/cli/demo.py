"""`eddyline demo`."""

import dataclasses
import sys
from pathlib import Path

import click

from eddyline.cli.detector_options import detector_options, load_detector
from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.paths import INPUT_FILE
from eddyline.cli.settings import subcommand
from eddyline.cli.web_options import web_options
from eddyline.files.options import ReadOptions
from eddyline.web.address import Address


@subcommand("demo", example="eddyline demo --input payments.csv")
@click.option(
    "--input",
    "inputs",
    type=INPUT_FILE,
    multiple=True,
    help="Stream this file, not simulated payments.",
)
@click.option("--seed", default=0, show_default=True, help="Of the simulated payments.")
@click.option(
    "--stay/--no-stay",
    default=None,
    help="Keep the page open until Ctrl-C.  [default: on a terminal]",
)
@detector_options
@kafka_options
@web_options(prefix="web-", port=0)
@feature_options
@file_options
def command(
    inputs: tuple[Path, ...],
    seed: int,
    stay: bool | None,
    model: Path | None,
    rules: tuple[str, ...],
    kafka: KafkaOptions,
    address: Address,
    features: FeatureOptions,
    read_options: ReadOptions,
) -> None:
    """Watch the whole pipeline run: payments through Kafka to alerts.

    Without --broker it starts one. Without --model or --rule it trains a small model or, for a
    file without labels, alerts on flow cycles and scatter-gathers. The preset is `live`.
    """
    from eddyline.demo.run import run_demo
    from eddyline.demo.setting import simulated_payments, small_detector
    from eddyline.files.transfers import read_transfers

    if inputs:
        with read_transfers(inputs, read_options) as transfers:
            past = payments = transfers.table()
    else:
        past, payments = simulated_payments(seed)
    if model is None:
        features = dataclasses.replace(features, given={"preset": "live"} | features.given)
    detector = load_detector(model, rules, features) or small_detector(past, features.settings())
    run_demo(
        payments,
        detector,
        broker=kafka.broker,
        name=kafka.name,
        client_settings=kafka.settings,
        address=address,
        stay=sys.stdin.isatty() and sys.stdout.isatty() if stay is None else stay,
        say=click.echo,
    )
    if inputs and detector.model and not model:
        click.echo("The model learned from this same file: `eddyline train` gives a fair measure.")
