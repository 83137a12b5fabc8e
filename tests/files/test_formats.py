"""Banks' XML, formats that are refused by name, and the limits of the readers."""

import gzip
import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline import InputError, load_graph
from eddyline.files import limits

SHOWN = ["source", "target", "amount", "currency"]


def document(message, body):
    return (
        '<?xml version="1.0"?>\n'
        f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{message}">{body}</Document>'
    )


def account(role, number):
    return f"<{role}Acct><Id><IBAN>{number}</IBAN></Id></{role}Acct>"


def details(parties, amount=""):
    amount = amount and f'<AmtDtls><TxAmt><Amt Ccy="EUR">{amount}</Amt></TxAmt></AmtDtls>'
    return f"<TxDtls>{amount}<RltdPties>{parties}</RltdPties></TxDtls>"


def entry(way, amount, hour, inner, more=""):
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{way}</CdtDbtInd>{more}<Sts>BOOK</Sts>'
        f"<BookgDt><DtTm>2024-05-13T{hour}:00:00+02:00</DtTm></BookgDt>"
        f"<NtryDtls>{inner}</NtryDtls></Ntry>"
    )


STATEMENT = document(
    "camt.053.001.02",
    "<BkToCstmrStmt><GrpHdr><MsgId>1</MsgId></GrpHdr><Stmt><Acct><Id><IBAN>OWN</IBAN></Id></Acct>"
    '<Bal><Amt Ccy="EUR">9.00</Amt></Bal>'
    + entry("CRDT", "1.234", 10, details(account("Dbtr", "MILL")))
    + entry(
        "DBIT",
        "30",
        11,
        details(account("Cdtr", "YARD"), "10")
        + details("<Cdtr><Pty><Nm>Café &amp; Co</Nm></Pty></Cdtr>", "20"),
    )
    + entry(
        "CRDT",
        "10",
        12,
        details(account("Dbtr", "OWN") + account("Cdtr", "YARD")),
        "<RvslInd>true</RvslInd>",
    )
    + entry("DBIT", "2", 13, "")
    + "</Stmt></BkToCstmrStmt>",
)


@pytest.mark.parametrize(
    "content",
    [
        STATEMENT,
        STATEMENT.encode("utf-16"),
        STATEMENT.replace('"1.0"', '"1.0" encoding="ISO-8859-1"').encode("latin-1"),
        STATEMENT.replace("</", "\0").replace("<", "<c:").replace("\0", "</c:").replace("c:?", "?"),
    ],
)
def test_a_statement(read, set_aside, little_memory, content):
    table = read(content)
    assert [tuple(row.values()) for row in table.select(SHOWN).to_pylist()] == [
        ("MILL", "OWN", 1.234, "EUR"),
        ("OWN", "YARD", 10, "EUR"),
        ("OWN", "Café & Co", 20, "EUR"),
        ("YARD", "OWN", 10, "EUR"),
    ]
    assert table["timestamp"][0].as_py().hour == 8
    assert [(row["line"], row["reason"]) for row in set_aside()] == [("5", "target is missing")]


def test_credit_transfers_in_an_envelope(read):
    payments = "".join(
        f"<CdtTrfTxInf><PmtId><UETR>u{n}</UETR></PmtId>"
        f'<IntrBkSttlmAmt Ccy="CHF">{n}.50</IntrBkSttlmAmt>{time}{account("Dbtr", "A")}'
        "<CdtrAcct><Id><Othr><Id>007</Id></Othr></Id></CdtrAcct></CdtTrfTxInf>"
        for n, time in enumerate(["", "<AccptncDtTm>2024-05-13T08:00:00Z</AccptncDtTm>"])
    )
    header = "<GrpHdr><CreDtTm>2024-05-13T09:00:00</CreDtTm></GrpHdr>"
    body = f"<FIToFICstmrCdtTrf>{header}{payments}</FIToFICstmrCdtTrf>"
    table = read(f'<Envelope id="1"><AppHdr/><Document>{body}</Document></Envelope>')
    assert [tuple(row.values()) for row in table.select(["id", *SHOWN]).to_pylist()] == [
        ("u1", "A", "007", 1.5, "CHF"),
        ("u0", "A", "007", 0.5, "CHF"),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            document("camt.053.001.02", "<BkToCstmrStmt><Ntry><Amt>5</Amt></Ntry></BkToCstmrStmt>"),
            r"XML \(ISO 20022\) needs both parties",
        ),
        (STATEMENT[:-40], "the XML is damaged or cut short"),
        (STATEMENT.replace("\n", '<!DOCTYPE Document [<!ENTITY own "OWN">]>'), "has a DTD"),
        (STATEMENT.replace("MILL", "&own;"), "undefined entity"),
        (document("pain.001.001.03", "<CstmrCdtTrfInitn/>"), r"is XML \(ISO 20022 pain.001\), "),
        ("<rows><row><from>a</from></row></rows>", "is XML, which is not read.*CSV, JSON, Parquet"),
        (":20:1\r\n:25:DE89\r\n:60F:C240513EUR1,00\r\n:61:2405130513D5,00NTRF\r\n", "SWIFT MT940"),
        ('<?xml version="1.0"?><gexf version="1.3"><graph/></gexf>', "is GEXF"),
        ("// rings\nstrict digraph G {\n a -> b;\n}\n", "is Graphviz DOT"),
        ("OFXHEADER:100\nDATA:OFXSGML\n", "is OFX"),
        (b"%PDF-1.7\n", "is PDF"),
        (b"Obj\x01\x04\x14avro.codec", "Avro file cannot be read: it is cut short"),
    ],
)
def test_a_format_is_refused_by_its_name(read, tmp_path, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "-column" not in str(refusal.value)
    with pytest.raises(InputError, match=message):
        load_graph(tmp_path / "input.dat")


def parquet(text):
    table = pa.table({"from": ["a"] * 50, "to": [text, *"b" * 49], "ts": range(50)})
    pq.write_table(table, sink := io.BytesIO())
    return sink.getvalue()


LONG = "x" * 20_000


@pytest.mark.parametrize(
    "content",
    [
        f"from,to,ts\na,{LONG},1\n",
        "é" * 20_000,
        " " * 20_000 + "a",
        f'{{"from": "a", "to": "b", "ts": 1}}\n{{"from": "{LONG}"}}\n',
        f'[{{"from": "{LONG}"}}]',
        f'{{"rows": [{{"from": "{LONG}"}}]}}',
        '{"rows": [' + '{"from": "a"},' * 5000,
        STATEMENT.replace("MILL", LONG),
        STATEMENT.replace("<Stmt>", f"<!--{LONG}--><Stmt>"),
        STATEMENT.replace("MILL", "<a>" * 200),
        f'<graphml><graph><node id="{LONG}"/></graph></graphml>',
        'graph [ node [ label "' + "x\n" * 20_000,
        ",".join(f"c{n}" for n in range(60)) + "\n",
        "{" + ",".join(f'"c{n}": 1' for n in range(60)) + "}",
        parquet(LONG),
        "p edge 2000000000 1\n",
    ],
    ids=lambda content: repr(content[:12]),
)
def test_every_reader_has_a_limit(tmp_path, monkeypatch, little_memory, content):
    monkeypatch.setattr(limits, "ROW_BYTES", 5000)
    monkeypatch.setattr(limits, "WRAPPED_JSON_BYTES", 40_000)
    monkeypatch.setattr(limits, "COLUMNS", 50)
    path = tmp_path / "input"
    path.write_bytes(gzip.compress(content.encode() if isinstance(content, str) else content))
    with pytest.raises(InputError, match=r"than the limit of|nested more than|size of at most"):
        load_graph(path)
