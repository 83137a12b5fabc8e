"""Seeded payments with labelled laundering patterns."""

from eddyline.simulation.stream import simulate

__all__ = ["simulate"]
