"""A stream's ledger as training data: its transfers, labelled by its verdicts."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError, SettingsError
from eddyline.features.labels import NEVER
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.model.feedback import Feedback, with_labels
from eddyline.model.split import UNLABELLED, times_of
from eddyline.model.training import INTERPRETED
from eddyline.wire.verdicts import Verdict
from eddyline.worker.ledger.reader import Entry, Ledger, settings_of

_KEY = ["id", "source", "target"]


@dataclass(frozen=True)
class LedgerData:
    transfers: pa.Table
    feedback: Feedback
    settings: FeatureSettings


def read_ledger(cluster: Cluster, settings: FeatureSettings | None = None) -> LedgerData:
    """All that retention has left, without the accounts that have been erased.

    Without `settings`, the features are the stream's own.
    """
    if settings and settings.label_timing:
        raise SettingsError("a ledger's verdicts have their own times: use --add-groups feedback")
    topic = cluster.topic("ledger")
    if not cluster.partitions(topic):
        raise InputError(f"there is no topic {topic}: check --name, and that a worker has run")
    with Ledger(cluster) as ledger:
        span = ledger.span()
        entries = list(ledger.entries(span.start, span.stop))
    transfers, arrivals = _contents(entries)
    if not transfers.num_rows or not arrivals:
        raise InputError(f"{topic} holds no {'verdicts' if transfers.num_rows else 'transfers'}")
    feedback = Feedback(arrivals, _confirmed_at(transfers, arrivals))
    # The latest transfers have had no time to be confirmed, which does not make them good.
    times = times_of(transfers)
    labels = (feedback.confirmed_at != NEVER).astype(np.int8)
    labels[times + feedback.usual_delay(transfers) > times.max()] = UNLABELLED
    own = settings_of(entries[-1].transfers)
    if settings and settings.conventions != own.conventions:
        raise SettingsError(
            f"{topic} has its accounts and amounts rewritten already, so give the same "
            f"conventions ({own.differences(settings)})"
        )
    return LedgerData(with_labels(transfers, labels), feedback, settings or own)


def _contents(entries: list[Entry]) -> tuple[pa.Table, list[tuple[int, list[Verdict]]]]:
    erased_at = {name: entry.offset for entry in entries for name in entry.tag.forget or ()}
    tables, arrivals, rows = [], [], 0
    for entry in entries:
        erased = [name for name, offset in erased_at.items() if entry.offset < offset]
        if verdicts := [it for it in entry.tag.read_verdicts() if it.accounts.isdisjoint(erased)]:
            arrivals.append((rows, verdicts))
        if entry.tag.rows:
            table = pa.table(entry.transfers).replace_schema_metadata()
            for end in ("source", "target") if erased else ():
                table = table.filter(pc.invert(pc.is_in(table[end], pa.array(erased))))
            tables.append(table)
            rows += table.num_rows
    whole = pa.concat_tables(tables, promote_options="permissive") if tables else pa.table({})
    return whole.combine_chunks().replace_schema_metadata(INTERPRETED), arrivals


def _confirmed_at(transfers: pa.Table, arrivals: list[tuple[int, list[Verdict]]]) -> np.ndarray:
    """By the verdict on each transfer that stands last."""
    standing: dict[tuple[str, ...], tuple[int, bool]] = {}
    first_time = int(times_of(transfers)[0])
    for verdict in (verdict for _, verdicts in arrivals for verdict in verdicts):
        if judged := verdict.transfer:
            key = (judged.id, judged.source, judged.target)
            known_at = first_time if verdict.known_at is None else verdict.known_at
            if key not in standing or standing[key][0] <= known_at:
                standing[key] = known_at, verdict.is_confirmed
    ids = pa.array([key[0] for key in standing], pa.string())
    rows = np.flatnonzero(np.asarray(pc.is_in(transfers["id"], ids)))
    confirmed_at = np.full(transfers.num_rows, NEVER)
    for row, fields in zip(rows, transfers.select(_KEY).take(rows).to_pylist(), strict=True):
        known_at, is_confirmed = standing.get(tuple(fields.values()), (NEVER, False))
        confirmed_at[row] = known_at if is_confirmed else NEVER
    return confirmed_at
