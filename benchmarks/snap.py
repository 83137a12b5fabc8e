"""Snap ML's preprocessor, set to the 103 features of the `paper` preset."""

from typing import Any

from snapml import GraphFeaturePreprocessor

DAY = 86_400
BINS = list(range(2, 11))


def paper_preprocessor(threads: int = 2) -> Any:
    """It takes rows of `[id, source, target, seconds, amount]`, and repeats them in its output."""
    preprocessor = GraphFeaturePreprocessor()
    preprocessor.set_params(
        {
            "num_threads": threads,
            "time_window": DAY,
            "vertex_stats": True,
            "vertex_stats_tw": DAY,
            "vertex_stats_cols": [3, 4],
            "vertex_stats_feats": list(range(11)),
            "fan": False,
            "degree": False,
            "scatter-gather": True,
            "scatter-gather_tw": DAY // 4,
            "scatter-gather_bins": BINS,
            "temp-cycle": True,
            "temp-cycle_tw": DAY,
            "temp-cycle_bins": BINS,
            "lc-cycle": True,
            "lc-cycle_tw": DAY,
            "lc-cycle_len": 10,
            "lc-cycle_bins": BINS,
        }
    )
    return preprocessor
