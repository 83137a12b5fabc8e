"""The enrich stage of a replica other than 0, which takes its transfers from the ledger."""

import time

from eddyline.worker.ledger.reader import PARTITION, Entry
from eddyline.worker.monitoring.lag import Lag
from eddyline.worker.stages.replica import Replica

_ENTRIES_OF_A_BACKLOG = 16


class Follower(Replica[Entry]):
    def start(self) -> None:
        super().start()
        start = max(self.state.next_offset, self.ledger.span().start)
        self.ledger.follow_from(start)
        self._lag = Lag(self.ledger)
        self._lag.assign({PARTITION: start})
        self.resources.enter_context(self.metrics.watching(self.name, self._lag))
        self._heard_at, self._unread = time.monotonic(), 0

    def read(self) -> Entry | None:
        entry = self.ledger.next_entry(0.01)
        self._lag.note_poll({PARTITION: [entry.message]} if entry else {})
        self._unread = self.ledger.lag({PARTITION: entry.offset + 1}) if entry else 0
        if entry:
            self._heard_at = time.monotonic()
        return entry

    def process(self, batch: Entry) -> None:
        self.is_behind = self._unread > _ENTRIES_OF_A_BACKLOG
        self.state.processor.check_memory()
        self.follow(batch)

    def after_commit(self) -> None:
        super().after_commit()
        self._lag.note_commit({PARTITION: self.state.next_offset})

    def is_idle(self, seconds: float) -> bool:
        is_quiet = time.monotonic() - self._heard_at >= seconds
        return is_quiet and self.ledger.has_caught_up([PARTITION])
