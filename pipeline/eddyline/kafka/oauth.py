"""Where OAUTHBEARER tokens come from, for a cluster that settings alone cannot sign in to."""

import pkgutil
from collections.abc import Callable
from functools import partial

from eddyline.errors import MissingExtraError, SettingsError

TokenSource = Callable[[], tuple[str, float]]
"""Gives a token, and when it expires in seconds since the epoch."""


def token_source(name: str) -> TokenSource:
    """`msk:REGION`, or `MODULE:FUNCTION`. It is tried once, so that a fault shows at the start."""
    kind, _, region = name.partition(":")
    try:
        source = _msk(region) if kind == "msk" and region else pkgutil.resolve_name(name)
        token, expiry = source()
    except MissingExtraError:
        raise
    except Exception as error:
        raise SettingsError(
            f"--oauth {name} gave no token ({type(error).__name__}: {error}). It takes msk:REGION, "
            "or a MODULE:FUNCTION that returns a token and its expiry"
        ) from error
    if not isinstance(token, str) or not isinstance(expiry, int | float):
        raise SettingsError(f"--oauth {name} must return text and seconds since the epoch")
    return source


def _msk(region: str) -> TokenSource:
    try:
        signer = pkgutil.resolve_name("aws_msk_iam_sasl_signer:MSKAuthTokenProvider")
    except ImportError as error:
        raise MissingExtraError("MSK's IAM", "msk") from error
    return partial(_in_seconds, partial(signer.generate_auth_token, region))


def _in_seconds(source: TokenSource) -> tuple[str, float]:
    token, milliseconds = source()
    return token, milliseconds / 1000
