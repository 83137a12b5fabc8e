"""Runs `eddyline` in a process of its own, without paying for its imports each time.

They take two seconds, which is more than most workers in a test need for their work. So one
server imports them, and forks for each command.
"""

import gc
import multiprocessing
import os
import sys

from eddyline.cli.main import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.preloaded", __name__])


def fork(arguments, log, prepare=None):
    """A started `multiprocessing.Process`. It calls `prepare` first, and writes to `log`."""
    log.write_text("")
    given = [list(map(str, arguments)), log, dict(os.environ), prepare]
    (process := _FORKS.Process(target=_run, args=given)).start()
    return process


def _run(arguments, log, environment, prepare):
    # A collection would touch, and so copy, every page that is shared with the server.
    gc.freeze()
    os.environ.clear()
    os.environ.update(environment)
    with log.open("a") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    sys.argv = ["eddyline", *arguments]
    sys.orig_argv = [sys.executable, "-m", *sys.argv]
    if prepare:
        prepare()
    main()
