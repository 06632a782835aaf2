"""Object File Format, as Geomview defines it.

trimesh moves quads behind triangles, and returns the faces that it found when a file is cut short.
"""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from raypick._data import Contents
from raypick._files import text
from raypick._files.model import Geometry, Placement, from_bottom_left, unit_colors
from raypick._files.points_and_lines import Data, lines_of, points_of, unused
from raypick._files.records import Field, read_table
from raypick._files.source import ModelFile
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of, ranges
from raypick._warning import counted

# The counts may follow with no space between, as they do in ModelNet.
_KEYWORD = re.compile(rb"\s*((?:ST)?C?N?)(4?n?)OFF([ \t]+BINARY[^\n]*\n)?", re.IGNORECASE)
_NO_COUNTS = "the file is truncated or is not OFF: the vertex and face counts are missing"
_UNCOLORED = 0.666  # Geomview's grey, for a face with no colour among faces that have one


@dataclass
class _Records:
    vertices: Array  # a row each, with the coordinates first
    corners: Array
    sizes: Array
    # Each face has `color_widths` numbers of colour in `numbers`, from its `color_starts` on.
    numbers: Array
    color_starts: Array
    color_widths: Array


def read(data: bytes, file: ModelFile) -> list[Placement]:
    keyword = _KEYWORD.match(data)
    if not (keyword and keyword[3]):
        data = text.without_comments(text.clean(data, padded=True)) + b"\n"
        keyword = _KEYWORD.match(data)
    if keyword and keyword[2]:
        raise ValueError(f"{text.quote(keyword[0])} is not supported; save it with 3D vertices")
    prefix, body = (keyword[1].decode().upper(), data[keyword.end() :]) if keyword else ("", data)
    found = _binary(body, prefix) if keyword and keyword[3] else _text(body, prefix, file)
    vertices = found.vertices[:, :3]
    split = Triangulation(vertices, found.corners, found.sizes)
    geometry = Geometry(vertices, split.by_corner(found.corners))
    if found.vertices.shape[1] > 3 or found.color_widths.any() or not split.is_plain:
        geometry.data = partial(_contents, found, prefix, split)
    has_faces = len(geometry.indices) > 0
    wants_points, wants_lines = file.wanted.given(has_faces)
    edges = offsets_of(found.sizes)[:-1][found.sizes == 2] if wants_lines else np.empty(0, np.int64)
    segments = found.corners[edges[:, None] + np.arange(2)]
    file.note_short_faces(split.dropped - len(segments))

    def data_of_vertices() -> Data:
        return _contents(found, prefix, split).vertex_data

    others = lines_of(vertices, segments, data_of_vertices)
    if wants_points:
        others += points_of(vertices, unused(len(vertices), geometry.indices, segments), data_of_vertices)
    return [Placement(geometry, file.stem)] * has_faces + [Placement(each, file.stem) for each in others]


def _vertex_width(prefix: str) -> int:
    return 3 + 3 * ("N" in prefix) + 4 * ("C" in prefix) + 2 * ("ST" in prefix)


def _binary(body: bytes, prefix: str) -> _Records:
    if len(body) < 12:
        raise ValueError(_NO_COUNTS)
    (vertex_count, face_count), width = np.frombuffer(body, ">u4", 2).tolist(), _vertex_width(prefix)
    try:
        fields, start = [Field(">i4", ">i4"), Field(">f4", ">i4")], 12 + 4 * width * vertex_count
        (faces, colors), end = read_table(fields, face_count, np.frombuffer(body, np.uint8), start)
    except EOFError:
        raise ValueError(
            f"the file is truncated: {vertex_count} vertices and {face_count} faces are declared"
        ) from None
    if body[end:].strip(b"\0 \t\r\n"):
        raise ValueError("the counts are wrong: data follows the last face")
    vertices = np.frombuffer(body, ">f4", width * vertex_count, 12).reshape(-1, width)
    assert faces.lengths is not None and colors.lengths is not None
    return _Records(
        vertices, faces.values, faces.lengths, colors.values, offsets_of(colors.lengths)[:-1], colors.lengths
    )


def _text(body: bytes, prefix: str, file: ModelFile) -> _Records:
    """Only a line's end tells where a face's colour ends. So a file that is not by lines must have none."""
    values, widths = text.rows(body)
    try:
        return _by_lines(values, widths[widths > 0], file)
    except ValueError:
        for width in (_vertex_width(prefix), _vertex_width(prefix) - ("C" in prefix)):
            with contextlib.suppress(ValueError, EOFError):
                return _by_counts(values, width)
        raise


def _by_counts(values: Array, width: int) -> _Records:
    vertex_count, face_count, _ = text.whole(abs(values[:3]), "a count").tolist()
    start = 3 + width * vertex_count
    (faces,), end = read_table([Field("=d", "=d")], face_count, values.view(np.uint8), 8 * start)
    if end != values.nbytes or faces.lengths is None or faces.lengths.min(initial=3) < 3:
        raise EOFError
    none = np.zeros(face_count, np.int64)
    return _Records(
        values[3:start].reshape(-1, width),
        text.whole(faces.values, "an index"),
        faces.lengths,
        values,
        none,
        none,
    )


def _by_lines(values: Array, widths: Array, file: ModelFile) -> _Records:
    if len(widths) == 0 or widths[0] not in (2, 3) or (values[:2] < 0).any():
        raise ValueError(_NO_COUNTS)
    vertex_count, face_count, *edge_count = text.whole(values[: widths[0]], "a count").tolist()
    starts, widths = offsets_of(widths)[1:-1], widths[1:]

    end = vertex_count + face_count
    more = len(widths) - end
    are_edges = more == sum(edge_count) and (widths[end:] == 2).all()  # a few programs list those too
    are_faces = (
        0 <= more <= face_count
        and ((values[starts[end:]] >= 3) & (values[starts[end:]] < widths[end:])).all()
    )
    if not (more >= 0 and (are_edges or are_faces)):
        fault = "the file is truncated" if more < 0 else "the counts are wrong"
        raise ValueError(
            f"{fault}: {vertex_count} vertices and {face_count} faces are declared, "
            f"and {len(widths)} lines follow"
        )

    # Normals and colours may follow the numbers that a line needs.
    sizes = text.whole(values[starts[vertex_count:end]], "a face's size")
    short = widths[:end] < np.concatenate((np.full(vertex_count, 3), sizes + 1))
    if short.any() or (sizes < 0).any():
        row = int(np.argmax(short)) if short.any() else vertex_count + int(np.argmin(sizes))
        item = f"vertex {row}" if row < vertex_count else f"face {row - vertex_count}"
        raise ValueError(f"the file is truncated or damaged: {item} has too few numbers")
    vertices = values[starts[:vertex_count, None] + np.arange(widths[:vertex_count].min(initial=12))]
    corners = text.whole(values[ranges(starts[vertex_count:end] + 1, sizes)], "an index")
    if more and not are_edges:
        file.flaws.append(f"{counted(more, 'face')} beyond its declared count, left out")
    after = sizes + 1
    return _Records(
        vertices, corners, sizes, values, starts[vertex_count:end] + after, widths[vertex_count:end] - after
    )


def _contents(found: _Records, prefix: str, split: Triangulation) -> Contents:
    """After a vertex's coordinates come its normal, its colour and its texture coordinates."""
    contents, rest = Contents(), found.vertices[:, 3:]
    if "N" in prefix and rest.shape[1] >= 3:
        contents.vertex_data["normal"], rest = rest[:, :3], rest[:, 3:]
    if "ST" in prefix and rest.shape[1] >= 2:
        contents.vertex_data["uv"], rest = from_bottom_left(rest[:, -2:]), rest[:, :-2]
    if "C" in prefix and rest.shape[1] in (3, 4):
        contents.vertex_data["color"] = unit_colors(rest)

    colored = np.isin(found.color_widths, (3, 4))
    if colored.any():
        given = (np.arange(4) < found.color_widths[:, None]) & colored[:, None]
        colors = np.tile([_UNCOLORED] * 3 + [1], (len(given), 1))
        colors[given] = unit_colors(found.numbers[(found.color_starts[:, None] + np.arange(4))[given]])
        contents.triangle_data["color"] = split.by_polygon(colors)
    if not split.is_plain:
        contents.triangle_data["polygon"] = split.polygons()
    return contents
