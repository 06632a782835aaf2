"""Warnings that point at the user's own line, however deep in raypick they arise."""

from __future__ import annotations

import os
import sys
import warnings
from typing import SupportsIndex

_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str) -> None:
    frame, level, outermost = sys._getframe(), 1, 1
    while frame.f_back is not None:  # a helper of the standard library may lie between two of our frames
        frame, level = frame.f_back, level + 1
        outermost = level if frame.f_code.co_filename.startswith(_PACKAGE) else outermost
    warnings.warn(message, stacklevel=outermost + 1)


def counted(count: SupportsIndex, noun: str) -> str:
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"
