"""Amounts of memory as people write them (`16GB`, `512MiB`), held as bytes."""

import re

from eddyline.errors import SettingsError

_PREFIXES = "KMGT"
_SIZE = re.compile(rf"(\d+(?:\.\d+)?)\s*([{_PREFIXES}])(I?)B?")


def parse_size(text: str) -> int:
    """A unit is required. `GB` and `G` are 10^9 bytes, and `GiB` and `Gi` are 2^30."""
    match = _SIZE.fullmatch(text.strip().upper())
    if match is None or not float(match[1]):
        raise SettingsError(f"{text!r} is not an amount of memory such as 800MB or 16GB")
    number, prefix, binary = match.groups()
    return int(float(number) * (1024 if binary else 1000) ** (_PREFIXES.index(prefix) + 1))


def format_size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
