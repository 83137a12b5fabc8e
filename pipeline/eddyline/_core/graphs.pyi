from typing import Any, Protocol, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

_Vertices = NDArray[np.uint32]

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
