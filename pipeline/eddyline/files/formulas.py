"""Keeps text in a CSV file from running as a formula in a spreadsheet, reversibly.

The guard is a leading apostrophe. It also goes on padded text, which reading would otherwise
trim, and on text that looks guarded already.
"""

import pyarrow as pa
import pyarrow.compute as pc

PADDING = " \t\r\n\0\u00a0\u200b\u202f\u3000\ufeff"

_RISKY = rf"^'*[=+\-@{PADDING}]|[{PADDING}]$"
_GUARDED = rf"(?s)^'+[=+\-@{PADDING}]|^'.*[{PADDING}]$"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?([eE][+-]?\d+)?$"


def guard(text: pa.StringArray) -> pa.StringArray:
    risky = pc.match_substring_regex(text, _RISKY)
    if not risky.true_count:
        return text
    risky = pc.and_not(risky, pc.match_substring_regex(text, _NEGATIVE_NUMBER))
    return pc.if_else(risky, pc.binary_replace_slice(text, 0, 0, "'"), text)


def trim(cells: pa.StringArray) -> pa.StringArray:
    return pc.utf8_trim(cells, PADDING)


def trim_or_unguard(cells: pa.StringArray) -> pa.StringArray:
    if not pc.starts_with(cells, "'").true_count:
        return trim(cells)
    guarded = pc.match_substring_regex(cells, _GUARDED)
    return pc.if_else(guarded, pc.utf8_slice_codeunits(cells, 1), trim(cells))
