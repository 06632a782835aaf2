"""Wavefront OBJ.

trimesh regroups faces by material and by size, which loses the face order, and fans concave polygons.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from raypick._files import text
from raypick._files.model import Geometry, Placement, parts_of
from raypick._polygons import triangulate
from raypick._ranges import Array, offsets_of, ranges

_INDENT = re.compile(rb"\n[ \t]+")
_COMMENT_LINE = re.compile(rb"\n#[^\n]*")
# A name may end in a backslash too; a vertex or a face on the next line is never part of it.
_CONTINUATION = re.compile(rb"\\[ \t]*\n(?![vf][ \t])")
_KEYWORD = re.compile(rb"[a-z_][a-z_0-9]+|[a-z]", re.IGNORECASE)
_LABELS = (b"o", b"g", b"usemtl")

# For each statement of one kind: the number of faces before it, and the name that it gives.
Labels = list[tuple[int, str]]


def read(data: bytes, path: Path) -> list[Placement]:
    source = text.clean(data)
    lines = _Lines(source)
    is_vertex, is_face = lines.starting(b"v"), lines.starting(b"f")
    labels = _labels(lines, is_vertex, is_face)
    vertices = _vertices(lines.arguments(is_vertex))
    corners, sizes = _faces(lines.arguments(is_face))
    if len(sizes) == 0:
        return []

    # Indices count from 1, or backwards from the latest vertex; 0 becomes -1 and is rejected.
    if corners.min() < 0:
        corners += np.where(corners < 0, np.repeat(np.cumsum(is_vertex)[is_face], sizes) + 1, 0)
    corners -= 1
    triangles = triangulate(vertices, corners, sizes)
    _check_ending(source, len(vertices), corners)
    return _objects(vertices, triangles, offsets_of(sizes - 2), labels, path.stem)


class _Lines:
    """One statement a line, unindented, sorted into kinds without a Python loop."""

    def __init__(self, source: bytes) -> None:
        source = _INDENT.sub(b"\n", b"\n" + source + b"\n")
        if b"\\" in source:
            source = _CONTINUATION.sub(b" ", _COMMENT_LINE.sub(b"", source)) + b"\n"
        self.source = source
        self.characters = np.frombuffer(source, np.uint8)
        breaks = np.flatnonzero(self.characters == text.NEWLINE)
        self.starts, self.lengths = breaks[:-1] + 1, np.diff(breaks)
        self.first = self.characters[self.starts]
        self.second = self.characters.take(self.starts + 1, mode="clip")

    def starting(self, letter: bytes) -> Array:
        chosen: Array = (self.first == ord(letter)) & (self.second <= text.SPACE)
        return chosen

    def arguments(self, chosen: Array) -> bytes:
        """The chosen lines without their one-letter keyword and their comments."""
        characters = self.characters[1:][np.repeat(chosen, self.lengths)]
        characters[offsets_of(self.lengths[chosen])[:-1]] = text.SPACE
        return text.without_comments(characters.tobytes())

    def line(self, number: int) -> bytes:
        start = self.starts[number]
        return self.source[start : start + self.lengths[number] - 1]


def _vertices(arguments: bytes) -> Array:
    values, counts = text.rows(arguments)
    if (counts < 3).any():
        vertex = np.argmax(counts < 3)
        raise ValueError(
            f"the file is truncated or damaged: vertex {vertex + 1} has {counts[vertex]} coordinates"
        )
    # A weight or a colour may follow the coordinates.
    vertices: Array = values[offsets_of(counts)[:-1, None] + np.arange(3)]
    return vertices


def _faces(arguments: bytes) -> tuple[Array, Array]:
    """The vertex number of each corner as written, and the number of corners of each face."""
    if stray := arguments.translate(None, b"0123456789+-/ \t\n"):
        line = next(line for line in arguments.split(b"\n") if stray[:1] in line)
        raise ValueError(f"the face {text.quote(line)} has something other than whole numbers")
    spaced = arguments.replace(b"/", b" ")
    characters = np.frombuffer(arguments, np.uint8)
    starts = text.word_starts(np.frombuffer(spaced, np.uint8))
    is_vertex = characters[starts - 1] != ord("/")
    return text.numbers(spaced, np.int64)[is_vertex], text.words_per_line(characters, starts[is_vertex])


def _labels(lines: _Lines, is_vertex: Array, is_face: Array) -> dict[bytes, Labels]:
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


def _runs(labels: Labels, face_count: int) -> list[tuple[str, int, int]]:
    """(name, first face, end) of each stretch that has faces. Those before any statement are named ''."""
    labels = [(0, ""), *labels]
    ends = [start for start, _ in labels[1:]] + [face_count]
    return [(name, start, end) for (start, name), end in zip(labels, ends, strict=True) if end > start]


def _objects(
    vertices: Array, triangles: Array, first_row: Array, labels: dict[bytes, Labels], stem: str
) -> list[Placement]:
    objects, groups, uses = (_runs(labels[keyword], len(first_row) - 1) for keyword in _LABELS)

    materials = np.empty(len(triangles), np.int32)
    numbers: dict[str, int] = {}
    for name, start, end in uses:
        materials[first_row[start] : first_row[end]] = numbers.setdefault(name, len(numbers))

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
        return [Placement(Geometry(vertices, triangles, parts_of(materials)), name)]

    placements = []
    for name, spans in members:
        starts, ends = first_row[np.array(spans).T]
        rows = ranges(starts, ends - starts)
        used, indices = np.unique(triangles[rows].ravel(), return_inverse=True)
        geometry = Geometry(vertices[used], indices.reshape(-1, 3), parts_of(materials[rows]))
        placements.append(Placement(geometry, name or stem))
    return placements
