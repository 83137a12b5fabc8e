"""The groups of the `live` preset by brute force, straight from their definitions."""

import math

import numpy as np

from eddyline.durations import DAY, SECOND, format_duration

NAN = math.nan
LATEST = 63


def flow_cycles(window, share):
    """The length of each sequence of accounts. The new transfer is the window's last."""
    own = window[-1]

    def before(hop, accounts):
        for t in window[:-1]:
            fits = t.target == hop.source and t.timestamp < hop.timestamp
            if fits and 0 < hop.amount <= t.amount and hop.amount / t.amount >= share:
                if t.source == own.target:
                    yield (t.source, *accounts)
                elif t.source not in accounts:
                    yield from before(t, (t.source, *accounts))

    return [len(accounts) for accounts in set(before(own, (own.source,)))]


def summaries(stream, settings):
    own, row = stream[-1], {}
    sides = {
        f"{role}_{direction}": [t for t in stream[:-1] if t[end] == account]
        for role, account in [("source", own.source), ("target", own.target)]
        for direction, end in [("out", 0), ("in", 1)]
    }
    for side, earlier in sides.items():
        found = _totals(own, earlier, settings) | _habit(own, earlier, settings.long_habit_window)
        row |= {f"long_{side}_{name}": value for name, value in found.items()}
    pairs = {
        "pair": [("source_out", 1, own.target), ("target_in", 0, own.source)],
        "reverse_pair": [("source_in", 0, own.target), ("target_out", 1, own.source)],
    }
    for name, ends in pairs.items():
        known = [_remembered(own, sides[side], *other, settings) for side, *other in ends]
        times = max(known, key=len)
        counted = min(32, settings.long_pair_window // DAY)
        days = {time // DAY for time in times if own.time // DAY - time // DAY < counted}
        row[f"long_{name}_days"] = len(days)
        row[f"long_{name}_seconds_since_last"] = _age(own, times[-1]) if times else NAN
    share, window = settings.long_flow_share, settings.long_flow_window
    for name, value in _flow(stream, share, window // SECOND).items():
        row[f"long_flow_{share * 100:g}_{format_duration(window)}_{name}"] = value
    return row


def _flow(stream, share, seconds):
    def carried(place):
        hop, amount = stream[place], _single(stream[place].amount)
        received = [
            earlier
            for earlier, t in enumerate(stream[:place])
            if t.source != t.target == hop.source != hop.target and _age(hop, t.time) <= seconds
        ]
        most = _single(amount / share)
        return [n for n in received[-LATEST:] if 0 < amount <= _single(stream[n].amount) <= most]

    own, chain = stream[-1], [len(stream) - 1]
    while len(chain) <= 10 and (candidates := carried(chain[-1])):
        chain.append(min(candidates, key=lambda place: (_single(stream[place].amount), -place)))
    hops = [stream[place] for place in chain[1:]]
    return {
        "count": len(carried(chain[0])),
        "ratio": _single(own.amount) / _single(hops[0].amount) if hops else NAN,
        "delay": _age(own, hops[0].time) if hops else NAN,
        "chain_depth": len(hops),
        "chain_duration": _age(own, hops[-1].time) if 0 < len(hops) < 10 else NAN,
    }


def _age(own, time):
    return own.time // SECOND - time // SECOND


def _ratio(above, below):
    return above / below if below else NAN


def _totals(own, earlier, settings):
    step, row = settings.long_history_step, {}
    for window in settings.long_history_windows:
        steps = {}
        for t in earlier:
            if own.time // step - t.time // step <= window // step:
                count, total = steps.get(t.time // step, (0, 0.0))
                steps[t.time // step] = count + 1, total + t.amount
        count, total = 0, 0.0
        for step_count, step_total in reversed(steps.values()):
            count, total = count + step_count, total + step_total
        name = format_duration(window)
        row[f"count_{name}"], row[f"sum_{name}"] = count, total
        row[f"amount_vs_mean_{name}"] = _ratio(own.amount * count, total)
    return row


def _single(amount):
    largest = float(np.finfo(np.float32).max)
    return float(np.float32(min(max(amount, -largest), largest)))


def _habit(own, earlier, window):
    latest = [t for t in earlier if _age(own, t.time) <= window // SECOND][-LATEST:]
    amount, amounts = _single(own.amount), [_single(t.amount) for t in latest]
    low, high = sorted([amount / 2, amount * 2])
    ages = [_age(own, t.time) for t in latest]
    gaps = [(age, abs(age - round(age / 86_400) * 86_400)) for age in ages]
    on_earlier_days = [gap for age, gap in gaps if age > 43_200]
    return {
        "smallest": min(amounts, default=NAN),
        "seconds_since_last": ages[-1] if ages else NAN,
        "amount_vs_last": _ratio(amount, amounts and amounts[-1]),
        "share_larger": _ratio(sum(other > amount for other in amounts), len(latest)),
        "share_similar": _ratio(sum(low <= other <= high for other in amounts), len(latest)),
        "share_same_hours": _ratio(sum(gap <= 7200 for _, gap in gaps), len(latest)),
        "repeats": sum(gap <= 60 for gap in on_earlier_days),
        "clock_gap": min(on_earlier_days, default=NAN),
    }


def _remembered(own, earlier, end, other, settings):
    """The times of a side's transfers with `other`, since 63 others last came between."""
    times, between = [], set()
    for t in reversed(earlier):
        if len(between) == LATEST or _age(own, t.time) > settings.long_pair_window // SECOND:
            break
        if t[end] == other:
            times.insert(0, t.time)
            between.clear()
        else:
            between.add(t[end])
    return times
