"""Which features are still to be scored.

Those that a replica scored as it computed them say so in their header. For the others, the
scorers' consumer group keeps an offset, with the number of the next transfer as its metadata.
"""

import logging
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, partial

from confluent_kafka import Message, TopicPartition

from eddyline.alerts.detector import Detector
from eddyline.errors import StateError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import GroupOffsets
from eddyline.kafka.reader import Reader, offset_of
from eddyline.wire.tags import Tag, reached
from eddyline.worker.ledger.reader import Ledger
from eddyline.worker.options import WorkerOptions

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Start:
    offset: int
    scored_until: float = 0
    """Transfers before this one are scored, even if they come after `offset`."""


class ScoreOffsets:
    def __init__(self, cluster: Cluster, options: WorkerOptions, detector: Detector | None) -> None:
        self._cluster, self._options = cluster, options
        self.topic = cluster.topic("features")
        self.main_group = f"{cluster.name}.score"
        self._rescoring_group = detector and f"{self.main_group}-{detector.fingerprint}"
        self.group = (options.rescore and self._rescoring_group) or self.main_group
        self._offsets_of = cache(partial(GroupOffsets, cluster))

    def is_scored(self, tag: Tag) -> bool:
        """By the replica that computed it. To a rescoring, only its own work counts."""
        return tag.scored_by is not None and self.group in (self.main_group, tag.scored_by)

    def place(self, partition: int, offset: int, next_sequence: int) -> TopicPartition:
        return TopicPartition(self.topic, partition, offset, str(next_sequence))

    def saved(self, partitions: Collection[int]) -> dict[int, TopicPartition]:
        return self._offsets_of(self.group).get(self.topic, partitions) if partitions else {}

    def try_to_save(self, places: list[TopicPartition], *, wait: bool) -> None:
        for group in {self.main_group, self.group} if places else ():
            self._offsets_of(group).try_to_set(places, wait=wait)

    def unscored(self, partitions: Collection[int]) -> dict[int, Message]:
        """The last message of each partition that has features to score."""
        with Reader(self._cluster, self.topic) as features:
            lasts = features.lasts(partitions)
            # A replica scores only once all before is scored, so the last message speaks for all.
            open_ = [
                p for p in partitions if p not in lasts or not self.is_scored(Tag.of(lasts[p]))
            ]
            starts = self.starts(features, open_, self.saved(open_))
        return {
            partition: last
            for partition, last in lasts.items()
            if (start := starts.get(partition))
            and offset_of(last) >= start.offset
            and Tag.of(last).end > start.scored_until
        }

    def starts(
        self, features: Reader, partitions: Collection[int], saved: Mapping[int, TopicPartition]
    ) -> dict[int, Start]:
        """Where to go on, given the group's offsets. It raises if unscored features have gone."""
        saved = dict(saved)
        if partitions and self._rescoring_group and self.group == self.main_group:
            # What this very model or rule set has rescored must not alert again.
            rescored = self._offsets_of(self._rescoring_group).get(self.topic, partitions)
            saved |= {
                p: at for p, at in rescored.items() if p not in saved or at.offset > saved[p].offset
            }
        spans = {partition: range(*features.bounds(partition)) for partition in partitions}
        starts = {p: Start(max(at.offset, spans[p].start)) for p, at in saved.items()}
        unsaved = [p for p in partitions if p not in saved]
        # Kafka forgets the offsets of a group that rests. The scores topic still tells.
        is_main = self.group == self.main_group
        scored = self._in_scores([p for p in unsaved if spans[p]]) if is_main else {}
        starts |= {p: Start(spans[p].start, scored.get(p, 0)) for p in unsaved}
        for partition, place in saved.items():
            if place.offset < spans[partition].start and self._has_lost(place, spans[partition]):
                self._report_loss(partition)
        return starts

    def _in_scores(self, partitions: Collection[int]) -> dict[int, int]:
        """How far the scores of each partition's features go, where any are left."""
        cluster = self._cluster
        if not partitions or cluster.partitions(cluster.topic("scores")) <= max(partitions):
            return {}
        with Reader(cluster, cluster.topic("scores")) as scores:
            return {
                p: int(end) for p, end in reached(scores, partitions).items() if 0 < end < math.inf
            }

    def _has_lost(self, saved: TopicPartition, span: range) -> bool:
        """What retention has removed may be only markers, aborted or scored. The ledger knows."""
        partition = saved.partition
        known = list(self._in_scores([partition]).values())
        if saved.metadata and saved.metadata.isdigit():
            known.append(int(saved.metadata))
        # Failing all else, a gap of one is taken for the marker of the last transaction read.
        is_wide = span.start - saved.offset > 1
        if not known:
            return is_wide
        with Reader(self._cluster, self.topic) as features:
            first = next(features.read(partition, span.start, span.stop), None)
        scored, kept = max(known), Tag.of(first).first if first else math.inf
        with Ledger(self._cluster) as ledger:
            entries = ledger.entries(ledger.locate(scored), ledger.span().stop)
            for index, tag in enumerate(entry.tag for entry in entries):
                if index == 0 and tag.first > scored and is_wide:
                    return True
                if max(tag.first, scored) >= kept:
                    return False
                if tag.partition == partition and tag.end > scored:
                    return True
        return False

    def _report_loss(self, partition: int) -> None:
        loss = f"retention has removed features from {self.topic} partition {partition} unscored"
        if not self._options.accept_loss:
            raise StateError(f"{loss}. Run once with --accept-loss to score what is left")
        log.warning("warning: accepting the loss: %s", loss)
