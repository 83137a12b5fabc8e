"""The names that people and well-known data sets give to a transfer's fields."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

_EVENT = "(tx|txn|trx|tran|trans|transaction|transfer|payment)"
_ACCOUNT = "(account|acct|acc|address|addr|wallet|iban|node|customer|user|party|id|number|no)"
_PAYER = "(source|src|from|sender|sending|payer|payor|orig|origin|originator|debtor|remitter)"
_PAYEE = (
    "(target|tgt|dst|dest|destination|to|receiver|receiving|recipient|payee|creditor"
    "|bene|benef|beneficiary)"
)
_BANK = "(bank|bic|swift|sortcode|routing|blz|institution|agent)(id|code|no|number|name)?"
_ZONE = "(utc|gmt|[cew]es?t|[cemp][ds]t|msk|sgt|hkt|jst|kst|ae[ds]t|bst|ist)"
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
        f"{_OCCASION}?(timestamp|datetime|date|time|ts){_ZONE}\\d*",
    ],
    "amount": [
        f"({_EVENT}|token|base)?(amount|amt|value|quantity|qty)",
        ".*amount.*|amt.*|.*amt|value(usd|eur|gbp|eth|btc|wei)|sum|total|weight",
        "gross(value)?|betrag|montant|importe|importo|bedrag",
        "net(value)?",
    ],
    "label": [
        "(is)?(label|fraud|fraudulent|(money)?laundering|sar|suspicious|illicit)(flag|label)?"
    ],
    # The rest are no fields, but bear on what the fields mean.
    "debit": [
        "(debits?|withdrawals?|(paid|money)out|outflow|dr|soll)(amount|amt)?|amountdebit(ed)?"
    ],
    "credit": [
        "(credits?|deposits?|(paid|money)in|inflow|cr|haben)(amount|amt)?|amountcredit(ed)?"
    ],
    "direction": [
        f"({_EVENT}|entry)?(type|direction)|(dc|cd|drcr|crdr|debitcredit|creditdebit|cdtdbt|inout)"
        "(ind|indicator|flag|mark)?|sollhaben|afbij"
    ],
    "holder": ["(own|my|our|bank)?(account|acct|acc|iban|konto)(name|id|no|nr|number)?"],
    "zone": [f"{_EVENT}?(timezone|tz)(name|id|offset)?|(utc|gmt)offset|zeitzone", "zone|offset"],
    "currency": [
        f"({_EVENT}|amount|paid|sent|{_PAYER})?(currency|ccy|curr?)(code|id|name)?|währung|devise",
        "(token|asset|coin)(symbol|name|address|id)?|contractaddress|symbol",
    ],
    "status": [
        f"({_EVENT}|order)?(status|state|result|outcome)(code)?|(tx)?receiptstatus"
        "|(is)?(error|failed|reverted|cancell?ed|declined|success(ful)?)|errcode"
    ],
    "source bank": [f"{_PAYER}{_BANK}|{_BANK}{_PAYER}"],
    "target bank": [f"{_PAYEE}{_BANK}|{_BANK}{_PAYEE}"],
    "outlet": ["(terminal|merchant|shop|store|seller|vendor|atm|pos|device|product|item).*"],
}
# Beside "amount", each of these words names a sum other than the one that moved, or no sum at all.
_NOT_THE_AMOUNT = re.compile(
    r"(?!.*\b(incl?|including|excl?|excluding|with|before|after)\b)"
    r".*\b(fees?|tax|vat|commission|charges|gas|tip|discount|cashback|refund(ed)?|balance|limit"
    r"|avg|average|mean|currency|ccy|type|unit)(amount|amt)?\b"
)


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


def words_of(name: str) -> str:
    """A name as words in lower case: `feeAmount_EUR` is `fee amount eur`."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).casefold().strip()


def candidates(role: str, names: Iterable[str]) -> list[str]:
    """The columns that may hold a field, or play another of the roles above."""
    return next(filter(None, ranked_candidates(role, names)), [])


def ranked_candidates(role: str, names: Iterable[str]) -> Iterator[list[str]]:
    """Those that fit each pattern, from the surest to the weakest."""
    keys = {name: key_of(name) for name in names}
    for rank, pattern in enumerate(_PATTERNS[role]):
        found = [name for name, key in keys.items() if re.fullmatch(f"{role}|{pattern}", key)]
        if role == "amount" and rank:
            found = [name for name in found if not _NOT_THE_AMOUNT.match(words_of(name))]
        yield found


def layout_of(names: Iterable[str]) -> Layout | None:
    keys = set(map(key_of, names))
    for layout in LAYOUTS:
        parts = {part for joined in layout.columns.values() for part in joined.split("+")}
        if parts | layout.marks <= keys:
            return layout
    return None
