"""In Python, the library's logged warnings become `warnings.warn`, and flags become keywords."""

import inspect
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from eddyline.errors import EddylineWarning, InputError, SettingsError

_VALUES = (
    r"dmy|mdy|ymd|none|excel|keep|absolute|reverse|statement|edges|adjacency|matrix|live|[shd]"
    r"|cycle_3\+"
)
_FLAG = re.compile(
    r"(?<![\w'-])--([a-z]+-column|time-unit|time-zone|date-order|decimal|separator|encoding|sheet"
    r"|null-words|set-aside|sign|rates|drop-failed|bank-columns|graph-format|exclude|include"
    r"|preset|window|budget|max-memory|rule"
    r"|normalize-accounts|separate-sides)\b"
    rf"(?: ((?:{_VALUES})(?!\w)|[.,](?= or|$)|'[^']*'|CODE=RATE))?"
)
_is_on = ContextVar("python_notices", default=False)


def as_keywords(message: str) -> str:
    """`--date-order dmy` is `date_order='dmy'`."""

    def keyword(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        if name in ("normalize_accounts", "separate_sides"):
            return f"{name}=True"
        name = "rules" if name == "rule" else name
        if value == "CODE=RATE":
            return "rates={CODE: RATE}"
        return f"{name}={value.strip(chr(39))!r}" if value else f"{name}="

    return _FLAG.sub(keyword, message)


def warn(message: str) -> None:
    """At the line of the user's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and re.match(
        r"eddyline\b|logging$|contextlib$", frame.f_globals.get("__name__", "")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(as_keywords(message), EddylineWarning, stacklevel=level)


@contextmanager
def python_notices(*, in_errors: bool = True) -> Iterator[None]:
    """For the calls that users make. It serves as a decorator too."""
    if _is_on.get():
        yield
        return
    logger, handler, token = logging.getLogger("eddyline"), _Warner(), _is_on.set(True)
    logger.addHandler(handler)
    try:
        yield
    except (InputError, SettingsError) as error:
        if in_errors:
            error.args = (as_keywords(str(error)),)
        raise
    finally:
        logger.removeHandler(handler)
        _is_on.reset(token)


class _Warner(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            warn(record.getMessage().removeprefix("warning: "))
