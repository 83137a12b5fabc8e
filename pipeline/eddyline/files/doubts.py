"""What the values of an input suggest, but only a setting can settle.

Each doubt watches the rows go by, and then has a warning or none.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.durations import DAY
from eddyline.files.names import candidates, key_of, words_of
from eddyline.files.rendering import as_text
from eddyline.files.statements import is_statement
from eddyline.files.transfer_file import TransferFile
from eddyline.transfers.conventions import IBAN, Conventions, compacted, failed, normalized

_ENDS = ("source", "target")
_MOST_REMEMBERED = 1_000_000
_IN_ONE_CURRENCY = r"\b(usd|eur|gbp|chf|jpy|cny|inr|cad|aud|home|converted|reporting)\b"


class Doubts:
    def __init__(self) -> None:
        self._accounts: list[_Doubt] = [_Spellings(), _SharedNumbers(), _Banks(), _Failures()]
        self._signs, self._currencies, self._days = _Signs(), _Currencies(), _WholeDays()

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        if batch.num_rows:
            for doubt in (*self._accounts, self._signs, self._currencies, self._days):
                doubt.observe(batch, file)

    def about_edges(self, conventions: Conventions) -> Iterator[str]:
        """For a question about the graph alone, where an amount matters only as a direction."""
        doubts = [*self._accounts, *[self._signs] * self._signs.is_of_statement]
        return filter(None, (doubt.warning(conventions) for doubt in doubts))

    def about_features(self, conventions: Conventions, *, has_rates: bool) -> Iterator[str]:
        doubts = [*self._accounts, self._signs, *[self._currencies] * (not has_rates), self._days]
        return filter(None, (doubt.warning(conventions) for doubt in doubts))


class _Doubt(ABC):
    @abstractmethod
    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None: ...

    @abstractmethod
    def warning(self, conventions: Conventions) -> str | None: ...


class _Distinct:
    """The first million different texts, so that memory stays bounded."""

    def __init__(self) -> None:
        self._merged = pa.array([], pa.string())
        self._waiting: list[pa.StringArray] = []

    def add(self, texts: pa.StringArray) -> None:
        if len(self._merged) < _MOST_REMEMBERED:
            self._waiting.append(texts.unique().drop_null())
            if sum(map(len, self._waiting)) > _MOST_REMEMBERED:
                self.values()

    def values(self) -> pa.StringArray:
        self._merged, self._waiting = pa.chunked_array([self._merged, *self._waiting]).unique(), []
        return self._merged


class _Spellings(_Doubt):
    def __init__(self) -> None:
        self._accounts = _Distinct()

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        self._accounts.add(pa.chunked_array([batch[end] for end in _ENDS]))

    def warning(self, conventions: Conventions) -> str | None:
        return None if conventions.normalize_accounts else spelling_warning(self._accounts.values())


def spelling_warning(accounts: pa.StringArray) -> str | None:
    """For accounts that all differ as written."""
    if not pc.match_substring_regex(accounts, r"[\p{Lu}\s\pZ]").true_count:
        return None
    count, (one, other) = _clashes(normalized(accounts), accounts)
    if not count:
        return None
    return (
        f"{_counted(count, 'account is', 'accounts are')} spelled in several ways, such as"
        f" {one!r} and {other!r}, and each spelling counts as an account of its own;"
        " --normalize-accounts makes them one"
    )


class _SharedNumbers(_Doubt):
    """Customers and terminals are numbered apart, so that one number means two things."""

    def __init__(self) -> None:
        self._sides = {end: _Distinct() for end in _ENDS}
        self._columns: Sequence[str] = ()

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        columns = [file.mapping.fields[end][-1] for end in _ENDS]
        if len({bool(candidates("outlet", [name])) for name in columns}) == 2:
            self._columns = columns
            for end, names in self._sides.items():
                names.add(batch[end])

    def warning(self, conventions: Conventions) -> str | None:
        sources, targets = (names.values() for names in self._sides.values())
        shared = sources.filter(pc.is_in(sources, targets))
        if conventions.separate_sides or not len(shared):
            return None
        return (
            f"{_counted(len(shared), 'name', 'names')}, such as {shared[0].as_py()!r}, stand both"
            f" in {self._columns[0]!r} and in {self._columns[1]!r}, and each counts as one account;"
            " --separate-sides keeps the two sides apart"
        )


class _Banks(_Doubt):
    def __init__(self) -> None:
        self._pairs = _Distinct()
        self._columns: Sequence[str] = ()

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        found = [candidates(f"{end} bank", file.mapping.passed_on) for end in _ENDS]
        if all(found) and all(len(file.mapping.fields[end]) == 1 for end in _ENDS):
            self._columns = [names[0] for names in found]
            for end, name in zip(_ENDS, self._columns, strict=True):
                self._pairs.add(pc.binary_join_element_wise(batch[end], as_text(batch[name]), "\0"))

    def warning(self, conventions: Conventions) -> str | None:
        pairs = pc.split_pattern(self._pairs.values(), "\0", max_splits=1)
        accounts, banks = pc.list_element(pairs, 0), pc.list_element(pairs, 1)
        is_local = pc.invert(pc.match_substring_regex(compacted(accounts), IBAN))
        count, (one, other) = _clashes(accounts.filter(is_local), banks.filter(is_local))
        if conventions.bank_columns or not count:
            return None
        return (
            f"{_counted(count, 'account number occurs', 'account numbers occur')} at several banks,"
            f" such as {one!r} and {other!r}, and each counts as one account;"
            f" --bank-columns {','.join(self._columns)!r} tells them apart"
        )


class _Failures(_Doubt):
    def __init__(self) -> None:
        self._count, self._column, self._example = 0, "", ""

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        found = {}
        for name in candidates("status", file.mapping.passed_on):
            # In a column named just `status`, 0 may as well mean success.
            flags = not re.search("(?<!receipt)status|state|result|outcome|code", key_of(name))
            statuses = as_text(batch[name])
            found[name] = statuses.filter(failed(statuses, name, flags=flags))
        name = self._column or max(found, key=lambda name: len(found[name]), default="")
        if len(found.get(name, ())):
            self._count += len(found[name])
            self._column, self._example = name, found[name][0].as_py()

    def warning(self, conventions: Conventions) -> str | None:
        if conventions.drop_failed or not self._count:
            return None
        return (
            f"{_counted(self._count, 'payment', 'payments')} failed, by the column"
            f" {self._column!r} ({self._example[:60]!r}), and each still counts as money moved;"
            f" --drop-failed {self._column!r} leaves them out"
        )


class _Signs(_Doubt):
    def __init__(self) -> None:
        self._negative = self._rows = 0
        self._names_a_holder = False

    @property
    def is_of_statement(self) -> bool:
        return self._names_a_holder and self._negative < self._rows

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        self._negative += pc.less(batch["amount"], 0.0).true_count
        self._rows += batch.num_rows
        has_one_source = (
            batch.num_rows > 1 and pc.all(pc.equal(batch["source"], batch["source"][0])).as_py()
        )
        self._names_a_holder |= bool(file.debits or is_statement(file.mapping) or has_one_source)

    def warning(self, conventions: Conventions) -> str | None:
        if conventions.sign == "statement" and self._rows > 1 and not self._negative:
            return "no amount is negative, so --sign statement has turned every transfer round"
        if conventions.sign or not self._negative:
            return None
        return (
            f"{self._negative:,} of {self._rows:,} amounts are negative, and are taken as written,"
            " from the source to the target; choose --sign statement if a positive amount is a"
            " receipt of the source, --sign reverse if a negative one is, --sign absolute if the"
            " sign means nothing, or --sign keep"
        )


class _Currencies(_Doubt):
    def __init__(self) -> None:
        self._values, self._column = _Distinct(), ""
        self._in_amounts: set[str] = set()

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        amounts = file.mapping.fields.get("amount")
        if not amounts or re.search(f"{_IN_ONE_CURRENCY}|usd$", words_of(amounts[0])):
            return
        self._in_amounts |= file.amounts.currencies
        for name in candidates("currency", file.mapping.passed_on)[:1]:
            self._column = name
            self._values.add(as_text(batch[name]))

    def warning(self, conventions: Conventions) -> str | None:
        values = sorted(filter(None, self._values.values().to_pylist()))
        if len({value.strip().casefold() for value in values}) > 1:
            column = f" --currency-column {self._column!r} and" * (self._column != "currency")
            remedy = f"convert them with{column} --rates CODE=RATE for each"
        elif len(values := sorted(self._in_amounts)) > 1:
            remedy = "give them a column named currency, and convert them with --rates"
        else:
            return None
        shown = ", ".join(repr(value[:42]) for value in values[:3]) + ", ..." * (len(values) > 3)
        return f"amounts in {len(values):,} currencies ({shown}) are compared as one; {remedy}"


class _WholeDays(_Doubt):
    def __init__(self) -> None:
        self._times: np.ndarray | None = np.empty(0, np.int64)
        self._rows = 0

    def observe(self, batch: pa.RecordBatch, file: TransferFile) -> None:
        if self._times is not None:
            self._rows += batch.num_rows
            times = np.union1d(self._times, batch["timestamp"].view(pa.int64()))
            self._times = times if are_whole_days(times) else None

    def warning(self, conventions: Conventions) -> str | None:
        if self._times is None or len(self._times) == self._rows:
            return None
        return (
            "the times have no time of day, so transfers of one day tie, and a ring within a day is"
            " never a temporal cycle; the `cycle` columns and rules (--rule cycle_3+) do find it"
        )


def are_whole_days(times: np.ndarray) -> bool:
    """Of sorted, distinct microseconds: midnights of any zone, with or without summer time."""
    if len(times) == 1:
        return bool(times[0] and times[0] % DAY == 0)
    hour, gaps = DAY // 24, np.diff(times)
    return bool((gaps >= DAY - hour).all() and np.isin(gaps % DAY, (0, hour, DAY - hour)).all())


def _clashes(keys: pa.StringArray, values: pa.StringArray) -> tuple[int, list[str]]:
    """How many keys have several values, and two values of the first such key."""
    counts = keys.value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if not len(repeated):
        return 0, ["", ""]
    examples = values.filter(pc.equal(keys, repeated[0]))[:2].to_pylist()
    return len(repeated), [example[:60] for example in examples]


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
