"""The groups of feature columns, and which of them each preset has."""

PAPER = ("cycle", "temporal_cycle", "scatter_gather", "statistics")
GROUPS = (
    *PAPER,
    "gather_scatter",
    "fan_histogram",
    "degree_histogram",
    "history",
    "pair",
    "flow",
    "habit",
    "biclique",
    "clique",
)
PRESETS = {"default": (*PAPER, "history", "pair", "flow", "habit"), "paper": PAPER}
