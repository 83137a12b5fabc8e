"""A graph, together with its place in the ledger."""

from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from eddyline.errors import InputError, StateError
from eddyline.features.settings import FeatureSettings
from eddyline.processing.processor import Processor
from eddyline.processing.snapshots import Snapshots
from eddyline.wire.tags import Tag
from eddyline.worker.ledger.reader import Entry, Position, mismatch, settings_of


@dataclass
class GraphState:
    processor: Processor
    snapshots: Snapshots
    position: Position | None
    """`None` at the start of a new stream."""
    stream_settings: FeatureSettings
    """Those of the ledger's newest entry. They differ from the graph's until a change is made."""
    checked_until: int
    """The entries before this offset may have older settings still."""

    @property
    def next_offset(self) -> int:
        return self.position.offset + 1 if self.position else 0

    @property
    def progress(self) -> dict[str, Any]:
        return (self.position and self.position.tag.progress) or {}

    def transfers_of(self, entry: Entry) -> pa.RecordBatch:
        """Checked to be what the graph must take next."""
        wanted = self.processor.settings
        if entry.offset >= self.checked_until:
            if (stored := settings_of(entry.transfers)) not in (wanted, self.stream_settings):
                raise mismatch(stored, wanted)
            self.stream_settings = stored
        return entry.transfers_for(self.processor.graph)

    def replay(self, entry: Entry) -> None:
        """For an entry whose output has been committed before."""
        self.processor.check_memory()
        try:
            self.insert(entry.tag, self.transfers_of(entry))
        except InputError as error:
            raise StateError(
                f"these settings cannot use {entry.origin}: {error}. The ledger has only the "
                "fields that were kept; start a new graph under a new --name"
            ) from error
        self.position = entry.position

    def insert(self, tag: Tag, transfers: pa.RecordBatch) -> None:
        if tag.rows:
            self.processor.insert(transfers)
        self.processor.judge(tag.read_verdicts())
        for account in tag.forget or ():
            self.processor.forget(account)
            self.snapshots.make_obsolete()

    def take_snapshot(self) -> None:
        """The graph must hold committed transfers only."""
        if self.position:
            # No snapshot may name an erased account.
            tag = replace(self.position.tag, forget=None, verdicts=None)
            notes = {"offset": self.position.offset, "tag": vars(tag)}
            self.snapshots.take(self.processor.graph, self.position.offset, notes)
