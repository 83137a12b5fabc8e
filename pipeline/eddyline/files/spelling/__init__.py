"""Turns the ways that people write values into the strict forms of `transfers.conform`.

Each reader takes a column and gives one, with null for a value that it does not understand.
"""
