"""Errors that a user can put right. The command line prints each as one line."""


class EddylineError(Exception):
    """The base of every error that Eddyline raises on purpose."""


class InputError(EddylineError, ValueError):
    """A file, table or message cannot be used."""


class SettingsError(EddylineError, ValueError):
    """An option is invalid, or at odds with another."""


class StateError(EddylineError):
    """A snapshot, ledger or model folder is damaged, gone or made for other settings."""


class BrokerError(EddylineError):
    """Kafka cannot be started, reached or written to."""


class MissingExtraError(EddylineError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(f"{purpose} needs the '{extra}' extra: pip install 'eddyline[{extra}]'")
