"""Points and lines, from the lists of vertices and polylines that formats keep them in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from raypick._data import Contents
from raypick._files.model import PointsOrLinesGeometry
from raypick._ranges import Array

Data = dict[str, Array]


def _checked(indices: Array, vertex_count: int) -> Array:
    stray = ~((indices >= 0) & (indices < vertex_count) & (indices % 1 == 0))
    if stray.any():
        raise ValueError(
            f"a point or a line uses the vertex {indices[stray][0]}, counted from 0, which is not among "
            f"the {vertex_count} given"
        )
    return indices.astype(np.int64, copy=False)


def _merged(of_vertices: Data, of_cells: Data) -> Data:
    """A name that both have stays the vertices', and the cells' gets "cell_" before it."""
    merged = dict(of_vertices)
    for name, values in of_cells.items():
        while name in merged:
            name = f"cell_{name}"
        merged[name] = values
    return merged


def segments_of(corners: Array, sizes: Array) -> tuple[Array, Array]:
    """The (S, 2) segments of polylines that are given one after another, and the polyline of each."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    joined = owners[1:] == owners[:-1]
    return np.stack([corners[:-1], corners[1:]], axis=-1)[joined], owners[1:][joined]


def unused(vertex_count: int, *indices: Array) -> Array | None:
    """The vertices that none of these use, as `points_of` takes them."""
    if not any(each.size for each in indices):
        return None
    is_unused = np.ones(vertex_count, bool)
    for each in indices:
        is_unused[_checked(each, vertex_count)] = False
    return np.flatnonzero(is_unused)


def points_of(
    vertices: Array, rows: Array | None, data: Callable[[], Data], point_data: Data | None = None
) -> list[PointsOrLinesGeometry]:
    """Of some rows of the vertices and their data, or of all for None. The list is empty if there are
    none."""
    chosen = slice(None) if rows is None else _checked(rows, len(vertices))

    def contents() -> Contents:
        return Contents(_merged({name: values[chosen] for name, values in data().items()}, point_data or {}))

    points = vertices[chosen]
    return [PointsOrLinesGeometry(points, None, contents)] if len(points) else []


def lines_of(
    vertices: Array, segments: Array, data: Callable[[], Data], segment_data: Data | None = None
) -> list[PointsOrLinesGeometry]:
    """Lines have data only for their vertices. So where segments with different data meet, all but the first
    get a copy of the vertex, after the given ones."""
    if not len(segments):
        return []
    segments = _checked(segments, len(vertices))
    if not segment_data:
        return [PointsOrLinesGeometry(vertices, segments, lambda: Contents(data()))]
    rows = np.hstack(
        [
            np.ascontiguousarray(each).reshape(len(segments), -1).view(np.uint8)
            for each in segment_data.values()
        ]
    )
    kinds = np.unique(np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel(), return_inverse=True)[1]
    ends = segments.ravel()
    _, firsts, copy_of = np.unique(
        ends * len(segments) + np.repeat(kinds, 2), return_index=True, return_inverse=True
    )
    keeps = np.isin(firsts, np.unique(ends, return_index=True)[1])
    numbers = np.where(keeps, ends[firsts], len(vertices) + np.cumsum(~keeps) - 1)
    sources = np.concatenate([np.arange(len(vertices)), ends[firsts[~keeps]]])
    owners = np.zeros(len(sources), np.int64)
    owners[numbers] = firsts // 2

    def contents() -> Contents:
        own = {name: values[owners] for name, values in segment_data.items()}
        return Contents(_merged({name: values[sources] for name, values in data().items()}, own))

    return [PointsOrLinesGeometry(vertices[sources], numbers[copy_of].reshape(-1, 2), contents)]
