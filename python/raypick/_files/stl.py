"""STL, read by trimesh once the file is known to be whole: it passes over a solid that is cut short."""

from __future__ import annotations

import io
import re

from raypick._extras import require
from raypick._files import text
from raypick._files.model import Geometry, Placement
from raypick._files.source import ModelFile
from raypick._warning import counted

_HEADER_BYTES = 84
_FACET_BYTES = 50
_SOLID = re.compile(rb"\s*solid([^\n]*)", re.IGNORECASE)
_END = re.compile(rb"\n[ \t]*end ?solid[^\n]*")


def read(data: bytes, file: ModelFile) -> list[Placement]:
    count = int.from_bytes(data[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")
    size = _HEADER_BYTES + _FACET_BYTES * count
    # Binary headers may begin with "solid" too, so the length decides.
    if len(data) != size and (source := _as_text(data)) is not None:
        return _solids(source, file.stem)

    if len(data) < _HEADER_BYTES:
        raise ValueError("the file is truncated or is not STL: it is shorter than a binary header")
    more, odd = divmod(len(data) - size, _FACET_BYTES)
    is_padding = more >= 0 and (more == 0 or not data[size:].strip(b"\0 \r\n"))
    if not is_padding and 0 < more <= count and not odd:
        file.flaws.append(f"{counted(more, 'facet')} beyond the count in its header, left out")
    elif not is_padding:
        fault = "the file is truncated or is not STL" if len(data) < size else "the count is wrong"
        held = (len(data) - _HEADER_BYTES) // _FACET_BYTES
        raise ValueError(f"{fault}: the header declares {count} triangles, and there is room for {held}")
    if count == 0:
        return []
    mesh = require("trimesh.exchange.stl", "files").load_stl_binary(io.BytesIO(data[:size]))
    return [Placement(Geometry(mesh["vertices"], mesh["faces"]), file.stem)]


def _as_text(data: bytes) -> bytes | None:
    try:
        source = text.clean(data, padded=True)
    except ValueError:
        return None
    return source if _SOLID.match(source) else None


def _solids(source: bytes, stem: str) -> list[Placement]:
    lowered = source.lower().rstrip()
    placements = []
    position = 0
    while position < len(lowered):
        solid = _SOLID.match(source, position)
        if solid is None:
            rest = text.quote(source[position:].lstrip())
            raise ValueError(f"the file is truncated or damaged: {rest} stands where a solid belongs")
        name = text.decode(solid[1]) or stem
        end = _END.search(lowered, solid.end())
        if end is None:
            raise ValueError(f"the file is truncated: solid {name!r} has no endsolid")
        facets = lowered[solid.end() : end.start()]
        if facets.strip():
            placements.append(Placement(_facets(facets, name), name))
        position = end.end()
    return placements


def _facets(facets: bytes, name: str) -> Geometry:
    reader = require("trimesh.exchange.stl", "files")
    damaged = ValueError(
        f"solid {name!r} is damaged: each facet needs three vertices of three numbers, with decimal points"
    )
    if b"," in facets or not facets.isascii():
        raise damaged
    # trimesh gets no name, where it would take "vertex" for a keyword, and no "normal", which spares it
    # a quarter of the numbers.
    plain = facets.replace(b"normal", b"")
    try:
        mesh = reader.load_stl_ascii(io.BytesIO(b"solid" + plain + b"\nendsolid"))
    # NumPy before 2.3 only warns of a bad number; the counts below catch what it then leaves out.
    except (ValueError, DeprecationWarning):
        raise damaged from None
    count = facets.count(b"endfacet")
    if count == 0 or not len(mesh.get("vertices", ())) == facets.count(b"vertex") == 3 * count:
        raise damaged
    return Geometry(mesh["vertices"], mesh["faces"])
