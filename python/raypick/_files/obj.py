"""Wavefront OBJ.

trimesh regroups faces by material and by size, which loses the face order, and fans concave polygons.
"""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from raypick._files import obj_points_and_lines, text
from raypick._files.model import Geometry, Placement, parts_of
from raypick._files.obj_data import ObjData
from raypick._files.obj_lines import Faces, Lines
from raypick._files.source import ModelFile
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of, ranges

_KEYWORD = re.compile(rb"[a-z_][a-z_0-9]+|[a-z]", re.IGNORECASE)
_LABELS = (b"o", b"g", b"usemtl", b"mtllib")

# For each statement of one kind: the number of faces before it, and the name that it gives.
Labels = list[tuple[int, str]]


def read(data: bytes, file: ModelFile) -> list[Placement]:
    source = text.clean(data)
    lines = Lines(source)
    is_vertex, is_face = lines.starting(b"v"), lines.starting(b"f")
    labels = _labels(lines, is_vertex, is_face)
    vertices, has_colors = _vertices(lines.arguments(is_vertex))
    faces = Faces(lines.arguments(is_face))
    libraries = [name for _, name in labels[b"mtllib"]]
    if len(faces.sizes) == 0:
        _check_without_faces(source, lines)
        return obj_points_and_lines.read(file, lines, vertices, np.empty(0, np.int64), libraries)

    corners = faces.rows(b"v", is_vertex, is_face)
    split = Triangulation(vertices, corners, faces.sizes)
    _check_ending(source, len(vertices), corners)
    file.note_short_faces(split.dropped)
    has_attributes = has_colors or ((lines.first == ord("v")) & ~is_vertex).any()
    data_of = ObjData(file, source if has_attributes else None, split, libraries)
    meshes = _objects(
        vertices,
        split.by_corner(corners),
        offsets_of(np.maximum(faces.sizes - 2, 0)),
        labels,
        file.stem,
        data_of,
    )
    return meshes + obj_points_and_lines.read(file, lines, vertices, corners, libraries)


def _vertices(arguments: bytes) -> tuple[Array, bool]:
    """The coordinates, and whether some vertex has a colour."""
    values, counts = text.rows(arguments)
    if (counts < 3).any():
        vertex = np.argmax(counts < 3)
        raise ValueError(
            f"the file is truncated or damaged: vertex {vertex + 1} has {counts[vertex]} coordinates"
        )
    # A weight or a colour may follow the coordinates.
    vertices: Array = values[offsets_of(counts)[:-1, None] + np.arange(3)]
    return vertices, bool(counts.max(initial=0) >= 6)


def _labels(lines: Lines, is_vertex: Array, is_face: Array) -> dict[bytes, Labels]:
    """Collect the naming statements, and refuse those that cannot be passed over."""
    is_attribute = (lines.first == ord("v")) & ((lines.second == ord("t")) | (lines.second == ord("n")))
    is_blank = (lines.first == text.NEWLINE) | (lines.first == ord("#"))
    others = np.flatnonzero(~(is_vertex | is_face | is_attribute | is_blank | lines.starting(b"s")))
    labels: dict[bytes, Labels] = {keyword: [] for keyword in _LABELS}
    for number, faces_before in zip(others.tolist(), np.cumsum(is_face)[others].tolist(), strict=True):
        line = lines.line(number)
        keyword, *name = line.split(None, 1) or [b"s"]
        if keyword in labels:
            labels[keyword].append((faces_before, text.decode(b"".join(name))))
        elif keyword == b"surf":
            raise ValueError("the file has free-form surfaces; export them as polygons")
        elif not _KEYWORD.fullmatch(keyword) or re.fullmatch(rb"[vf]\d*", keyword, re.IGNORECASE):
            raise ValueError(f"the line {text.quote(line)} is not an OBJ statement")
    return labels


def _check_ending(source: bytes, vertex_count: int, corners: Array) -> None:
    """OBJ has no counts and no end mark, so a cut shows only in a last line without a line break."""
    last = source[source.rfind(b"\n") + 1 :]
    words = last.split()
    if not words or b"#" in last or words[0] not in (b"v", b"vt", b"vn", b"f"):
        return
    if words[0] == b"f" and len(words) < 4:
        raise ValueError(f"the file looks truncated: it stops at a face of {len(words) - 1} corners")
    unused = np.bincount(corners, minlength=vertex_count) == 0
    if words[0] == b"f":
        forms = {(word.count(b"/"), word.endswith(b"/")) for word in words[1:]}
        # Whole files have stray vertices too: 3% of the Stanford bunny's.
        cut = len(forms) > 1 or words[-1].endswith(b"\\") or unused.sum() > max(16, vertex_count // 20)
    else:
        cut = unused[-1]
    if cut:
        raise ValueError(
            f"the file looks truncated: it stops at {text.quote(last)} with vertices or corners left over; "
            "if it is whole, end it with a line break"
        )


def _check_without_faces(source: bytes, lines: Lines) -> None:
    """Faces come last, so a mesh that is cut short looks like a cloud."""
    last = source[source.rfind(b"\n") + 1 :]
    has_elements = (lines.starting(b"l") | lines.starting(b"p")).any()
    if not has_elements and (lines.starting(b"vt").any() or b"\nusemtl" in lines.source):
        raise ValueError("the file looks truncated: it has texture coordinates or materials, but no faces")
    if not has_elements and last.strip() and not last.lstrip().startswith(b"#"):
        raise ValueError(
            f"the file looks truncated: it stops at {text.quote(last)} with no faces; if it is whole, end "
            "it with a line break"
        )


def _runs(labels: Labels, face_count: int) -> list[tuple[str, int, int]]:
    """(name, first face, end) of each stretch that has faces. Those before any statement are named ''."""
    labels = [(0, ""), *labels]
    ends = [start for start, _ in labels[1:]] + [face_count]
    return [(name, start, end) for (start, name), end in zip(labels, ends, strict=True) if end > start]


def _objects(
    vertices: Array, triangles: Array, first_row: Array, labels: dict[bytes, Labels], stem: str, data: ObjData
) -> list[Placement]:
    objects, groups, uses = (_runs(labels[keyword], len(first_row) - 1) for keyword in _LABELS[:3])

    materials = np.empty(len(triangles), np.int32)
    numbers: dict[str, int] = {}
    for name, start, end in uses:
        materials[first_row[start] : first_row[end]] = numbers.setdefault(name, len(numbers))
    material_names = list(numbers)

    def geometry_of(used: Array | slice, rows: Array | slice, indices: Array) -> Geometry:
        own = materials[rows]
        parts = parts_of(own)
        names = [
            material_names[number] for number in (own[:1] if parts is None else own[parts[:-1]]).tolist()
        ]
        return Geometry(vertices[used], indices, parts, data=partial(data.contents, used, rows, parts, names))

    # A group can be reopened, while two `o` statements are two objects whatever their names.
    reopened: dict[str, list[tuple[int, int]]] = {}
    for name, start, end in groups:
        reopened.setdefault(name, []).append((start, end))
    if len(objects) > 1:
        members = [(name, [(start, end)]) for name, start, end in objects]
    elif len(reopened) > 1:
        members = [(name or objects[0][0], spans) for name, spans in reopened.items()]
    else:
        name = objects[0][0] or groups[0][0] or stem
        return [Placement(geometry_of(slice(None), slice(None), triangles), name)]

    placements = []
    for name, spans in members:
        starts, ends = first_row[np.array(spans).T]
        rows = ranges(starts, ends - starts)
        used, indices = np.unique(triangles[rows].ravel(), return_inverse=True)
        if len(rows):
            placements.append(Placement(geometry_of(used, rows, indices.reshape(-1, 3)), name or stem))
    return placements
