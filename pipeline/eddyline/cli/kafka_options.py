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


@dataclass(frozen=True)
class KafkaOptions:
    broker: str | None
    name: str | None
    input_topics: list[str]
    settings: dict[str, str]
    oauth: str | None = None

    def connect(self) -> "Cluster":
        from eddyline.kafka.cluster import Cluster
        from eddyline.kafka.oauth import token_source

        name = "eddyline" if self.name is None else self.name
        cluster = Cluster(
            self.broker or "127.0.0.1:9092",
            name,
            self.settings,
            next(iter(self.input_topics), None),
            further_input_topics=self.input_topics[1:],
            token_source=token_source(self.oauth) if self.oauth else None,
        )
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
            "--input-topic",
            multiple=True,
            help="The topic of transactions. Several are merged.  [default: NAME.transactions]",
        ),
        click.option(
            "-X",
            "--kafka",
            multiple=True,
            callback=pairs,
            metavar="KEY=VALUE",
            help="Any librdkafka setting. Give secrets like EDDYLINE_KAFKA_SASL_PASSWORD.",
        ),
        click.option(
            "--oauth",
            metavar="SOURCE",
            help="Of OAUTHBEARER tokens: msk:REGION for MSK's IAM, or your MODULE:FUNCTION.",
        ),
        title="Kafka",
    )
    @functools.wraps(command)
    def bundled(
        *,
        broker: str | None,
        name: str | None,
        input_topic: tuple[str, ...],
        oauth: str | None,
        kafka: dict[str, str],
        **others: Any,
    ) -> Any:
        topics = [topic.strip() for topics in input_topic for topic in topics.split(",") if topic]
        options = KafkaOptions(broker, name, topics, with_variables("kafka", kafka), oauth)
        return command(kafka=options, **others)

    return bundled


def with_variables(option: str, given: dict[str, str]) -> dict[str, str]:
    """Adds the variables `EDDYLINE_OPTION_A_B` as `a.b`. They rank between flags and the file."""
    prefix = f"EDDYLINE_{option.upper()}_"
    variables = {
        key.removeprefix(prefix).lower().replace("_", "."): value
        for key, value in os.environ.items()
        if key.startswith(prefix)
    }
    source = click.get_current_context().get_parameter_source(option)
    is_flag = source == click.core.ParameterSource.COMMANDLINE
    return variables | given if is_flag else given | variables
