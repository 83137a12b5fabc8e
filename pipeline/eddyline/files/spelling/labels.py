"""Labels written as words."""

import re

import pyarrow as pa

from eddyline.files.spelling.rewrite import rewrite_unless

_POSITIVE = r"(is)?(fraud|fraudulent|(money)?laundering|suspicious|illicit|illegal|sar|flagged)"
_MEANINGS = {
    "1": rf"1([.,]0*)?(e\+?0+)?|true|t|yes|y|positive|wahr|vrai|{_POSITIVE}",
    "0": r"0([.,]0*)?(e\+?0+)?|false|f|no|n|negative|falsch|faux|ok|normal|clean|genuine|benign"
    rf"|legit|legitimate|licit|legal|(no|not|non){_POSITIVE}",
    "": r"|-|\?|n/?a|nan|null|\\n|none|unknown|unlabell?ed",
}

COMPLAINT = "is not 0, 1 or a word such as yes or no (--label-column none passes it on)"


def respell_labels(cells: pa.Array) -> pa.Array:
    """Empty text stands for a label that is not known, which is no fault."""
    return rewrite_unless(cells, "[01]", _meaning) if cells.type == pa.string() else cells


def _meaning(text: str) -> str | None:
    word = re.sub(r"[\s_]|(?<=\w)-|\.$", "", text.casefold())
    return next((label for label, words in _MEANINGS.items() if re.fullmatch(words, word)), None)
