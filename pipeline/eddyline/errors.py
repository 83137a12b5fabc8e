"""Errors that a user can put right, which the command line prints as one line, and warnings."""


class EddylineWarning(UserWarning):
    """Eddyline went on with a guess, or with less than it was given."""


class EddylineError(Exception):
    """The base of every error that Eddyline raises on purpose."""


class InputError(EddylineError, ValueError):
    """A file, table or message cannot be used."""


class SettingsError(EddylineError, ValueError):
    """An option is invalid, or at odds with another."""


class PatternError(SettingsError):
    """A pattern cannot be used. The message has several lines, since it quotes the place."""


class StateError(EddylineError):
    """A snapshot, ledger or model folder is damaged, gone or made for other settings."""


class BrokerError(EddylineError):
    """Kafka cannot be started, reached or written to."""


class MissingExtraError(EddylineError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(f"{purpose} needs the '{extra}' extra: pip install 'eddyline[{extra}]'")
