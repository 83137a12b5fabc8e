"""Keeps text in a CSV file from running as a formula in a spreadsheet, reversibly.

The guard is a leading apostrophe. It also goes on text with outer spaces, which reading would
otherwise trim, and on text that looks guarded already.
"""

import pyarrow as pa
import pyarrow.compute as pc

_RISKY = r"^'*[=+\-@\s]|\s$"
_GUARDED = r"(?s)^'+[=+\-@\s]|^'.*\s$"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?([eE][+-]?\d+)?$"


def guard(text: pa.StringArray) -> pa.StringArray:
    risky = pc.match_substring_regex(text, _RISKY)
    if not risky.true_count:
        return text
    risky = pc.and_not(risky, pc.match_substring_regex(text, _NEGATIVE_NUMBER))
    return pc.if_else(risky, pc.binary_replace_slice(text, 0, 0, "'"), text)


def trim_or_unguard(cells: pa.StringArray) -> pa.StringArray:
    trimmed = pc.utf8_trim_whitespace(cells)
    if not pc.starts_with(cells, "'").true_count:
        return trimmed
    guarded = pc.match_substring_regex(cells, _GUARDED)
    return pc.if_else(guarded, pc.utf8_slice_codeunits(cells, 1), trimmed)
