"""`as_scene`: the choice of converter for another library's mesh."""

from __future__ import annotations

import os
import sys
from typing import Any

import numpy as np

from raypick import _core
from raypick._files import meshio_meshes, open3d_meshes, trimesh_meshes
from raypick._files.build import build
from raypick._files.formats import load
from raypick._files.model import Placement, no_faces
from raypick._files.source import short_faces
from raypick._files.vtk_meshes import surface_of
from raypick._mesh import Mesh
from raypick._scene import Scene


def as_scene(thing: object) -> Scene:
    """Returns a scene with a copy of another library's mesh and its data. Triangle ids follow its face order.

    Triangles with a vertex that is not finite are skipped, with a warning.

    Args:
        thing: a trimesh `Trimesh` or `Scene`, a PyVista or VTK data set, a meshio mesh, an Open3D triangle
            mesh, or a path for `load`. A raypick `Scene` is returned as it is, and a raypick `Mesh` becomes
            the one object of a new scene. A list of any of these gives one scene with all their objects, in
            order.
    """
    if isinstance(thing, Scene):
        return thing
    if isinstance(thing, str | os.PathLike):
        return load(thing)
    flaws: list[str] = []
    return build(describe(thing, flaws), "the mesh", flaws)


def describe(thing: Any, flaws: list[str]) -> list[Placement]:
    """The objects of a thing. What is left out of them is added to `flaws`."""
    if isinstance(thing, list | tuple) and not any(isinstance(each, np.ndarray) for each in thing):
        return [placement for each in thing for placement in describe(each, flaws)]
    if isinstance(thing, Mesh):
        return [Placement(thing)]
    if isinstance(thing, Scene | str | os.PathLike):
        return _objects_of(as_scene(thing))

    # A library that was never imported cannot have made `thing`, so none is imported here.
    trimesh, pyvista, vtk, open3d, meshio = map(
        sys.modules.get, ("trimesh", "pyvista", "vtkmodules.vtkCommonDataModel", "open3d", "meshio")
    )
    if trimesh and isinstance(thing, trimesh.Trimesh):
        return [Placement(trimesh_meshes.geometry_of(thing, {}), thing.metadata.get("name"))]
    if trimesh and isinstance(thing, trimesh.Scene):
        return trimesh_meshes.placements_of(thing, trimesh.Trimesh)
    if (vtk and isinstance(thing, vtk.vtkDataSet)) or (pyvista and isinstance(thing, pyvista.MultiBlock)):
        return _vtk_blocks(thing, flaws)
    if open3d and isinstance(thing, open3d.geometry.TriangleMesh):
        return [Placement(open3d_meshes.from_legacy(thing))]
    if open3d and isinstance(thing, open3d.t.geometry.TriangleMesh):
        return [Placement(open3d_meshes.from_tensors(thing))]
    if meshio and isinstance(thing, meshio.Mesh):
        return [Placement(meshio_meshes.geometry_of(thing))]
    cure = (
        "; for arrays, use Mesh(vertices, indices)"
        if isinstance(thing, list | tuple | int | float | np.ndarray)
        else ""
    )
    raise TypeError(
        "thing must be a trimesh Trimesh or Scene, a PyVista or VTK data set, a meshio Mesh, an Open3D "
        "TriangleMesh, "
        f"a raypick Mesh or Scene, a path, or a list of those, not {type(thing).__name__}{cure}"
    )


def _objects_of(scene: Scene) -> list[Placement]:
    with scene._editing():
        return [
            Placement(scene._meshes[id], scene._names.get(id), transform, visible)
            for transform, id, visible in _core.scene_objects(scene._handle).tolist()
        ]


def _vtk_blocks(thing: Any, flaws: list[str]) -> list[Placement]:
    placements, has_points, dropped = [], False, 0
    pending = [(None, thing)]
    while pending:
        name, block = pending.pop()
        if block is not None and not block.IsA("vtkDataSet"):
            pending += reversed(list(zip(block.keys(), block, strict=True)))
        elif block is not None and block.GetNumberOfPoints():
            has_points = True
            if surface := surface_of(block):
                geometry, short = surface.geometry()
                placements += [Placement(geometry, name)] * bool(len(geometry.indices))
                dropped += short
    if has_points and not placements:
        raise no_faces()
    if dropped:
        flaws.append(short_faces(dropped))
    return placements
