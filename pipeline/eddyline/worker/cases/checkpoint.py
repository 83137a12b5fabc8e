"""The cases topic is its own changelog: with the alerts, it rebuilds the grouping."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Self

from confluent_kafka import Message

from eddyline.cases.case import NOT_AN_ALERT, Case, key_of
from eddyline.cases.grouping import Grouping
from eddyline.errors import StateError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader, header_of, offset_of
from eddyline.wire.tags import origin_of

HEADER = "eddyline-cases"


@dataclass(frozen=True)
class Checkpoint:
    """The header of each case that one batch of alerts changed."""

    alerts_topic_id: str
    start: int
    end: int
    """The batch is the alerts from offset `start` to before `end`."""
    replay_from: int
    """The offset of the oldest alert that a later one may link to."""
    is_last: bool = False
    """Without transactions, only this shows that all of the batch's cases were written."""

    def headers(self) -> dict[str, bytes]:
        return {HEADER: json.dumps(asdict(self), separators=(",", ":")).encode()}

    @classmethod
    def of(cls, message: Message) -> Self:
        try:
            return cls(**json.loads(header_of(message, HEADER) or b""))
        except (ValueError, TypeError) as error:
            raise StateError(f"{origin_of(message)} was not written by Eddyline") from error


def recover(cluster: Cluster, alerts_topic_id: str, window: int) -> tuple[Grouping, int]:
    """The grouping as of the last whole batch, and the offset of the next alert."""
    grouping = Grouping(window)
    cases, last = _open_cases(cluster, alerts_topic_id)
    if last is None:
        return grouping, 0
    case_of = {alert.key: case for case in cases for alert in case.alerts}
    with Reader(cluster, cluster.topic("alerts")) as alerts:
        for message in alerts.read(0, max(last.replay_from, alerts.bounds(0)[0]), last.end):
            with suppress(*NOT_AN_ALERT):
                alert = json.loads(message.value() or b"")
                grouping.restore(alert, offset_of(message), case_of[key_of(alert)])
    return grouping, last.end


def _open_cases(cluster: Cluster, alerts_topic_id: str) -> tuple[list[Case], Checkpoint | None]:
    cases: dict[str, Case] = {}
    unfinished: dict[tuple[int, int], list[Message]] = {}
    last = None
    with Reader(cluster, cluster.topic("cases")) as reader:
        newest = reader.last(0)
        if newest is None:
            return [], None
        # A batch that was cut short is one ahead, and may have let go of alerts too soon.
        hint = Checkpoint.of(newest)
        needed_after = hint.replay_from if hint.is_last else 0
        for message in reader.read(0, reader.bounds(0)[0], offset_of(newest) + 1):
            checkpoint = Checkpoint.of(message)
            if checkpoint.alerts_topic_id != alerts_topic_id or checkpoint.end <= needed_after:
                continue
            batch = checkpoint.start, checkpoint.end
            unfinished.setdefault(batch, []).append(message)
            if checkpoint.is_last:
                last = checkpoint if last is None or checkpoint.end > last.end else last
                for written in unfinished.pop(batch):
                    case = Case.of_record(json.loads(written.value() or b""))
                    if case.revision >= cases.get(case.id, case).revision:
                        cases[case.id] = case
    return list(cases.values()), last
