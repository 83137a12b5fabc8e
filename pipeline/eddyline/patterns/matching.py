"""Counts and lists a pattern's matches in a whole graph."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np
import pyarrow as pa

from eddyline._core import pattern as core
from eddyline._core.graphs import Job
from eddyline.errors import InputError, SettingsError
from eddyline.features.inputs import core_columns
from eddyline.features.settings import FeatureSettings
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import Counts, JobOptions, Listing, Start, answer_of
from eddyline.graphs.loading import load_graph
from eddyline.graphs.stages import StagedJob
from eddyline.notices import python_notices
from eddyline.patterns.fields import field_values
from eddyline.patterns.listing import as_batch
from eddyline.patterns.loading import Named, load_patterns
from eddyline.patterns.pattern import Pattern


class MatchOptions(TypedDict, total=False):
    parameters: Mapping[str, object] | None
    induced: bool
    """Accounts that the pattern does not join must not be joined."""
    undirected: bool
    """All the edges between two accounts are one, without a direction or a time."""
    rates: Mapping[str, float] | None
    """Conditions then read amounts in one currency, as features do."""
    currency_column: str | None
    limit: int | None
    threads: int | None
    progress: bool
    cluster: Any
    """As for `count_cycles`."""


@dataclass(frozen=True)
class _How:
    untimed: bool
    undirected: bool
    induced: bool


@dataclass(frozen=True)
class _Columns:
    transfers: pa.RecordBatch
    accounts: pa.RecordBatch


@python_notices(in_errors=False)
def count_matches(graph: Any, pattern: Named, **options: Unpack[MatchOptions]) -> Counts:
    """Matches by their number of transfers. See `load_graph` for `graph`."""
    *_, start, job_options = _plan(graph, pattern, listing=False, **options)
    return Counts._of(answer_of(start, job_options))


@python_notices(in_errors=False)
def find_matches(
    graph: Any, pattern: Named, **options: Unpack[MatchOptions]
) -> Listing[dict[str, Any]]:
    """The matches that `count_matches` counts, in no order: a row each, with its variables."""
    searched, one, start, job_options = _plan(graph, pattern, listing=True, **options)
    batch_of = partial(as_batch, searched, one)
    return Listing(start, job_options, batch_of, lambda listed: iter(batch_of(listed).to_pylist()))


def explain(pattern: Named, *, induced: bool = False, undirected: bool = False) -> str:
    """The plan by which the pattern is searched."""
    how = _How(induced or undirected, undirected, induced)
    return one_pattern(pattern)._core.explain(how)


def one_pattern(named: Named, parameters: Mapping[str, object] | None = None) -> Pattern:
    patterns = load_patterns(named, parameters)
    if len(patterns) > 1:
        raise SettingsError(f"{named} holds {len(patterns)} patterns, and one is needed")
    return patterns[0]


def _plan(
    data: Any,
    named: Named,
    *,
    listing: bool,
    parameters: Mapping[str, object] | None = None,
    induced: bool = False,
    undirected: bool = False,
    rates: Mapping[str, float] | None = None,
    currency_column: str | None = None,
    limit: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    cluster: Any = None,
) -> tuple[Graph, Pattern, Start, JobOptions]:
    pattern = one_pattern(named, parameters)
    graph = load_graph(data, further=bool(pattern._core.fields or rates))
    _check_inputs(graph, pattern, ignores_times=induced or undirected)
    is_timed = "timestamp" in graph.details and pattern._core.depends_on_order
    is_timed &= not (induced or undirected)
    if undirected:
        graph = _merged(graph)
    elif not graph.directed:
        graph = graph._take(np.flatnonzero(graph.sources <= graph.targets))
    if is_timed and ((times := graph._times(""))[1:] < times[:-1]).any():
        graph = graph._take(np.argsort(times, kind="stable"))
    how = _How(not is_timed, not graph.directed, bool(induced))
    converted = _in_one_currency(graph, rates, currency_column) if rates else graph
    start = _start(_columns(converted, pattern, is_timed), pattern, how, cluster)
    return graph, pattern, start, JobOptions(threads, progress, limit, listing)


def _start(columns: _Columns, pattern: Pattern, how: _How, cluster: Any) -> Start:
    if cluster is None:
        return partial(core.matches, columns, pattern._core, how)
    from eddyline.cluster.search import counted_on

    return partial(StagedJob, [counted_on(cluster, partial(_prepare, columns, pattern, how))])


def _prepare(columns: _Columns, pattern: Pattern, how: _How, options: JobOptions) -> Job:
    """Runs on a cluster's worker, to which the pattern goes as text."""
    return core.prepare_matches(columns, pattern._core, how, options)


def _check_inputs(graph: Graph, pattern: Pattern, *, ignores_times: bool) -> None:
    lacks = {}
    if ignores_times:
        lacks["timestamp"] = "--induced and --undirected are for patterns without times"
    elif "timestamp" not in graph.details:
        lacks["timestamp"] = f"this needs a time for each edge, and {graph.why_untimed}"
    if "amount" not in graph.details:
        lacks["amount"] = "the graph has no amounts; --amount-column names their column"
    if graph.labels is None:
        lacks["label"] = "the accounts have no labels: leave this out, or give --labels"
    for name, place in pattern._core.reads:
        if name in lacks:
            raise pattern._error(place, lacks[name])
    for name, _, place in pattern._core.fields:
        if name not in graph.details:
            hint = core.suggest(name, [known for known in graph.details if known != "id"])
            raise pattern._error(place, f"transfers have no field `{name}`{hint}")


def _merged(graph: Graph) -> Graph:
    """Keeps the first edge between each two accounts."""
    low, high = np.sort([graph.sources, graph.targets], axis=0).astype(np.uint64)
    _, firsts = np.unique(low << np.uint64(32) | high, return_index=True)
    return replace(graph._take(np.sort(firsts)), directed=False)


def _in_one_currency(graph: Graph, rates: Mapping[str, float], column: str | None) -> Graph:
    if not {"timestamp", "amount"} <= graph.details.keys():
        raise InputError("exchange rates are for transfers, with times and amounts")
    transfers = pa.record_batch({"source": graph.sources, "target": graph.targets} | graph.details)
    converted = core_columns(transfers, FeatureSettings.of(rates=rates, currency_column=column))
    for problem in converted.problems.values():
        raise InputError(problem)
    return replace(graph, details=graph.details | {"amount": converted.batch["value"]})


def _columns(graph: Graph, pattern: Pattern, is_timed: bool) -> _Columns:
    reads = dict(pattern._core.reads)
    transfers = {"source": pa.array(graph.sources), "target": pa.array(graph.targets)}
    if is_timed:
        transfers["timestamp"] = graph.details["timestamp"].view(pa.int64())
    if "amount" in reads:
        transfers["amount"] = graph.details["amount"]
    for place, (name, is_text, _) in enumerate(pattern._core.fields):
        transfers[str(place)], problems = field_values(name, graph.details[name], is_text=is_text)
        for problem in problems.values():
            raise InputError(f"{pattern.name} reads {name!r} as a number, but {problem}")
    accounts = {"name": graph.accounts.cast(pa.string())}
    if graph.labels is not None:
        accounts["label"] = graph.labels.cast(pa.string())
    return _Columns(pa.record_batch(transfers), pa.record_batch(accounts))
