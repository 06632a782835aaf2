"""`as_scene`: the choice of converter for another library's mesh."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from raypick._files import meshio_meshes, open3d_meshes, trimesh_meshes
from raypick._files.build import build
from raypick._files.formats import load
from raypick._files.model import Geometry, Placement, PointsOrLinesGeometry, Wanted
from raypick._files.source import short_faces
from raypick._files.vtk_meshes import surface_of
from raypick._placeable import Placeable
from raypick._points_and_lines import Lines
from raypick._scene import Scene
from raypick._section import Section
from raypick._subset import Queryable


def as_scene(thing: object, *, points: bool | None = None, lines: bool | None = None) -> Scene:
    """Returns a scene with a copy of another library's geometry and its data. Triangle ids follow its face
    order.

    Triangles, segments and points with a vertex that is not finite are skipped, with a warning.

    Args:
        thing: a mesh, cloud, set of lines or scene of trimesh, PyVista, VTK, meshio or Open3D, or a path for
            `load`. A raypick `Scene` is returned as it is, and a `Mesh`, `Points` or `Lines` becomes the one
            object of a new scene. A `Subset` gives a new scene of its objects, with ids from 0. A
            `Section` gives one `Lines`, whose vertices are its points.
            A list of any of these gives one scene with all their objects, in order.
        points: whether the points of a file, scene or data set become `Points`. None is only if it has no
            triangles.
        lines: the same for `Lines`.
    """
    if isinstance(thing, Scene):
        return thing
    if isinstance(thing, str | os.PathLike):
        return load(thing, points=points, lines=lines)
    flaws: list[str] = []
    return build(describe(thing, Wanted(points, lines), flaws), "the mesh", flaws)


def _alone(geometry: Geometry, name: str | None = None) -> list[Placement]:
    if len(geometry.vertices) and not len(geometry.indices):
        raise ValueError("thing is a mesh with no faces, only points; for a cloud, use Points(vertices)")
    return [Placement(geometry, name)]


def _all(geometries: Sequence[Geometry | PointsOrLinesGeometry], name: str | None = None) -> list[Placement]:
    return [Placement(each, name) for each in geometries]


def describe(thing: Any, wanted: Wanted, flaws: list[str]) -> list[Placement]:
    """The objects of a thing. What is left out of them is added to `flaws`."""
    if isinstance(thing, list | tuple) and not any(isinstance(each, np.ndarray) for each in thing):
        return [placement for each in thing for placement in describe(each, wanted, flaws)]
    if isinstance(thing, Placeable):
        return [Placement(thing)]
    if isinstance(thing, Section):
        return [Placement(_lines_of(thing))]
    if isinstance(thing, Queryable):
        return _objects_of(thing)
    if isinstance(thing, str | os.PathLike):
        return _objects_of(as_scene(thing, points=wanted.points, lines=wanted.lines))

    # A library that was never imported cannot have made `thing`, so none is imported here.
    trimesh, pyvista, vtk, open3d, meshio = map(
        sys.modules.get, ("trimesh", "pyvista", "vtkmodules.vtkCommonDataModel", "open3d", "meshio")
    )
    if trimesh and isinstance(thing, trimesh.Trimesh):
        return _alone(trimesh_meshes.geometry_of(thing, {}), thing.metadata.get("name"))
    if trimesh and isinstance(thing, trimesh.PointCloud):
        return _all(trimesh_meshes.points_in(thing), thing.metadata.get("name"))
    if trimesh and isinstance(thing, trimesh.path.path.Path):
        return _all(trimesh_meshes.lines_in(thing), thing.metadata.get("name"))
    if trimesh and isinstance(thing, trimesh.Scene):
        return trimesh_meshes.placements_of(thing, trimesh, wanted)
    if (vtk and isinstance(thing, vtk.vtkDataSet)) or (pyvista and isinstance(thing, pyvista.MultiBlock)):
        return _vtk_blocks(thing, wanted, flaws)
    if open3d and isinstance(thing, open3d.geometry.TriangleMesh):
        return _alone(open3d_meshes.from_legacy(thing))
    if open3d and isinstance(thing, open3d.t.geometry.TriangleMesh):
        return _alone(open3d_meshes.from_tensors(thing))
    for kind in ("PointCloud", "LineSet") if open3d else ():
        if open3d and isinstance(thing, (getattr(open3d.geometry, kind), getattr(open3d.t.geometry, kind))):
            return _all(open3d_meshes.points_and_lines_of(thing, kind == "LineSet"))
    if meshio and isinstance(thing, meshio.Mesh):
        return _all(meshio_meshes.geometries_of(thing, wanted))
    cure = (
        "; for arrays, use Mesh(vertices, indices) or Points(vertices)"
        if isinstance(thing, list | tuple | int | float | np.ndarray)
        else ""
    )
    raise TypeError(
        "thing must be a mesh, cloud, set of lines or scene of raypick, trimesh, PyVista, VTK, meshio or "
        "Open3D, "
        f"a path, or a list of those, not {type(thing).__name__}{cure}"
    )


def _lines_of(section: Section) -> Lines:
    labels = {"plane": section.hits["ray"], "cut_object": section.hits["object"]}
    return Lines(section.hits["position"], section._segments(), vertex_data=labels)


def _objects_of(scene: Queryable) -> list[Placement]:
    scene._refuse_clipped("as_scene")
    objects, meshes, names = scene._listing()
    return [
        Placement(mesh, name, transform, visible)
        for (transform, _, visible), mesh, name in zip(objects.tolist(), meshes, names, strict=True)
    ]


def _vtk_blocks(thing: Any, wanted: Wanted, flaws: list[str]) -> list[Placement]:
    placements, surfaces, dropped = [], [], 0
    pending = [(None, thing)]
    while pending:
        name, block = pending.pop()
        if block is not None and not block.IsA("vtkDataSet"):
            pending += reversed(list(zip(block.keys(), block, strict=True)))
        elif block is not None and block.GetNumberOfPoints() and (surface := surface_of(block)):
            geometry, short = surface.geometry()
            placements += [Placement(geometry, name)] * bool(len(geometry.indices))
            surfaces.append((surface, name))
            dropped += short
    if dropped:
        flaws.append(short_faces(dropped))
    kinds = wanted.given(bool(placements))
    return placements + [
        each for surface, name in surfaces for each in _all(surface.points_and_lines(*kinds), name)
    ]
