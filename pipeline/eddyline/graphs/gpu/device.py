"""The adapter, and the kernels of `levels.wgsl` with their buffers."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eddyline.errors import EddylineError, MissingExtraError
from eddyline.notices import warn

try:
    import wgpu
    from wgpu.backends.wgpu_native.extras import set_instance_extras
except ImportError as error:
    raise MissingExtraError("a search on a GPU", "gpu") from error

log = logging.getLogger(__name__)

Words = NDArray[np.uint32]

BLOCK = 64
"""The paths that one thread scans, and the threads in a workgroup."""
PATH = np.dtype(
    [
        (name, "<u4")
        for name in ("parent", "vertex", "edge", "goal", "rank", "seen", "first", "offset")
    ]
)
_STATUS_WORDS = 3


class DeviceError(EddylineError):
    """There is no GPU, or it failed, or the search does not fit it."""


class Chunk(NamedTuple):
    """The kernels' `Chunk`."""

    start: int = 0
    end: int = 0
    blocks: int = 0
    skip: int = 0
    size: int = 0
    depth: int = 0
    length: int = 0
    extends_paths: bool = False
    lists_cycles: bool = False
    free: int = 0


class Status(NamedTuple):
    paths: int
    cycles: int
    totals: Words
    """The edges that leave each block of the new paths."""


@cache
def open_device() -> Any:
    """One for the process, since drivers are slow to start."""
    # Not OpenGL, which looks for a display. It is too late if the program has used wgpu already.
    with suppress(RuntimeError):
        set_instance_extras(backends=["Primary"])
    try:
        adapter = wgpu.gpu.request_adapter_sync(power_preference="high-performance")
        return adapter.request_device_sync()
    except (RuntimeError, ValueError, wgpu.GPUError) as error:
        raise DeviceError(
            f"no GPU adapter can be used ({error}). Install a Vulkan, Metal or Direct3D 12 driver,"
            " or search with --device cpu"
        ) from error


class Kernels:
    """Holds a graph on the device, and up to `buffer_bytes` each of paths and of listed cycles."""

    def __init__(self, starts: Words, edges: Words, buffer_bytes: int, listing: bool) -> None:
        self._device = device = open_device()
        self.name: str = device.adapter.summary
        if device.adapter.info["adapter_type"] == "CPU":
            warn(f"the adapter {self.name} is software on the CPU; --device cpu is faster")
        else:
            log.info("searching on %s", self.name)
        most = min(
            device.limits[limit] for limit in ("max-storage-buffer-binding-size", "max-buffer-size")
        )
        if (needed := max(starts.nbytes, edges.nbytes)) > most:
            raise DeviceError(
                f"the graph needs a buffer of {needed:,} bytes, and {self.name} allows {most:,}"
            )
        buffer_bytes = min(buffer_bytes, most)
        self.capacity = buffer_bytes // PATH.itemsize
        self.listed_edges = buffer_bytes // 4 if listing else 1
        blocks = self.capacity // BLOCK + 1
        words = (
            len(Chunk()) + 2,
            starts.size,
            edges.size,
            blocks,
            self.capacity * PATH.itemsize // 4,
        )
        with self._watched():
            self._bind([*words, self.listed_edges, _STATUS_WORDS + blocks])
            _, graph_starts, graph_edges, self._offsets, self._paths, self._cycles, _ = (
                self._buffers
            )
            device.queue.write_buffer(graph_starts, 0, starts)
            device.queue.write_buffer(graph_edges, 0, edges)

    def load(self, paths: NDArray[np.void]) -> Status:
        """Makes these the first level. Each `offset` is a path's number of edges to try."""
        with self._watched():
            self._device.queue.write_buffer(self._paths, 0, paths.view(np.uint32))
            return self._run(Chunk(), len(paths))

    def expand(self, chunk: Chunk, block_offsets: Words) -> Status:
        with self._watched():
            self._device.queue.write_buffer(self._offsets, 0, block_offsets)
            return self._run(chunk, 0)

    def listed(self, edges: int) -> Words:
        """The edges of the cycles that the last chunk closed."""
        with self._watched():
            return self._read(self._cycles, edges)

    def close(self) -> None:
        for buffer in self._buffers:
            buffer.destroy()

    def _bind(self, words: list[int]) -> None:
        device, usage = self._device, wgpu.BufferUsage
        kinds = ["uniform", *["read-only-storage"] * 3, *["storage"] * 3]
        copied = usage.COPY_SRC | usage.COPY_DST
        self._buffers = [
            device.create_buffer(
                size=4 * size,
                usage=copied | (usage.UNIFORM if kind == "uniform" else usage.STORAGE),
            )
            for size, kind in zip(words, kinds, strict=True)
        ]
        layout = device.create_bind_group_layout(
            entries=[
                {"binding": at, "visibility": wgpu.ShaderStage.COMPUTE, "buffer": {"type": kind}}
                for at, kind in enumerate(kinds)
            ]
        )
        entries = [
            {"binding": at, "resource": {"buffer": it}} for at, it in enumerate(self._buffers)
        ]
        self._group = device.create_bind_group(layout=layout, entries=entries)
        module = device.create_shader_module(code=(files(__package__) / "levels.wgsl").read_text())
        self._expand, self._scan = (
            device.create_compute_pipeline(
                layout=device.create_pipeline_layout(bind_group_layouts=[layout]),
                compute={"module": module, "entry_point": kernel},
            )
            for kernel in ("expand", "scan")
        )

    def _run(self, chunk: Chunk, loaded: int) -> Status:
        queue, status = self._device.queue, self._buffers[-1]
        queue.write_buffer(self._buffers[0], 0, np.array(chunk, np.uint32))
        queue.write_buffer(status, 0, np.array([loaded, 0, 0], np.uint32))
        blocks = _groups(loaded or (chunk.size if chunk.extends_paths else 1))
        encoder = self._device.create_command_encoder()
        for pipeline, threads in ((self._expand, chunk.size), (self._scan, blocks)):
            step = encoder.begin_compute_pass()
            step.set_pipeline(pipeline)
            step.set_bind_group(0, self._group)
            step.dispatch_workgroups(_groups(threads))
            step.end()
        queue.submit([encoder.finish()])
        words = self._read(status, _STATUS_WORDS + blocks)
        paths, cycles, done = words[:_STATUS_WORDS].tolist()
        if not done:
            raise RuntimeError("a kernel did not run")
        return Status(paths, cycles, words[_STATUS_WORDS:][: _groups(paths)])

    def _read(self, buffer: Any, words: int) -> Words:
        return np.frombuffer(self._device.queue.read_buffer(buffer, 0, 4 * words), np.uint32)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, wgpu.GPUError) as error:
            open_device.cache_clear()
            raise DeviceError(f"the GPU {self.name} was lost or failed: {error}") from error


def _groups(threads: int) -> int:
    return -(-threads // BLOCK)
