"""The options that make verdicts of a file's labels: see `LabelTiming`."""

import click

LABEL_TIMING = {
    "label_delay": click.option(
        "--label-delay",
        metavar="TIME",
        help="Each label 1 in a file becomes a verdict this long after its transfer.",
    ),
    "label_time_column": click.option(
        "--label-time-column",
        metavar="NAME",
        help="Or at the time in this column; never, where that is empty.",
    ),
}
