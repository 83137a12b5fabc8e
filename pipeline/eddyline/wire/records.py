"""What a Kafka record has beside its value, for a mapping that names it."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from confluent_kafka import Message

from eddyline.errors import SettingsError

PREFIX = "kafka:"
_KEY, _TIMESTAMP, _HEADER = "kafka:key", "kafka:timestamp", "kafka:header:"
_EPOCH = datetime.fromtimestamp(0, UTC)

Records = dict[str, list[bytes | None]]


def record_parts(names: Iterable[str]) -> set[str]:
    """Those of the names that are a record's. A field inside the key needs the whole key."""
    own = (name for name in names if name.startswith(PREFIX) and "+" not in name)
    parts = {_KEY if name.startswith(f"{_KEY}.") else name for name in own}
    for name in parts - {_KEY, _TIMESTAMP}:
        if not name.startswith(_HEADER):
            raise SettingsError(
                f"{name} is not {_KEY}, {_KEY}.FIELD, {_HEADER}NAME or {_TIMESTAMP}"
            )
    return parts


def records_of(messages: Sequence[Message], parts: Iterable[str]) -> Records:
    return {part: [_part(message, part) for message in messages] for part in parts}


def _part(message: Message, part: str) -> bytes | None:
    if part == _TIMESTAMP:
        # As text, which --time-unit does not bear on.
        stamp = message.timestamp()[1]
        is_known = 0 <= stamp < 2**47
        return (_EPOCH + timedelta(milliseconds=stamp)).isoformat().encode() if is_known else None
    if part == _KEY:
        return message.key()
    value = dict(message.headers() or ()).get(part.removeprefix(_HEADER))
    return value if isinstance(value, bytes) else None
