"""`load`: the choice of reader, and errors that name the file."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from raypick._files import gltf, obj, off, ply, stl
from raypick._files.build import build
from raypick._files.model import Placement
from raypick._scene import Scene

READERS: dict[str, Callable[[bytes, Path], list[Placement]]] = {
    ".obj": obj.read,
    ".stl": stl.read,
    ".ply": ply.read,
    ".off": off.read,
    ".gltf": gltf.read,
    ".glb": gltf.read,
}


def load(path: str | os.PathLike[str], *, holes: bool = True) -> Scene:
    """Returns a new scene with the objects of a model file.

    Triangle ids follow the file's face order within each object. Names, transforms and instancing are
    kept, and materials become parts. Triangles with a vertex that is not finite are skipped, with a warning.

    Raises `FileNotFoundError` if there is no such file, and a `ValueError` that names the file and the
    cause if it cannot be read in full. Nothing is ever fetched from the network.

    Args:
        path: an OBJ, STL, PLY, OFF, glTF or GLB file.
        holes: whether glTF MASK materials become alpha holes.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be a file's path, not {type(path).__name__}; for a mesh, use as_scene")
    file = Path(os.fsdecode(path))
    try:
        return build(describe(file, holes=holes), str(file))
    except ValueError as error:
        raise ValueError(f"cannot load {file}: {error}") from error


def describe(path: Path, *, holes: bool = True) -> list[Placement]:
    """The objects of a file, as plain arrays."""
    with path.open("rb") as file:
        reader = READERS.get(path.suffix.lower())
        if reader is None:
            raise ValueError(f"the extension {path.suffix!r} is not one of {', '.join(READERS)}")
        data = file.read()
    if not data:
        raise ValueError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise ValueError("the file is a Git LFS pointer; run `git lfs pull` to get the model")

    placements = gltf.read(data, path, holes) if reader is gltf.read else reader(data, path)
    if not any(len(placement.geometry.indices) for placement in placements):
        raise ValueError("the file has no faces: it holds only points or lines, or it is truncated")
    return placements
