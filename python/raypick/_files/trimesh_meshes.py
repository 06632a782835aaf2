"""The meshes, point clouds, paths and scenes of trimesh."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from raypick._data import Contents
from raypick._files.holes import Mask, Part, alpha_channel, merge, threshold
from raypick._files.model import (
    Geometry,
    Placement,
    PointsOrLinesGeometry,
    Wanted,
    from_bottom_left,
    parts_of,
)
from raypick._files.points_and_lines import lines_of, points_of, segments_of
from raypick._materials import Material, Texture, to_srgb
from raypick._ranges import Array

# Beside a texture these are no colour: trimesh's default, and the black that Maya writes.
_NO_DIFFUSE = ((102, 102, 102, 255), (0, 0, 0, 255))


def geometry_of(mesh: Any, textures: dict[int, Texture]) -> Geometry:
    part = Part(np.asarray(mesh.vertices).reshape(-1, 3), np.asarray(mesh.faces, np.int64).reshape(-1, 3))
    material = getattr(mesh.visual, "material", None)
    if getattr(material, "alphaMode", None) == "MASK" and len(part.indices):
        part.mask, part.texcoords = _mask(material, mesh.visual.uv)
    geometry, contents = merge([part]), _contents(mesh, textures)
    numbers = getattr(mesh.visual, "face_materials", None)
    if numbers is not None and len(numbers) == len(part.indices):
        geometry.part_offsets, contents.material_indices = parts_of(np.asarray(numbers)), np.array(numbers)
        if len(contents.materials) == 1:
            contents.material_indices = np.zeros(len(numbers))
    if part.mask:  # or the mask's own coordinates, which are into an atlas, would pass for the mesh's
        contents.vertex_data.setdefault("uv", np.full((len(part.vertices), 2), np.nan))
    geometry.data = lambda: contents
    return geometry


def _arrays(attributes: Any, count: int) -> dict[str, Array]:
    arrays = {}
    for name, given in attributes.items():
        with contextlib.suppress(ValueError):  # trimesh allows anything here
            values = np.array(given)
            if values.shape[:1] == (count,) and values.dtype.kind in "fiub":
                arrays[str(name)] = values
    return arrays


def _contents(mesh: Any, textures: dict[int, Texture]) -> Contents:
    visual, count = mesh.visual, len(mesh.vertices)
    found = Contents(
        _arrays({**getattr(visual, "vertex_attributes", {}), **mesh.vertex_attributes}, count),
        triangle_data=_arrays(mesh.face_attributes, len(mesh.faces)),
    )
    # Normals from a file are kept only in this cache. Asking for them would compute any that are not there.
    if "vertex_normals" in getattr(mesh, "_cache", ()):
        found.vertex_data["normal"] = np.array(mesh.vertex_normals)
    if visual.kind == "vertex":
        found.vertex_data["color"] = np.array(visual.vertex_colors)
    elif visual.kind == "face":
        found.triangle_data["color"] = np.array(visual.face_colors)
    elif visual.kind == "texture":
        if found.vertex_data.pop("uv", None) is not None:
            found.vertex_data["uv"] = from_bottom_left(visual.uv)
        found.materials = [
            _material(each, textures) for each in getattr(visual.material, "materials", [visual.material])
        ]
    return found


def _material(material: Any, textures: dict[int, Texture]) -> Material:
    if hasattr(material, "baseColorFactor"):
        image, factor = material.baseColorTexture, material.baseColorFactor
        color = np.ones(4) if factor is None else to_srgb(np.asarray(factor) / 255)
    else:
        image, diffuse = getattr(material, "image", None), tuple(getattr(material, "diffuse", (255,) * 4))
        color = np.ones(4) if image is not None and diffuse in _NO_DIFFUSE else np.array(diffuse) / 255
    texture = (
        None
        if image is None
        else textures.setdefault(id(image), Texture("a texture of the mesh", lambda: image))
    )
    return Material(tuple(color.tolist()), texture)


def _mask(material: Any, uv: Any) -> tuple[Mask | None, Array | None]:
    texture = None if uv is None else material.baseColorTexture
    alpha = np.full((1, 1), 255, np.uint8) if texture is None else alpha_channel(texture)
    factor = 1.0 if material.baseColorFactor is None else material.baseColorFactor[3] / 255
    opaque = threshold(alpha, factor, 0.5 if material.alphaCutoff is None else material.alphaCutoff)
    if opaque.all():
        return None, None
    return Mask(opaque), None if texture is None else from_bottom_left(uv)


def points_in(cloud: Any) -> list[PointsOrLinesGeometry]:
    vertices = np.asarray(cloud.vertices).reshape(-1, 3)
    data = _arrays({"color": cloud.colors}, len(vertices))
    return points_of(vertices, None, lambda: data)


def lines_in(path: Any) -> list[PointsOrLinesGeometry]:
    """Arcs and splines become polylines, whose vertices follow the path's own. A 2D path lies at z = 0."""
    pieces, polylines, count = [np.asarray(path.vertices)], [], len(path.vertices)
    for entity in path.entities:
        if type(entity).__name__ == "Line":
            polylines.append(np.asarray(entity.points))
        else:
            pieces.append(np.reshape(entity.discrete(path.vertices, path.scale), (-1, pieces[0].shape[1])))
            polylines.append(count + np.arange(len(pieces[-1])))
            count += len(pieces[-1])
    if not polylines:
        return []
    segments, owners = segments_of(np.concatenate(polylines), np.array(list(map(len, polylines))))
    vertices = np.pad(np.concatenate(pieces), ((0, 0), (0, 3 - pieces[0].shape[1])))
    data = _arrays(getattr(path, "vertex_attributes", {}), count)
    return lines_of(
        vertices,
        segments,
        lambda: data,
        {} if path.colors is None else {"color": np.asarray(path.colors)[owners]},
    )


def placements_of(scene: Any, trimesh: Any, wanted: Wanted) -> list[Placement]:
    textures: dict[int, Texture] = {}

    def placed(
        kind: type[Any], convert: Callable[[Any], Sequence[Geometry | PointsOrLinesGeometry]]
    ) -> list[Placement]:
        geometries, placements = {}, []
        for node in scene.graph.nodes_geometry:
            transform, key = scene.graph[node]
            if isinstance(item := scene.geometry.get(key), kind):
                if key not in geometries:
                    geometries[key] = convert(item)
                placements += [Placement(each, str(node), np.asarray(transform)) for each in geometries[key]]
        return placements

    found = placed(trimesh.Trimesh, lambda mesh: [geometry_of(mesh, textures)] if len(mesh.faces) else [])
    points, lines = wanted.given(bool(found))
    return (
        found
        + (placed(trimesh.path.path.Path, lines_in) if lines else [])
        + (placed(trimesh.PointCloud, points_in) if points else [])
    )
