"""Imports of optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType


def require(module: str, extra: str, task: str = "this") -> ModuleType:
    """Import `module`, or raise an ImportError that gives the command which installs `extra`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # The cause is quoted because a package that is installed but broken fails here too.
        raise ImportError(
            f"{task} needs {module}, which could not be imported ({error}); "
            f'run: pip install "raypick[{extra}]"',
            name=module,
        ) from error
