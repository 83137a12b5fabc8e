"""The name under which errors, notes and warnings about an input appear."""

import logging
import re

from eddyline.errors import InputError

log = logging.getLogger(__name__)


class Origin:
    """Inputs that are read together share `warned`, and the parts of a folder share its notes."""

    def __init__(
        self, name: str, *, warned: set[str] | None = None, folder: "Origin | None" = None
    ) -> None:
        self.name = name
        self._folder = folder
        self._said: set[str] = set()
        self._warned = set() if warned is None else warned

    def row_id_prefix(self) -> str:
        """Goes before the number of a row that has no id."""
        return ""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def say(self, message: str) -> None:
        """Once, however often the input is read."""
        if self._folder:
            self._folder.say(message)
        elif _is_new(message, self._said):
            log.info("%s: %s", self.name, message)

    def warn(self, message: str) -> None:
        """Once for each cause, whichever input shows it first."""
        if _is_new(message, self._warned):
            log.warning("warning: %s: %s", self.name, message)


def _is_new(message: str, told: set[str]) -> bool:
    cause = re.sub(r"'[^']*'|\d+", "", message)
    is_new = cause not in told
    told.add(cause)
    return is_new
