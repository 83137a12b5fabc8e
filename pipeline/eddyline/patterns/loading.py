"""Finds the patterns that a user names: files, folders and the library's typologies."""

import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from eddyline._core import pattern as core
from eddyline.errors import SettingsError
from eddyline.notices import warn
from eddyline.patterns.pattern import Pattern

LIBRARY = Path(__file__).parent / "library"
EXAMPLES = LIBRARY / "examples.csv"

Named = Pattern | str | os.PathLike[str]
"""A pattern, its source, a file, a folder, a typology's name, or `library` for them all."""

_NAME = re.compile(r"[\w-]{1,100}")
_SOURCE = re.compile(r"\n|\bMATCH\s*\((?!.*\.gql$)", re.IGNORECASE)


@cache
def _typologies() -> tuple[Pattern, ...]:
    return tuple(Pattern(each.name, each.source) for each in _in_folder(LIBRARY))


def library() -> dict[str, Pattern]:
    """The typologies that come with Eddyline."""
    return {pattern.name: pattern for pattern in _typologies()}


def load_patterns(
    named: Named | Iterable[Named], parameters: Mapping[str, object] | None = None
) -> list[Pattern]:
    """A parameter is given as `NAME`, for every pattern that has it, or as `PATTERN.NAME`."""
    patterns: dict[str, Pattern] = {}
    for each in [named] if isinstance(named, Pattern | str | os.PathLike) else named:
        for pattern in _find(each):
            if (first := patterns.setdefault(pattern.name, pattern)) != pattern:
                files = " and ".join(it.file or "another" for it in (first, pattern))
                raise SettingsError(f"two patterns are named {pattern.name!r}: {files}")
    # Those for one pattern go last, and so win.
    for key, value in sorted((parameters or {}).items(), key=lambda item: "." in item[0]):
        for name in _having(key, patterns):
            patterns[name] = patterns[name].with_parameters({key.rpartition(".")[2]: value})
    for name, pattern in patterns.items():
        if not pattern._core.can_match:
            warn(f"{name} never matches: its conditions on time conflict")
    return list(patterns.values())


def as_setting(
    named: Named | Iterable[Named], parameters: Mapping[str, object] | None
) -> tuple[tuple[str, str], ...]:
    """Each name and source, as feature settings hold them: in order of name, fit for a stream."""
    patterns = sorted(load_patterns(named, parameters), key=lambda pattern: pattern.name)
    for pattern in patterns:
        pattern._core.check_for_a_stream()
        if not _NAME.fullmatch(pattern.name):
            raise SettingsError(
                f"{pattern.file or pattern.name}: a pattern's name becomes that of a column, so it"
                " may have only letters, digits, _ and -"
            )
    return tuple((pattern.name, pattern.source) for pattern in patterns)


def _find(named: Named) -> list[Pattern]:
    if isinstance(named, Pattern):
        return [named]
    if not isinstance(named, str | os.PathLike):
        raise SettingsError(f"a pattern is a file, a name or a Pattern, not {named!r}")
    if isinstance(named, str) and _SOURCE.search(named):
        return [Pattern("inline", named)]
    text, path = os.fspath(named), Path(named)
    if path.is_dir() and (found := _in_folder(path)):
        return found
    if path.exists() and not path.is_dir():
        return [Pattern.read(path)]
    if text == "library":
        return list(_typologies())
    if text in library():
        return [library()[text]]
    if path.is_dir():
        raise SettingsError(f"the folder {text} has no .gql files")
    hint = core.suggest(text, [*library(), "library", *map(str, path.parent.glob("*.gql"))])
    raise SettingsError(f"there is no file, folder or typology {text!r}{hint}")


def _in_folder(folder: Path) -> list[Pattern]:
    paths = sorted(folder.glob("[!.]*.[gG][qQ][lL]"))
    return [Pattern.read(path) for path in paths]


def _having(key: str, patterns: Mapping[str, Pattern]) -> list[str]:
    owner, _, parameter = key.rpartition(".")
    if owner and owner not in patterns:
        hint = core.suggest(owner, list(patterns))
        raise SettingsError(f"the parameter {key} is for a pattern that is not in use{hint}")
    names, parameter = [owner] if owner else list(patterns), parameter.removeprefix("$")
    if having := [name for name in names if parameter in patterns[name].parameters]:
        return having
    hint = core.suggest(parameter, [known for name in names for known in patterns[name].parameters])
    raise SettingsError(f"{owner or 'no pattern'} has {'no' if owner else 'a'} ${parameter}{hint}")
