"""JSON that is not one object a line: an array, an object around one, or objects in a row."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from eddyline.files import limits
from eddyline.files.encodings import utf8_pieces
from eddyline.files.formats.json_lines import JsonTable, Records
from eddyline.files.formats.json_records import DECODER, as_json, text_columns, unwrapped
from eddyline.files.formats.table import BadRow

_BETWEEN_RECORDS = re.compile(r"(?:[\s,\[\]]|(?://|#|```)[^\r\n]*+(?:[\r\n]|\Z))*+")
_RECORDS_AT_ONCE = 16_384


class JsonDocument(JsonTable):
    place = "record"

    def _records(self) -> Iterator[Records]:
        values = enumerate(self._values(), 1)
        while True:
            taken = [(n, value, done) for n, (value, done) in islice(values, _RECORDS_AT_ONCE)]
            objects = {n: value for n, value, _ in taken if isinstance(value, dict)}
            others = [
                BadRow(n, "the record is not a JSON object", as_json(value))
                for n, value, _ in taken
                if n not in objects
            ]
            columns = text_columns(list(objects.values()))
            done = taken[-1][2] if taken else 1.0
            yield Records(columns, np.array(list(objects), np.int64), done, others)
            if len(taken) < _RECORDS_AT_ONCE:
                return

    def _values(self) -> Iterator[tuple[Any, float]]:
        """Takes an array apart as it is read, so that it need not fit in memory."""
        pieces = utf8_pieces(self.source, self._encoding)
        text, at, line, done = "", 0, 1, 0.0
        open_brackets, wanted_pieces = 0, 1
        while True:
            between = _BETWEEN_RECORDS.match(text, at)
            assert between is not None
            try:
                value, end = DECODER.raw_decode(text, between.end())
            except RecursionError:
                raise self.source.error("the JSON is nested too deeply") from None
            except json.JSONDecodeError as error:
                self._check_length(
                    text, at, error, is_record=open_brackets + _opened(between[0]) > 0
                )
                more = list(islice(pieces, wanted_pieces))
                if more:
                    line += text.count("\n", 0, at)
                    text = text[at:] + b"".join(piece for piece, _ in more).decode()
                    # Doubling keeps the retries on one huge value few.
                    at, done, wanted_pieces = 0, more[-1][1], min(wanted_pieces * 2, 16)
                    continue
                if between.end() == len(text) and open_brackets + _opened(between[0]) == 0:
                    return
                where = f"line {line + error.lineno - 1}"
                raise self.source.error(f"the JSON breaks off at {where}: {error.msg}") from None
            open_brackets += _opened(between[0])
            at, wanted_pieces = end, 1
            inner = unwrapped(value) if isinstance(value, dict) and not open_brackets else None
            for record in [value] if inner is None else inner:
                yield record, done

    def _check_length(
        self, text: str, start: int, error: json.JSONDecodeError, *, is_record: bool
    ) -> None:
        """Of a value that has not ended yet. One that is no record may be an object around them."""
        if len(text) - (start if is_record else error.pos) > limits.ROW_BYTES:
            problem = limits.too_long("a JSON record")
            raise self.source.error(f"{problem}, or the JSON is damaged: {error.msg}")
        if len(text) - start > limits.WRAPPED_JSON_BYTES:
            problem = limits.too_long("the JSON object", limits.WRAPPED_JSON_BYTES)
            raise self.source.error(f"{problem}; save its records as an array, or one a line")


def _opened(between: str) -> int:
    return between.count("[") - between.count("]")
