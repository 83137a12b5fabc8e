"""Decides which of a file's columns hold each field of a transfer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files.formats.table import Table
from eddyline.files.names import candidates, key_of, layout_of, ranked_candidates
from eddyline.files.options import ReadOptions
from eddyline.files.rendering import as_text
from eddyline.files.spelling.nulls import without_null_words
from eddyline.files.spelling.zones import AMBIGUOUS, zone_in_names, zone_named
from eddyline.transfers.conform import to_numbers
from eddyline.transfers.schema import FIELDS, REQUIRED, TRANSFER

_Columns = tuple[str, ...]

_LIKE_A_TIME = r"^\d{9,}(\.\d+)?$|\d[-/.:]\d+[-/.:]\d|\d[ -]\pL{3,}[ -]\d"
_LIKE_MONEY = r"^[-+(]?\p{Sc}? ?\d[\d,.' ]*[.,]\d\d?\)?( ?\p{Sc}| [A-Z]{3})?$|^-?\p{Sc} ?\d"
_MONEY_WORDS = "amount|^amt|price|cost|debit$|credit$|^paid|^(usd|eur|gbp|chf|eth|btc)$"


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
        if "amount" not in self.fields and "timestamp" in self.fields:
            chosen.append("no amount column, so each amount is 1")
        return f"{self.layout or ''} columns: {', '.join(chosen)}".strip()


def map_columns(table: Table, options: ReadOptions, required: _Columns = REQUIRED) -> Mapping:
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
    layout_name = layout.name if layout else table.layout
    if not table.has_header:
        layout_name, placed = _by_position(table, chosen)
        chosen = placed | chosen
    for field in FIELDS:
        if field not in chosen:
            free = _free(names, chosen)
            own = [name for name in free if name not in table.partition_names]
            chosen[field] = _recognised(table, field, own) or _recognised(table, field, free)
        if field in required and not chosen[field]:
            raise _missing(table, f"no {field} column; name it with --{field}-column")

    # In an account such as bank + number, the bank is worth having on its own as well.
    consumed = chosen | {field: chosen[field][-1:] for field in ("source", "target")}
    others = _free(names, consumed)
    if not chosen["amount"] and options.amount_column is None and "timestamp" in required:
        _warn_of_unused_amounts(table, others)
    wants_id = not chosen["id"] and options.id_column is None
    return Mapping(
        fields={field: chosen[field] for field in FIELDS if chosen[field]},
        passed_on={name: _unreserved(name, names) for name in others},
        possible_ids=candidates("id", others) if wants_id else [],
        time_unit=options.time_unit or (layout.time_unit if layout else None),
        layout=layout_name,
    )


def find_zone_column(table: Table, mapping: Mapping, options: ReadOptions) -> str | None:
    if options.zone_column is not None:
        return next(iter(_named(table, "zone", options.zone_column)), None)
    # A header such as `time_utc` is surer than a column, which may hold the customer's zone.
    if zone_in_names(mapping.fields["timestamp"]):
        return None
    for name in candidates("zone", mapping.passed_on):
        values = without_null_words(as_text(table.sample().column(name)), None).drop_null()
        is_sure = key_of(name) not in ("zone", "offset")
        known = [
            value
            for value in values.unique()[:1000].to_pylist()
            if (value in AMBIGUOUS or zone_named(value)) and (is_sure or not value.isdigit())
        ]
        count = pc.is_in(values, pa.array(known, pa.string())).true_count
        if count and (is_sure or count * 2 > len(values)):
            table.origin.say(f"each time is in the zone that {name!r} gives; see --zone-column")
            return name
        if is_sure and len(values) and options.time_zone is None:
            table.origin.warn(
                f"the column {name!r} is not used, since {values[0].as_py()!r} is no known zone,"
                " so the times are taken as UTC; give their zone with --time-zone"
            )
    return None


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
    if field == "amount" and (pair := debit_and_credit(free)):
        return pair
    found = candidates(field, free)
    if field == "amount" and [key_of(name) for name in found] in (["quantity"], ["qty"]):
        # Beside a sum of money, a quantity may count goods.
        _, weaker, *_ = ranked_candidates(field, free)
        found += [name for name in weaker if re.search("amount|amt|total", key_of(name))]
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
        table.origin.say(f"the {field} is {own[0]!r}, not {others}; see --{field}-column")
        return (own[0],)
    if field == "timestamp" and len(found) == 2:
        date, time = sorted(found, key=lambda name: "date" not in key_of(name))
        if re.fullmatch(f"({key_of(date).replace('date', ')?time(')})?(utc)?", key_of(time)):
            return date, time
    choices = " or ".join(map(repr, found))
    raise table.origin.error(f"the {field} could be {choices}; choose with --{field}-column")


def debit_and_credit(names: Sequence[str]) -> _Columns:
    """The two columns that share the amounts of a statement, unless one column has them all."""
    pair = (*candidates("debit", names), *candidates("credit", names))
    has_both = [len(candidates(role, names)) for role in ("debit", "credit")] == [1, 1]
    return pair if has_both and not next(ranked_candidates("amount", names)) else ()


def _warn_of_unused_amounts(table: Table, others: list[str]) -> None:
    cells = table.sample().slice(0, 1000)
    for name in others:
        values = as_text(cells.column(name)).drop_null()
        has_fractions = pc.match_substring_regex(values, _LIKE_MONEY).true_count * 4 > len(values)
        if has_fractions or re.search(_MONEY_WORDS, key_of(name)):
            table.origin.warn(
                f"no column is known to hold the amount, so each amount is 1; if {name!r} or"
                " another does, name it with --amount-column, or else give --amount-column none"
            )
            return


def _by_position(table: Table, chosen: dict[str, _Columns]) -> tuple[str, dict[str, _Columns]]:
    names = [name for name in table.names if name not in table.partition_names]
    if not chosen.keys() & set(REQUIRED) and len(names) >= 4 and _begins_with_ids(table, names):
        places = zip(TRANSFER.names, names, strict=False)
        return "Snap ML", {field: (name,) for field, name in places}
    return "SNAP", _as_edges(table, names, chosen) if len(names) in (3, 4) else {}


def _begins_with_ids(table: Table, names: list[str]) -> bool:
    """Whether the rows are Snap ML's: a running number, a source, a target, a time, and more."""
    cells = table.sample()
    ids, targets, times = (to_numbers(cells.column(names[place]))[0] for place in (0, 1, 3))
    # Of four columns, a few rows of an edge list may have rising sources by chance.
    if ids.null_count or times.null_count or len(ids) < (10 if len(names) == 4 else 2):
        return False
    steps = np.diff(ids)
    if len(names) == 4:
        return bool((steps == 1).all()) and not targets[:-1].equals(ids[1:])
    is_timed = _holds_times(cells.column(names[3])) or (np.diff(times) >= 0).all()
    return bool((steps > 0).all() and is_timed)


def _as_edges(table: Table, names: list[str], chosen: dict[str, _Columns]) -> dict[str, _Columns]:
    """Source, target and time. A fourth column, before or after the time, is the amount."""
    ends = [field for field in ("source", "target") if field not in chosen]
    free = _free(names, chosen)
    placed: dict[str, _Columns] = {end: (name,) for end, name in zip(ends, free, strict=False)}
    rest = free[len(ends) :]
    if "timestamp" not in chosen and rest:
        cells = table.sample()
        times = [name for name in rest if len(rest) == 1 or _holds_times(cells.column(name))]
        if len(times) != 1:
            raise table.origin.error(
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
    return table.origin.error(f"there is {problem}. {found}")
