"""Where a server listens, and who may use it."""

import ipaddress
from dataclasses import dataclass, field

from eddyline.errors import SettingsError


@dataclass(frozen=True)
class Address:
    host: str = "127.0.0.1"
    port: int = 0
    """0 takes any free port."""
    token: str | None = field(default=None, repr=False)
    user_header: str | None = None
    """Where a trusted proxy puts the name of the user."""

    def __post_init__(self) -> None:
        if not self.token and not is_loopback(self.host):
            raise SettingsError(f"other machines could reach {self.host!r}, so it needs a token")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
