"""Deciding which transfers alert, and showing why."""
