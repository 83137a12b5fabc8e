"""Fills a worker's page from the topics, so that it outlives a restart and has every worker's."""

import json
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial

import pyarrow as pa
from confluent_kafka import OFFSET_BEGINNING, KafkaException

from eddyline.cases.case import NOT_AN_ALERT, Case
from eddyline.clients.tail import without_accounts
from eddyline.clients.verdicts import VerdictSender
from eddyline.errors import EddylineError, InputError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.web.alert_list import AlertList
from eddyline.web.cases.case_list import CaseList
from eddyline.web.cases.casebook import Casebook
from eddyline.wire import verdicts
from eddyline.wire.verdicts import Verdict
from eddyline.worker.ledger.reader import Ledger

log = logging.getLogger(__name__)

_OFFSETS_AT_ONCE = 128


@contextmanager
def followed_topics(cluster: Cluster) -> Iterator[tuple[AlertList, Casebook]]:
    alerts, stop = AlertList(), threading.Event()
    casebook = Casebook(alerts, window=None, history=partial(_ledger_backwards, cluster))
    sender = cache(partial(VerdictSender, cluster))

    def submit(given: Sequence[Verdict]) -> None:
        try:
            sender().send(given)
        except EddylineError:
            # A publisher remembers its failure.
            sender.cache_clear()
            raise

    sinks: dict[str, Callable[[list[bytes]], None]] = {
        "alerts": alerts.add,
        "cases": partial(_add_cases, casebook.cases),
        verdicts.ROLE: partial(_add_verdicts, casebook.cases),
    }
    casebook.submit, alerts.loading, behind = submit, True, set(sinks)

    def follow(role: str) -> None:
        for messages, is_at_end in _messages(cluster, cluster.topic(role), stop):
            sinks[role](messages)
            if is_at_end:
                behind.discard(role)
                alerts.loading &= bool(behind)

    threads = [threading.Thread(target=follow, args=[role], name=role) for role in sinks]
    for thread in threads:
        thread.start()
    try:
        yield alerts, casebook
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _messages(
    cluster: Cluster, topic: str, stop: threading.Event
) -> Iterator[tuple[list[bytes], bool]]:
    """From the start, each batch with whether it reaches the end. The topic may come later."""
    partitions = 0
    while not partitions:
        with suppress(KafkaException):
            if partitions := cluster.partitions(topic, timeout=2):
                break
            yield [], True
        if stop.wait(1):
            return
    with Reader(cluster, topic) as reader:
        reader.assign(dict.fromkeys(range(partitions), OFFSET_BEGINNING))
        while not stop.is_set():
            try:
                found = reader.poll(5000, 0.1)
            except EddylineError as error:
                log.warning("The page's list may be incomplete: %s", error)
                stop.wait(10)
                continue
            values = [message.value() or b"" for part in found.values() for message in part]
            yield values, len(reader.at_end) == partitions


def _add_cases(cases: CaseList, messages: list[bytes]) -> None:
    latest: dict[str, Case] = {}
    for message in messages:
        try:
            case = Case.of_record(json.loads(message))
        except (*NOT_AN_ALERT, EddylineError) as error:
            log.warning("warning: the page leaves out a message that is no case: %r", error)
        else:
            latest[case.id] = max(case, latest.get(case.id, case), key=lambda each: each.revision)
    cases.add(latest.values())


def _add_verdicts(cases: CaseList, messages: list[bytes]) -> None:
    readable = []
    for message in messages:
        # The worker sends the others to the rejected topic.
        with suppress(InputError):
            readable.append(verdicts.decode(message))
    cases.add_verdicts(readable)


def _ledger_backwards(cluster: Cluster, account: str) -> Iterator[pa.RecordBatch]:
    """As far as the account's last erasure, and without accounts that were erased since."""
    erased: list[str] = []
    with Ledger(cluster) as ledger:
        span = ledger.span()
        for end in range(span.stop, span.start, -_OFFSETS_AT_ONCE):
            entries = list(ledger.entries(max(span.start, end - _OFFSETS_AT_ONCE), end))
            for entry in reversed(entries):
                erased += entry.tag.forget or ()
                if account in erased:
                    return
                if entry.tag.rows:
                    yield without_accounts(entry.transfers, erased)
