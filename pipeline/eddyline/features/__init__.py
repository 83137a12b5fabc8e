"""Describing transfers by the shapes that they complete."""
