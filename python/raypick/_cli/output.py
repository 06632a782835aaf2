"""What the command prints and writes."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any, TextIO


class UsageError(Exception):
    """The arguments make no sense, whatever the model."""


def _write(line: str, stream: TextIO) -> None:
    """Names come from files: none may start a new line, drive the terminal, or fail to encode."""
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def complain(message: str, status: int = 1) -> int:
    _write(f"raypick: error: {message}", sys.stderr)
    return status


def warn(message: str) -> None:
    _write(f"raypick: warning: {message}", sys.stderr)


def print_line(line: str) -> None:
    _write(line, sys.stdout)


def print_fields(fields: dict[str, object]) -> None:
    for label, value in fields.items():
        print_line(f"{label:<10}{value}")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    """JSON has no NaN or infinity, so they become null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def print_json(value: Any) -> None:
    print(as_json(value))


def output_path(text: str, suffixes: tuple[str, ...] = (".png",)) -> Path:
    """Checked before the work starts. The suffix also keeps a slip from overwriting the model."""
    path = Path(text)
    if path.suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{text} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {path.parent}")
    return path
