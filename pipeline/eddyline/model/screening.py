"""Chooses the columns that a model reads.

An extra column must mean the same on a live stream as in the file. Ids, free text and absolute
times do not: a model would learn the file by heart.
"""

import re
from collections.abc import Callable, Collection, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.files.names import words_of
from eddyline.model.inputs import Inputs, as_numbers, as_text
from eddyline.model.options import TrainingOptions
from eddyline.model.split import TRAIN, VALIDATION, Split
from eddyline.transfers.schema import FIELDS

_OUR_OWN = (*FIELDS, "truncated", "late_seconds", "score", "alert")
_SCREENED_ROWS = 200_000
_MOST_CATEGORIES = 250
_MOST_DISTINCT_TEXTS = 2000
# With no more values than this, even a column named `type_id` is a category.
_FEW_VALUES = 32
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|hash|uuid|index|account|iban|ref|reference)$)|[a-z](Id|ID|Hash)$"
)
_MEASURE_NAME = re.compile(
    r"\b(since|age|delay|duration|elapsed|(milli|micro)?sec(ond)?s|ms|minutes|hours|days"
    r"|count|balance|amount|cents|total|sum|distance)\b"
)
_DATE = r"^\d{4}[-/]\d\d?[-/]\d\d?|^\d\d?[-/.]\d\d?[-/.]\d{4}"
_PADDED_CODE = r"^0[0-9x]"


def choose_inputs(
    transfers: pa.Table, features: FeatureSettings, split: Split, options: TrainingOptions
) -> tuple[Inputs, dict[str, str]]:
    """The inputs, and why each other extra column is left out. Test rows have no say."""
    names = transfers.schema.names
    extras = [name for name in names if name not in (*_OUR_OWN, *features.columns)]
    excluded = _matching(options.exclude, [*names, *features.columns], "exclude")
    included = _matching(options.include, extras, "include")
    if "amount" in options.exclude:
        raise SettingsError("the amount cannot be excluded")

    parts = split.parts(transfers)
    earlier, later = (_spread(transfers, parts == part) for part in (TRAIN, VALIDATION))
    numbers, categories, left_out = [], {}, {}
    for name in extras:
        if name in excluded:
            left_out[name] = "it was excluded"
        elif name == features.label_time_column:
            left_out[name] = "it says when the label became known"
        elif names.count(name) > 1:
            left_out[name] = "several columns have this name"
        elif (read := _reader(earlier[name], features.extra_columns.get(name))) is None:
            left_out[name] = f"it holds {earlier[name].type}, neither numbers nor text"
        else:
            values, later_values = (read(rows[name].combine_chunks()) for rows in (earlier, later))
            if name not in included and (why := _objection(name, values, later_values, earlier)):
                left_out[name] = why
            elif read is as_numbers:
                numbers.append(name)
            else:
                categories[name] = _commonest(values)
    kept = [name for name in features.columns if name not in excluded]
    return Inputs(numbers, categories, kept), left_out


def _matching(patterns: Collection[str], names: Sequence[str], verb: str) -> set[str]:
    matched = set()
    for pattern in patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise SettingsError(f"there is no column '{pattern}' to {verb}")
        matched.update(found)
    return matched


def _spread(transfers: pa.Table, wanted: np.ndarray) -> pa.Table:
    rows = np.flatnonzero(wanted)
    return transfers.take(rows[:: -(-len(rows) // _SCREENED_ROWS)])


def _reader(column: pa.ChunkedArray, settled: str | None) -> Callable[[pa.Array], pa.Array] | None:
    """Text that holds numbers is read as numbers, so that CSV and Parquet train alike.

    A stream passes a column in one way only, so a kind that the features `settled` stands.
    """
    if settled:
        return as_text if settled == "text" else as_numbers
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return as_numbers
    if kind not in (pa.string(), pa.large_string(), pa.string_view(), pa.bool_(), pa.null()):
        return None
    text = as_text(column.combine_chunks())
    filled = text.filter(pc.not_equal(text, ""))
    is_numeric = as_numbers(filled).null_count < 0.05 * len(filled)
    return as_numbers if is_numeric and not _share_like(filled, _PADDED_CODE) else as_text


def _objection(name: str, values: pa.Array, later: pa.Array, transfers: pa.Table) -> str | None:
    if pc.count_distinct(values, mode="all").as_py() == 1:
        return "it never varies in the training rows"
    known, later = values.drop_null(), later.drop_null()
    distinct = len(known.unique())
    is_text = values.type == pa.string()
    if _share_like(known, _DATE) > 0.5 if is_text else _follows_time(known, later):
        return "it tells the time"
    if distinct > _FEW_VALUES:
        if _ID_NAME.search(name):
            return "it is named like an id"
        if any(_names_accounts(values, transfers[end]) for end in ("source", "target")):
            return "it tells which account this is"
        if is_text and distinct > min(_MOST_DISTINCT_TEXTS, len(known) / 4):
            return "it has too many different values, like an id or free text"
        if not is_text and distinct > 0.99 * len(known) and _is_like_ids(name, known):
            return "it is a different whole number in each row, like an id"
    if is_text and pc.is_in(later, known).false_count > len(later) / 2:
        return "most of its later values never occur in the training rows"
    return None


def _is_like_ids(name: str, numbers: pa.Array) -> bool:
    """Ids are whole and spread evenly over their range. Measures, such as delays, bunch up."""
    values = numbers.to_numpy()
    if _MEASURE_NAME.search(words_of(name)) or (np.floor(values) != values).any():
        return False
    shares = np.linspace(0, 1, 11)
    even = values.min() + shares * np.ptp(values)
    has_one_length = values.min() > 1e6 and values.max() < 10 * values.min()
    return bool(
        has_one_length or np.abs(np.quantile(values, shares) - even).max() < 0.1 * np.ptp(values)
    )


def _follows_time(earlier: pa.Array, later: pa.Array) -> bool:
    """Whether the numbers move on and leave their old range, as a block number or a month does."""
    before, after = earlier.to_numpy(), later.to_numpy()
    distinct, ranks = np.unique(np.concatenate([before, after]), return_inverse=True)
    if not len(after) or len(distinct) == 1:
        return False
    never_returns = np.count_nonzero(np.diff(ranks)) < len(distinct) < len(ranks) / 2
    trend = abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1])
    outside = ((after < before.min()) | (after > before.max())).mean()
    return bool(never_returns or trend > 0.8 or outside > 0.5)


def _names_accounts(values: pa.Array, accounts: pa.ChunkedArray) -> bool:
    """Whether accounts keep one value each, and mostly have it to themselves."""
    rows = pa.table({"account": accounts, "value": values}).drop_null()
    pairs = rows.group_by(["account", "value"]).aggregate([]).num_rows
    owners, distinct = (len(column.unique()) for column in rows.columns)
    repeats = rows.num_rows - owners
    return bool(pairs - owners < 0.05 * repeats and distinct > owners / 2)


def _share_like(text: pa.Array, pattern: str) -> float:
    return float(pc.match_substring_regex(text, pattern).true_count / max(len(text), 1))


def _commonest(text: pa.Array) -> list[str]:
    # An empty value is a missing one: CSV cannot tell them apart.
    counts = text.filter(pc.not_equal(text, "")).value_counts().to_pylist()
    counts.sort(key=lambda entry: (-entry["counts"], entry["values"]))
    return [entry["values"] for entry in counts[:_MOST_CATEGORIES]]
