"""The triangle meshes, point clouds and line sets of Open3D, legacy and tensor."""

from __future__ import annotations

from typing import Any

import numpy as np

from raypick._data import Contents
from raypick._files.model import Geometry, PointsOrLinesGeometry, from_bottom_left, parts_of, unit_colors
from raypick._files.points_and_lines import lines_of, points_of
from raypick._materials import Material, Texture
from raypick._ranges import Array

_NAMES = {"normals": "normal", "colors": "color", "texture_uvs": "uv"}


def _geometry(
    vertices: Array, triangles: Array, vertex: dict[str, Array], triangle: dict[str, Array]
) -> tuple[Geometry, Contents]:
    """The data has Open3D's names. Face normals keep theirs, since "normal" is the smooth one."""
    contents = Contents()
    for own, target in (vertex, contents.vertex_data), (triangle, contents.triangle_data):
        for name, values in own.items():
            values = (
                unit_colors(values)
                if name == "colors"
                else from_bottom_left(values)
                if name == "texture_uvs"
                else values
            )
            if own is triangle and name in ("texture_uvs", "normals") and values.ndim == 3:
                contents.corner_data[_NAMES[name]] = values
            else:
                target[name if own is triangle and name == "normals" else _NAMES.get(name, name)] = values
    return Geometry(vertices, triangles, data=lambda: contents), contents


def _textured(image: Array) -> Texture:
    return Texture("a texture of the mesh", lambda: image)


def from_legacy(mesh: Any) -> Geometry:
    vertex = {
        name: np.array(getattr(mesh, f"vertex_{name}"))
        for name in ("normals", "colors")
        if getattr(mesh, f"has_vertex_{name}")()
    }
    triangle = (
        {"texture_uvs": np.array(mesh.triangle_uvs).reshape(-1, 3, 2)} if mesh.has_triangle_uvs() else {}
    )
    triangles, numbers = np.asarray(mesh.triangles), np.array(mesh.triangle_material_ids)
    geometry, contents = _geometry(np.asarray(mesh.vertices), triangles, vertex, triangle)
    if len(numbers) == len(triangles):
        geometry.part_offsets, contents.material_indices = parts_of(numbers), numbers
    if any(not image.is_empty() for image in mesh.textures):  # these are stored bottom row first
        contents.materials = [
            Material(texture=None if image.is_empty() else _textured(np.array(image)[::-1]))
            for image in mesh.textures
        ]
    return geometry


def from_tensors(mesh: Any) -> Geometry:
    vertex, triangle = (
        {name: np.array(values.cpu().numpy()) for name, values in each.items()}
        for each in (mesh.vertex, mesh.triangle)
    )
    none = np.empty((0, 3), np.int64)
    geometry, contents = _geometry(
        vertex.pop("positions", none), triangle.pop("indices", none), vertex, triangle
    )
    material = mesh.material
    if material.is_valid():
        colors, maps = dict(material.vector_properties.items()), dict(material.texture_maps.items())
        texture = _textured(np.array(maps["albedo"].as_tensor().cpu().numpy())) if "albedo" in maps else None
        contents.materials = [
            Material(tuple(np.clip(colors.get("base_color", (1, 1, 1, 1)), 0.0, 1.0).tolist()), texture)
        ]
    return geometry


def _renamed(arrays: dict[str, Array]) -> dict[str, Array]:
    return {
        _NAMES.get(name, name): unit_colors(values) if name == "colors" else values
        for name, values in arrays.items()
    }


def points_and_lines_of(thing: Any, is_lines: bool) -> list[PointsOrLinesGeometry]:
    if hasattr(thing, "point"):
        point, line = (
            {name: np.array(values.cpu().numpy()) for name, values in each.items()}
            for each in (thing.point, thing.line if is_lines else {})
        )
    elif is_lines:
        point, line = {"positions": np.asarray(thing.points)}, {"indices": np.asarray(thing.lines)}
        line |= {"colors": np.array(thing.colors)} if thing.has_colors() else {}
    else:
        point, line = (
            {
                name: np.array(getattr(thing, name))
                for name in ("normals", "colors")
                if getattr(thing, f"has_{name}")()
            },
            {},
        )
        point["positions"] = np.asarray(thing.points)
    vertices, data = point.pop("positions", np.empty((0, 3))), _renamed(point)
    if is_lines:
        return lines_of(vertices, line.pop("indices", np.empty((0, 2))), lambda: data, _renamed(line))
    return points_of(vertices, None, lambda: data)
