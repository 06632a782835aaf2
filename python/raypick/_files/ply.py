"""Polygon File Format, text and binary.

trimesh cannot read binary faces of mixed sizes, reorders them in text, and accepts text that is cut short.
"""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from raypick._files import ply_data, text
from raypick._files.model import Geometry, Placement, PointsOrLinesGeometry, parts_of
from raypick._files.points_and_lines import lines_of, points_of, unused
from raypick._files.records import Column, Field, read_table
from raypick._files.source import ModelFile
from raypick._polygons import Triangulation, strips
from raypick._ranges import Array
from raypick._warning import counted

_TYPES = {
    **dict.fromkeys(("char", "int8"), "b"),
    **dict.fromkeys(("uchar", "uint8"), "B"),
    **dict.fromkeys(("short", "int16"), "h"),
    **dict.fromkeys(("ushort", "uint16"), "H"),
    **dict.fromkeys(("int", "int32"), "i"),
    **dict.fromkeys(("uint", "uint32"), "I"),
    **dict.fromkeys(("float", "float32"), "f"),
    **dict.fromkeys(("double", "float64"), "d"),
    "int64": "q",
    "uint64": "Q",
}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_MAGIC = re.compile(rb"\s*ply[ \t]*(\r\n|\n|\r)", re.IGNORECASE)


_INDICES = ("vertex_indices", "vertex_index")

Table = dict[str, Column]


@dataclass
class _Element:
    name: str
    count: int
    fields: dict[str, Field] = field(default_factory=dict)  # by lower-case name, as they are stored
    declared: dict[str, tuple[str, str]] = field(default_factory=dict)  # the name and type in the header


@dataclass
class _Header:
    is_text: bool
    elements: list[_Element]
    textures: list[str]


def read(data: bytes, file: ModelFile) -> list[Placement]:
    data = text.narrow(data)
    header, start = _header(data)
    elements = [element for element in header.elements if element.count and element.fields]
    if header.is_text:
        tables = _text_tables(elements, text.clean(data[start:], padded=True), file)
    else:
        tables = _whole_tables(elements, np.frombuffer(data, np.uint8, offset=start), file)

    vertex = tables.get("vertex", {})
    if not any(tables.get(name) for name in ("vertex", "face", "tristrips")):
        return []
    vertices = np.stack([_take(vertex, "vertex", axis).values for axis in "xyz"], axis=-1)

    def further(name: str) -> list[ply_data.Property]:
        declared = next((each.declared for each in reversed(elements) if each.name == name), {})
        return [ply_data.Property(*declared[key], column) for key, column in tables.get(name, {}).items()]

    found: list[Geometry | PointsOrLinesGeometry] = []
    triangles = segments = np.empty(0, np.int64)
    if tables.get("face") or tables.get("tristrips"):
        geometry, split = _mesh(vertices, tables.get("face", {}), tables.get("tristrips", {}), file)
        geometry.data = partial(
            ply_data.contents, file, further("vertex"), further("face"), split, header.textures
        )
        found, triangles = [geometry], geometry.indices
    wants_points, wants_lines = file.wanted.given(bool(found))
    vertex_data = partial(ply_data.named, further("vertex"))
    if (wants_points or wants_lines) and (edge := tables.get("edge")):
        segments = _segments(edge)
    if wants_lines:
        found += lines_of(vertices, segments, vertex_data, ply_data.named(further("edge")))
    if wants_points:
        found += points_of(vertices, unused(len(vertices), triangles, segments), vertex_data)
    return [Placement(each, file.stem) for each in found]


def _segments(edge: Table) -> Array:
    if not any(name in edge for name in _INDICES):
        return np.stack([_take(edge, "edge", name).values for name in ("vertex1", "vertex2")], axis=-1)
    ends = _take(edge, "edge", *_INDICES)
    if ends.lengths is None or (ends.lengths != 2).any():
        raise ValueError("an edge does not have two vertices")
    return ends.values.reshape(-1, 2)


def _mesh(
    vertices: Array, face: Table, strip: Table, file: ModelFile
) -> tuple[Geometry, Triangulation | None]:
    has_faces = bool(face)
    faces = _take(face or strip, "face" if face else "tristrips", *_INDICES)
    if faces.lengths is None:
        raise ValueError("the vertex_indices property is not a list")
    corners = text.whole(faces.values, "an index") if faces.values.dtype.kind == "f" else faces.values
    split = Triangulation(vertices, corners, faces.lengths) if has_faces else None
    if split:
        file.note_short_faces(split.dropped)
        materials = face.get("material_index")
        parts = None if materials is None else parts_of(split.by_polygon(materials.values))
        geometry = Geometry(vertices, split.by_corner(corners), parts)
    else:
        # A strip ends at -1, and at the end of its record.
        corners = np.insert(corners.astype(np.int64), np.cumsum(faces.lengths), -1)
        sizes = np.diff(np.flatnonzero(corners == -1), prepend=-1) - 1
        geometry = Geometry(vertices, strips(corners[corners != -1], sizes))

    return geometry, split


def _take(table: Table, element: str, *names: str) -> Column:
    for name in names:
        if name in table:
            return table.pop(name)
    raise ValueError(f"the {element} element has no {names[0]} property")


def _header(data: bytes) -> tuple[_Header, int]:
    """The header, and where the body starts."""
    magic = _MAGIC.match(data)
    if magic is None:
        raise ValueError("the file is not PLY: it does not begin with 'ply'")
    # After a header in bare CRs, an LF is the first byte of the body.
    line_break = rb"\r" if magic[1] == b"\r" else rb"\r?\n"
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*" + line_break, data)
    if end is None:
        raise ValueError("the file is truncated: the header has no end_header")

    encoding, header = "", _Header(False, [], [])

    def add(line: bytes, kind: str, length: str | None) -> None:
        """Text becomes a body of doubles, so one reader does both."""
        order, element, name = _BYTE_ORDERS[encoding], header.elements[-1], text.decode(line.split()[-1])
        codes = [
            code and order + ("d" if header.is_text else code)
            for code in (_TYPES[kind], length and _TYPES[length])
        ]
        key = name.lower()
        if key in element.fields:  # of two with one name, the last is the one that counts
            unused = f"{key} {len(element.fields)}"
            element.fields = {
                unused if other == key else other: each for other, each in element.fields.items()
            }
            element.declared[unused] = element.declared[key]
        element.fields[key], element.declared[key] = Field(codes[0] or "", codes[1]), (name, _TYPES[kind])

    for line in data[magic.end() : end.start()].splitlines():
        try:
            match line.decode("latin-1").lower().split():
                case ["format", name, *_] if name in _BYTE_ORDERS:
                    encoding, header.is_text = name, name == "ascii"
                case ["element", name, count] if count.isdecimal():
                    header.elements.append(_Element(name, int(count)))
                case ["property", "list", length, kind, _]:
                    add(line, kind, length)
                case ["property", kind, _]:
                    add(line, kind, None)
                case ["comment", "texturefile", _, *_]:
                    header.textures.append(text.decode(line.split(None, 2)[-1]))
                case ["format" | "element" | "property", *_]:
                    raise LookupError
        except LookupError:
            raise ValueError(f"the header line {text.quote(line)} is not valid PLY") from None
    return header, end.end()


def _tables(elements: list[_Element], body: Array, ends: Array | None) -> tuple[dict[str, Table], list[int]]:
    """Each element's columns, and where each starts and the last ends. `ends` is where each record's line
    does."""
    tables, starts = {}, [0]
    for element in elements:
        own, ends = (None, None) if ends is None else (ends[: element.count], ends[element.count :])
        try:
            columns, end = read_table(list(element.fields.values()), element.count, body, starts[-1], own)
        except EOFError:
            raise ValueError(
                f"the file is truncated: it ends within the {element.count} {element.name} records"
            ) from None
        tables[element.name] = dict(zip(element.fields, columns, strict=True))
        starts.append(end)
    return tables, starts


def _whole_tables(
    elements: list[_Element], body: Array, file: ModelFile, is_text: bool = False
) -> dict[str, Table]:
    """For records that follow each other with nothing between. A few whole ones beyond the count are left
    out."""
    tables, starts = _tables(elements, body, None)
    rest = body[starts[-1] :]
    if len(rest) == 0 or (not is_text and not rest.tobytes().strip(b"\0 \t\r\n")):
        return tables
    count = round(len(rest) * elements[-1].count / (starts[-1] - starts[-2])) if elements else 0
    with contextlib.suppress(EOFError, ValueError):
        if 0 < count <= elements[-1].count and read_table(list(elements[-1].fields.values()), count, rest, 0)[
            1
        ] == len(rest):
            file.flaws.append(_undeclared(count, elements[-1]))
            return tables
    raise ValueError("the counts in the header are wrong: data follows the last record")


def _undeclared(count: int, element: _Element) -> str:
    return f"{counted(count, f'{element.name} record')} beyond the count in its header, left out"


def _text_tables(elements: list[_Element], source: bytes, file: ModelFile) -> dict[str, Table]:
    """Line breaks mean nothing in PLY. They are heeded only if the numbers alone do not fit the header."""
    body, records = text.numbers(source).view(np.uint8), sum(element.count for element in elements)
    with contextlib.suppress(ValueError):
        tables, starts = _tables(elements, body, None)
        if starts[-1] == len(body):
            return tables
    characters = np.frombuffer(source + b"\n", np.uint8)
    widths = text.words_per_line(characters, text.word_starts(characters))
    ends = 8 * np.cumsum(widths[widths > 0])
    with contextlib.suppress(EOFError, ValueError):
        if elements and 0 <= (more := len(ends) - records) <= elements[-1].count:
            tables, starts = _tables(elements, body, ends)
            read_table(list(elements[-1].fields.values()), more, body, starts[-1], ends[records:])
            columns = [column for table in tables.values() for column in table.values()]
            extra = starts[-1] // 8 - sum(
                len(each.values) + (0 if each.lengths is None else len(each.lengths)) for each in columns
            )
            if bool(extra) != bool(more):
                numbers = f"{counted(extra, 'number')} beyond what its header declares for a line, left out"
                file.flaws.append(numbers if extra else _undeclared(more, elements[-1]))
                return tables
    return _whole_tables(elements, body, file, is_text=True)
