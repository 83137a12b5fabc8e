"""Runs an app on a thread of its own, so that the caller's work cannot stall it."""

import asyncio
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from aiohttp import web

from eddyline.errors import SettingsError
from eddyline.web.address import Address


@contextmanager
def serving(app: web.Application, address: Address) -> Iterator[str]:
    """Gives the URL once the server listens. Requests under way are answered before it ends."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)
    thread.start()
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=5)
    try:
        yield asyncio.run_coroutine_threadsafe(_listen(runner, address), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ends the block quietly on Ctrl-C or SIGTERM."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def rest(failures: Sequence[Exception] = ()) -> NoReturn:
    """Until a signal, or until another thread adds a failure."""
    # In one long wait, Python would miss a signal that came just before it.
    while not failures:
        time.sleep(0.2)
    raise failures[0]


async def _listen(runner: web.AppRunner, address: Address) -> str:
    await runner.setup()
    try:
        await web.TCPSite(runner, address.host, address.port).start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise SettingsError(f"cannot listen on {address.host}:{address.port}: {cause}") from error
    host, port, *_ = runner.addresses[0]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
