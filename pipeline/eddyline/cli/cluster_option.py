"""The option of every command that can run across machines."""

import click

from eddyline.cli import unused_imports


def _before_dask(_: click.Context, __: click.Parameter, cluster: str | None) -> str | None:
    if cluster:
        # Dask would warn that the workers have a pandas and the client has none.
        unused_imports.unblock()
    return cluster


cluster_option = click.option(
    "--cluster",
    metavar="ADDRESS",
    callback=_before_dask,
    help="Run on the Dask cluster of this scheduler, or with local:N on N new processes.",
)
