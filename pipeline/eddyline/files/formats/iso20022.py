"""Banks' XML: statements (camt.053, and its siblings 052 and 054) and payments (pacs.008)."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from eddyline.files.formats.table import Chunk, Table, columns_of, text_cells
from eddyline.files.formats.xml_stream import elements
from eddyline.files.source import Source

_RECORDS_AT_ONCE = 16_384
_NOTHING = Element("")


class _Party(NamedTuple):
    account: str | None
    name: str | None
    bank: str | None


class _Payment(NamedTuple):
    id: str | None
    source: str | None
    source_name: str | None
    source_bank: str | None
    target: str | None
    target_name: str | None
    target_bank: str | None
    timestamp: str | None
    amount: str | None
    currency: str | None
    status: str | None
    reference: str | None
    remittance: str | None


class Iso20022Table(Table):
    place = "payment"
    layout = "ISO 20022 XML"
    needs = "a payment in camt.053 or pacs.008 XML (ISO 20022) needs both parties and a date"

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.origin = self._source = source
        self._encoding = encoding
        self.names = list(_Payment._fields)

    def chunks(self) -> Iterator[Chunk]:
        payments, before = self._payments(), 0
        while True:
            taken = list(islice(payments, _RECORDS_AT_ONCE))
            columns = columns_of([payment for payment, _ in taken], len(self.names))
            numbers = np.arange(len(taken)) + before + 1
            yield Chunk(text_cells(columns, self.names), numbers, taken[-1][1] if taken else 1.0)
            if len(taken) < _RECORDS_AT_ONCE:
                return
            before += len(taken)

    def _payments(self) -> Iterator[tuple[_Payment, float]]:
        header, holder = _NOTHING, _Party(None, None, None)
        wanted = ("GrpHdr", "Acct", "Ntry", "CdtTrfTxInf")
        for element, done in elements(self._source, self._encoding, whole=wanted):
            if element.tag == "GrpHdr":
                header = element
            elif element.tag == "Acct":
                name = _text(element, "Ownr/Nm", "Nm")
                holder = _Party(_account(element), name, _bank(element.find("Svcr")))
            elif element.tag == "Ntry":
                yield from ((payment, done) for payment in _of_entry(element, holder))
            else:
                yield _of_credit_transfer(element, header), done


def _of_entry(entry: Element, holder: _Party) -> Iterator[_Payment]:
    """An entry that books a batch has the details of several payments."""
    batch = entry.findall("NtryDtls/TxDtls") or [_NOTHING]
    is_reversal = _text(entry, "RvslInd") in ("true", "1")
    for details in batch:
        way = _text(details, "CdtDbtInd") or _text(entry, "CdtDbtInd")
        debtor, creditor = (
            _party(_first(details, "RltdPties"), _first(details, "RltdAgts"), role)
            for role in ("Dbtr", "Cdtr")
        )
        other, same = (debtor, creditor) if way == "CRDT" else (creditor, debtor)
        # A returned payment keeps the roles that the parties had in the original.
        if same.account not in (None, holder.account) and (
            is_reversal or other.account == holder.account
        ):
            other = same
        if way in ("CRDT", "DBIT"):
            debtor, creditor = (other, holder) if way == "CRDT" else (holder, other)
        uetr = _text(details, "Refs/UETR") if other is not same else None
        time = (
            _text(entry, "BookgDt/DtTm")
            or _text(details, "RltdDts/TxDtTm")
            or _day(_text(entry, "BookgDt/Dt", "ValDt/Dt", "ValDt/DtTm"))
        )
        amount = (
            _first(entry, "Amt") if len(batch) == 1 else _first(details, "Amt", "AmtDtls/TxAmt/Amt")
        )
        yield _Payment(
            uetr,
            *debtor,
            *creditor,
            time,
            amount.text,
            amount.get("Ccy"),
            _text(entry, "Sts/Cd", "Sts"),
            _text(details, "Refs/EndToEndId") or _text(entry, "AcctSvcrRef", "NtryRef"),
            _text(details, "RmtInf/Ustrd"),
        )


def _of_credit_transfer(transfer: Element, header: Element) -> _Payment:
    time = (
        _text(transfer, "AccptncDtTm", "SttlmTmIndctn/DbtDtTm", "SttlmTmIndctn/CdtDtTm")
        or _text(header, "CreDtTm")
        or _day(_text(transfer, "IntrBkSttlmDt") or _text(header, "IntrBkSttlmDt"))
    )
    amount = _first(transfer, "IntrBkSttlmAmt", "InstdAmt")
    return _Payment(
        _text(transfer, "PmtId/UETR"),
        *_party(transfer, transfer, "Dbtr"),
        *_party(transfer, transfer, "Cdtr"),
        time,
        amount.text,
        amount.get("Ccy"),
        None,
        _text(transfer, "PmtId/EndToEndId", "PmtId/TxId"),
        _text(transfer, "RmtInf/Ustrd"),
    )


def _party(parties: Element, agents: Element, role: str) -> _Party:
    """A party without an account, as a shop paid by card, goes by its name."""
    name = _text(parties, f"{role}/Nm", f"{role}/Pty/Nm")
    account = _account(_first(parties, f"{role}Acct"))
    return _Party(account or name, name, _bank(agents.find(f"{role}Agt")))


def _account(account: Element) -> str | None:
    return _text(account, "Id/IBAN", "Id/Othr/Id", "Prxy/Id")


def _bank(agent: Element | None) -> str | None:
    paths = ("FinInstnId/BICFI", "FinInstnId/BIC", "FinInstnId/ClrSysMmbId/MmbId")
    return None if agent is None else _text(agent, *paths)


def _day(text: str | None) -> str | None:
    """XML lets a date carry a zone, which a day cannot use."""
    return text and re.sub(r"^(\d{4}-\d\d-\d\d)(Z|[-+]\d\d:\d\d)$", r"\1", text)


def _first(element: Element, *paths: str) -> Element:
    return next((found for found in map(element.find, paths) if found is not None), _NOTHING)


def _text(element: Element, *paths: str) -> str | None:
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), None)
