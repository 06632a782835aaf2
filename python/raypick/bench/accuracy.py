"""Three inputs with known answers, put to raypick and its peers. Nothing is timed."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._extras import require
from raypick.bench import common
from raypick.bench.peers import Array

# Takes vertices, indices, origins and directions. Returns the ray's index and the point, for every crossing.
Crossings = Callable[[Array, Array, Array, Array], tuple[Array, Array]]
_LAYERS = 150


def _raypick(vertices: Array, indices: Array, origins: Array, directions: Array) -> tuple[Array, Array]:
    hits = rp.as_scene(rp.Mesh(vertices, indices)).cast_all(origins, directions)
    return hits["ray"], hits["position"]


def _trimesh(vertices: Array, indices: Array, origins: Array, directions: Array) -> tuple[Array, Array]:
    mesh = require("trimesh", "bench").Trimesh(vertices, indices, process=False)
    caster = require("trimesh.ray.ray_pyembree", "bench").RayMeshIntersector(mesh)
    points, rays, _ = caster.intersects_location(origins, directions)
    return rays, points


def _open3d(vertices: Array, indices: Array, origins: Array, directions: Array) -> tuple[Array, Array]:
    """It takes only float32. A hit counts if either of its two searches finds it."""
    scene = require("open3d", "bench").t.geometry.RaycastingScene()
    corners, given = vertices.astype(np.float32), np.hstack([origins, directions]).astype(np.float32)
    scene.add_triangles(corners, indices.astype(np.uint32))
    listed, first = scene.list_intersections(given), scene.cast_rays(given)
    more = np.setdiff1d(np.flatnonzero(np.isfinite(first["t_hit"].numpy())), listed["ray_ids"].numpy())
    rays = np.concatenate([listed["ray_ids"].numpy(), more])
    rows, uv = (
        np.concatenate([listed[key].numpy(), first[key].numpy()[more]])
        for key in ("primitive_ids", "primitive_uvs")
    )
    a, b, c = corners[indices[rows]].astype(np.float64).transpose(1, 0, 2)
    return rays, a + uv[:, :1] * (b - a) + uv[:, 1:] * (c - a)


def _vtk(
    tolerance: float, vertices: Array, indices: Array, origins: Array, directions: Array
) -> tuple[Array, Array]:
    pyvista, core = require("pyvista", "bench"), require("vtkmodules.vtkCommonCore", "bench")
    locator = require("vtkmodules.vtkCommonDataModel", "bench").vtkStaticCellLocator()
    locator.SetDataSet(pyvista.PolyData.from_regular_faces(vertices, indices))
    locator.BuildLocator()
    points, cells, rays, found = core.vtkPoints(), core.vtkIdList(), [], []
    points.SetDataTypeToDouble()
    for ray, (origin, direction) in enumerate(zip(origins, directions, strict=True)):
        locator.IntersectWithLine(origin, origin + 1024 * direction, tolerance, points, cells)
        found += [points.GetPoint(i) for i in range(cells.GetNumberOfIds())]
        rays += [ray] * cells.GetNumberOfIds()
    return np.array(rays, np.int64), np.reshape(found, (-1, 3))


TOOLS: dict[str, Crossings] = {
    "raypick": _raypick,
    "trimesh": _trimesh,
    "Open3D": _open3d,
    "VTK, tolerance 1e-6": functools.partial(_vtk, 1e-6),
    "VTK, tolerance 0": functools.partial(_vtk, 0.0),
}


def _rays_from_inside(vertices: Array, indices: Array, inside: Array) -> tuple[Array, Array]:
    """One ray to each corner and to the middle of each edge. The solid is closed, so all must hit."""
    edges = np.unique(np.sort(indices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
    targets = np.concatenate([vertices, vertices[edges].mean(axis=1)])
    return np.tile(inside, (len(targets), 1)), targets - inside


def _map_error(tool: Crossings) -> float | None:
    corner, down = np.array([500000.1, 4000000.1, 100]), np.array([[0, 0, -1.0]])
    triangle, point = corner + np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]), corner + np.array([0.2, 0.3, 0])
    found = tool(triangle, np.array([[0, 1, 2]]), point - 10 * down, down)[1]
    return float(np.linalg.norm(found[0] - point)) if len(found) else None


def _layers_found(tool: Crossings) -> int:
    (corners, halves), layers = scenes.square(), np.arange(_LAYERS)[:, None, None]
    vertices, indices = (corners - layers * [0, 0, 1]).reshape(-1, 3), (halves + 4 * layers).reshape(-1, 3)
    return len(tool(vertices, indices, np.array([[0.3, 0.1, 1]]), np.array([[0, 0, -1.0]]))[0])


def run(models: Path | None = None) -> dict[str, Any]:
    """Print and return what each tool got wrong."""
    if models is None:
        solid, source, inside = scenes.torus(2000), "generated", np.array([1.0, 0.1, 0.05])
    else:
        solid, source = common.model(models, "fandisk.obj", 0)
        inside = solid[0].mean(axis=0)
    rays = _rays_from_inside(*solid, inside)
    figures: dict[str, Any] = {"solid": source, "rays": len(rays[0]), "tools": {}}
    print(f"{len(rays[0]):,} rays from inside a closed mesh ({source}), to its corners and edges")
    print(f"  {'':<22}{'rays lost':>12}{'error on a map':>18}{f'of {_LAYERS} layers':>16}")
    for name, tool in TOOLS.items():
        lost, error, layers = (
            len(rays[0]) - len(np.unique(tool(*solid, *rays)[0])),
            _map_error(tool),
            _layers_found(tool),
        )
        figures["tools"][name] = {"lost": lost, "map_error": error, "layers": layers}
        print(f"  {name:<22}{lost:>12,}{'a miss' if error is None else f'{error:.2g} m':>18}{layers:>16}")
    return figures
