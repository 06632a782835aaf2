"""Consecutive ranges of rows, as flat arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(counts: Array | list[int]) -> Array:
    """The (N + 1,) boundaries of N consecutive ranges with these lengths."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def ranges(starts: Array, counts: Array) -> Array:
    """`arange(start, start + count)` for each pair, joined."""
    offsets = offsets_of(counts)
    joined: Array = np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
    return joined
