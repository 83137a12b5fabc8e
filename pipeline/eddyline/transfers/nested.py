"""Fields inside Arrow's struct columns, by dotted path."""

import pyarrow as pa
import pyarrow.compute as pc


def nested_path(fields: pa.Schema | pa.StructType, path: str) -> list[int] | None:
    """The index at each level. A name may hold dots itself."""
    for index, field in enumerate(fields):
        if field.name == path:
            return [index]
    for index, field in enumerate(fields):
        rest = path.removeprefix(f"{field.name}.")
        is_inside = rest != path and pa.types.is_struct(field.type)
        if is_inside and (inner := nested_path(field.type, rest)):
            return [index, *inner]
    return None


def nested_column(table: pa.Table | pa.RecordBatch, path: list[int]) -> pa.Array:
    column = table.column(path[0])
    return pc.struct_field(column, path[1:]) if path[1:] else column
