"""How the engine computes with sets. No choice here changes an answer."""

from dataclasses import dataclass
from typing import TypedDict

from eddyline._core import graphs as core
from eddyline.errors import SettingsError
from eddyline.graphs.choices import SET_FORMS, check_choice
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import JobOptions

# A bit for each pair of this many is 2 GiB.
_MOST_ACCOUNTS_IN_BITSETS = 1 << 17


class EngineOptions(TypedDict, total=False):
    sets: str
    kernel: str
    threads: int | None
    progress: bool


@dataclass(frozen=True, kw_only=True)
class Engine:
    sets: str = "auto"
    kernel: str = "auto"
    threads: int | None = None
    progress: bool = False

    def algebra(self, graph: Graph) -> tuple[str, str]:
        check_choice("set form", self.sets, SET_FORMS)
        check_choice("on this CPU, kernel", self.kernel, ("auto", *core.kernels()))
        if self.sets == "bitset" and len(graph.accounts) > _MOST_ACCOUNTS_IN_BITSETS:
            raise SettingsError(
                f"the bitset form is for at most {_MOST_ACCOUNTS_IN_BITSETS:,} accounts, and there"
                f" are {len(graph.accounts):,}; roaring bitmaps have no such limit"
            )
        return self.sets, self.kernel

    def job(self, limit: int | None = None, listing: bool = False) -> JobOptions:
        return JobOptions(self.threads, self.progress, limit, listing)
