"""Files that could be slow to load, each beside a plain twin."""

from __future__ import annotations

import json
import struct
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._ranges import Array
from raypick.bench import common

Work = Callable[[], object]


def _ply(path: Path, vertices: Array, *groups: Array) -> Work:
    """Each group is (N, k) faces."""
    with path.open("wb") as file:
        file.write(
            f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
            "property float x\nproperty float y\nproperty float z\n"
            f"element face {sum(map(len, groups))}\n"
            "property list uchar int vertex_indices\nend_header\n".encode()
        )
        file.write(vertices.astype("<f4").tobytes())
        for faces in groups:
            records = np.empty(len(faces), [("size", "u1"), ("corners", "<i4", faces.shape[1])])
            records["size"], records["corners"] = faces.shape[1], faces
            file.write(records.tobytes())
    return partial(rp.load, path)


def _instanced(path: Path, count: int) -> tuple[Work, Work]:
    """A triangle at many places, each turned and scaled; and the same transforms given to `add_instances`."""
    rng = np.random.default_rng(0)
    columns = [
        np.eye(3),
        rng.normal(size=(count, 3)),
        rng.normal(size=(count, 4)),
        rng.uniform(1, 2, (count, 3)),
    ]
    starts = np.cumsum([0] + [4 * column.size for column in columns]).tolist()
    instances = {"attributes": {"TRANSLATION": 1, "ROTATION": 2, "SCALE": 3}}
    root: dict[str, Any] = {
        "asset": {"version": "2.0"},
        "nodes": [{"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": instances}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "buffers": [{"byteLength": starts[-1]}],
        "bufferViews": [{"buffer": 0, "byteLength": starts[-1]}],
        "accessors": [
            {
                "bufferView": 0,
                "byteOffset": start,
                "componentType": 5126,
                "count": len(column),
                "type": f"VEC{column.shape[1]}",
            }
            for start, column in zip(starts, columns, strict=False)
        ],
    }
    text = json.dumps(root).encode()
    chunks = (
        (text + b" " * (-len(text) % 4), b"JSON"),
        (b"".join(c.astype("<f4").tobytes() for c in columns), b"BIN\0"),
    )
    body = b"".join(struct.pack("<I", len(data)) + kind + data for data, kind in chunks)
    path.write_bytes(b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body)
    mesh, transforms = rp.Mesh(np.eye(3), [0, 1, 2]), scenes.placements(columns[1], seed=0)

    def add() -> rp.Scene:
        scene = rp.Scene()
        scene.add_instances(mesh, transforms)
        return scene

    return partial(rp.load, path), add


def _hexagons(path: Path, count: int, radii: list[float]) -> Work:
    angles = np.arange(6) * np.pi / 3
    outline = np.stack([radii * np.cos(angles), radii * np.sin(angles), np.zeros(6)], axis=1)
    jitter = np.random.default_rng(0).normal(0, 0.03, (count, 6, 3))
    vertices = (scenes.lattice(count)[:, None] + outline + jitter).reshape(-1, 3)
    return _ply(path, vertices, np.arange(6 * count).reshape(-1, 6))


def _cases(folder: Path, scale: float) -> Iterator[tuple[str, Work, Work]]:
    vertices, indices = scenes.torus(round(1e7 * scale))
    half, quad = len(indices) // 4 * 2, np.append(indices[0], indices[1, 2])[None]
    mixed = _ply(folder / "mixed.ply", vertices, indices[2:half], quad, indices[half:])
    yield f"one quad among {len(indices):,} triangles", mixed, _ply(folder / "plain.ply", vertices, indices)
    count = max(round(2e5 * scale), 1)
    yield f"{count:,} glTF instances", *_instanced(folder / "instances.glb", count)
    count = max(round(1e5 * scale), 1)
    concave = _hexagons(folder / "concave.ply", count, [1, 0.2, 1, 1, 1, 1])
    yield f"{count:,} concave hexagons", concave, _hexagons(folder / "convex.ply", count, [1] * 6)


def _peak_bytes(work: Work) -> int:
    """Of Python's and NumPy's memory."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run(scale: float) -> dict[str, Any]:
    """Print and return each file's load time, its twin's, and the twin's time and peak memory over its
    own."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, hard, plain in _cases(Path(folder), scale):
            spent = common.alternate({"hard": hard, "plain": plain}, 5)
            ratio, memory = spent["plain"] / spent["hard"], _peak_bytes(plain) / _peak_bytes(hard)
            row = figures[name] = {
                "hard_ms": 1e3 * spent["hard"],
                "easy_ms": 1e3 * spent["plain"],
                "ratio": ratio,
            }
            row["memory_ratio"] = memory
            print(
                f"  {name:<44}{row['hard_ms']:11.2f}{row['easy_ms']:11.2f}{ratio:9.2f}x, memory {memory:.2f}x"
            )
    return figures
