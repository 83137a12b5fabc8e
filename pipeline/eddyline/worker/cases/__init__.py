"""Turns the alerts topic into the cases topic."""
