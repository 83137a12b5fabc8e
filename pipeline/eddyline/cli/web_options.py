"""The options of every command that serves HTTP."""

import functools
from collections.abc import Callable
from typing import Any

import click

from eddyline.cli.settings import Decorator, option_group
from eddyline.errors import SettingsError
from eddyline.web.address import Address


def web_options(*, prefix: str = "", port: int | None = None) -> Decorator:
    """Passes the command an `address`, which is `None` if there is no port."""
    token_variable = f"EDDYLINE_{prefix}token".upper().replace("-", "_")
    options = option_group(
        click.option(
            f"--{prefix}port",
            "web_port",
            type=click.IntRange(0, 65535),
            metavar="PORT",
            default=port,
            show_default=True,
            help="The port to serve on; 0 takes a free one.",
        ),
        click.option(
            f"--{prefix}host",
            "web_host",
            metavar="HOST",
            default=Address.host,
            show_default=True,
            help="The address to listen on. Any but loopback needs a token.",
        ),
        click.option(
            f"--{prefix}token",
            "web_token",
            metavar="SECRET",
            help=f"What callers must present. Best given as {token_variable}.",
        ),
        click.option(
            f"--{prefix}user-header",
            "web_user_header",
            metavar="HEADER",
            help="Where a trusted proxy names the user, to be recorded with each verdict.",
        ),
        title="Web server",
    )

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def with_address(
            *args: Any,
            web_port: int | None,
            web_host: str,
            web_token: str | None,
            web_user_header: str | None,
            **settings: Any,
        ) -> Any:
            try:
                address = (
                    None
                    if web_port is None
                    else Address(web_host, web_port, web_token, web_user_header)
                )
            except SettingsError as error:
                raise SettingsError(f"{error}: set --{prefix}token or {token_variable}") from None
            return command(*args, address=address, **settings)

        return options(with_address)

    return decorate
