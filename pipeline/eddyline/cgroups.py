"""The limits that Linux's control groups, and so containers, set on this process."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_ROOT = Path("/sys/fs/cgroup")


def values(controller: str, *files: str) -> Iterator[list[str]]:
    """The words in `files`, for the process's group and each above it, as all of them apply."""
    for folder in _folders(controller):
        try:
            yield [word for name in files for word in (folder / name).read_text().split()]
        except OSError:
            continue


def _folders(controller: str) -> Iterator[Path]:
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        # Version 2 has one hierarchy, without a name. Version 1 has one for each controller.
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(group.lstrip("/"))
            yield from (_ROOT / controllers / folder for folder in (own, *own.parents))
