"""The option of every command that puts alerts into cases."""

import click

from eddyline.cases.window import DEFAULT_WINDOW
from eddyline.durations import format_duration, parse_duration

case_window_option = click.option(
    "--case-window",
    type=parse_duration,
    metavar="TIME",
    default=format_duration(DEFAULT_WINDOW),
    show_default=True,
    help="How far apart linked alerts may be and still form one case.",
)
