"""Wavefront OBJ.

trimesh regroups faces by material and by size, which loses the face order, and fans concave polygons.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from raypick._files import mtl, obj_points_and_lines, text
from raypick._files.holes import TooLargeError
from raypick._files.model import Geometry, Placement, parts_of
from raypick._files.obj_data import ObjData
from raypick._files.obj_holes import Holes
from raypick._files.obj_lines import Faces, Lines
from raypick._files.source import ModelFile
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of, ranges

_KEYWORD = re.compile(rb"[a-z_][a-z_0-9]+|[a-z]", re.IGNORECASE)
_LABELS = (b"o", b"g", b"usemtl", b"mtllib")
_TOO_LARGE = "faces whose map_d needs too large an alpha image, left solid"

# For each statement of one kind: the number of faces before it, and the name that it gives.
Labels = list[tuple[int, str]]
# For each object: its name, and its rows of the file's triangles. A slice is the whole file.
Members = list[tuple[str, Array | slice]]


def read(data: bytes, file: ModelFile) -> list[Placement]:
    source = text.clean(data)
    lines = Lines(source)
    is_vertex, is_face = lines.starting(b"v"), lines.starting(b"f")
    labels = _labels(lines, is_vertex, is_face)
    vertices, has_colors = _vertices(lines.arguments(is_vertex))
    faces = Faces(lines.arguments(is_face))
    library = mtl.Library(file, [name for _, name in labels[b"mtllib"]])
    if len(faces.sizes) == 0:
        _check_without_faces(source, lines)
        return obj_points_and_lines.read(file, lines, vertices, np.empty(0, np.int64), library)

    corners = faces.rows(b"v", is_vertex, is_face)
    split = Triangulation(vertices, corners, faces.sizes)
    _check_ending(source, len(vertices), corners)
    file.note_short_faces(split.dropped)
    has_attributes = has_colors or ((lines.first == ord("v")) & ~is_vertex).any()
    first_row = offsets_of(np.maximum(faces.sizes - 2, 0))
    materials, names = _materials(labels[b"usemtl"], first_row)
    data_of = ObjData(file, source if has_attributes else None, split, library, names)
    meshes = _Meshes(vertices, split.by_corner(corners), materials, names, data_of)
    members = _members(labels, first_row, file.stem)
    if file.holes and library.may_have_holes():
        placements = meshes.placed_with_holes(members, file)
    else:
        placements = meshes.placed(members)
    return placements + obj_points_and_lines.read(file, lines, vertices, corners, library)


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


def _materials(uses: Labels, first_row: Array) -> tuple[Array, list[str]]:
    """The number of each triangle's material, and the materials' names."""
    materials = np.empty(first_row[-1], np.int32)
    numbers: dict[str, int] = {}
    for name, start, end in _runs(uses, len(first_row) - 1):
        materials[first_row[start] : first_row[end]] = numbers.setdefault(name, len(numbers))
    return materials, list(numbers)


def _members(labels: dict[bytes, Labels], first_row: Array, stem: str) -> Members:
    objects, groups = (_runs(labels[keyword], len(first_row) - 1) for keyword in (b"o", b"g"))
    # A group can be reopened, while two `o` statements are two objects whatever their names.
    reopened: dict[str, list[tuple[int, int]]] = {}
    for name, start, end in groups:
        reopened.setdefault(name, []).append((start, end))
    if len(objects) > 1:
        named_spans = [(name, [(start, end)]) for name, start, end in objects]
    elif len(reopened) > 1:
        named_spans = [(name or objects[0][0], spans) for name, spans in reopened.items()]
    else:
        return [(objects[0][0] or groups[0][0] or stem, slice(None))]

    members: Members = []
    for name, spans in named_spans:
        starts, ends = first_row[np.array(spans).T]
        rows = ranges(starts, ends - starts)
        if len(rows):
            members.append((name or stem, rows))
    return members


@dataclass
class _Meshes:
    """The whole file's triangles, from which each object takes its own."""

    vertices: Array
    triangles: Array
    materials: Array
    material_names: list[str]
    data: ObjData

    def placed(self, members: Members) -> list[Placement]:
        return [Placement(self._geometry(rows, None), name) for name, rows in members]

    def placed_with_holes(self, members: Members, file: ModelFile) -> list[Placement]:
        entries = enumerate(map(self.data.entry, self.material_names))
        maps = {number: entry.opacity_map for number, entry in entries if entry and entry.opacity_map.name}
        if not maps:
            return self.placed(members)
        holes = Holes(file, maps, self.materials, self.data.uv)
        try:
            placements = [
                Placement(each, name)
                for name, rows in members
                for each in self._with_holes(rows, holes, file)
            ]
        except ValueError as error:
            file.flaws.append(f"map_d images that cannot be used, so all of it is left solid ({error})")
            return self.placed(members)
        file.spend(holes.size, "its alpha images")
        return placements

    def _with_holes(self, rows: Array | slice, holes: Holes, file: ModelFile) -> list[Geometry]:
        """One geometry, unless the object's masks do not fit in one image."""
        try:
            return [self._geometry(rows, holes)]
        except TooLargeError:
            groups = holes.apart(rows)
        if len(groups) > 1:
            # On its own, each mask repeats through the sampler and need not be unrolled.
            return [each for group in groups for each in self._with_holes(group, holes, file)]
        if _TOO_LARGE not in file.flaws:
            file.flaws.append(_TOO_LARGE)
        return [self._geometry(rows, None)]

    def _geometry(self, rows: Array | slice, holes: Holes | None) -> Geometry:
        used: Array | slice = slice(None)
        indices = self.triangles[rows]
        if isinstance(rows, np.ndarray):
            used, corners = np.unique(indices.ravel(), return_inverse=True)
            indices = corners.reshape(-1, 3)
        materials = self.materials[rows]
        parts = parts_of(materials)
        geometry = Geometry(self.vertices[used], indices, parts)
        if holes and (cut := holes.cut(rows, indices, len(geometry.vertices))):
            used = used[cut.sources] if isinstance(used, np.ndarray) else cut.sources
            geometry = Geometry(self.vertices[used], cut.indices, parts, cut.texcoords, cut.alpha)
        firsts = materials[:1] if parts is None else materials[parts[:-1]]
        names = [self.material_names[number] for number in firsts.tolist()]
        geometry.data = partial(self.data.contents, used, rows, parts, names)
        return geometry
