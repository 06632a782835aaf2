"""What is done with the bytes of a VTK file before VTK sees them."""

from __future__ import annotations

import math
import re

from raypick._files import text

# What loading takes for each point or cell that a file lists, and for each cell of a grid's surface.
_ELEMENT_BYTES = 32
_SURFACE_CELL_BYTES = 448

_LINE = rb"[^\r\n]*(?:\r\n|\n|\r(?!\n))"
_LEGACY_TEXT = re.compile(_LINE + _LINE + rb"\s*ASCII\b", re.IGNORECASE)
_LEGACY_FLOATS = re.compile(rb"\b((?:POINTS|[XYZ]_COORDINATES)\s+\d+\s+)float\b", re.IGNORECASE)
_XML_COORDINATES = re.compile(rb"<(Points|Coordinates)\b.*?(?:</\1|\Z)", re.DOTALL)
_XML_ARRAY = re.compile(rb"(<DataArray\b[^<>]*>)([^<]*)")
_XML_ASCII = re.compile(rb"""format\s*=\s*["']ascii""")

_COUNT = re.compile(
    rb"""NumberOf(?:Points|Cells|Polys|Strips|Verts|Lines|Tuples)\s*=\s*["']\s*(\d{1,20})"""
    rb"|^[ \t]*(?:POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES)\s+(\d{1,20})",
    re.MULTILINE | re.IGNORECASE,
)
_DIMENSIONS = re.compile(rb"^[ \t]*DIMENSIONS((?:\s+\d{1,20}){3})", re.MULTILINE | re.IGNORECASE)
_EXTENT = re.compile(
    rb"""(?:^[ \t]*EXTENT|WholeExtent\s*=\s*["'])\s*((?:-?\d{1,20}[\s"']+){6})""",
    re.MULTILINE | re.IGNORECASE,
)


def prepared(data: bytes) -> tuple[bytes, bool]:
    """The file as VTK can read it, and whether it is XML.

    Text becomes UTF-8, and coordinates in text are declared as float64, so that VTK keeps all their digits.
    """
    data = text.narrow(data).lstrip()
    if data.startswith(b"<"):
        return _prepared_xml(data), True
    if _LEGACY_TEXT.match(data):
        data = _LEGACY_FLOATS.sub(rb"\1double", text.clean(data, padded=True))
        data += b"\n"  # if a file ends in a number, VTK 9.7 takes all those that are missing for zeros
    return data, False


def _prepared_xml(data: bytes) -> bytes:
    data = data.rstrip(b"\0\x1a \t\r\n")
    if b"</VTKFile>" not in data[-256:]:
        raise ValueError("the file is truncated: it does not end in </VTKFile>")
    markup, tag, appended = data.partition(b"<AppendedData")  # what follows may be raw bytes
    markup = _XML_COORDINATES.sub(lambda found: _XML_ARRAY.sub(_widened, found[0]), text.plain_xml(markup))
    return markup + tag + appended


def _widened(array: re.Match[bytes]) -> bytes:
    tag, words = array.groups()
    if not _XML_ASCII.search(tag):
        return array[0]
    text.numbers(b"".join(words.rsplit(None, 1)[-1:]))  # VTK would take a last "2,5" for 2, so this checks it
    return tag.replace(b"Float32", b"Float64") + words


def declared_bytes(data: bytes) -> int:
    """What the counts in a file say that it will take. This is no bound, but it is quick."""
    elements = sum(int(found[1] or found[2]) for found in _COUNT.finditer(data))
    grids = [list(map(int, found[1].split())) for found in _DIMENSIONS.finditer(data)]
    for found in _EXTENT.finditer(data):
        ends = list(map(int, re.findall(rb"-?\d+", found[1])))
        grids.append([max(high - low + 1, 0) for low, high in zip(ends[::2], ends[1::2], strict=True)])
    return _ELEMENT_BYTES * elements + _SURFACE_CELL_BYTES * sum(map(_surface_cells, grids))


def _surface_cells(points: list[int]) -> int:
    """Of a grid with this many points along each axis."""
    if min(points) <= 1:
        return math.prod(points)
    x, y, z = points
    return 2 * (x * y + y * z + z * x)
