"""Reads the `indices` and `polygons` of a mesh, and tells VTK's cell arrays from both."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._ranges import Array

_VTK = "a VTK cell array, with the number of corners before each face"
_CURE = "Use as_scene(polydata), or drop the counts, as in faces.reshape(-1, 4)[:, 1:] for triangles"


def _cell_sizes(flat: Array) -> list[int]:
    """The first 64 sizes, if `flat` can be read as VTK's cells of 3 or more different corners."""
    sizes: list[int] = []
    at = 0
    while at < len(flat) and len(sizes) < 64:
        size = int(flat[at]) if 3 <= flat[at] < len(flat) - at else 0
        if not size or len(np.unique(flat[at + 1 : at + 1 + size])) < size:
            return []
        sizes.append(size)
        at += size + 1
    return sizes


def _refuse_cell_array(flat: Array) -> None:
    """A short array of real indices can have counts in the right places by chance, so that only warns."""
    sizes = _cell_sizes(flat)
    if sizes and (len(flat) % 3 or len(sizes) >= 5):
        raise ValueError(f"indices is {_VTK}. {_CURE}")
    if len(sizes) > 1:
        warnings.warn(f"indices may be {_VTK}. {_CURE}. If it is not, give it the shape (T, 3)", stacklevel=4)


def index_rows(indices: ArrayLike, vertex_count: int) -> NDArray[np.uint32]:
    array = _checks.numeric("indices", indices)
    _checks.at_most("indices", array.size // 3, _core.RP_MAX_TRIANGLES, "triangles")
    if array.ndim == 1:
        _refuse_cell_array(array)
        array = array if array.size % 3 else array.reshape(-1, 3)
    if array.shape[1:] != (3,):
        cure = ". For polygons, use Mesh.from_polygons" if array.ndim == 2 and array.shape[1] > 3 else ""
        cure = f". It is {_VTK}. {_CURE}" if _has_counts(array) else cure
        raise ValueError(
            f"indices must have shape (T, 3), or be flat with 3 T entries, not {array.shape}{cure}"
        )
    return _checks.unsigned("indices", array, vertex_count, f"{vertex_count} vertices")


def _has_counts(rows: Array) -> bool:
    return (
        rows.ndim == 2
        and len(rows) > 0
        and rows.shape[1] > 3
        and bool((rows[:, 0] == rows.shape[1] - 1).all())
    )


def polygon_lists(polygons: Any, vertex_count: int) -> tuple[Array, Array]:
    """The corners of all polygons, one after another, and how many each has."""
    if isinstance(polygons, list | tuple) or getattr(polygons, "dtype", None) == np.object_:
        if not all(isinstance(face, Sized) and isinstance(face, Iterable) for face in polygons):
            raise ValueError(f"polygons must hold a list of corners for each face. If it is {_VTK}: {_CURE}")
        sizes = np.array([len(face) for face in polygons], np.int64)
        corners = _checks.shaped("polygons", list(itertools.chain.from_iterable(polygons)), ("N",))
    else:
        rows = _checks.numeric("polygons", polygons)
        if rows.ndim != 2:
            raise ValueError(f"polygons must have shape (N, k), not {rows.shape}. If it is {_VTK}: {_CURE}")
        sizes, corners = np.full(len(rows), rows.shape[1]), rows.reshape(-1)
    # Two real faces may well share their first vertex, and it may be number k - 1.
    if len(sizes) > 2 and (sizes == sizes[0]).all() and _has_counts(corners.reshape(len(sizes), -1)):
        raise ValueError(f"polygons is {_VTK}. {_CURE}. If it is not, start one face at another corner")
    if len(sizes) and sizes.min() < 3:
        raise ValueError(f"polygon {np.argmin(sizes)} has {sizes.min()} corners, and needs at least 3")
    bad = ~((corners >= 0) & (corners < np.float64(vertex_count)) & (corners == np.floor(corners)))
    if bad.any():
        face = np.searchsorted(np.cumsum(sizes), np.argmax(bad), side="right")
        raise ValueError(
            f"polygon {face} has the corner {corners[bad][0]}, out of range for {vertex_count} vertices: "
            f"give whole numbers, at least 0 and below {vertex_count}"
        )
    return corners.astype(np.int64), sizes
