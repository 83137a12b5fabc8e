"""The Faust app: an agent for each stage, fed whole batches through a short channel.

Faust runs the agents and their lifecycle. Its own Kafka client is off: it is a hundred times
slower than confluent-kafka, and acknowledges batches whose handler failed.
"""

import asyncio
import logging
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import faust
from confluent_kafka import KafkaException
from faust.app.base import BootStrategy

from eddyline.errors import BrokerError
from eddyline.kafka.publisher import AbortedError
from eddyline.worker.agent import StageAgent
from eddyline.worker.replica import Describer
from eddyline.worker.runtime import settle_in
from eddyline.worker.scorer import Scorer
from eddyline.worker.stage import Stage

log = logging.getLogger(__name__)

_SECONDS_TO_FINISH_SCORING = 5


class _WithoutKafka(BootStrategy):
    enable_kafka = False


class _App(faust.App):
    BootStrategy = _WithoutKafka
    # Faust logs its ordinary starts and stops under the module of this class.
    logger = logging.getLogger("faust.app")

    async def _wait_for_table_recovery_completed(self) -> bool:
        """There are no tables, and so nothing that would ever signal their recovery."""
        return False


class Worker:
    def __init__(self, enricher: Describer[Any] | None, scorer: Scorer | None) -> None:
        self._enricher, self._scorer = enricher, scorer
        self._stages: list[Stage[Any]] = [stage for stage in (enricher, scorer) if stage]
        self._stopped_at: float | None = None

    def run(self) -> None:
        """Until idle, if that is asked for, or until SIGTERM or Ctrl-C."""
        with ExitStack() as stack:
            for number in (signal.SIGTERM, signal.SIGINT):
                stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            while True:
                try:
                    return asyncio.run(self._run_once())
                except AbortedError as error:
                    # An abort does not take the transfers back out of the graph.
                    log.warning("Starting over from the last commit, since %s", error)
                    time.sleep(1)
                except KafkaException as error:
                    raise BrokerError(self._stages[0].cluster.explain(error)) from error

    @property
    def is_stopping(self) -> bool:
        return self._stopped_at is not None

    def stop(self) -> None:
        """Finishes and commits what has been read. Any thread may call it."""
        self._stopped_at = self._stopped_at or time.monotonic()

    def _on_signal(self, number: int, _: object) -> None:
        # A second one ends the process at once, which is as safe as any crash.
        signal.signal(number, signal.SIG_DFL)
        self.stop()

    async def _run_once(self) -> None:
        metrics = self._stages[0].metrics
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            app = _App(
                self._stages[0].cluster.name,
                web_enabled=False,
                datadir=folder,
                loop=asyncio.get_running_loop(),
            )
            agents = {stage: stack.enter_context(StageAgent(app, stage)) for stage in self._stages}
            for agent in agents.values():
                await agent.start()
            await app.start()
            app.flow_control.resume()
            settle_in()
            metrics.is_ready = True
            log.info("Running %s", " and ".join(stage.name for stage in self._stages))
            try:
                async with asyncio.TaskGroup() as tasks:
                    enriching = None
                    if self._enricher:
                        agent = agents[self._enricher]
                        enriching = tasks.create_task(agent.run(lambda: self.is_stopping))
                    if self._scorer:
                        ends = self._scorer_ending(self._scorer, enriching)
                        tasks.create_task(agents[self._scorer].run(*ends))
            except ExceptionGroup as failures:
                raise _most_telling(failures) from None
            finally:
                metrics.is_ready = False
                await app.stop()

    def _scorer_ending(
        self, scorer: Scorer, enriching: "asyncio.Task[None] | None"
    ) -> tuple[Callable[[], bool], Callable[[], bool]]:
        """When it must stop, and when it may stop for being idle."""

        def has_read_all() -> bool:
            if enriching is None or self._enricher is None:
                return True
            return enriching.done() and scorer.has_read(self._enricher.publisher.delivered)

        def must_stop() -> bool:
            since = self._stopped_at
            return since is not None and (
                has_read_all() or time.monotonic() - since > _SECONDS_TO_FINISH_SCORING
            )

        return must_stop, has_read_all


def _most_telling(failures: ExceptionGroup[Exception]) -> Exception:
    """An abort may be a mere consequence, and must not hide a reason to stop."""
    return min(failures.exceptions, key=lambda failure: isinstance(failure, AbortedError))
