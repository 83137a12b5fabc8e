"""The Faust app: an agent for each stage, fed whole batches through a short channel.

Faust runs the agents and their lifecycle. Its own Kafka client is off: it is a hundred times
slower than confluent-kafka, and acknowledges batches whose handler failed.
"""

import asyncio
import gc
import logging
import os
import signal
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from typing import Any

import faust
from confluent_kafka import KafkaException
from faust.app.base import BootStrategy

from eddyline.errors import BrokerError
from eddyline.kafka import waits
from eddyline.kafka.publisher import AbortedError, FencedError
from eddyline.worker.cases.writer import CaseWriter
from eddyline.worker.runtime.agent import StageAgent
from eddyline.worker.runtime.shutdown import StoppedError
from eddyline.worker.runtime.tuning import keep_freed_memory, spare_the_garbage_collector
from eddyline.worker.stages.stage import Context, Stage

log = logging.getLogger(__name__)

_MOST_FAILURES_IN_A_ROW = 8
_SECONDS_THAT_COUNT_AS_WORKING = 120
_SECONDS_TO_STOP = 3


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
    def __init__(
        self, context: Context, stages: Sequence[Stage[Any]], cases: CaseWriter | None = None
    ) -> None:
        self._context, self._stages, self._cases = context, stages, cases
        self._shutdown, self._metrics = context.shutdown, context.metrics

    def run(self) -> None:
        """Until idle, if that is asked for, or until SIGTERM or Ctrl-C."""
        with ExitStack() as stack:
            for number in (signal.SIGTERM, signal.SIGINT):
                stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            is_over = threading.Event()
            stack.callback(is_over.set)
            threading.Thread(target=self._monitor, args=[is_over], daemon=True).start()
            try:
                with self._cases.running() if self._cases else nullcontext():
                    self._run_until_done()
            except StoppedError:
                pass
            except KafkaException as error:
                raise BrokerError(self._context.cluster.explain(error)) from error

    @property
    def is_stopping(self) -> bool:
        return self._shutdown.is_requested

    def stop(self) -> None:
        """Finishes and commits what has been read. Any thread may call it."""
        self._shutdown.request()

    def _on_signal(self, number: int, _: object) -> None:
        # A second one ends the process at once, which is as safe as any crash.
        signal.signal(number, signal.SIG_DFL)
        self.stop()

    def _run_until_done(self) -> None:
        """An abort does not take transfers back out of the graph, so it means starting over."""
        is_standby, failures = self._context.options.standby, 0
        while True:
            started_at, commits = time.monotonic(), sum(stage.commits for stage in self._stages)
            try:
                return asyncio.run(self._run_once())
            except (AbortedError, FencedError) as error:
                if isinstance(error, FencedError) and not is_standby:
                    raise
                has_worked = (
                    sum(stage.commits for stage in self._stages) > commits
                    or time.monotonic() - started_at > _SECONDS_THAT_COUNT_AS_WORKING
                )
                failures = 1 if has_worked else failures + 1
                if failures > _MOST_FAILURES_IN_A_ROW:
                    raise BrokerError(f"giving up after {failures} attempts: {error}") from error
                log.warning("Starting over from the last commit, since %s", error)
            self._metrics.restarts.inc()
            # The old graph must be freed before the next is built.
            gc.unfreeze()
            gc.collect()
            time.sleep(1)
            self._shutdown.check()

    async def _run_once(self) -> None:
        with ExitStack() as stack:
            stack.callback(setattr, self._metrics, "is_ready", False)
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            app = _App(
                self._context.cluster.name,
                web_enabled=False,
                datadir=folder,
                loop=asyncio.get_running_loop(),
            )
            agents = [stack.enter_context(StageAgent(app, stage)) for stage in self._stages]
            await app.start()
            try:
                app.flow_control.resume()
                spare_the_garbage_collector()
                for agent in agents:
                    await agent.start()
                keep_freed_memory()
                self._metrics.is_ready = True
                log.info("Running %s", self._stages[0].summary)
                async with asyncio.TaskGroup() as tasks:
                    for agent in agents:
                        tasks.create_task(agent.run())
            except ExceptionGroup as failures:
                raise _most_telling(failures) from None
            finally:
                self._metrics.is_ready = False
                await app.stop()

    def _monitor(self, is_over: threading.Event) -> None:
        while not is_over.wait(0.5):
            self._metrics.measure_lag()
            requested_at, overdue = self._shutdown.requested_at, waits.overdue()
            if requested_at and overdue and time.monotonic() - requested_at > _SECONDS_TO_STOP:
                # Some of librdkafka's calls cannot be interrupted. This is as safe as any crash.
                log.error(
                    "error: stopped while waiting for %s. What is uncommitted will be read again",
                    overdue[0].what,
                )
                os._exit(1)


def _most_telling(failures: ExceptionGroup[Exception]) -> Exception:
    """An abort may be a mere consequence, and must not hide a reason to stop."""
    return min(failures.exceptions, key=lambda failure: isinstance(failure, AbortedError))
