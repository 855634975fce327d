"""Imports of optional dependencies."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra provides it and how to install that."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # pip finds this package installed, wherever it came from, and adds just the extra.
        raise ImportError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'Run: pip install "packing3d_xr[{extra}]"'
        ) from error
