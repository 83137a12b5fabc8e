"""Settings of the whole process, whose defaults do not suit a steady flow of large messages."""

import ctypes
import gc
import platform

from eddyline._core import allocator

# Options of glibc's `mallopt`.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def spare_the_garbage_collector() -> None:
    """Each message is an object, so by default a batch sets off many passes over all modules."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(100_000)


def keep_freed_memory() -> None:
    """Allocators would give up each batch's memory, only to fault it in again for the next."""
    allocator.keep_freed_memory(250)
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 16 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)
