"""The option of every command that can run across machines."""

import click

cluster_option = click.option(
    "--cluster",
    metavar="ADDRESS",
    help="Run on the Dask cluster of this scheduler, or with local:N on N new processes.",
)
