"""The options of every command that talks to Kafka."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.settings import option_group, pairs

if TYPE_CHECKING:
    from eddyline.kafka.cluster import Cluster

_PREFIX = "EDDYLINE_KAFKA_"


@dataclass(frozen=True)
class KafkaOptions:
    broker: str | None
    name: str | None
    input_topic: str | None
    settings: dict[str, str]

    def connect(self) -> "Cluster":
        from eddyline.kafka.cluster import Cluster

        name = "eddyline" if self.name is None else self.name
        cluster = Cluster(self.broker or "127.0.0.1:9092", name, self.settings, self.input_topic)
        cluster.connect()
        return cluster


def kafka_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes the command one argument, `kafka`."""

    @option_group(
        click.option(
            "--broker", metavar="HOST:PORT", help="Kafka's address.  [default: 127.0.0.1:9092]"
        ),
        click.option(
            "--name", help="The graph's name, which its topics begin with.  [default: eddyline]"
        ),
        click.option(
            "--input-topic", help="The topic of transactions.  [default: NAME.transactions]"
        ),
        click.option(
            "-X",
            "--kafka",
            multiple=True,
            callback=pairs,
            metavar="KEY=VALUE",
            help=f"Any librdkafka setting. Secrets are best given like {_PREFIX}SASL_PASSWORD.",
        ),
        title="Kafka",
    )
    @functools.wraps(command)
    def bundled(
        *,
        broker: str | None,
        name: str | None,
        input_topic: str | None,
        kafka: dict[str, str],
        **others: Any,
    ) -> Any:
        variables = {
            key.removeprefix(_PREFIX).lower().replace("_", "."): value
            for key, value in os.environ.items()
            if key.startswith(_PREFIX)
        }
        source = click.get_current_context().get_parameter_source("kafka")
        is_flag = source == click.core.ParameterSource.COMMANDLINE
        settings = variables | kafka if is_flag else kafka | variables
        return command(kafka=KafkaOptions(broker, name, input_topic, settings), **others)

    return bundled
