"""The files that commands take and give."""

from pathlib import Path

import click

from eddyline.cli.settings import Decorator

INPUT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE_OR_FOLDER = click.Path(exists=True, allow_dash=True, path_type=Path)

files_argument = click.argument("files", nargs=-1, required=True, type=FILE_OR_FOLDER)


def output_option(*, required: bool) -> Decorator:
    return click.option(
        "-o",
        "--output",
        type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
        required=required,
        help="The file to write. Its ending picks Parquet, CSV, Arrow or JSON lines.",
    )
