"""Keeps Arrow and LightGBM from importing libraries that no command uses.

They import these wherever they are installed, which takes longer than most commands do.
"""

import sys

_UNUSED = ("pandas", "sklearn")


class _Blocker:
    def find_spec(self, name: str, *_: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"the eddyline command does not load {name}", name=name)


_BLOCKER = _Blocker()


def block() -> None:
    sys.meta_path.insert(0, _BLOCKER)


def unblock() -> None:
    if _BLOCKER in sys.meta_path:
        sys.meta_path.remove(_BLOCKER)
