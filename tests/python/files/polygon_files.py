"""Writes OBJ, STL, PLY and OFF files."""

import struct
from collections.abc import Sequence

import numpy as np

Points = Sequence[Sequence[float]]
Faces = Sequence[Sequence[int]]

# A quad, a triangle, a pentagon and a triangle, side by side along x in the plane z = 0.
VERTICES = [
    *[(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)],
    *[(2, 0, 0), (3, 0, 0), (2, 1, 0)],
    *[(4, 0, 0), (5, 0, 0), (5, 1, 0), (4.5, 1.5, 0), (4, 1, 0)],
    *[(6, 0, 0), (7, 0, 0), (6, 1, 0)],
]
FACES = [(0, 1, 2, 3), (4, 5, 6), (7, 8, 9, 10, 11), (12, 13, 14)]
TRIANGLES = [(0, 1, 2), (0, 2, 3), (4, 5, 6), (7, 8, 9), (7, 9, 10), (7, 10, 11), (12, 13, 14)]
CORNERS = np.array(VERTICES)[TRIANGLES,]


def words(values: Sequence[float]) -> str:
    return " ".join(map(str, values))


def obj(vertices: Points, faces: Faces) -> bytes:
    lines = ["# note", "mtllib absent.mtl", *(f"v {words(v)}" for v in vertices)]
    return "\n".join([*lines, *(f"f {words([i + 1 for i in f])}" for f in faces), ""]).encode()


def records(vertices: Points, faces: Faces) -> str:
    return "\n".join([*map(words, vertices), *(words([len(f), *f]) for f in faces), ""])


def off(vertices: Points, faces: Faces) -> bytes:
    return f"OFF\n# note\n{len(vertices)} {len(faces)} 0\n{records(vertices, faces)}".encode()


def ply(vertices: Points, faces: Faces, order: str = "") -> bytes:
    encoding = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = (
        f"ply\nformat {encoding} 1.0\ncomment note\ncomment TextureFile absent.png\n"
        f"element vertex {len(vertices)}\nproperty float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    if not order:
        return header + records(vertices, faces).encode()
    body = [struct.pack(f"{order}3f", *v) for v in vertices]
    return b"".join([header, *body, *(struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in faces)])


def binary_off(vertices: Points, faces: Faces) -> bytes:
    body = [struct.pack(">3i", len(vertices), len(faces), 0), *(struct.pack(">3f", *v) for v in vertices)]
    return b"".join([b"OFF BINARY\n", *body, *(struct.pack(f">{len(f) + 2}i", len(f), *f, 0) for f in faces)])


def stl(vertices: Points, faces: Faces, name: str = "note") -> bytes:
    lines = [f"solid {name}"]
    for face in faces:
        corners = [f"   vertex {words(vertices[i])}" for i in face]
        lines += [" facet normal 0 0 1", "  outer loop", *corners, "  endloop", " endfacet"]
    return "\n".join([*lines, f"endsolid {name}", ""]).encode()


def binary_stl(header: bytes = b"") -> bytes:
    facets = [struct.pack("<12fH", 0, 0, 1, *corners.ravel(), 0) for corners in CORNERS]
    return b"".join([header.ljust(80), struct.pack("<I", len(facets)), *facets])


TEXT_FILES = {
    "a.obj": obj(VERTICES, FACES),
    "a.off": off(VERTICES, FACES),
    "a.ply": ply(VERTICES, FACES),
    "a.stl": stl(VERTICES, TRIANGLES),
}
FILES = {
    **TEXT_FILES,
    "little.ply": ply(VERTICES, FACES, "<"),
    "big.ply": ply(VERTICES, FACES, ">"),
    "triangles.ply": ply(VERTICES, TRIANGLES, "<"),
    "binary.off": binary_off(VERTICES, FACES),
    "binary.stl": binary_stl(),
    "solid.stl": binary_stl(b"solid part\nfacet normal"),
}
