"""Verdicts in a file of JSON lines, for a page that has no stream behind it."""

import os
from collections.abc import Sequence
from pathlib import Path

from eddyline.errors import InputError
from eddyline.web.cases.case_list import CaseList
from eddyline.wire import verdicts
from eddyline.wire.verdicts import Verdict


class VerdictFile:
    """Lists the verdicts that it holds. It is made if it is missing."""

    def __init__(self, path: Path, cases: CaseList) -> None:
        self._path, self._cases = path, cases
        path.touch()
        stored, text = [], path.read_bytes()
        for number, line in enumerate(text.splitlines(), 1):
            try:
                stored += [verdicts.decode(line)] if line.strip() else []
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from error
        self._missing_line_end = b"\n" if text and not text.endswith(b"\n") else b""
        cases.add_verdicts(stored)

    def append(self, given: Sequence[Verdict]) -> None:
        with self._path.open("ab") as file:
            file.write(self._missing_line_end + b"".join(verdicts.encode(v) + b"\n" for v in given))
            file.flush()
            os.fsync(file.fileno())
        self._missing_line_end = b""
        self._cases.add_verdicts(given)
