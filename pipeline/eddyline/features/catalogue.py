"""The groups and settings that the engine declares, and how each kind of setting is read."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from eddyline._core import stream
from eddyline.durations import format_duration, parse_duration
from eddyline.errors import SettingsError


def several(value: Any) -> tuple[Any, ...]:
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(value) if many else (value,)


def is_whole(value: object, least: int, most: int = 2**31) -> bool:
    return isinstance(value, int) and least <= value <= most


def listed(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Reads items that are separated by commas."""

    def items(text: str) -> list[Any]:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]

    return items


def _rises(values: tuple[int, ...]) -> bool:
    return bool(values) and all(a < b for a, b in pairwise(values))


def _flow(text: str) -> tuple[float, str]:
    share, colon, window = text.partition(":")
    if not colon:
        raise ValueError(f"{text!r} is not SHARE:WINDOW, such as 0.9:3d")
    return float(share), window


@dataclass(frozen=True)
class Kind:
    metavar: str
    from_text: Callable[[str], Any]
    """From the command line to what Python takes."""
    parse: Callable[[Any], Any]
    """From what Python takes to what is stored."""
    is_valid: Callable[[Any], bool]
    expected: str
    show: Callable[[Any], str] = json.dumps


KINDS = {
    "window": Kind(
        "TIME",
        str,
        parse_duration,
        lambda window: is_whole(window, 0, 2**60),
        "a length of time",
        format_duration,
    ),
    "windows": Kind(
        "A,B",
        listed(str),
        lambda given: tuple(sorted(map(parse_duration, several(given)))),
        _rises,
        "one or more different lengths of time",
        lambda windows: ",".join(map(format_duration, windows)),
    ),
    "length": Kind(
        "INTEGER", int, lambda given: given, lambda n: is_whole(n, 2), "a whole number from 2"
    ),
    "share": Kind("SHARE", float, float, lambda share: 0 < share <= 1, "above 0 and at most 1"),
    "bins": Kind(
        "A,B",
        listed(int),
        several,
        lambda bins: all(is_whole(edge, 1) for edge in bins) and _rises(bins),
        "rising whole numbers from 1",
    ),
    "flows": Kind(
        "A,B",
        listed(_flow),
        lambda given: tuple((float(share), parse_duration(window)) for share, window in given),
        lambda flows: all(0 < share <= 1 for share, _ in flows),
        "windows with shares above 0 and at most 1",
        lambda flows: ",".join(f"{share}:{format_duration(window)}" for share, window in flows),
    ),
}


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Kind
    default_text: str
    help: str

    @property
    def default(self) -> Any:
        return self.parse(self.kind.from_text(self.default_text))

    def parse(self, given: Any) -> Any:
        try:
            return self.kind.parse(given)
        except (TypeError, ValueError) as error:
            raise SettingsError(f"{self.name}: {error}") from error

    def check(self, value: Any) -> None:
        if not self.kind.is_valid(value):
            raise SettingsError(f"{self.name} must be {self.kind.expected}, not {value!r}")


_DECLARED = json.loads(stream.declarations())

GROUPS: tuple[str, ...] = tuple(group["name"] for group in _DECLARED)
GROUP_SETTINGS = {
    own["name"]: Setting(own["name"], KINDS[own["kind"]], own["default"], own["help"])
    for group in _DECLARED
    for own in group["settings"]
}
