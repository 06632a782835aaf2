"""The meshes of meshio: their faces, and the outer faces of their volume cells."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from raypick._data import Contents
from raypick._files.model import Geometry, PointsOrLinesGeometry, Wanted, from_bottom_left
from raypick._files.ply_data import with_meanings
from raypick._files.points_and_lines import lines_of, points_of
from raypick._polygons import Triangulation
from raypick._ranges import Array

# Outward faces in VTK's order of corners, which meshio uses. A cell of higher order has the same corners
# first.
_VOLUMES = {
    "tetra": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "hexahedron": [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    "wedge": [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "pyramid": [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
}
_CORNERS = {"triangle": 3, "quad": 4, "polygon": None}


def _faces(points: Array, blocks: list[Any]) -> list[tuple[Array, Array, bool]]:
    """Groups of (N, k) faces, each with its cells' numbers, and whether they are the sides of volumes."""
    groups, first = [], 0
    for block in blocks:
        kind, cells = re.sub(r"\d+$", "", block.type), first + np.arange(len(block.data))
        if kind in _CORNERS:
            groups.append((np.asarray(block.data, np.int64)[:, : _CORNERS[kind]], cells, False))
        elif kind in _VOLUMES:
            corners = np.asarray(block.data, np.int64)
            if corners.size and not 0 <= corners.min() <= corners.max() < len(points):
                raise ValueError(
                    f"thing has a {block.type} with a point that is not among the {len(points)} given"
                )
            # Programs disagree on which way a cell's corners run, so its first face is checked against its
            # last corner.
            a, b, c, apex = (
                points[corners[:, i]] for i in (*_VOLUMES[kind][0][:3], max(map(max, _VOLUMES[kind])))
            )
            turned = (np.cross(b - a, c - a) * (apex - a)).sum(axis=1, keepdims=True) > 0
            groups += [
                (np.where(turned, corners[:, side[::-1]], corners[:, side]), cells, True)
                for side in _VOLUMES[kind]
            ]
        elif kind not in ("vertex", "line"):
            raise ValueError(
                f"thing has cells of the type {block.type!r}; use as_scene(pyvista.from_meshio(thing))"
            )
        first += len(cells)
    return groups


def _outer(groups: list[tuple[Array, Array, bool]]) -> list[tuple[Array, Array]]:
    """Drops each side of a volume that another side, or a face, has the corners of. A face on a volume's
    outside takes that side's winding."""
    kept = [(faces.copy(), cells) for faces, cells, is_side in groups if not is_side]
    for size in (3, 4):
        sides = [(faces, cells) for faces, cells, is_side in groups if is_side and faces.shape[1] == size]
        if sides:
            faces, cells = map(np.concatenate, zip(*sides, strict=True))
            given = [each for each, _ in kept if each.shape[1] == size]
            keys = np.sort(np.concatenate([faces, *given]), axis=1)
            order = np.lexsort(keys.T)
            numbers = np.empty(len(keys), np.int64)  # the same for all that have the same corners
            numbers[order] = np.cumsum(np.diff(keys[order], axis=0, prepend=-1).any(axis=1)) - 1
            own, *others = np.split(numbers, np.cumsum([len(faces), *map(len, given)]))
            side_of = np.full(len(keys), -1)
            side_of[own] = np.where(np.bincount(own)[own] == 1, np.arange(len(own)), -1)
            for each, found in zip(given, (side_of[other] for other in others), strict=False):
                rows = np.flatnonzero(found >= 0)
                side = faces[found[rows]]
                agrees = ((side == each[rows, :1]) & (np.roll(side, -1, axis=1) == each[rows, 1:2])).any(
                    axis=1
                )
                each[rows[~agrees]] = each[rows[~agrees], ::-1]
            alone = np.bincount(numbers)[own] == 1
            kept.append((faces[alone], cells[alone]))
    return kept


def _named(arrays: dict[str, Array]) -> dict[str, Array]:
    """meshio keeps a PLY's properties apart, and gives an OBJ's its own names."""
    named = {
        str(name): np.array(values)
        for name, values in arrays.items()
        if np.asarray(values).dtype.kind in "fiub"
    }
    if "obj:vt" in named:
        named["uv"] = from_bottom_left(named.pop("obj:vt"))
    if "obj:vn" in named:
        named["normal"] = named.pop("obj:vn")
    for name in ("red", "green", "blue", "alpha"):  # meshio reads a binary PLY's uchar as int8
        if name in named and named[name].dtype == np.int8:
            named[name] = named[name].view(np.uint8)
    return with_meanings(named)


def _joined(cell_data: dict[str, list[Array]]) -> dict[str, Array]:
    """One array for each name, if its blocks fit together."""
    return _named(
        {
            name: np.concatenate(blocks)
            for name, blocks in cell_data.items()
            if len({np.shape(each)[1:] for each in blocks}) == 1
        }
    )


def geometries_of(mesh: Any, wanted: Wanted) -> list[Geometry | PointsOrLinesGeometry]:
    points = np.asarray(mesh.points, np.float64)
    points = np.pad(points, ((0, 0), (0, 1))) if points.shape[1:] == (2,) else points
    groups = _outer(_faces(points, mesh.cells))
    found: list[Geometry | PointsOrLinesGeometry] = [_surface(mesh, points, groups)] if groups else []
    wants_points, wants_lines = wanted.given(bool(groups))

    def cells_of(kind: str, width: int) -> Array:
        return np.concatenate(
            [
                np.empty((0, width), np.int64),
                *(np.asarray(block.data)[:, :width] for block in mesh.cells if block.type.startswith(kind)),
            ]
        )

    def data_of(kind: str) -> dict[str, Array]:
        chosen = [number for number, block in enumerate(mesh.cells) if block.type.startswith(kind)]
        return _joined({name: [blocks[i] for i in chosen] for name, blocks in mesh.cell_data.items()})

    data = _named(mesh.point_data) if wants_points or wants_lines else {}
    if wants_lines:
        found += lines_of(points, cells_of("line", 2), lambda: data, data_of("line"))
    if wants_points:
        found += points_of(
            points, cells_of("vertex", 1)[:, 0] if mesh.cells else None, lambda: data, data_of("vertex")
        )
    return found


def _surface(mesh: Any, points: Array, groups: list[tuple[Array, Array]]) -> Geometry:
    corners = np.concatenate([faces.ravel() for faces, _ in groups]).astype(np.int64)
    split = Triangulation(
        points, corners, np.concatenate([np.full(len(faces), faces.shape[1]) for faces, _ in groups])
    )
    cells = split.by_polygon(np.concatenate([own for _, own in groups]))
    by_cell = _joined(mesh.cell_data)
    contents = Contents(
        _named(mesh.point_data),
        triangle_data={**{name: values[cells] for name, values in by_cell.items()}, "polygon": cells},
    )
    return Geometry(points, split.by_corner(corners), data=lambda: contents)
