"""The graph as the pipeline uses it: conformed batches in, each transfer with a sequence number."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from eddyline._core import stream
from eddyline.errors import InputError, SettingsError
from eddyline.features.inputs import clear_of, core_columns, interpret
from eddyline.features.settings import FeatureSettings
from eddyline.transfers.conform import Conformed
from eddyline.transfers.plain import iso_time
from eddyline.transfers.schema import LABEL, TRANSFER
from eddyline.wire.verdicts import Verdict

FLAGS = pa.schema([("truncated", pa.bool_()), ("late_seconds", pa.float64())])

_OWN = tuple(TRANSFER.names)


class WindowGraph:
    """`lookback` is how many transfers before the latest batch still have evidence."""

    def __init__(
        self,
        settings: FeatureSettings,
        *,
        threads: int | None = None,
        first_sequence: int = 0,
        lookback: int = 0,
        evidence_only: bool = False,
    ) -> None:
        if threads is not None and not (isinstance(threads, int) and 1 <= threads <= 1024):
            raise SettingsError(f"threads must be a whole number from 1 to 1024, not {threads!r}")
        self.settings = settings
        self.engine = stream.Engine(
            settings.to_json(), evidence_only, threads, first_sequence, lookback
        )
        self._last_schemas = (pa.schema([]), None)
        self._added = frozenset([*settings.columns, *FLAGS.names])
        self._row_names = (*_OWN, *settings.columns, *FLAGS.names)

    @property
    def window_start(self) -> int:
        """The number of the oldest transfer that later features may depend on."""
        return self.engine.sequences()[0]

    @property
    def raw_start(self) -> int:
        """The number of the oldest that is held itself, and not only in summaries."""
        return self.engine.sequences()[1]

    @property
    def next_sequence(self) -> int:
        return self.engine.sequences()[3]

    def has_evidence_for(self, sequence: int) -> bool:
        return sequence in range(*self.engine.sequences()[2:])

    def screen(self, transfers: pa.RecordBatch) -> Conformed:
        """Finds the rows that must not go in: duplicates, and those unfit for the settings."""
        transfers = interpret(transfers, self.settings)
        core = core_columns(transfers, self.settings)
        duplicates = core.usable_rows()[np.array(self.engine.duplicates(core.usable()), int)]
        problems = core.problems | dict.fromkeys(duplicates.tolist(), "duplicate id")
        return Conformed(transfers, dict(sorted(problems.items())))

    def insert(self, transfers: pa.RecordBatch) -> None:
        self.engine.insert(self.checked(transfers))

    def transform(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        """Inserts the transfers, and gives them back with their features and flags."""
        given, known = self._last_schemas
        schema = known if transfers.schema.equals(given, check_metadata=True) else None
        enriched = self.engine.transform(
            self.checked(transfers), clear_of(transfers, self._added), schema
        )
        if schema is None:
            self._last_schemas = transfers.schema, enriched.schema
        return enriched

    def transform_one(self, transfer: Mapping[str, Any]) -> dict[str, Any] | None:
        """For a transfer that needs no interpreting. `None` if it must go in as a batch."""
        if LABEL.name in transfer or not self._added.isdisjoint(transfer):
            return None
        values = self.engine.transform_one([transfer.get(name) for name in _OWN])
        if values is None:
            return None
        row = dict(transfer)
        row.update(zip(self._row_names, values, strict=True))
        if "id" not in transfer:
            del row["id"]
        return row

    def judge(self, verdicts: Iterable[Verdict]) -> None:
        """They count for later transfers, each from the time at which it is known."""
        if self.settings.reads_verdicts and (given := list(map(_for_core, verdicts))):
            self.engine.judge(json.dumps(given))

    def read_labels(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        """Takes the verdicts in a file's batch, which must go in next, and gives it back."""
        if timing := self.settings.label_timing:
            self.judge(timing.verdicts(transfers, self.engine.clock(), self.next_sequence))
        return transfers

    def forget(self, account: str) -> bool:
        """Removes an account with all that is held of it, and says whether there was any."""
        return self.engine.forget(account)

    def checked(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        core = core_columns(transfers, self.settings)
        for row, reason in core.problems.items():
            raise InputError(f"row {row}: {reason}")
        return core.batch

    def evidence(self, sequence: int) -> list[dict[str, Any]]:
        return [_as_evidence(*shown) for shown in self.engine.evidence(sequence)]


def _for_core(verdict: Verdict) -> dict[str, Any]:
    common = {"is_confirmed": verdict.is_confirmed, "known_at": verdict.known_at}
    if (judged := verdict.transfer) is None:
        return {**common, "subject": {"account": verdict.account}}
    subject = {"id": judged.id, "source": judged.source, "target": judged.target}
    return {**common, "subject": subject, "timestamp": judged.timestamp, "amount": judged.amount}


def _as_evidence(
    pattern: str, transfers: "list[stream._Shown]", names: "stream._Names | None"
) -> dict[str, Any]:
    listed = [
        {"id": id_, "source": source, "target": target, "timestamp": iso_time(at), "amount": amount}
        for id_, source, target, at, amount in transfers
    ]
    if names is None:
        return {"pattern": pattern, "transfers": listed}
    pattern, description, accounts, variables = names
    for transfer, variable in zip(listed, variables, strict=True):
        transfer |= {"variable": variable} if variable else {}
    named = {"description": description, "accounts": dict(accounts)}
    return {"pattern": pattern, **named, "transfers": listed}
