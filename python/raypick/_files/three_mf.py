"""3MF, read by trimesh once the file is known to be whole: it passes over an object that is not defined."""

from __future__ import annotations

import io
import re
import zipfile
import zlib

import numpy as np

from raypick._extras import require
from raypick._files.model import Geometry, Placement
from raypick._files.source import OBJECT_BYTES, PARSING_BYTES, ModelFile

_TAG = re.compile(rb"<(?:\w+:)?(object|mesh|component|item)\b([^>]*)>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_TRIMESH_COST = 16  # it takes this many times as long over an object as we do

# A part of the package, and an object's id in it. The build is a key of its own.
Key = tuple[str, bytes]
_BUILD: Key = ("", b"")


def read(data: bytes, file: ModelFile) -> list[Placement]:
    reader, xml = require("trimesh.exchange.threemf", "files"), require("lxml.etree", "files")
    require("networkx", "files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            chosen = [
                each for each in package.infolist() if each.filename.lower().endswith((".model", ".rels"))
            ]
            file.spend(PARSING_BYTES * sum(each.file_size for each in chosen), "its decompressed data")
            parts = {each.filename: package.read(each) for each in chosen}
        expected = _count_objects(parts)
        file.spend(_TRIMESH_COST * OBJECT_BYTES * expected, f"{expected:,} objects")
        found = (
            reader.load_3MF(_without_part_numbers(parts), postprocess=False)
            if expected
            else {"geometry": {}, "graph": []}
        )
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        xml.LxmlError,
        LookupError,
        StopIteration,
        TypeError,
    ) as error:
        raise ValueError(
            f"the file is truncated, damaged or not 3MF ({type(error).__name__}: {error})"
        ) from None

    geometries = {
        name: Geometry(np.reshape(mesh["vertices"], (-1, 3)), np.reshape(mesh["faces"], (-1, 3)))
        for name, mesh in found["geometry"].items()
    }
    placed = [node for node in found["graph"] if node["geometry"] in geometries]
    if len(placed) != expected:
        raise ValueError(
            f"it places {expected} meshes, and trimesh read {len(placed)}; export it as glTF or STL"
        )
    return [
        Placement(geometries[node["geometry"]], node["geometry"], np.asarray(node["matrix"]))
        for node in placed
        if len(geometries[node["geometry"]].indices)
    ]


def _without_part_numbers(parts: dict[str, bytes]) -> io.BytesIO:
    """trimesh takes two items for one if they have the same object and part number."""
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as writer:
        for name, data in parts.items():
            writer.writestr(name, re.sub(rb"""partnumber\s*=\s*("[^"]*"|'[^']*')""", b"", data))
    package.seek(0)
    return package


def _count_objects(parts: dict[str, bytes]) -> int:
    """How many meshes the build places. Components that nest can double that with each line."""
    children: dict[Key, list[Key]] = {_BUILD: []}
    counts: dict[Key, int] = {}
    for name, data in parts.items():
        part, current = name.lower(), _BUILD
        if b"<!ENTITY" in data:
            raise ValueError("the file is not 3MF: it defines XML entities")
        for tag in _TAG.finditer(re.sub(rb"<!--.*?-->", b"", data, flags=re.DOTALL)):
            attributes = {key: value for key, _, value in _ATTRIBUTE.findall(tag[2])}
            if tag[1] == b"object":
                children[current := (part, attributes[b"id"])] = []
            elif tag[1] == b"mesh":
                counts[current] = 1
            else:
                where = attributes[b"path"].decode().strip("/").lower() if b"path" in attributes else part
                children[_BUILD if tag[1] == b"item" else current].append((where, attributes[b"objectid"]))

    def count(key: Key) -> int:
        if key not in children:
            raise ValueError(
                f"the file is damaged: it places the object {key[1].decode()!r}, which it does not define"
            )
        if key not in counts:
            counts[key] = sum(map(count, children[key]))  # a circle ends in a RecursionError
        return counts[key]

    return count(_BUILD)
