"""Polygons, strips and fans as triangles, in their own order and winding."""

from __future__ import annotations

import itertools

import numpy as np

from raypick._extras import require
from raypick._ranges import Array, offsets_of, ranges

_MAX_TYPED_SIZE = 9  # with more corners, finding a polygon's order type costs more than clipping it


class Triangulation:
    """Polygons that have `sizes` corners each, listed one after another in `corners`, as triangles.

    A polygon of n corners always gives n - 2 consecutive rows. One of under three corners gives none. Only
    the polygons that are not triangles are worked on, so a few of them cost little.
    """

    def __init__(self, vertices: Array, corners: Array, sizes: Array) -> None:
        _check(len(vertices), corners, sizes)
        self.sizes = sizes
        others = np.flatnonzero(sizes != 3)
        own = sizes[others].astype(np.int64)
        rows = np.maximum(own - 2, 0)
        self.dropped = int(np.count_nonzero(own < 3))
        self.triangle_count = len(sizes) - len(others) + int(rows.sum())
        self.is_plain = len(others) == 0
        # For each size of polygon: where their corners and rows start, and each row's places in the polygon.
        self._groups: list[tuple[Array, Array, int, Array]] = []
        first_corners, first_rows = 3 * others + offsets_of(own - 3)[:-1], others + offsets_of(rows - 1)[:-1]
        order = np.argsort(own, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(own[order])) + 1) if len(own) else ():
            size, starts = int(own[chosen[0]]), first_corners[chosen]
            places = _split(vertices, corners[starts[:, None] + np.arange(size)])
            self._groups.append((starts, first_rows[chosen], size, places))

    def by_corner(self, values: Array) -> Array:
        """(T, 3, ...) from a value for each of the polygons' corners."""
        if self.is_plain:
            return values.reshape(-1, 3, *values.shape[1:])
        out = np.empty((self.triangle_count, 3, *values.shape[1:]), values.dtype)
        in_triangle, is_triangle = np.ones(len(values), bool), np.ones((len(out), 3), bool)
        for starts, first_rows, size, places in self._groups:
            rows = first_rows[:, None] + np.arange(places.shape[1])
            out[rows] = values[starts[:, None, None] + places]
            in_triangle[starts[:, None] + np.arange(size)] = is_triangle[rows] = False
        out.reshape(-1, *values.shape[1:])[is_triangle.reshape(-1)] = values[in_triangle]
        return out

    def by_polygon(self, values: Array) -> Array:
        """(T, ...) from a value for each polygon."""
        return (
            values
            if self.is_plain
            else np.repeat(values, np.maximum(self.sizes.astype(np.int64) - 2, 0), axis=0)
        )

    def polygons(self) -> Array:
        """The polygon of each triangle."""
        return self.by_polygon(
            np.arange(len(self.sizes), dtype=np.int32 if len(self.sizes) < 2**31 else np.int64)
        )


def strips(corners: Array, sizes: Array) -> Array:
    """The triangles of strips. Every other one has two corners swapped, so that all face the same way."""
    counts = np.maximum(sizes - 2, 0)
    first = ranges(offsets_of(sizes)[:-1], counts)
    odd = ranges(np.zeros_like(counts), counts) % 2
    return np.stack((corners[first], corners[first + 1 + odd], corners[first + 2 - odd]), axis=-1)


def _check(vertex_count: int, corners: Array, sizes: Array) -> None:
    if len(corners) and (corners.min() < 0 or corners.max() >= vertex_count):
        corner = np.argmax((corners < 0) | (corners >= vertex_count))
        face = np.searchsorted(np.cumsum(sizes), corner, side="right")
        raise ValueError(
            f"face {face} uses a vertex that is not among the {vertex_count} given; "
            "the data is truncated or damaged"
        )


def _fan(size: int) -> Array:
    second = np.arange(1, size - 1)
    return np.stack((np.zeros_like(second), second, second + 1), axis=-1)


def _split(vertices: Array, polygons: Array) -> Array:
    """For (N, n) polygons, the (N, n - 2, 3) places in each of its triangles' corners."""
    count, size = polygons.shape
    fans = np.broadcast_to(_fan(size).astype(np.min_scalar_type(size)), (count, max(size - 2, 0), 3))
    if size < 3:
        return fans

    points = vertices[polygons].astype(np.float64, copy=False)
    if not np.isfinite(points).all():  # such a polygon has no shape to follow, and stays a fan
        points[~np.isfinite(points).all(axis=(1, 2))] = 0
    # Relative to a corner, so that map coordinates do not swamp the areas.
    points = points - points[:, :1]
    areas = np.cross(points[:, 1:-1], points[:, 2:])
    normals = areas.sum(axis=1)
    # A fan covers a simple polygon exactly when none of its triangles is turned over.
    folded = np.flatnonzero((np.einsum("ijk,ik->ij", areas, normals) < 0).any(axis=1))
    if len(folded) == 0:
        return fans
    places = fans.copy()
    places[folded] = [[0, 1, 3], [1, 2, 3]] if size == 4 else _clip_ears(points[folded], normals[folded])
    return places


def _clip_ears(points: Array, normals: Array) -> Array:
    """(N, n - 2, 3) places that cover concave polygons of (N, n, 3) points."""
    each, axes = np.arange(len(points)), np.argmax(np.abs(normals), axis=1)
    x, y = points[each, :, (axes + 1) % 3], points[each, :, (axes + 2) % 3]
    facing = np.sign(normals[each, axes])
    chosen, kinds = _order_types(x, y, facing)
    return np.asarray(_earcut(x[chosen], y[chosen], facing[chosen])[kinds])


def _order_types(x: Array, y: Array, facing: Array) -> tuple[Array, Array]:
    """One polygon of each order type, and which of those each polygon is like.

    Ear clipping asks only which way each three corners turn, so polygons that agree on that get the same
    triangles. One in which rounding could decide a turn is a type of its own.
    """
    count, size = x.shape
    triples = list(itertools.combinations(range(size), 3)) if size <= _MAX_TYPED_SIZE and count > 100 else []
    if not triples:
        return np.arange(count), np.arange(count)
    x, y = np.ascontiguousarray(x.T), np.ascontiguousarray(y.T)
    doubt = 1e-12 * (abs(x).max(axis=0) + abs(y).max(axis=0)) ** 2
    keys, doubtful = np.zeros((2 + len(triples) // 32, count), np.int64), np.zeros(count, bool)
    for number, (a, b, c) in enumerate(triples):
        turn = (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])
        doubtful |= (abs(turn) < doubt) & (turn != 0)
        keys[1 + number // 32] += 3 ** (number % 32) * np.sign(turn).astype(np.int64)
    keys[0] = np.where(doubtful, 2 + np.arange(count), facing)
    order = np.lexsort(keys)
    is_first = np.append(True, np.diff(keys[:, order]).any(axis=0))
    kinds = np.empty(count, np.int64)
    kinds[order] = np.cumsum(is_first) - 1
    return order[is_first], kinds


def _earcut(x: Array, y: Array, facing: Array) -> Array:
    count, size = x.shape
    earcut, ring = (
        require("mapbox_earcut", "files", "a concave polygon").triangulate_float64,
        np.array([size], np.uint32),
    )
    found = [earcut(outline, ring) for outline in np.stack([x, y], axis=-1)]

    # Earcut drops repeated and collinear corners; zero-area triangles keep their rows.
    lengths = np.fromiter(map(len, found), np.int64, count)
    flat = np.zeros((count, 3 * (size - 2)), np.uint32)
    flat[np.arange(flat.shape[1]) < lengths[:, None]] = np.concatenate(found)
    ears = flat.reshape(count, -1, 3)

    # It also picks its own winding.
    each = np.arange(count)[:, None, None]
    (x0, x1, x2), (y0, y1, y2) = (np.moveaxis(along[each, ears], -1, 0) for along in (x, y))
    turned = ((x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0)).sum(axis=1) * facing < 0
    ears[turned] = ears[turned, :, ::-1]
    return ears
