from collections.abc import Sequence

import pyarrow as pa

MAX_NAME: int
MAX_EXTRAS: int

def decode_json(
    messages: Sequence[bytes | None], mapping: str, unit: str | None, most_arrow: int
) -> tuple[pa.RecordBatch, list[tuple[int, int | None, str]], list[int]]: ...
def ipc_size(stream: bytes) -> tuple[int, int]: ...
