"""The file of `--pixels`: an x and a y on each line."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path

import numpy as np

from raypick._checks import Doubles
from raypick._files import text

_COMMENT = re.compile(r"#(\s|$)")  # not a spreadsheet's #N/A


def _lines(data: bytes) -> list[str]:
    return [line.decode(errors="replace").strip(" ") for line in text.clean(data).split(b"\n")]


def _cells(line: str) -> list[str]:
    """A line is split at the first of these that it has. So a decimal comma is refused, and not misread."""
    delimiter = next((each for each in ";\t," if each in line), None)
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if delimiter else line.split()
    )
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float:
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", cell) or not math.isfinite(float(cell)):
        raise ValueError(f"{cell!r} is not a finite number such as 12 or 12.5")
    return float(cell)


def _pixel(cells: list[str], headings: list[str] | None) -> tuple[float, float]:
    count = len(headings) if headings else 2
    if any(cells[count:]) or len(cells) <= (max(map(headings.index, "xy")) if headings else 1):
        cure = "" if headings else "; give x and y, or a first line that names the columns x and y"
        raise ValueError(f"it has {len(cells)} values, and not {count}{cure}")
    x, y = (cells[headings.index(name)] for name in "xy") if headings else cells[:2]
    return _number(x), _number(y)


def _parse(data: bytes) -> Doubles:
    pixels: list[tuple[float, float]] = []
    headings = None
    for number, line in enumerate(_lines(data), 1):
        try:
            cells = [] if _COMMENT.match(line) else _cells(line)
            names = [cell.lower() for cell in cells]
            if not pixels and names.count("x") == names.count("y") == 1:
                headings = names
            elif any(cells):
                pixels.append(_pixel(cells, headings))
        except (ValueError, csv.Error) as error:
            raise ValueError(f"line {number}: {error}") from None
    if not pixels:
        raise ValueError("it has no pixels")
    return np.array(pixels)


def read(path: Path) -> Doubles:
    """(N, 2) pixels."""
    try:
        return _parse(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
