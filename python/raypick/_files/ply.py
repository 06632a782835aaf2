"""Polygon File Format, text and binary.

trimesh cannot read binary faces of mixed sizes, reorders them in text, and accepts text that is cut short.
"""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from raypick._files import text
from raypick._files.model import Geometry, Placement, parts_of
from raypick._polygons import strips, triangulate
from raypick._ranges import Array, ranges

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


@dataclass
class _Property:
    """Types are codes that `struct` and NumPy both take. Only a list has a `length_type`."""

    name: str
    type: str
    length_type: str | None


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


@dataclass
class _Column:
    """One property of every record: its values, flat for a list, and how many each record has."""

    values: Array
    lengths: Array


def read(data: bytes, path: Path) -> list[Placement]:
    elements, body = _split(text.narrow(data))
    tables = {}
    position = 0
    for element in elements:
        try:
            tables[element.name], position = _table(element, body, position)
        except struct.error:
            raise ValueError(
                f"the file is truncated: it ends within the {element.count} {element.name} records"
            ) from None
    if body[position:].strip(b"\0 \t\r\n"):
        raise ValueError("the counts in the header are wrong: data follows the last record")

    vertex, face, strip = (tables.get(name, {}) for name in ("vertex", "face", "tristrips"))
    if not face and not strip:
        return []
    vertices = np.stack([_column(vertex, "vertex", axis).values for axis in "xyz"], axis=-1)
    geometry = _faces(vertices, face) if face else _strips(vertices, strip)
    return [Placement(geometry, path.stem)]


def _column(table: dict[str, _Column], element: str, *names: str) -> _Column:
    for name in names:
        if name in table:
            return table[name]
    raise ValueError(f"the {element} element has no {names[0]} property")


def _faces(vertices: Array, table: dict[str, _Column]) -> Geometry:
    faces = _column(table, "face", "vertex_indices", "vertex_index")
    corners = text.whole(faces.values, "an index") if faces.values.dtype.kind == "f" else faces.values
    triangles = triangulate(vertices, corners, faces.lengths)
    materials = table.get("material_index")
    parts = None if materials is None else parts_of(np.repeat(materials.values, faces.lengths - 2))
    return Geometry(vertices, triangles, parts)


def _strips(vertices: Array, table: dict[str, _Column]) -> Geometry:
    column = _column(table, "tristrips", "vertex_indices", "vertex_index")
    # A strip ends at -1, and at the end of its record.
    corners = np.insert(text.whole(column.values, "an index"), np.cumsum(column.lengths), -1)
    sizes = np.diff(np.flatnonzero(corners == -1), prepend=-1) - 1
    return Geometry(vertices, strips(corners[corners != -1], sizes))


def _split(data: bytes) -> tuple[list[_Element], bytes]:
    """The header's elements and the binary body. Text becomes a body of doubles, so one reader does both."""
    magic = _MAGIC.match(data)
    if magic is None:
        raise ValueError("the file is not PLY: it does not begin with 'ply'")
    # After a header in bare CRs, an LF is the first byte of the body.
    line_break = rb"\r" if magic[1] == b"\r" else rb"\r?\n"
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*" + line_break, data)
    if end is None:
        raise ValueError("the file is truncated: the header has no end_header")

    encoding = None
    elements: list[_Element] = []
    for line in data[magic.end() : end.start()].splitlines():
        try:
            match line.decode("latin-1").lower().split():
                case ["format", name, *_] if name in _BYTE_ORDERS:
                    encoding = name
                case ["element", name, count] if count.isdecimal():
                    elements.append(_Element(name, int(count)))
                case ["property", "list", length, kind, name]:
                    added = _Property(name, _code(kind, encoding), _code(length, encoding))
                    elements[-1].properties.append(added)
                case ["property", kind, name]:
                    elements[-1].properties.append(_Property(name, _code(kind, encoding), None))
                case ["format" | "element" | "property", *_]:
                    raise LookupError
        except LookupError:
            raise ValueError(f"the header line {text.quote(line)} is not valid PLY") from None

    body = data[end.end() :]
    return elements, text.numbers(text.clean(body)).tobytes() if encoding == "ascii" else body


def _code(kind: str, encoding: str | None) -> str:
    order, code = _BYTE_ORDERS[encoding or ""], _TYPES[kind]
    return order + ("d" if encoding == "ascii" else code)


def _table(element: _Element, body: bytes, start: int) -> tuple[dict[str, _Column], int]:
    """The columns of the element at `start`, and where it ends. Raises `struct.error` past the end."""
    if element.count == 0 or not element.properties:
        return {}, start
    spans, end = _walk(element.properties, 1, body, start)
    stride = end - start
    end = start + stride * element.count

    def strided(code: str, offset: int, length: int) -> Array:
        return np.ndarray((element.count, length), code, body, offset, (stride, struct.calcsize(code)))

    # Most files give every record the list lengths of the first, and need no walk.
    first = list(zip(element.properties, spans[0].tolist(), strict=True))
    if end <= len(body) and all(
        (strided(item.length_type, offset - struct.calcsize(item.length_type), 1) == length).all()
        for item, (offset, length) in first
        if item.length_type
    ):
        return {
            item.name: _Column(
                strided(item.type, offset, length).reshape(-1), np.broadcast_to(length, element.count)
            )
            for item, (offset, length) in first
        }, end

    spans, end = _walk(element.properties, element.count, body, start)
    raw = np.frombuffer(body, np.uint8)
    return {
        item.name: _Column(
            raw[ranges(offsets, lengths * struct.calcsize(item.type))].view(item.type), lengths
        )
        for item, (offsets, lengths) in zip(element.properties, spans.transpose(1, 2, 0), strict=True)
    }, end


def _walk(properties: list[_Property], count: int, body: bytes, position: int) -> tuple[Array, int]:
    """The (offset, length) of each property of `count` records, and where the last one ends."""
    steps = [
        (struct.Struct(item.length_type) if item.length_type else None, struct.calcsize(item.type))
        for item in properties
    ]
    spans: list[int] = []
    for _ in range(count):
        for prefix, size in steps:
            length: Any = 1
            if prefix:
                (length,) = prefix.unpack_from(body, position)
                if length < 0 or length % 1 != 0:
                    raise ValueError(f"the file is damaged: a list has the length {length}")
                length = int(length)
                position += prefix.size
            spans += (position, length)
            position += length * size
            if position > len(body):
                raise struct.error
    return np.array(spans, np.int64).reshape(count, len(steps), 2), position
