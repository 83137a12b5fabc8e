"""Every feature by brute force, straight from its definition, in exact arithmetic."""

import math
from collections import namedtuple
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np

from eddyline.durations import DAY, format_duration
from tests.features import reference_feedback, reference_live

# Any other group has a test of its own.
GROUPS = [
    *("cycle", "temporal_cycle", "scatter_gather", "statistics", "gather_scatter"),
    *(
        "fan_histogram",
        "degree_histogram",
        "history",
        "pair",
        "flow",
        "habit",
        "biclique",
        "clique",
    ),
    *("flow_cycle", "long_history", "long_pair", "long_habit", "long_flow", "feedback"),
]
NAN = math.nan
STATISTICS = ["sum", "mean", "min", "max", "median", "var", "skew", "kurtosis"]
Transfer = namedtuple("Transfer", "source target time amount fields timestamp")


def features(table, settings, rows=None, verdicts=()):
    """A float32 matrix in the order of `settings.columns`. Each verdict comes with its row."""
    stream, clock = [], -math.inf
    times = table["timestamp"].cast("int64").to_pylist()
    for row, time in zip(table.drop_columns("timestamp").to_pylist(), times, strict=True):
        clock = max(clock, time)
        amount = row["amount"] * settings.rates.get(row.get("currency"), 1)
        stream.append(Transfer(row["source"], row["target"], clock, amount, row, time))
    found = (_row(stream[: row + 1], settings, verdicts) for row in rows or range(len(stream)))
    matrix = np.array([[row[name] for name in settings.columns] for row in found], float)
    largest = np.finfo(np.float32).max
    return matrix.clip(-largest, largest).astype(np.float32)


def _row(stream, settings, verdicts):
    own = stream[-1]

    def within(window):
        return [transfer for transfer in stream if transfer.time >= own.time - window]

    searches = {
        "cycle": lambda: _cycles(within(settings.cycle_window), settings.max_cycle_length),
        "temporal_cycle": lambda: _temporal_cycles(within(settings.temporal_cycle_window)),
        "scatter_gather": lambda: _scatter_gathers(within(settings.scatter_gather_window)),
        "flow_cycle": lambda: reference_live.flow_cycles(
            within(settings.flow_cycle_window), settings.flow_cycle_share
        ),
    }
    row = {}
    if any(name.startswith("long_") for name in settings.enabled):
        row |= reference_live.summaries(stream, settings)
    if "feedback" in settings.enabled:
        row |= reference_feedback.feedback(stream, settings, verdicts)
    if "calendar" in settings.enabled:
        moment = datetime.fromtimestamp(own.timestamp // 10**6, UTC)
        row |= {"hour_of_day": moment.hour, "day_of_week": moment.weekday()}
    for name, search in searches.items():
        if name in settings.enabled:
            sizes = search() if own.source != own.target else []
            row |= _histogram(name, sizes, getattr(settings, f"{name}_bins"))
    if "statistics" in settings.enabled:
        row |= _statistics(within(settings.window), settings)
    if "history" in settings.enabled:
        row |= _history(own, {window: within(window)[:-1] for window in settings.history_windows})
    for share, window in settings.flows if "flow" in settings.enabled else ():
        name = f"flow_{share * 100:g}_{format_duration(window)}"
        row |= _prefixed(name, _flow(within(settings.chain_window), share, window))
    if "habit" in settings.enabled:
        for side, transfers, _ in _sides(own, within(settings.habit_window)[:-1]):
            row |= _prefixed(side, _habit(own, transfers[-64:]))
    if "biclique" in settings.enabled:
        row |= _prefixed("biclique", _bicliques(within(settings.window)))
    if "clique" in settings.enabled:
        row |= _prefixed("clique", _cliques(within(settings.window)))
    return row


def _prefixed(prefix, values):
    return {f"{prefix}_{name}": value for name, value in values.items()}


def _histogram(name, sizes, bins):
    ranges = zip(bins, [*bins[1:], math.inf], strict=True)
    return {f"{name}_{low}": sum(low <= size < high for size in sizes) for low, high in ranges}


def _links(window):
    return {(t.source, t.target) for t in window if t.source != t.target}


def _cycles(window, longest):
    own, links = window[-1], _links(window)

    def extend(path):
        if path[-1] == own.source:
            yield len(path)
        elif len(path) < longest:
            for payer, payee in links:
                if payer == path[-1] and payee not in path:
                    yield from extend([*path, payee])

    return list(extend([own.target]))


def _temporal_cycles(window):
    own = window[-1]
    reached = {((own.target,), -math.inf)}
    for t in sorted(window, key=lambda t: t.timestamp):
        reached |= {
            ((*path, t.target), t.timestamp)
            for path, arrival in reached
            if path[-1] == t.source != own.source and t.target not in path
            if arrival < t.timestamp < own.timestamp
        }
    return [len(path) for path in {path for path, _ in reached if path[-1] == own.source}]


def _scatter_gathers(window):
    own, links = window[-1], _links(window)
    accounts = {account for link in links for account in link}
    pairs = {(own.source, end) for end in accounts if (own.target, end) in links}
    pairs |= {(start, own.target) for start in accounts if (start, own.source) in links}
    sizes = (
        sum((start, middle) in links and (middle, end) in links for middle in accounts)
        for start, end in pairs
        if start != end
    )
    return [size for size in sizes if size >= 2]


def _sides(own, window):
    """Each side's name, its transfers, and the other accounts in them."""
    for role, account in [("source", own.source), ("target", own.target)]:
        paid = [t for t in window if t.source == account]
        received = [t for t in window if t.target == account]
        yield f"{role}_out", paid, {t.target for t in paid} - {account}
        yield f"{role}_in", received, {t.source for t in received} - {account}


def _statistics(window, settings):
    own, row = window[-1], {}
    for side, transfers, others in _sides(own, window):
        degree, fan = len(transfers), len(others)
        row |= _prefixed(side, {"fan": fan, "degree": degree, "ratio": _ratio(degree, fan)})
        series = {
            "amount": [t.amount for t in transfers],
            "age": [Fraction(own.time - t.time, 10**6) for t in transfers],
        }
        for name in settings.stats_fields:
            series[name] = [t.fields[name] for t in transfers if t.fields[name] is not None]
        for name, values in series.items():
            row |= _prefixed(f"{side}_{name}", dict(zip(STATISTICS, _eight(values), strict=True)))
    for role in ("source", "target"):
        size = min(row[f"{role}_in_fan"], row[f"{role}_out_fan"])
        row[f"{role}_gather_scatter"] = size if size >= 2 else 0
    for what, bins in [("fan", settings.fan_bins), ("degree", settings.degree_bins)]:
        row |= _histogram(f"{what}_in", [row[f"target_in_{what}"]], bins)
        row |= _histogram(f"{what}_out", [row[f"source_out_{what}"]], bins)
    return row


def _eight(values):
    if not values:
        return [0, *[NAN] * 7]
    # Whole numbers over one denominator are as exact as fractions, and far quicker.
    ratios = [value.as_integer_ratio() for value in values]
    unit, n = math.lcm(*(below for _, below in ratios)), len(values)
    whole = sorted(above * (unit // below) for above, below in ratios)
    total = sum(whole)
    m2, m3, m4 = (sum((n * value - total) ** power for value in whole) for power in (2, 3, 4))
    median = (whole[(n - 1) // 2] + whole[n // 2]) / (2 * unit)
    skew = math.sqrt(m3**2 * n / m2**3) * (1 if m3 >= 0 else -1) if m2 else NAN
    kurtosis = m4 * n / m2**2 - 3 if m2 else NAN
    order = [whole[0] / unit, whole[-1] / unit, median]
    return [total / unit, total / (n * unit), *order, m2 / (n**3 * unit**2), skew, kurtosis]


def _ratio(above, below):
    return above / below if below else NAN


def _since(own, transfers):
    return (own.time - transfers[-1].time) / 1e6 if transfers else NAN


def _history(own, earlier_by_window):
    row = {}
    for window, earlier in earlier_by_window.items():
        name = format_duration(window)
        for side, transfers, _ in _sides(own, earlier):
            total = math.fsum(t.amount for t in transfers)
            row[f"{side}_count_{name}"] = len(transfers)
            row[f"{side}_sum_{name}"] = total
            row[f"{side}_amount_vs_mean_{name}"] = _ratio(own.amount * len(transfers), total)
    longest = earlier_by_window[max(earlier_by_window)]
    for side, transfers, _ in _sides(own, longest):
        row[f"{side}_seconds_since_last"] = _since(own, transfers)
        row[f"{side}_amount_vs_last"] = _ratio(own.amount, transfers and transfers[-1].amount)
    for name, ends in [("pair", own[:2]), ("reverse_pair", own[1::-1])]:
        transfers = [t for t in longest if t[:2] == ends]
        row |= {
            f"{name}_count": len(transfers),
            f"{name}_seconds_since_last": _since(own, transfers),
        }
    return row


def _flow(window, share, flow_window):
    def carried(place):
        hop = window[place]
        received = [
            earlier
            for earlier in range(place + 1)
            if window[earlier].target == hop.source
            and window[earlier].time >= hop.time - flow_window
        ]
        return [
            earlier
            for earlier in received[-256:]
            if window[earlier].source != hop.source != hop.target
            if 0 < hop.amount <= window[earlier].amount
            and hop.amount / window[earlier].amount >= share
        ]

    own, chain = window[-1], [len(window) - 1]
    while len(chain) <= 10 and (candidates := carried(chain[-1])):
        chain.append(min(candidates, key=lambda place: (window[place].amount, -place)))
    hops = [window[place] for place in chain[1:]]
    return {
        "count": len(carried(chain[0])),
        "ratio": _ratio(own.amount, hops and hops[0].amount),
        "delay": _since(own, hops[:1]),
        "chain_depth": len(hops),
        "chain_duration": _since(own, hops),
    }


def _habit(own, latest):
    amounts = [t.amount for t in latest]
    low, high = sorted([own.amount / 2, own.amount * 2])
    ages = [Fraction(own.time - t.time, DAY) for t in latest]
    gaps = [(age, abs(age - round(age)) * 86_400) for age in ages]
    on_earlier_days = [gap for age, gap in gaps if age > 0.5]
    return {
        "smallest": min(amounts, default=NAN),
        "share_larger": _ratio(sum(amount > own.amount for amount in amounts), len(latest)),
        "share_similar": _ratio(sum(low <= amount <= high for amount in amounts), len(latest)),
        "share_same_hours": _ratio(sum(gap <= 7200 for _, gap in gaps), len(latest)),
        "repeats": sum(gap <= 60 for gap in on_earlier_days),
        "clock_gap": min(on_earlier_days, default=NAN),
    }


def _bicliques(window):
    (u, v), links = window[-1][:2], _links(window)
    corners = [(p, q) for p, q in links if p != u != v != q and {(u, q), (p, v)} <= links]
    sizes = [
        1 + sum(other[end] == one[end] for other in corners) for one in corners for end in (0, 1)
    ]
    return {"count": len(corners), "size": max(sizes, default=0)}


def _cliques(window):
    (u, v), pairs = window[-1][:2], set(map(frozenset, _links(window)))
    common = [w for w in set().union(*pairs) if u != v and {u, w} in pairs and {v, w} in pairs]
    size, groups = 0, [(w,) for w in common]
    while groups:
        size = len(groups[0]) + 2
        groups = [
            (*g, w) for g in groups for w in common if w > g[-1] and all({w, x} in pairs for x in g)
        ]
    return {"triangles": len(common), "size": size}
