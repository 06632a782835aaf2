"""Object File Format, as Geomview defines it.

trimesh moves quads behind triangles, and returns the faces that it found when a file is cut short.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from raypick._files import text
from raypick._files.model import Geometry, Placement
from raypick._polygons import triangulate
from raypick._ranges import offsets_of, ranges

# The counts may follow with no space between, as they do in ModelNet.
_KEYWORD = re.compile(rb"\s*(?:ST)?C?N?(4?n?)OFF([ \t]+BINARY)?", re.IGNORECASE)


def read(data: bytes, path: Path) -> list[Placement]:
    if (keyword := _KEYWORD.match(data)) and keyword[2]:
        raise ValueError("binary OFF is not supported; save it as text")
    source = text.without_comments(text.clean(data)) + b"\n"
    if keyword := _KEYWORD.match(source):
        if keyword[1]:
            raise ValueError(f"{text.quote(keyword[0])} is not supported; save it with 3D vertices")
        source = source[keyword.end() :]

    values, widths = text.rows(source)
    widths = widths[widths > 0]
    if len(widths) == 0 or widths[0] not in (2, 3) or (values[:2] < 0).any():
        raise ValueError("the file is truncated or is not OFF: the vertex and face counts are missing")
    vertex_count, face_count, *edge_count = text.whole(values[: widths[0]], "a count").tolist()
    starts, widths = offsets_of(widths)[1:-1], widths[1:]

    end = vertex_count + face_count
    # A few programs list the edges too.
    if len(widths) != end and not (len(widths) == end + sum(edge_count) and (widths[end:] == 2).all()):
        fault = "the file is truncated" if len(widths) < end else "the counts are wrong"
        raise ValueError(
            f"{fault}: {vertex_count} vertices and {face_count} faces are declared, "
            f"and {len(widths)} lines follow"
        )

    # Normals and colours may follow the numbers that a line needs.
    sizes = text.whole(values[starts[vertex_count:end]], "a face's size")
    short = widths[:end] < np.concatenate((np.full(vertex_count, 3), sizes + 1))
    if short.any():
        row = int(np.argmax(short))
        item = f"vertex {row}" if row < vertex_count else f"face {row - vertex_count}"
        raise ValueError(f"the file is truncated or damaged: {item} has too few numbers")
    vertices = values[starts[:vertex_count, None] + np.arange(3)]
    corners = text.whole(values[ranges(starts[vertex_count:end] + 1, np.maximum(sizes, 0))], "an index")
    return [Placement(Geometry(vertices, triangulate(vertices, corners, sizes)), path.stem)]
