"""What the demo runs on: a broker, payments, and something to detect with."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from eddyline.alerts.detector import Detector
from eddyline.broker.built_in import built_in_cluster
from eddyline.broker.jars import can_run_kafka
from eddyline.broker.local import LocalKafka
from eddyline.errors import BrokerError, InputError
from eddyline.features.settings import FeatureSettings
from eddyline.model.training import train
from eddyline.simulation import simulate

log = logging.getLogger(__name__)

_TRAINING_ROWS = 40_000
_STREAMED_ROWS = 20_000


@contextmanager
def own_broker(folder: Path) -> Iterator[tuple[str, bool]]:
    """Its address, and whether it is Apache Kafka."""
    if can_run_kafka():
        kafka = LocalKafka(folder)
        log.info("Starting Apache Kafka at %s", kafka.address)
        try:
            kafka.start()
        except BrokerError as error:
            log.warning("%s", error)
        else:
            try:
                yield kafka.address, True
            finally:
                kafka.stop()
            return
    log.warning(
        "Using librdkafka's built-in cluster, which is not durable. "
        "With Java 17 and Maven, the demo runs on Apache Kafka."
    )
    with built_in_cluster() as address:
        yield address, False


def simulated_payments(seed: int) -> tuple[pa.Table, pa.Table]:
    """The past, to learn from, and the payments that follow it."""
    payments = pa.Table.from_batches(simulate(_TRAINING_ROWS + _STREAMED_ROWS, seed=seed))
    return payments[:_TRAINING_ROWS], payments[_TRAINING_ROWS:]


def small_detector(past: pa.Table, settings: FeatureSettings) -> Detector:
    """A model where there are labels to learn from, and otherwise rules."""
    if "label" in past.column_names:
        log.info("Training a small model on %s transfers", f"{past.num_rows:,}")
        try:
            model = train(past, settings, time_budget="1m", candidates=1).model
            return Detector(settings, model)
        except InputError as error:
            log.warning("No model can be trained: %s", error)
    rings = "flow_cycle_3+" if "flow_cycle" in settings.enabled else "temporal_cycle_3+"
    rules = [rings, "scatter_gather_3+"]
    log.info("Alerting by the rules %s", " and ".join(rules))
    return Detector(settings, None, rules)
