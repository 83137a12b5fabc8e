from typing import Any, Protocol, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Vertices = NDArray[np.uint32]
_Algebra = tuple[str, str]

@type_check_only
class _JobOptions(Protocol):
    @property
    def threads(self) -> int | None: ...
    @property
    def limit(self) -> int | None: ...
    @property
    def listing(self) -> bool: ...

@type_check_only
class _CycleQuery(TypedDict):
    window: int | None
    temporal: bool
    min_length: int
    max_length: int | None
    through: list[int]
    loops: bool
    algorithm: str

@type_check_only
class _CliqueQuery(TypedDict):
    min_size: int
    size: int | None
    stars: bool
    order: str
    algebra: _Algebra

@final
class Graph:
    def __new__(
        cls, vertices: int, sources: _Vertices, targets: _Vertices, times: NDArray[np.int64] | None
    ) -> Graph: ...

@final
class Job:
    def wait(self, milliseconds: int) -> tuple[bool, Any] | None: ...
    def progress(self) -> tuple[int, int, int]: ...
    def close(self) -> None: ...

def cycles(graph: Graph, query: _CycleQuery, options: _JobOptions) -> Job: ...
def cliques(graph: Graph, query: _CliqueQuery, options: _JobOptions) -> Job: ...
def kernels() -> list[str]: ...
def distinct_edges(graph: Graph, options: _JobOptions) -> Job: ...
def triangles(graph: Graph, algebra: _Algebra, options: _JobOptions) -> Job: ...
def core_numbers(graph: Graph, options: _JobOptions) -> Job: ...
def order(graph: Graph, by: str, algebra: _Algebra, options: _JobOptions) -> Job: ...
def similarities(
    graph: Graph,
    ends: tuple[_Vertices, _Vertices],
    measure: str,
    algebra: _Algebra,
    options: _JobOptions,
) -> Job: ...
def predict_links(graph: Graph, measure: str, top: int, options: _JobOptions) -> Job: ...
def jarvis_patrick(
    graph: Graph, measure: str, threshold: float, algebra: _Algebra, options: _JobOptions
) -> Job: ...
def label_propagation(graph: Graph, seed: int, options: _JobOptions) -> Job: ...
def louvain(graph: Graph, seed: int, options: _JobOptions) -> Job: ...
