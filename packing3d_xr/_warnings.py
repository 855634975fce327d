"""Telling users that a figure is probably not what they meant."""

import sys
import warnings


class ResultWarning(UserWarning):
    """A figure is probably not what was meant. The message says why, and what to do."""


def warn(message: str) -> None:
    # On a cluster, only distributed's own function reaches the user's session.
    emit = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    emit(message, ResultWarning, stacklevel=2)
