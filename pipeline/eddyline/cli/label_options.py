"""The options that give a graph's accounts their labels."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from eddyline.cli.paths import INPUT_FILE
from eddyline.cli.settings import option_group

if TYPE_CHECKING:
    from eddyline.graphs import Graph

label_options = option_group(
    click.option("--labels", type=INPUT_FILE, help="A table of accounts and their labels."),
    click.option(
        "--labels-columns",
        metavar="ACCOUNT,LABEL",
        help="Its two columns.  [default: by their names]",
    ),
)


def labelled(graph: "Graph", labels: Path | None, columns: str | None) -> "Graph":
    from eddyline.graphs.labels import label_accounts

    if labels is None:
        return graph
    return label_accounts(graph, labels, columns=columns.split(",") if columns else None)
