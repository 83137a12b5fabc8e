"""Feature columns in an investigator's words."""

import re

_SIDES = {
    "source_out": "the sender's payments",
    "source_in": "the sender's receipts",
    "target_out": "the receiver's payments",
    "target_in": "the receiver's receipts",
}
_STATISTICS = {
    "sum": "Total",
    "mean": "Average",
    "min": "Smallest",
    "max": "Largest",
    "median": "Median",
    "var": "Spread of the",
    "skew": "Lopsidedness of the",
    "kurtosis": "Extremes in the",
}
_SIDE = f"(?P<side>{'|'.join(_SIDES)})"
_STATISTIC = f"(?P<statistic>{'|'.join(_STATISTICS)})"
_FLOW = r"flow_(?P<share>[\d.]+)_(?P<window>\w+?)"
_PASSED_ON = "({share}% or more passed on within {window})"

_LABELS = {
    "amount": "Amount",
    r"cycle_(?P<size>\d+)": "Rings of {size} accounts that this transfer closes",
    r"temporal_cycle_(?P<size>\d+)": "Rings of {size} accounts that money went round in order",
    r"scatter_gather_(?P<size>\d+)": "Money split over {size} accounts and gathered again",
    "source_out_fan": "Accounts that the sender paid",
    "source_in_fan": "Accounts that paid the sender",
    "target_out_fan": "Accounts that the receiver paid",
    "target_in_fan": "Accounts that paid the receiver",
    f"{_SIDE}_degree": "Number of {side}",
    f"{_SIDE}_ratio": "Transfers per counterparty among {side}",
    rf"{_SIDE}_count_(?P<window>\w+)": "Number of {side} in the last {window}",
    rf"{_SIDE}_sum_(?P<window>\d+[a-z]+)": "Total of {side} in the last {window}",
    rf"{_SIDE}_amount_vs_mean_(?P<window>\w+)": "Amount against the {window} average of {side}",
    f"{_SIDE}_amount_vs_last": "Amount against the last of {side}",
    f"{_SIDE}_seconds_since_last": "Seconds since the last of {side}",
    f"{_SIDE}_smallest": "Smallest of {side} lately",
    f"{_SIDE}_share_larger": "Share of {side} that were larger than this one",
    f"{_SIDE}_share_similar": "Share of {side} that were of about this size",
    f"{_SIDE}_share_same_hours": "Share of {side} at about this time of day",
    f"{_SIDE}_repeats": "Number of {side} at this very minute on earlier days",
    f"{_SIDE}_clock_gap": "Seconds from this time of day to the nearest of {side} on earlier days",
    f"{_SIDE}_(?P<field>.+)_{_STATISTIC}": "{statistic} {field} of {side}",
    "pair_count": "Earlier transfers from this sender to this receiver",
    "pair_seconds_since_last": "Seconds since the sender last paid this receiver",
    "reverse_pair_count": "Earlier transfers from this receiver to this sender",
    "reverse_pair_seconds_since_last": "Seconds since the receiver last paid this sender",
    f"{_FLOW}_count": f"Receipts that this transfer could be passing on {_PASSED_ON}",
    f"{_FLOW}_ratio": f"Share of a receipt that is passed on {_PASSED_ON}",
    f"{_FLOW}_delay": f"Seconds that the money stayed with the sender {_PASSED_ON}",
    f"{_FLOW}_chain_depth": f"Accounts that the money has passed through {_PASSED_ON}",
    f"{_FLOW}_chain_duration": f"Seconds that the money has been on its way {_PASSED_ON}",
    "source_gather_scatter": "Accounts that the sender both gathers from and scatters to",
    "target_gather_scatter": "Accounts that the receiver both gathers from and scatters to",
    r"fan_in_(?P<size>\d+)": "The receiver was paid by {size} accounts",
    r"fan_out_(?P<size>\d+)": "The sender paid {size} accounts",
    r"degree_in_(?P<size>\d+)": "The receiver was paid {size} times",
    r"degree_out_(?P<size>\d+)": "The sender paid {size} times",
    "biclique_count": "Pairs of senders that paid the same pair of receivers",
    "biclique_size": "Largest group that two accounts both paid, or were paid by",
    "clique_triangles": "Accounts that dealt with both sender and receiver",
    "clique_size": "Largest group in which all dealt with each other",
}


def label_of(column: str) -> str:
    """A column that is no feature, such as a user's own, keeps its name."""
    for pattern, label in _LABELS.items():
        if match := re.fullmatch(pattern, column):
            parts = match.groupdict()
            side, statistic = (
                _SIDES.get(parts.get("side", "")),
                _STATISTICS.get(parts.get("statistic", "")),
            )
            return label.format_map(parts | {"side": side, "statistic": statistic})
    return column
