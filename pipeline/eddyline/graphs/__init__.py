"""Mining of whole graphs: cycles, cliques, and measures of vertices and groups."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eddyline.graphs.cycles import Cycle as Cycle
    from eddyline.graphs.cycles import count_cycles as count_cycles
    from eddyline.graphs.cycles import find_cycles as find_cycles
    from eddyline.graphs.graph import Graph as Graph
    from eddyline.graphs.jobs import Counts as Counts
    from eddyline.graphs.jobs import Listing as Listing
    from eddyline.graphs.loading import load_graph as load_graph

# Imported on first use, so that the command line starts quickly.
_MODULES = {
    "cycles": ("Cycle", "count_cycles", "find_cycles"),
    "graph": ("Graph",),
    "jobs": ("Counts", "Listing"),
    "loading": ("load_graph",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
