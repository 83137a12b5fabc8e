"""Grows paths level by level on the device, a chunk at a time.

The buffer of paths is a stack of levels. A chunk of one level's edges makes the next level, which
is searched to its end before the next chunk is tried. So memory is bounded however wide a level is.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from eddyline._core import graphs as core
from eddyline.graphs.gpu.device import BLOCK, PATH, Chunk, DeviceError, Kernels, Status, Words
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import JobOptions, Listed, answer_of
from eddyline.graphs.stages import Found

BUFFER_BYTES = 128 << 20
"""What every adapter allows."""
# A driver resets a GPU that works on one dispatch for seconds, and Ctrl-C waits for it too.
_MOST_THREADS = 1 << 20
_MOST_STEPS = 1 << 26
# One thread walks a path twice, within lavapipe's limit on loops.
_LONGEST = 1 << 14
# The edges of a block of paths are numbered in 32 bits.
_HIGHEST_DEGREE = 2**31 // BLOCK
# The first level takes one part in this many of the buffer, and deeper ones ever less of the rest.
_PARTS = 16


@dataclass
class _Level:
    start: int
    end: int
    offsets: NDArray[np.int64]
    """How many edges leave the blocks of paths before each, and last how many in all."""
    tried: int = 0

    @classmethod
    def made(cls, start: int, status: Status) -> "_Level":
        offsets = np.concatenate([[0], np.cumsum(status.totals, dtype=np.int64)])
        return cls(start, start + status.paths, offsets)

    @property
    def left(self) -> int:
        return int(self.offsets[-1]) - self.tried

    def take(self, size: int) -> tuple[Chunk, Words]:
        """The next `size` edges, and the offsets of the blocks that they leave."""
        first, last = self.offsets.searchsorted([self.tried, self.tried + size - 1], "right") - 1
        offsets, skip = self.offsets[first : last + 1], self.tried - self.offsets[first]
        self.tried += size
        chunk = Chunk(self.start + first * BLOCK, self.end, len(offsets), skip, size, free=self.end)
        return chunk, (offsets - offsets[0]).astype(np.uint32)


def search(
    graph: Graph,
    query: "core._CycleQuery",
    buffer_bytes: int | None,
    options: JobOptions,
    found: Found,
) -> Iterator[Listed | None]:
    """A `Stage` that finds the simple cycles of two edges or more."""
    prepare = partial(core.keyed_edges, graph._core, query)
    flat, roots = answer_of(prepare, replace(options, listing=False, progress=False))
    edges = flat.reshape(-1, 4)
    degrees = np.bincount(edges[:, 0], minlength=len(graph.accounts))
    if degrees.max(initial=0) > _HIGHEST_DEGREE:
        raise DeviceError(f"on a GPU, an account may pay at most {_HIGHEST_DEGREE:,} others")
    starts = np.concatenate([[0], np.cumsum(degrees)]).astype(np.uint32)
    triplets = query["algorithm"] == "t-fec"
    seeds = _seeds(edges, starts, roots, triplets)
    longest = min(query["max_length"] or len(degrees), int(np.count_nonzero(degrees)))
    lengths = range(max(query["min_length"], 2), longest + 1)
    # A buffer cannot be empty.
    hops = np.ascontiguousarray(edges[:, 1:]) if len(edges) else np.zeros(3, np.uint32)
    kernels = Kernels(
        np.append(starts, starts[-1]), hops, buffer_bytes or BUFFER_BYTES, options.listing
    )
    with closing(kernels):
        at_once = min(max(kernels.capacity // _PARTS, 1), _MOST_THREADS)
        for done in range(0, len(seeds) if lengths else 0, at_once):
            some = seeds[done : done + at_once]
            levels = [_Level.made(0, kernels.load(some))]
            while levels and not found.truncated:
                yield _advance(kernels, levels, lengths, triplets, options.listing, found)
                found.fraction = (done + len(some) * _fraction(levels)) / len(seeds)
            if found.truncated:
                return


def _advance(
    kernels: Kernels,
    levels: list[_Level],
    lengths: range,
    triplets: bool,
    listing: bool,
    found: Found,
) -> Listed | None:
    """Tries a chunk of the deepest level."""
    level, depth = levels[-1], len(levels) - 1
    length = depth + 1 + triplets
    extends, lists = length < lengths[-1], listing and length in lengths
    size = min(level.left, _MOST_THREADS, _MOST_STEPS // length)
    if extends:
        free = kernels.capacity - level.end
        size = min(size, free, free // min(lengths[-1] - length, _PARTS + depth) or 1)
    if lists:
        size = min(size, kernels.listed_edges // length)
    if size == 0 or length > _LONGEST:
        remedy = "--device cpu" if size else "a larger --gpu-buffer"
        raise DeviceError(
            f"paths of {length:,} edges do not fit the GPU: use --max-length or {remedy}"
        )
    chunk, offsets = level.take(size)
    chunk = chunk._replace(depth=depth, length=length, extends_paths=extends, lists_cycles=lists)
    status = kernels.expand(chunk, offsets)
    if status.paths:
        levels.append(_Level.made(level.end, status))
    while levels and not levels[-1].left:
        levels.pop()
    cycles = found.add(length, status.cycles) if length in lengths else 0
    if not (listing and cycles):
        return None
    return np.arange(cycles + 1, dtype=np.int32) * length, kernels.listed(cycles * length)


def _fraction(levels: list[_Level]) -> float:
    """A guess at how much is done, for the progress bar: as if all edges led to equal work."""
    done, weight = 1.0, 1.0
    for level in levels[:8]:
        done -= weight * level.left / level.offsets[-1]
        weight *= min(level.tried, _MOST_THREADS) / level.offsets[-1]
    return max(done, 0.0)


def _seeds(edges: Words, starts: Words, roots: Words, triplets: bool) -> NDArray[np.void]:
    """A path at each root; for triplets, at each root with each edge into it.

    The device then pairs that edge with each edge out of the root.
    """
    sources, keys, targets, ids = edges.T
    ranks = np.zeros(len(starts), np.uint32)
    ranks[roots] = np.arange(1, len(roots) + 1)
    # No key at a root is above its rank, so the edges that it may use are the last of its list.
    leaves_root, enters_root = keys == ranks[sources], keys == ranks[targets]
    counts = np.bincount(sources[leaves_root], minlength=len(starts))
    vertices = targets[enters_root] if triplets else roots
    seeds = np.zeros(len(vertices), PATH)
    seeds["vertex"], seeds["goal"], seeds["rank"] = vertices, vertices, ranks[vertices]
    seeds["seen"], seeds["offset"] = 1 << (vertices % 32), counts[vertices]
    seeds["first"] = starts[vertices + 1] - counts[vertices]
    if triplets:
        goals = sources[enters_root]
        seeds["goal"], seeds["edge"] = goals, ids[enters_root]
        # Where only the root pays the goal, a hub's other edges need not be tried.
        way_in = np.zeros(len(starts), np.uint32)
        way_in[targets] = np.arange(len(targets))
        is_direct = (np.bincount(targets, minlength=len(starts))[goals] == 1) & (
            sources[way_in[goals]] == vertices
        )
        seeds["first"][is_direct], seeds["offset"][is_direct] = way_in[goals[is_direct]], 1
    return seeds[seeds["offset"] > 0]
