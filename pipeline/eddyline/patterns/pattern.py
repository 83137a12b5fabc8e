"""A pattern: its name and its source, which is all that is stored of it."""

import codecs
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Self

from eddyline._core import pattern as core
from eddyline.durations import format_duration, parse_duration
from eddyline.errors import PatternError, SettingsError

# More than the core accepts in any encoding, so that it is the core that states the limit.
_MOST_BYTES = 1 << 18

_compile = lru_cache(maxsize=256)(core.Pattern)


@dataclass(frozen=True)
class Pattern:
    """Checked when it is made: a mistake raises `PatternError`."""

    name: str
    source: str
    file: str | None = field(default=None, compare=False)
    """What errors call it."""

    def __post_init__(self) -> None:
        _ = self._core

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """The file's name, without `.gql`, is the pattern's."""
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES)
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8-sig")()
            source = decoder.decode(content, final=len(content) < _MOST_BYTES)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise SettingsError(f"{path}:{line}: this is not UTF-8; save the file so") from error
        # The same pattern from another system must be the same setting.
        return cls(Path(path).stem, source.replace("\r\n", "\n").replace("\r", "\n"), str(path))

    @property
    def description(self) -> str:
        """The first paragraph of its leading comment."""
        return self._core.description

    @property
    def parameters(self) -> dict[str, str]:
        """Each value as the source spells it."""
        return dict(self._core.parameters)

    @property
    def reach(self) -> int | None:
        """How long a stream must hold transfers for it, in microseconds. None without `WITHIN`."""
        return self._core.reach

    def with_parameters(self, values: Mapping[str, object]) -> Self:
        pattern = self
        for name, value in values.items():
            source = pattern._core.source_with(name.removeprefix("$"), _spelled(value))
            pattern = replace(pattern, source=source)
        return pattern

    def _error(self, place: tuple[int, int], message: str) -> PatternError:
        return PatternError(self._core.locate(place, message))

    @property
    def _core(self) -> core.Pattern:
        return _compile(self.source, self.file or self.name)


def _spelled(value: object) -> str:
    if isinstance(value, timedelta):
        return format_duration(parse_duration(value))
    if isinstance(value, list | tuple | set | frozenset):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        quoted = (json.dumps(i, ensure_ascii=False) if isinstance(i, str) else i for i in items)
        return f"[{', '.join(map(_spelled, quoted))}]"
    return str(value)
