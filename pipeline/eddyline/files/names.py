"""The names that people and well-known data sets give to a transfer's fields."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

_EVENT = "(tx|txn|trx|tran|trans|transaction|transfer|payment)"
_ACCOUNT = "(account|acct|acc|address|addr|wallet|iban|node|customer|user|party|id|number|no)"
_PAYER = "(source|src|from|sender|sending|payer|payor|orig|origin|originator|debtor|remitter)"
_PAYEE = (
    "(target|tgt|dst|dest|destination|to|receiver|receiving|recipient|payee|creditor"
    "|bene|benef|beneficiary)"
)
_OCCASION = f"({_EVENT}|block|event|unix|booking|posting|execution|created|creation)"

# For each field, patterns from the surest to the weakest. The first that matches anything decides.
_PATTERNS = {
    "id": [f"{_EVENT}(id|hash|ref|reference|number|no)|hash|uuid|itemid|eventid|reference"],
    "source": [
        f"({_ACCOUNT}|name)?{_PAYER}{_ACCOUNT}*|debit{_ACCOUNT}+",
        f"{_PAYER}name|u|node1",
    ],
    "target": [
        f"({_ACCOUNT}|name)?{_PAYEE}{_ACCOUNT}*|credit{_ACCOUNT}+",
        f"{_PAYEE}name|v|node2",
    ],
    "timestamp": [
        f"{_OCCASION}?(timestamp|datetime|date|time|ts|epoch)(utc|gmt|s|ms|us|ns)?"
        f"|(date|time)of{_EVENT}|(created|executed|booked|posted|occurred|sent)(at|on)?",
        "valuedate|settlementdate|when|t",
    ],
    "amount": [
        f"({_EVENT}|token|base)?(amount|amt|value|quantity|qty)",
        ".*amount.*|amt.*|.*amt|value(usd|eur|gbp|eth|btc|wei)|sum|total|weight",
    ],
    "label": [
        "(is)?(label|fraud|fraudulent|(money)?laundering|sar|suspicious|illicit)(flag|label)?"
    ],
}


@dataclass(frozen=True)
class Layout:
    name: str
    columns: dict[str, str]
    """Keys of the columns of each field that the patterns cannot settle, joined by `+`."""
    marks: set[str] = field(default_factory=set)
    """Keys of further columns that tell this layout from others."""
    time_unit: str | None = None


LAYOUTS = (
    Layout(
        "IBM AMLworld",
        {"source": "frombank+account", "target": "tobank+account1", "amount": "amountpaid"},
    ),
    Layout("AMLSim", {}, {"origacct", "beneacct", "baseamt"}),
    Layout("AMLSim", {}, {"senderaccountid", "receiveraccountid", "txamount", "alertid"}, "d"),
    Layout("AMLSim", {}, {"sourcenodeid", "targetnodeid", "value", "time"}, "d"),
    Layout("AMLSim", {"timestamp": "step"}, {"nameorig", "namedest", "issar"}, "d"),
    Layout("PaySim", {"timestamp": "step"}, {"nameorig", "namedest"}, "h"),
    Layout("SAML-D", {}, {"senderaccount", "receiveraccount", "launderingtype"}),
    Layout("ethereum-etl", {"timestamp": "blocktimestamp"}, {"fromaddress", "toaddress"}),
    Layout("Etherscan", {"timestamp": "unixtimestamp", "amount": "valuein+valueout"}),
    Layout("Etherscan", {"timestamp": "unixtimestamp"}, {"from", "to"}),
)


def key_of(name: str) -> str:
    """A name without its case, spaces, punctuation and unit: `Amount (EUR)` is `amount`."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(?<=.)(\(.*\)|\[.*\])|[\W_]", "", name)


def candidates(role: str, names: Iterable[str]) -> list[str]:
    """The columns that may hold a field."""
    keys = {name: key_of(name) for name in names}
    for pattern in _PATTERNS[role]:
        found = [name for name, key in keys.items() if re.fullmatch(f"{role}|{pattern}", key)]
        if found:
            return found
    return []


def layout_of(names: Iterable[str]) -> Layout | None:
    keys = set(map(key_of, names))
    for layout in LAYOUTS:
        parts = {part for joined in layout.columns.values() for part in joined.split("+")}
        if parts | layout.marks <= keys:
            return layout
    return None
