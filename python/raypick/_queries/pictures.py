"""Drawing a scene, and the marks on it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _objects
from raypick._camera import Camera
from raypick._checks import Records
from raypick._points_and_lines import Lines, PointsOrLines
from raypick._queries.colors import Colors

_NO_PAIRS = np.empty((0, 2), np.int32)
_MOST_PIXELS = 256


class Marks(NamedTuple):
    """(object, triangle) and (object, vertex) pairs."""

    triangles: NDArray[np.int32] = _NO_PAIRS
    vertices: NDArray[np.int32] = _NO_PAIRS


def pairs_of(records: Records, second: str) -> NDArray[np.int32]:
    """Without the misses. A selection is not copied."""
    if records.dtype == (_core.ID_DTYPE if second == "triangle" else _core.VERTEX_DTYPE):
        pairs = _checks.packed(records, records.dtype).view(np.int32).reshape(-1, 2)
    else:
        pairs = np.stack([records["object"], records[second]], axis=1)
    return _checks.packed(pairs if (pairs[:, 0] != -1).all() else pairs[pairs[:, 0] != -1], np.int32)


def marks_of(highlight: ArrayLike | None) -> Marks:
    records: Any = np.asarray(() if highlight is None else highlight).reshape(-1)
    names = set(records.dtype.names or ())
    if not names and (records.size == 0 or records.dtype.kind in "iu"):
        ids = _objects.object_ids(records)
        return Marks(np.stack([ids, np.full_like(ids, -1)], axis=1))
    if {"object", "triangle"} <= names:
        return Marks(pairs_of(records, "triangle"))
    if not {"object", "index"} <= names:
        raise TypeError("highlight must be hits, snaps, the result of a selection, or object ids")
    others = pairs_of(records[records["other"] >= 0], "other") if "other" in names else _NO_PAIRS
    return Marks(vertices=np.concatenate([pairs_of(records, "index"), others]))


def with_rows_as_vertices(scene: _objects.Objects, marks: Marks) -> Marks:
    """A closest point names the row of a point or a segment as its triangle. That marks its vertices."""
    if not len(marks.triangles) or not any(isinstance(each, PointsOrLines) for each in scene._placed()):
        return marks
    triangles, vertices = marks.triangles, [marks.vertices]
    for id in np.unique(triangles[:, 0]).tolist():
        placed = scene.mesh(id)
        if not isinstance(placed, PointsOrLines):
            continue
        is_own = (triangles[:, 0] == id) & (triangles[:, 1] >= 0)
        rows = triangles[is_own, 1]
        if isinstance(placed, Lines):
            if (rows >= len(placed.indices)).any():
                raise ValueError(f"highlight names segment {rows.max()}, which object {id} does not have")
            rows = placed.indices[rows].reshape(-1)
        vertices.append(np.stack([np.full_like(rows, id), rows], axis=1))
        triangles = triangles[~is_own]
    return Marks(triangles, np.concatenate(vertices))


def checked_size(name: str, value: float) -> float:
    if not 0 < (size := _checks.real(name, value)) <= _MOST_PIXELS:
        raise ValueError(f"{name} must be above 0 and at most {_MOST_PIXELS} pixels, not {size:g}")
    return size


def draw(
    scene: _objects.Objects,
    camera: Camera,
    colors: Colors,
    marks: Marks,
    sizes: tuple[float, float],
    *,
    antialias: bool = False,
    tint: bool = False,
    transparent: bool = False,
    wireframe: bool = False,
) -> NDArray[np.uint8]:
    """`sizes` are those of points and lines. The rest is as in rp_render_options."""
    camera._image_shape()
    coloring, (point_size, line_width) = (
        _core.COLORINGS[colors.coloring],
        (min(size, _MOST_PIXELS) for size in sizes),
    )
    return _core.render(
        scene._handle,
        camera._numbers,
        coloring,
        colors.entries,
        colors.table,
        colors.limits,
        *marks,
        tint,
        point_size,
        line_width,
        antialias,
        transparent,
        wireframe,
    )
