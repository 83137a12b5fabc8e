"""The `feedback` group by brute force."""

import math

from eddyline.durations import SECOND, format_duration

NAN = math.nan
LATEST = 64


def feedback(stream, settings, verdicts):
    own, now = stream[-1], stream[-1].time
    horizon = max(*settings.feedback_windows, settings.feedback_recent_window)
    standing = [(at, it) for at, it in _standing(stream, verdicts) if now - at <= horizon]
    recent = [(at, it) for at, it in standing if now - at <= settings.feedback_recent_window]
    flagged_at = {account: at for at, it in recent for account in it.accounts}
    row = {}
    for role in ("source", "target"):
        account = getattr(own, role)
        ages = [(now - at) / SECOND for at, it in standing if it.account == account]
        row[f"{role}_seconds_since_confirmed"] = min(ages, default=NAN)
        for way, end, other in (("out", "source", "target"), ("in", "target", "source")):
            held = [t for t in stream[:-1] if getattr(t, end) == account]
            latest = [t for t in held if _age(now, t.time) <= horizon // SECOND][-LATEST:]
            bad = [(at, it.transfer) for at, it in standing if it.transfer]
            bad = [(at, transfer) for at, transfer in bad if getattr(transfer, end) == account]
            since = (now - settings.feedback_recent_window) // SECOND
            others = [getattr(t, other) for t in latest if t.time // SECOND >= since]
            flagged = [name for name in others if name in flagged_at and name != account]
            side = _confirmed(now, bad, [t.time // SECOND for t in latest], settings) | {
                "flagged_counterparties": len(set(flagged)),
                "flagged_share": len(flagged) / len(others) if others else NAN,
                "seconds_since_flagged": min(
                    ((now - flagged_at[name]) / SECOND for name in flagged), default=NAN
                ),
            }
            row |= {f"{role}_{way}_{name}": value for name, value in side.items()}
    return row


def _age(now, time):
    return now // SECOND - time // SECOND


def _standing(stream, verdicts):
    """The confirmations that no later verdict has replaced, as they became known."""
    due = []
    for row, verdict in verdicts:
        if row < len(stream):
            at = stream[max(0, row - 1)].time if verdict.known_at is None else verdict.known_at
            due += [(at, verdict)] * (at <= stream[-1].time)
    last = {}
    for at, verdict in sorted(due, key=lambda pair: pair[0]):
        judged = verdict.transfer
        subject = (judged.id, judged.source, judged.target) if judged else verdict.account
        last.pop(subject, None)
        last[subject] = at, verdict
    return [(at, verdict) for at, verdict in last.values() if verdict.is_confirmed]


def _confirmed(now, bad, seconds, settings):
    def between(start, end):
        start, end = start // SECOND, end // SECOND
        held = sum(start <= second <= end for second in seconds)
        if len(seconds) < LATEST:
            return held
        unseen = len(range(start, min(end + 1, seconds[0])))
        return held + unseen * LATEST / (now // SECOND - seconds[0] + 1)

    names = ["seconds_since_confirmed", "seconds_since_first_confirmed", "unconfirmed_since"]
    row = dict.fromkeys([*names, "confirmed_amount"], NAN)
    until = now
    if bad:
        at, last = bad[-1]
        made_at = min(last.timestamp, at)
        until = now - (at - made_at)
        ages = [now - at for at, _ in bad if now - at <= settings.feedback_recent_window]
        values = [(now - at) / SECOND, max(ages, default=NAN) / SECOND]
        row = dict(zip(names, [*values, between(made_at + SECOND, until)], strict=True))
        row["confirmed_amount"] = NAN if last.amount is None else last.amount
    for window in settings.feedback_windows:
        count, name = sum(now - at <= window for at, _ in bad), format_duration(window)
        row[f"confirmed_{name}"] = count
        row[f"confirmed_rate_{name}"] = count / max(between(until - window, until), count, 1)
    return row
