"""A scene described in plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raypick._ranges import Array


@dataclass(eq=False)
class Geometry:
    """The arguments of one `Mesh`. `alpha` is a bool image, False in the holes."""

    vertices: Array
    indices: Array
    part_offsets: Array | None = None
    texcoords: Array | None = None
    alpha: Array | None = None


@dataclass(eq=False)
class Placement:
    """One object. Placements that hold the same `Geometry` are instances of one `Mesh`."""

    geometry: Geometry
    name: str | None = None
    transform: Array | None = None


def parts_of(materials: Array) -> Array | None:
    """Part offsets for per-triangle materials. Parts are runs, since grouping would reorder triangles."""
    changes = np.flatnonzero(materials[1:] != materials[:-1]) + 1
    return np.concatenate(([0], changes, [len(materials)])) if len(changes) else None
