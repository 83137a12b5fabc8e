"""Patterns: whole files against DuckDB, the library beside `live`, and the library's alert rates.

`python -m benchmarks.patterns [duckdb] [live] [alerts]`
"""

import statistics
import sys
from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.harness import check, print_table, race, timed
from benchmarks.workloads import public
from eddyline import Graph, GraphFeatures, count_matches, load_graph
from eddyline.durations import DAY
from eddyline.patterns.loading import library
from eddyline.simulation import simulate

TIDE = "transactions/tide.parquet"
BATCH = 8192
DENSE_ACCOUNTS, DENSE_DAYS, DENSE_WARM_DAYS = 10_000, 6, 3


def chain_sql(hops: int, *, closed: bool = False, amounts: str = "true") -> str:
    """Rising transfers, each from where the last one went, within a day.

    `transfers` has each row under its own day, and `twice` also under the day before. So all of a
    match are under the day of its first, which is in every join key.
    """
    rows = [f"e{hop}" for hop in range(hops)]
    accounts = [f"{row}.source" for row in rows] + ([] if closed else [f"{rows[-1]}.target"])
    conditions = [f"{a} <> {b}" for a, b in combinations(accounts, 2)]
    conditions += [f"{rows[-1]}.target = e0.source"] if closed else []
    joins = [
        f"JOIN twice {y} ON {y}.source = {x}.target AND {y}.day = {x}.day AND {y}.t > {x}.t"
        f" AND {y}.t <= e0.t + {DAY} AND {amounts.format(x=x, y=y)}"
        for x, y in pairwise(rows)
    ]
    return f"SELECT count(*) FROM transfers e0 {' '.join(joins)} WHERE {' AND '.join(conditions)}"


DIAMOND_SQL = f"""
    WITH routes AS MATERIALIZED (
        SELECT x.source, x.target AS middle, y.target, x.day, x.t AS first, y.t AS last
        FROM twice x JOIN twice y ON y.source = x.target AND y.day = x.day
        WHERE y.t > x.t AND y.t <= x.t + {DAY}
          AND x.source <> x.target AND y.source <> y.target AND x.source <> y.target)
    SELECT count(*) FROM routes p JOIN routes q USING (source, target, day)
    WHERE p.middle <> q.middle AND least(p.first, q.first) // {DAY} = day
      AND greatest(p.last, q.last) - least(p.first, q.first) <= {DAY}
"""

# Each with its SQL and its known count.
QUERIES = {
    "Pass-through": (
        "(a)-[x]->(b)-[y]->(c) WHERE rising(x, y) AND keeps(x, y, 0.9)",
        chain_sql(2, amounts="{y}.amount >= 0.9 * {x}.amount AND {y}.amount <= {x}.amount"),
        56_214,
    ),
    "Ring of two": ("(a)-[x]->(b)-[y]->(a) WHERE rising(x, y)", chain_sql(2, closed=True), 267),
    "Ring of three": ("(a)-[e]->{3}(a) WHERE rising(e)", chain_sql(3, closed=True), 148),
    "Ring of four, falling amounts": (
        "(a)-[w]->(b)-[x]->(c)-[y]->(d)-[z]->(a)"
        " WHERE rising(w, x, y, z) AND w.amount > x.amount > y.amount > z.amount",
        chain_sql(4, closed=True, amounts="{y}.amount < {x}.amount"),
        5,
    ),
    "Diamond": (
        "(a)-[x]->(b)-[y]->(d), (a)-[z]->(c)-[w]->(d) WHERE rising(x, y) AND rising(z, w)",
        DIAMOND_SQL,
        628,
    ),
    "Path of two to four": (
        "(a)-[e]->{2,4}(b) WHERE rising(e)",
        "SELECT " + " + ".join(f"({chain_sql(hops)})" for hops in (2, 3, 4)),
        3_935_688,
    ),
}


def database_of(graph: Graph) -> duckdb.DuckDBPyConnection:
    """With accounts as numbers, and both tables made before any clock starts."""
    ends = {"source": graph.sources, "target": graph.targets}
    details = {"t": graph.details["timestamp"].view(pa.int64()), "amount": graph.details["amount"]}
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.register("loaded", pa.table(ends | details))
    database.execute(f"CREATE TABLE transfers AS SELECT *, (t // {DAY})::INT AS day FROM loaded")
    earlier = "SELECT * REPLACE (day - 1 AS day) FROM transfers"
    database.execute(f"CREATE TABLE twice AS SELECT * FROM transfers UNION ALL {earlier}")
    return database


def against_duckdb() -> Iterator[tuple[str, ...]]:
    graph = load_graph(public(TIDE))
    database, ratios = database_of(graph), []

    def theirs(sql: str, threads: int) -> int:
        database.execute(f"SET threads = {threads}")
        return int(database.execute(sql).fetchall()[0][0])

    def ours(pattern: str, threads: int) -> int:
        return count_matches(graph, f"MATCH {pattern} WITHIN 1d", threads=threads).total

    for name, (pattern, sql, known) in QUERIES.items():
        pairs = [(partial(theirs, sql, n), partial(ours, pattern, n)) for n in (1, 2)]
        seconds, counts = race({str(n): work for n, work in enumerate(sum(pairs, ()))})
        check(set(counts.values()) == {known}, f"{name} has {known} matches, not {counts}")
        one, two = (seconds["0"], seconds["1"]), (seconds["2"], seconds["3"])
        ratios.append([duck / own for duck, own in (one, two)])
        cells = [(f"{duck:.2f}", f"{own:.2f}", f"{duck / own:.1f}") for duck, own in (one, two)]
        yield name, f"{known:,}", *cells[0], *cells[1]
    means = [f"{statistics.geometric_mean(column):.1f}" for column in zip(*ratios, strict=True)]
    yield "Geometric mean", "", "", "", means[0], "", "", means[1]


def dense() -> pa.Table:
    """Twenty payments for each account each day."""
    rows = DENSE_ACCOUNTS * 20 * DENSE_DAYS
    return pa.Table.from_batches(simulate(rows, accounts=DENSE_ACCOUNTS, days=DENSE_DAYS))


def enrich(features: GraphFeatures, table: pa.Table) -> pa.Table:
    kept = [*features.settings.groups.get("pattern", []), "truncated"]
    batches = table.to_batches(BATCH)
    return pa.concat_tables(pa.table(_copied(features.transform(it), kept)) for it in batches)


def _copied(table: pa.Table, names: list[str]) -> dict[str, Any]:
    """A slice would keep all the batch's features in memory."""
    return {name: np.array(table[name]) for name in names}


def beside_live() -> Iterator[tuple[object, ...]]:
    table = dense().drop_columns(["id", "label", "channel"])
    warm = len(table) * DENSE_WARM_DAYS // DENSE_DAYS
    for patterns in ((), "library"):
        results = []
        for threads in (1, 2):
            features = GraphFeatures("live", patterns=patterns, threads=threads).fit(table[:warm])
            results.append(timed(partial(enrich, features, table[warm:])))
        check(results[0][1].equals(results[1][1]), "threads change no feature")
        rates = (f"{(len(table) - warm) / seconds:,.0f}" for seconds, _ in results)
        cut = np.mean(results[0][1]["truncated"])
        yield "live and the library" if patterns else "live", *rates, f"{cut:.2%}"


def alert_rates() -> Iterator[tuple[str, ...]]:
    cells: dict[str, list[str]] = {name: [] for name in [*library(), "any"]}
    for table in (public(TIDE), dense()):
        features = GraphFeatures("live", groups=[], patterns="library")
        found, is_bad = enrich(features, table), np.asarray(table["label"]) == 1
        alerts = {name: np.asarray(found[f"pattern_{name}"]) > 0 for name in library()}
        alerts["any"] = np.any(list(alerts.values()), axis=0)
        check(bool(alerts["any"].any()), "the library alerts")
        for name, rows in alerts.items():
            share = f"{is_bad[rows].mean():.0%}" if rows.any() else ""
            cells[name] += [f"{rows.mean() * 100_000:,.1f}", share]
        print(f"{is_bad.mean():.2%} labelled, {np.mean(found['truncated']):.2%} truncated")
    return iter([(name, *row) for name, row in cells.items()])


if __name__ == "__main__":
    parts = sys.argv[1:] or ["duckdb", "live", "alerts"]
    if "duckdb" in parts:
        both = [f"{c}, {n}" for n in ("1 thread", "2") for c in ("DuckDB s", "Eddyline s", "Ratio")]
        title = f"Counting on Tide, within a day, against DuckDB {duckdb.__version__}"
        print_table(title, ["Pattern", "Matches", *both], against_duckdb())
    if "live" in parts:
        header = ["Features", "Rows/s, 1 thread", "2 threads", "Truncated"]
        print_table("Twenty payments an account a day", header, beside_live())
    if "alerts" in parts:
        header = ["Typology", "Tide", "Labelled", "Dense", "Labelled"]
        print_table("Alerts for 100,000 transfers", header, alert_rates())
