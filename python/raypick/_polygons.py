"""Polygons, strips and fans as triangles, in their own order and winding."""

from __future__ import annotations

import numpy as np

from raypick._extras import require
from raypick._ranges import Array, offsets_of, ranges


def triangulate(vertices: Array, corners: Array, sizes: Array) -> Array:
    """The triangles of polygons that have `sizes` corners each, listed one after another in `corners`.

    A polygon of n corners always gives n - 2 consecutive rows, so a triangle's id tells its face.
    """
    _check(vertices, corners, sizes)
    if len(corners) == 3 * len(sizes):
        return corners.reshape(-1, 3)

    first_corner, first_row = offsets_of(sizes), offsets_of(sizes - 2)
    triangles = np.empty((first_row[-1], 3), np.int64)
    for size in np.flatnonzero(np.bincount(sizes)):
        faces = np.flatnonzero(sizes == size)
        polygons = corners[first_corner[faces, None] + np.arange(size)]
        triangles[first_row[faces, None] + np.arange(size - 2)] = _split(vertices, polygons)
    return triangles


def strips(corners: Array, sizes: Array) -> Array:
    """The triangles of strips. Every other one has two corners swapped, so that all face the same way."""
    counts = np.maximum(sizes - 2, 0)
    first = ranges(offsets_of(sizes)[:-1], counts)
    odd = ranges(np.zeros_like(counts), counts) % 2
    return np.stack((corners[first], corners[first + 1 + odd], corners[first + 2 - odd]), axis=-1)


def _check(vertices: Array, corners: Array, sizes: Array) -> None:
    if len(sizes) == 0:
        return
    if sizes.min() < 3:
        face = np.argmax(sizes < 3)
        raise ValueError(f"face {face} has {sizes[face]} corners; the data is truncated or damaged")
    if corners.min() < 0 or corners.max() >= len(vertices):
        corner = np.argmax((corners < 0) | (corners >= len(vertices)))
        face = np.searchsorted(np.cumsum(sizes), corner, side="right")
        raise ValueError(
            f"face {face} uses a vertex that is not among the {len(vertices)} given; "
            "the data is truncated or damaged"
        )


def _fan(size: int) -> Array:
    second = np.arange(1, size - 1)
    return np.stack((np.zeros_like(second), second, second + 1), axis=-1)


def _split(vertices: Array, polygons: Array) -> Array:
    """(N, n) polygons as (N, n - 2, 3) triangles."""
    size = polygons.shape[1]
    triangles: Array = polygons[:, _fan(size)]
    if size == 3:
        return triangles

    points = vertices[polygons].astype(np.float64, copy=False)
    if not np.isfinite(points).all():  # such a polygon has no shape to follow, and stays a fan
        points[~np.isfinite(points).all(axis=(1, 2))] = 0
    # Relative to a corner, so that map coordinates do not swamp the areas.
    points = points - points[:, :1]
    areas = np.cross(points[:, 1:-1], points[:, 2:])
    normals = areas.sum(axis=1)
    # A fan covers a simple polygon exactly when none of its triangles is turned over.
    folded = np.flatnonzero((np.einsum("ijk,ik->ij", areas, normals) < 0).any(axis=1))
    if size == 4:
        triangles[folded] = polygons[folded][:, [[0, 1, 3], [1, 2, 3]]]
    else:
        for face in folded:
            triangles[face] = polygons[face, _clip_ears(points[face], normals[face])]
    return triangles


def _clip_ears(points: Array, normal: Array) -> Array:
    """(n - 2, 3) corner numbers that cover one concave polygon."""
    axis = int(np.argmax(np.abs(normal)))
    flat = np.ascontiguousarray(points[:, [(axis + 1) % 3, (axis + 2) % 3]])
    earcut = require("mapbox_earcut", "files")
    ears = earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)

    # Earcut picks its own winding.
    a, b = flat[ears[:, 1]] - flat[ears[:, 0]], flat[ears[:, 2]] - flat[ears[:, 0]]
    if (a[:, 0] @ b[:, 1] - a[:, 1] @ b[:, 0]) * normal[axis] < 0:
        ears = ears[:, ::-1]

    # It also drops repeated and collinear corners; zero-area triangles keep their rows.
    triangles = np.zeros((len(flat) - 2, 3), np.int64)
    triangles[: len(ears)] = ears
    return triangles
