"""Which disagreements are ties: the method named another surface that is just as right."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._methods import Faces
from raypick._ranges import Array
from raypick._subset import Queryable

CLOSENESS = 1e-6  # of the true t
_EDGE = 1e-9  # how far below 0 a weight may be, for a ray on an edge. The true weights are as good as that


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _meets_triangles(
    scene: Queryable, origins: Array, directions: Array, hits: Records, true_t: Array
) -> Array:
    """Whether each ray meets the triangle that its hit names, near the true t. This is in float64."""
    corners = np.empty((len(hits), 3, 3))
    order = np.argsort(hits["object"])
    ids, starts = np.unique(hits["object"][order], return_index=True)
    for id, rows in zip(ids.tolist(), np.split(order, starts)[1:], strict=True):
        mesh, matrix = scene.mesh(id), scene.transform(id)
        placed = mesh.vertices[mesh.indices[hits["triangle"][rows]]] @ matrix[:3, :3].T
        corners[rows] = placed + (matrix[:3, 3] - origins[rows])[:, None]
    first = corners[:, 0]
    to_second, to_third = corners[:, 1] - first, corners[:, 2] - first
    normal, across = np.cross(to_second, to_third), np.cross(first, directions)
    with np.errstate(all="ignore"):  # an edge-on triangle gives NaN, and is no tie
        facing = _dot(normal, directions)
        t, u, v = (
            _dot(normal, first) / facing,
            _dot(across, to_third) / facing,
            -_dot(across, to_second) / facing,
        )
        is_inside = (u >= -_EDGE) & (v >= -_EDGE) & (u + v <= 1 + _EDGE)
        return np.asarray(is_inside & (abs(t - true_t) <= CLOSENESS * abs(true_t)))


def _meets_objects(
    scene: Queryable, origins: Array, directions: Array, hits: Records, true_t: Array, faces: Faces
) -> Array:
    """The same for hits that name only an object."""
    margin = CLOSENESS * abs(true_t)
    near = scene.cast_all(origins, directions, t_min=true_t - margin, t_max=true_t + margin, faces=faces)
    return np.isin(np.arange(len(hits)), near["ray"][near["object"] == hits["object"][near["ray"]]])


def find(
    scene: Queryable,
    camera: Camera,
    xy: Doubles,
    faces: Faces,
    hits: Records,
    truth: Records,
    differs: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """All arrays are flat. Only the pixels that differ are looked at."""
    tied = np.zeros(len(hits), bool)
    rows = np.flatnonzero(differs)
    rows = rows[hits["hit"][rows] & truth["hit"][rows]]
    has_triangle = hits["triangle"][rows] >= 0
    if len(some := rows[has_triangle]):
        tied[some] = _meets_triangles(scene, *camera.rays(xy[some]), hits[some], truth["t"][some])
    if len(some := rows[~has_triangle]):
        tied[some] = _meets_objects(scene, *camera.rays(xy[some]), hits[some], truth["t"][some], faces)
    return tied
