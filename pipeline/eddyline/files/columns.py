"""Decides which of a file's columns hold each field of a transfer."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files.formats.table import Table
from eddyline.files.names import candidates, key_of, layout_of
from eddyline.files.options import ReadOptions
from eddyline.transfers.schema import FIELDS, REQUIRED

_Columns = tuple[str, ...]

_LIKE_A_TIME = r"^\d{9,}(\.\d+)?$|\d[-/.:]\d+[-/.:]\d|\d[ -]\pL{3,}[ -]\d"


@dataclass(frozen=True)
class Mapping:
    fields: dict[str, _Columns]
    """The column of each field that the file has, or the columns that together make it."""
    passed_on: dict[str, str]
    """Each other column, and its name in the output."""
    possible_ids: list[str]
    """Columns that serve as the id if they prove unique."""
    time_unit: str | None
    layout: str | None

    def __str__(self) -> str:
        chosen = [
            field if columns == (field,) else f"{field} = {' + '.join(columns)}"
            for field, columns in self.fields.items()
        ]
        if "amount" not in self.fields:
            chosen.append("no amount column, so each amount is 1")
        return f"{self.layout or ''} columns: {', '.join(chosen)}".strip()


def map_columns(table: Table, options: ReadOptions) -> Mapping:
    names = table.names
    chosen = {
        field: _named(table, field, wanted)
        for field in FIELDS
        if (wanted := options.column(field)) is not None
    }
    layout = layout_of(names)
    if layout:
        by_key = {key_of(name): name for name in reversed(names)}
        for field, joined in layout.columns.items():
            chosen.setdefault(field, tuple(by_key[key] for key in joined.split("+")))
    if not table.has_header:
        chosen = _by_position(table, chosen) | chosen
    for field in FIELDS:
        if field not in chosen:
            chosen[field] = _recognised(table, field, _free(names, chosen))
        if field in REQUIRED and not chosen[field]:
            raise _missing(table, f"no {field} column; name it with --{field}-column")

    # In an account such as bank + number, the bank is worth having on its own as well.
    consumed = chosen | {field: chosen[field][-1:] for field in ("source", "target")}
    others = _free(names, consumed)
    wants_id = not chosen["id"] and options.id_column is None
    return Mapping(
        fields={field: chosen[field] for field in FIELDS if chosen[field]},
        passed_on={name: _unreserved(name, names) for name in others},
        possible_ids=candidates("id", others) if wants_id else [],
        time_unit=options.time_unit or (layout.time_unit if layout else None),
        layout=layout.name if layout else None if table.has_header else "SNAP",
    )


def _free(names: list[str], chosen: dict[str, _Columns]) -> list[str]:
    taken = {name for columns in chosen.values() for name in columns}
    return [name for name in names if name not in taken]


def _unreserved(name: str, names: list[str]) -> str:
    if name not in FIELDS:
        return name
    while name in names:
        name = f"original_{name}"
    return name


def _named(table: Table, field: str, wanted: str) -> _Columns:
    if whole := _find(table.names, wanted):
        return (whole,)
    if wanted.lower() == "none":
        return ()
    parts = {part: _find(table.names, part.strip()) for part in wanted.split("+")}
    for part, found in parts.items():
        if found is None:
            raise _missing(table, f"no column {part!r}, which --{field}-column names")
    return tuple(filter(None, parts.values()))


def _find(names: list[str], wanted: str) -> str | None:
    if wanted in names:
        return wanted
    alike = [name for name in names if key_of(name) == key_of(wanted)]
    if len(alike) == 1 and "+" not in wanted:
        return alike[0]
    return names[int(wanted) - 1] if wanted.isdecimal() and 0 < int(wanted) <= len(names) else None


def _recognised(table: Table, field: str, free: list[str]) -> _Columns:
    found = candidates(field, free)
    own = [name for name in found if key_of(name) == field]
    own = [field] if field in own else own
    if field == "id":
        return tuple(own[:1])
    if len(found) <= 1:
        return tuple(found)
    # Beside `from` and `to`, a lone `source` may well be the channel that a payment came through.
    paired = {"source", "target"} <= set(map(key_of, table.names))
    if len(own) == 1 and (paired or field not in ("source", "target")):
        others = ", ".join(repr(name) for name in found if name not in own)
        table.source.say(f"the {field} is {own[0]!r}, not {others}; see --{field}-column")
        return (own[0],)
    if field == "timestamp" and len(found) == 2:
        date, time = sorted(found, key=lambda name: "date" not in key_of(name))
        if re.fullmatch(f"({key_of(date).replace('date', ')?time(')})?(utc)?", key_of(time)):
            return date, time
    choices = " or ".join(map(repr, found))
    raise table.source.error(f"the {field} could be {choices}; choose with --{field}-column")


def _by_position(table: Table, chosen: dict[str, _Columns]) -> dict[str, _Columns]:
    """Source, target and time. A fourth column, before or after the time, is the amount."""
    if len(table.names) not in (3, 4):
        return {}
    ends = [field for field in ("source", "target") if field not in chosen]
    free = _free(table.names, chosen)
    placed: dict[str, _Columns] = {end: (name,) for end, name in zip(ends, free, strict=False)}
    rest = free[len(ends) :]
    if "timestamp" not in chosen and rest:
        cells = table.sample()
        times = [name for name in rest if len(rest) == 1 or _holds_times(cells.column(name))]
        if len(times) != 1:
            raise table.source.error(
                "there is no header, and the time could be in more than one column;"
                " give its position with --timestamp-column"
            )
        placed["timestamp"] = (times[0],)
        rest.remove(times[0])
    return placed | {"amount": tuple(rest[:1])}


def _holds_times(cells: pa.StringArray) -> bool:
    return bool(pc.match_substring_regex(cells, _LIKE_A_TIME).true_count * 2 > len(cells))


def _missing(table: Table, problem: str) -> InputError:
    if table.has_header:
        found = f"The columns found are: {', '.join(map(repr, table.names)) or 'none'}"
    else:
        found = f"No header was found, so columns go by position, from 1 to {len(table.names)}"
    return table.source.error(f"there is {problem}. {found}")
