"""From a description to a `Scene`."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from raypick._files.model import Geometry, Placement
from raypick._mesh import Mesh
from raypick._scene import Scene


def build(placements: list[Placement], source: str) -> Scene:
    """`source` names the file or the argument in a warning, which is issued at our caller's caller."""
    scene = Scene()
    meshes: dict[Geometry, Mesh] = {}
    for placement in placements:
        geometry, matrix = placement.geometry, placement.transform
        if geometry not in meshes:
            meshes[geometry] = _mesh(geometry)
        try:
            scene.add(meshes[geometry], matrix, name=placement.name)
        except ValueError:
            if matrix is None or not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) == 3:
                raise
            # Files flatten or hide nodes with a zero scale, which only the vertices can take.
            vertices = geometry.vertices @ matrix[:3, :3].T + matrix[:3, 3]
            scene.add(_mesh(replace(geometry, vertices=vertices)), name=placement.name)
    skipped = sum(_skipped(mesh) for mesh in meshes.values() if mesh._skips)
    if skipped:
        warnings.warn(
            f"{source} has {skipped:,} triangle{'s' * (skipped > 1)} with a vertex that is not finite. "
            "Such triangles keep their ids, and are never hit",
            stacklevel=3,
        )
    return scene


def _skipped(mesh: Mesh) -> int:
    return int(np.count_nonzero(~np.isfinite(mesh.vertices)[mesh.indices].all(axis=(1, 2))))


def _mesh(geometry: Geometry) -> Mesh:
    """Only a mesh that needs to skips invalid triangles, so that deforming another to NaNs stays an error."""
    make = partial(
        Mesh,
        geometry.vertices,
        geometry.indices,
        part_offsets=geometry.part_offsets,
        texcoords=geometry.texcoords,
        alpha=geometry.alpha,
    )
    try:
        return make()
    except ValueError:
        return make(invalid="skip")  # any other fault raises again
