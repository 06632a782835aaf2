"""`as_scene`: the meshes of trimesh, PyVista and Open3D."""

from __future__ import annotations

import inspect
import os
import sys
from typing import Any

import numpy as np

from raypick._files.build import build
from raypick._files.holes import Mask, Part, alpha_channel, merge, threshold
from raypick._files.model import Geometry, Placement, parts_of
from raypick._mesh import Mesh
from raypick._polygons import strips, triangulate
from raypick._ranges import Array
from raypick._scene import Scene


def as_scene(thing: object) -> Scene:
    """Returns a scene with a copy of another library's mesh. Triangle ids follow its face order.

    Triangles with a vertex that is not finite are skipped, with a warning.

    Args:
        thing: a trimesh `Trimesh` or `Scene`, a PyVista mesh or an Open3D triangle mesh. A raypick `Scene` is
            returned as it is, and a raypick `Mesh` becomes the one object of a new scene.
    """
    if isinstance(thing, Scene):
        return thing
    if isinstance(thing, Mesh):
        scene = Scene()
        scene.add(thing)
        return scene
    return build(describe(thing), "the mesh")


def describe(thing: Any) -> list[Placement]:
    """The objects of another library's mesh or scene, as plain arrays."""
    # A library that was never imported cannot have made `thing`, so none is imported here.
    trimesh, pyvista, open3d = (sys.modules.get(name) for name in ("trimesh", "pyvista", "open3d"))
    if trimesh and isinstance(thing, trimesh.Trimesh):
        return [Placement(_trimesh(thing), thing.metadata.get("name"))]
    if trimesh and isinstance(thing, trimesh.Scene):
        return _trimesh_scene(thing, trimesh.Trimesh)
    if pyvista and isinstance(thing, pyvista.DataSet | pyvista.MultiBlock):
        return _pyvista_blocks(thing, pyvista)
    if open3d and isinstance(thing, open3d.geometry.TriangleMesh):
        return _open3d(
            np.asarray(thing.vertices), np.asarray(thing.triangles), np.asarray(thing.triangle_material_ids)
        )
    if open3d and isinstance(thing, open3d.t.geometry.TriangleMesh):
        return _open3d(_tensor(thing.vertex, "positions"), _tensor(thing.triangle, "indices"), None)
    cure = "; for a file, use load" if isinstance(thing, str | os.PathLike) else ""
    raise TypeError(
        "thing must be a trimesh Trimesh or Scene, a PyVista mesh, an Open3D TriangleMesh, or a raypick "
        f"Mesh or Scene, not {type(thing).__name__}{cure}"
    )


def _no_faces() -> ValueError:
    return ValueError("thing has no faces, only points or lines; make a surface from it first")


def _parts(materials: Array | None, triangles: Array) -> Array | None:
    return parts_of(materials) if materials is not None and len(materials) == len(triangles) else None


def _trimesh(mesh: Any) -> Geometry:
    part = Part(np.asarray(mesh.vertices).reshape(-1, 3), np.asarray(mesh.faces, np.int64).reshape(-1, 3))
    if len(part.vertices) and not len(part.indices):
        raise _no_faces()
    material = getattr(mesh.visual, "material", None)
    if getattr(material, "alphaMode", None) == "MASK" and len(part.indices):
        part.mask, part.texcoords = _trimesh_mask(material, mesh.visual.uv)
    geometry = merge([part])
    materials = getattr(mesh.visual, "face_materials", None)
    geometry.part_offsets = _parts(None if materials is None else np.asarray(materials), part.indices)
    return geometry


def _trimesh_mask(material: Any, uv: Any) -> tuple[Mask | None, Array | None]:
    texture = None if uv is None else material.baseColorTexture
    alpha = np.full((1, 1), 255, np.uint8) if texture is None else alpha_channel(texture)
    factor = 1.0 if material.baseColorFactor is None else material.baseColorFactor[3] / 255
    opaque = threshold(alpha, factor, 0.5 if material.alphaCutoff is None else material.alphaCutoff)
    if opaque.all():
        return None, None
    # trimesh puts the origin at the bottom left.
    return Mask(opaque), None if texture is None else np.asarray(uv)[:, :2] * (1, -1) + (0, 1)


def _trimesh_scene(scene: Any, mesh_type: type[Any]) -> list[Placement]:
    geometries: dict[str, Geometry] = {}
    placements = []
    for node in scene.graph.nodes_geometry:
        transform, key = scene.graph[node]
        mesh = scene.geometry.get(key)
        if isinstance(mesh, mesh_type) and len(mesh.faces):
            if key not in geometries:
                geometries[key] = _trimesh(mesh)
            placements.append(Placement(geometries[key], str(node), np.asarray(transform)))
    if not placements and any(not item.is_empty for item in scene.geometry.values()):
        raise _no_faces()
    return placements


def _pyvista_blocks(thing: Any, pyvista: Any) -> list[Placement]:
    placements = []
    has_points = False
    pending = [(None, thing)]
    while pending:
        name, block = pending.pop()
        if isinstance(block, pyvista.MultiBlock):
            pending += reversed(list(zip(block.keys(), block, strict=True)))
        elif block is not None and block.n_points:
            has_points = True
            geometry = _polydata(block if isinstance(block, pyvista.PolyData) else _surface(block, pyvista))
            if len(geometry.indices):
                placements.append(Placement(geometry, name))
    if has_points and not placements:
        raise _no_faces()
    return placements


def _surface(grid: Any, pyvista: Any) -> Any:
    if isinstance(grid, pyvista.PointSet):
        return pyvista.PolyData()
    # Newer versions warn unless the algorithm is named, and older ones do not take the argument.
    named = "algorithm" in inspect.signature(grid.extract_surface).parameters
    return grid.extract_surface(**({"algorithm": "dataset_surface"} if named else {}))


def _polydata(mesh: Any) -> Geometry:
    vertices = np.asarray(mesh.points)
    triangles = triangulate(vertices, *_cells(mesh.GetPolys())), strips(*_cells(mesh.GetStrips()))
    return Geometry(vertices, np.concatenate(triangles))


def _cells(cells: Any) -> tuple[Array, Array]:
    """The corners and sizes of a vtkCellArray."""
    to_numpy = sys.modules["pyvista"].convert_array
    corners, offsets = to_numpy(cells.GetConnectivityArray()), to_numpy(cells.GetOffsetsArray())
    return corners.astype(np.int64), np.diff(offsets).astype(np.int64)


def _tensor(attributes: Any, name: str) -> Array:
    values: Array = attributes[name].cpu().numpy() if name in attributes else np.empty((0, 3), np.int64)
    return values


def _open3d(vertices: Array, triangles: Array, materials: Array | None) -> list[Placement]:
    if len(vertices) and not len(triangles):
        raise _no_faces()
    return [Placement(Geometry(vertices, triangles, _parts(materials, triangles)))]
