"""A stage as a Faust agent."""

import asyncio
from collections.abc import AsyncIterable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import faust

from eddyline.durations import SECOND
from eddyline.errors import BrokerError
from eddyline.kafka.publisher import AbortedError
from eddyline.processing.memory import MemoryLimitError
from eddyline.worker.stages.stage import Stage

T = TypeVar("T")

# A full channel stops the reader, and so the fetching: that is the back-pressure.
_BATCHES_IN_CHANNEL = 2
_TICK, _END = "tick", "end"


class StageAgent:
    """Runs a stage's reading and its processing on a thread each, with an agent between."""

    def __init__(self, app: faust.App, stage: Stage[Any]) -> None:
        self._stage = stage
        self._reading = ThreadPoolExecutor(1, f"{stage.name}-read")
        self._working = ThreadPoolExecutor(1, stage.name)
        self._channel: Any = app.channel(maxsize=_BATCHES_IN_CHANNEL)
        self._done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        app.agent(self._channel, name=stage.name)(self._agent)

    def __enter__(self) -> "StageAgent":
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        self._reading.shutdown()
        self._working.shutdown()
        with self._stage.resources:
            try:
                self._stage.abort()
            except BrokerError:
                # Being fenced matters more than an abort, and less than any reason to stop.
                if isinstance(failure, AbortedError):
                    raise

    async def start(self) -> None:
        await _on(self._working, self._stage.start)

    async def run(self) -> None:
        try:
            while not self._done.done():
                batch = await _on(self._reading, self._read)
                await self._channel.put(batch)
                if batch is _END:
                    break
            await self._done
        finally:
            self._done.cancel()

    def _read(self) -> Any:
        """Returns once the agent has something to do: a batch, a commit, or the end."""
        stage, until_idle = self._stage, self._stage.options.until_idle
        while not (self._done.done() or stage.shutdown.is_requested):
            if (batch := stage.read()) is not None:
                return batch
            if stage.is_commit_due():
                return _TICK
            if until_idle is not None and stage.is_idle(until_idle / SECOND):
                return stage.read_last() or _END
        return _END

    async def _agent(self, batches: AsyncIterable[Any]) -> None:
        async for batch in batches:
            # After a failure the channel is only emptied. Left to Faust, the agent would be
            # restarted over a half-updated graph.
            if self._done.done():
                continue
            try:
                await _on(self._working, self._work, batch)
            except asyncio.CancelledError:
                raise
            # A panic in the core is no `Exception`.
            except BaseException as error:
                if not self._done.done():
                    self._done.set_exception(error)
            if batch is _END and not self._done.done():
                self._done.set_result(None)

    def _work(self, batch: Any) -> None:
        stage = self._stage
        if batch is _END:
            stage.finish()
            return
        if batch is not _TICK:
            try:
                with stage.metrics.batch_seconds.labels(stage.name).time():
                    stage.process(batch)
            except MemoryLimitError:
                # It comes before a batch is touched, so all until then can be kept.
                stage.finish()
                raise
        if stage.is_commit_due():
            stage.commit()


async def _on(thread: ThreadPoolExecutor, function: Callable[..., T], *arguments: Any) -> T:
    return await asyncio.get_running_loop().run_in_executor(thread, function, *arguments)
