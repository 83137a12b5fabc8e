"""The option of every command that holds a window of transfers."""

import click

from eddyline.sizes import parse_size

memory_option = click.option(
    "--max-memory",
    type=parse_size,
    metavar="SIZE",
    help="Stop cleanly rather than take more, such as 16GB.  "
    "[default: the container's limit, or the machine's memory]",
)
