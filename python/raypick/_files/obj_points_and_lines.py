"""The `l` and `p` statements of an OBJ file, and its loose vertices."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from raypick._files import mtl, text
from raypick._files.model import Placement, PointsOrLinesGeometry
from raypick._files.obj_data import table_of, vertex_colors
from raypick._files.obj_lines import Faces, Lines
from raypick._files.points_and_lines import Data, lines_of, points_of, segments_of, unused
from raypick._files.source import ModelFile
from raypick._ranges import Array

Maker = Callable[[Array, Data, bool], list[PointsOrLinesGeometry]]


def _latest(lines: Lines, keyword: bytes) -> tuple[Array, list[str]]:
    """For each line, the number of the latest statement with this keyword, from 1; and their names, after
    ''."""
    names, is_statement = [""], np.zeros(len(lines.first), bool)
    for number in np.flatnonzero(lines.first == keyword[0]).tolist():
        word, *name = lines.line(number).split(None, 1)
        if word == keyword:
            is_statement[number] = True
            names.append(text.decode(b"".join(name)))
    return np.cumsum(is_statement), names


def read(
    file: ModelFile, lines: Lines, vertices: Array, corners: Array, library: mtl.Library
) -> list[Placement]:
    """`corners` are those of the faces. Each `o` has its own lines and its own points."""
    wants_points, wants_lines = file.wanted.given(len(corners) > 0)
    if not wants_points and not wants_lines:
        return []
    is_vertex = lines.starting(b"v")
    (objects, names), (materials, material_names) = _latest(lines, b"o"), _latest(lines, b"usemtl")
    entries = [library.find(name) for name in material_names]
    colors = np.array([(entry or mtl.Entry()).material.color for entry in entries])

    @functools.cache
    def data() -> Data:
        found, is_normal = vertex_colors(lines), lines.starting(b"vn")
        if not len(corners) and is_normal.sum() == len(vertices):  # a cloud's go with its vertices, in order
            with file.optional("the vn statements"):
                found["normal"] = table_of(lines.arguments(is_normal, 2), (np.nan,) * 3)
        return found

    def statements(keyword: bytes) -> tuple[Array, Array, Array]:
        chosen = lines.starting(keyword)
        listed = Faces(lines.arguments(chosen))
        return listed.rows(b"v", is_vertex, chosen), listed.sizes, np.flatnonzero(chosen)

    def placed(make: Maker, items: Array, on_line: Array) -> list[Placement]:
        placements = []
        for rows in (
            np.split(np.arange(len(items)), np.flatnonzero(np.diff(objects[on_line])) + 1)
            if len(items)
            else ()
        ):
            has_material = any(entries[number] for number in np.unique(materials[on_line[rows]]))
            is_colored = has_material and "color" not in data()
            own = {"color": colors[materials[on_line[rows]]]} if is_colored else {}
            name = names[objects[on_line[rows[0]]]] or file.stem
            placements += [Placement(each, name) for each in make(items[rows], own, len(rows) == len(items))]
        return placements

    def make_lines(segments: Array, own: Data, is_all: bool) -> list[PointsOrLinesGeometry]:
        if is_all:
            return lines_of(vertices, segments, data, own)
        used, indices = np.unique(segments.ravel(), return_inverse=True)
        return lines_of(
            vertices[used],
            indices.reshape(-1, 2),
            lambda: {name: values[used] for name, values in data().items()},
            own,
        )

    line_corners, sizes, on_line = statements(b"l")
    unused(len(vertices), line_corners)  # to check them all
    segments, owners = segments_of(line_corners, sizes)
    loose = unused(len(vertices), corners, segments)
    found = placed(make_lines, segments, on_line[owners]) if wants_lines else []
    rows, sizes, on_line = statements(b"p")
    if wants_points and len(rows):
        found += placed(
            lambda listed, own, _: points_of(vertices, listed, data, own), rows, np.repeat(on_line, sizes)
        )
    elif wants_points:
        found += [
            Placement(each, names[1] if len(names) == 2 and names[1] else file.stem)
            for each in points_of(vertices, loose, data)
        ]
    return found
