"""What `eddyline forget` sends to the erasures topic."""

import json
from collections.abc import Sequence

from eddyline.errors import InputError

FORMAT_VERSION = 1
ROLE = "erasures"
# The accounts go into a header of the ledger, which has a tenth of a message.
MOST_BYTES = 8192


def encode(accounts: Sequence[str]) -> bytes:
    return json.dumps({"format_version": FORMAT_VERSION, "accounts": list(accounts)}).encode()


def decode(message: bytes | None) -> list[str]:
    if len(message or b"") > MOST_BYTES:
        raise InputError(f"a request may take at most {MOST_BYTES:,} bytes")
    try:
        request = json.loads(message or b"")
        version, accounts = request["format_version"], request["accounts"]
        if version == FORMAT_VERSION and isinstance(accounts, list):
            # This raises for what is not text, or is half of a surrogate pair.
            return [account.encode().decode() for account in accounts]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"it is no request of format version {FORMAT_VERSION} to forget accounts")
