from collections.abc import Mapping, Sequence
from typing import TypedDict, final, type_check_only

import numpy as np
import numpy.typing as npt
import pyarrow as pa

MAX_NAME: int
MAX_EXTRAS: int

@type_check_only
class Batch(TypedDict):
    transfers: pa.RecordBatch
    problems: list[tuple[int, int | None, str]]
    arrow: list[int]
    tombstones: list[int]
    passed_over: list[tuple[int, str]]
    unknown_schemas: list[tuple[int, int]]
    has_change_events: bool

@final
class Schemas:
    def add(self, id: int, kind: str, text: str, references: Sequence[tuple[str, str]]) -> None: ...
    def as_json(self, message: bytes) -> bytes: ...

@final
class AvroSchema:
    def __new__(cls, text: str) -> AvroSchema: ...
    def json_lines(self, block: bytes, count: int, size: int) -> tuple[bytes, int, int]: ...
    def encode(self, json: bytes) -> bytes: ...

@final
class Filter:
    def __new__(cls, source: str) -> Filter: ...
    @property
    def fields(self) -> list[str]: ...
    def excluded(self, texts: pa.RecordBatch) -> tuple[npt.NDArray[np.bool_], dict[int, str]]: ...

def decode_messages(
    messages: Sequence[bytes | None],
    mapping: str,
    unit: str | None,
    most_arrow: int,
    schemas: Schemas,
    records: Mapping[str, Sequence[bytes | None]],
) -> Batch: ...
def open_envelopes(json: bytes) -> tuple[list[str], str]: ...
def array_items(json: bytes, source_key: str) -> list[bytes] | None: ...
def encode_scores(scores: pa.RecordBatch) -> bytes: ...
def ipc_size(stream: bytes) -> tuple[int, int]: ...
