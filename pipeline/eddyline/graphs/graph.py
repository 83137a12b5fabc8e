"""A graph as the engine takes it, with the user's own names for its parts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline._core import graphs as core
from eddyline.errors import InputError, SettingsError
from eddyline.files.doubts import are_whole_days
from eddyline.notices import warn
from eddyline.transfers.conform import conform

Moment = str | float | datetime

DETAILS = ("timestamp", "id", "amount")
_TIMES_SAMPLED = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed multigraph. `load_graph` makes one, to be asked any number of questions."""

    accounts: pa.Array
    """The name of each vertex."""
    sources: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    details: dict[str, pa.Array] = field(default_factory=dict)
    """Each edge's `timestamp`, `id` and `amount`, where the input has them."""
    directed: bool = True
    """If not, each edge of the input is here twice, once each way."""
    why_untimed: str = "the graph has no times"
    nodes: NDArray[np.object_] | None = None
    """The vertices as Python objects, if `accounts` could only hold their text."""
    labels: pa.Array | None = None
    """What kind of account each vertex is, as text; null where that is not known."""

    @classmethod
    def of_names(cls, sources: pa.ChunkedArray, targets: pa.ChunkedArray, **rest: Any) -> Self:
        """Numbers the accounts in the order that they appear, as sources and then as targets."""
        ends = pa.chunked_array(sources.chunks + targets.chunks, sources.type)
        encoded = ends.dictionary_encode().combine_chunks()
        numbers = encoded.indices.to_numpy().view(np.uint32)
        return cls(encoded.dictionary, numbers[: len(sources)], numbers[len(sources) :], **rest)

    def __repr__(self) -> str:
        return f"<Graph of {len(self.accounts):,} accounts and {len(self.sources):,} edges>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def between(self, since: Moment | None = None, until: Moment | None = None) -> Self:
        """The edges with times from `since` to `until`, both included, and their accounts."""
        if since is None and until is None:
            return self
        times = self._times("a time range")
        first = np.iinfo(np.int64).min if since is None else _microseconds(since)
        last = np.iinfo(np.int64).max if until is None else _microseconds(until)
        if first > last:
            raise SettingsError(f"the time range from {since} to {until} ends before it begins")
        cut = self._take(np.flatnonzero((first <= times) & (times <= last)))
        kept, ends = np.unique([cut.sources, cut.targets], return_inverse=True)
        sources, targets = ends.astype(np.uint32).reshape(2, -1)
        accounts, nodes = self.accounts.take(kept), None if self.nodes is None else self.nodes[kept]
        labels = None if self.labels is None else self.labels.take(kept)
        return replace(
            cut, accounts=accounts, sources=sources, targets=targets, nodes=nodes, labels=labels
        )

    def _both_ways(self, edges: NDArray[np.bool_] | None = None) -> Self:
        """With each of these edges, or of all, followed by its reverse."""
        doubled = self.sources != self.targets
        if edges is not None:
            doubled &= edges
        rows = np.repeat(np.arange(len(doubled)), 1 + doubled)
        reverse = np.diff(rows, prepend=-1) == 0
        graph = self._take(rows)
        return replace(
            graph,
            sources=np.where(reverse, graph.targets, graph.sources),
            targets=np.where(reverse, graph.sources, graph.targets),
            directed=edges is not None and not (len(edges) and edges.all()),
        )

    def _take(self, edges: NDArray[np.intp]) -> Self:
        details = {name: column.take(edges) for name, column in self.details.items()}
        sources, targets = self.sources[edges], self.targets[edges]
        return replace(self, sources=sources, targets=targets, details=details)

    def _times(self, purpose: str) -> NDArray[np.int64]:
        if "timestamp" not in self.details:
            raise InputError(f"{purpose} needs a time for each edge, and {self.why_untimed}")
        times: NDArray[np.int64] = self.details["timestamp"].view(pa.int64()).to_numpy()
        return times

    def _warn_if_undirected(self) -> None:
        if not self.directed:
            warn("the graph is undirected: each edge counts as one edge each way")

    def _warn_if_whole_days(self, consequence: str) -> None:
        first = self._times("")[:_TIMES_SAMPLED]
        if len(distinct := np.unique(first)) < len(first) and are_whole_days(distinct):
            warn(f"the times have no time of day, so the edges of one day tie: {consequence}")

    def _names_of(
        self, members: NDArray[np.uint32], through: NDArray[np.uint32] | None = None
    ) -> pa.Array:
        """The accounts of these vertices; or of the vertices at these places of `through`."""
        if self.accounts.type != pa.string() or not len(members):
            return self.accounts.take(members if through is None else through.take(members))
        through = None if through is None else np.ascontiguousarray(through)
        offsets, text = map(pa.py_buffer, self._names.take(members, through))
        return pa.Array.from_buffers(pa.string(), len(members), [None, offsets, text])

    def _has(self, account: Hashable) -> bool:
        return not self._look_up([account]).null_count

    def _vertices(self, accounts: Sequence[Hashable]) -> NDArray[np.uint32]:
        found = self._look_up(accounts)
        if found.null_count:
            unknown = accounts[found.to_pylist().index(None)]
            raise SettingsError(f"there is no account {unknown!r} in the graph")
        return np.asarray(found, np.uint32)

    def _look_up(self, accounts: Sequence[Hashable]) -> pa.Array:
        """A whole number and its digits name the same account."""
        if self.nodes is not None:
            numbers = {node: number for number, node in enumerate(self.nodes)}
            return pa.array(map(numbers.get, accounts), pa.int32())
        names = pa.array(map(str, accounts), pa.string())
        return pc.index_in(names, self.accounts.cast(pa.string()))

    @cached_property
    def _objects(self) -> NDArray[np.object_]:
        return np.array(self.accounts.to_pylist(), object) if self.nodes is None else self.nodes

    @cached_property
    def _names(self) -> core.Names:
        _, offsets, text = self.accounts.buffers()
        own = np.frombuffer(offsets, np.int32, len(self.accounts) + 1, 4 * self.accounts.offset)
        return core.Names(own, np.frombuffer(text or b"", np.uint8))

    @cached_property
    def _core(self) -> core.Graph:
        times = self._times("") if "timestamp" in self.details else None
        sources, targets = np.ascontiguousarray(self.sources), np.ascontiguousarray(self.targets)
        return core.Graph(len(self.accounts), sources, targets, times)


def _microseconds(moment: Moment) -> int:
    row = pa.record_batch({"source": ["-"], "target": ["-"], "timestamp": [moment]})
    conformed = conform(row)
    if conformed.problems:
        raise SettingsError(f"the time range cannot be used: {conformed.problems[0]}")
    microseconds: int = conformed.batch["timestamp"][0].value
    return microseconds
