"""The options that say how producers' messages are read."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.kafka_options import with_variables
from eddyline.cli.settings import option_group, pairs
from eddyline.files.options import ReadOptions

if TYPE_CHECKING:
    from eddyline.wire.mapping import FieldMapping

envelope_option = click.option(
    "--envelope",
    type=click.Choice(["debezium", "connect", "cloudevents", "none"]),
    help="What is wrapped around each row.  [default: told from the message]",
)


@dataclass(frozen=True)
class MessageOptions:
    envelope: str | None
    registry_url: str | None
    registry_settings: dict[str, str]

    def mapping(self, options: ReadOptions, extras: Mapping[str, str]) -> "FieldMapping":
        from eddyline.transfers.schema import FIELDS
        from eddyline.wire.mapping import FieldMapping
        from eddyline.wire.registry import Registry

        named = {field: name for field in FIELDS if (name := options.column(field))}
        url = self.registry_url
        registry = Registry(url, self.registry_settings) if url else None
        return FieldMapping(
            named, extras, options.time_unit, self.envelope, options.where, registry
        )


def message_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes the command one argument, `messages`."""

    @option_group(
        envelope_option,
        click.option(
            "--schema-registry", metavar="URL", help="For Avro, Protobuf and JSON Schema messages."
        ),
        click.option(
            "--registry",
            multiple=True,
            callback=pairs,
            metavar="KEY=VALUE",
            help="Its authentication and TLS. Secrets are best given like "
            "EDDYLINE_REGISTRY_BASIC_AUTH_USER_INFO.",
        ),
        title="Messages",
    )
    @functools.wraps(command)
    def bundled(
        *,
        envelope: str | None,
        schema_registry: str | None,
        registry: dict[str, str],
        **others: Any,
    ) -> Any:
        settings = with_variables("registry", registry)
        return command(messages=MessageOptions(envelope, schema_registry, settings), **others)

    return bundled
