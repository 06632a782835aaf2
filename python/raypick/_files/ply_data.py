"""The properties of a PLY file beyond its geometry, as mesh data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from raypick._data import Contents
from raypick._files.model import from_bottom_left, unit_colors
from raypick._files.records import Column
from raypick._files.source import ModelFile
from raypick._materials import Material
from raypick._polygons import Triangulation
from raypick._ranges import Array

# The properties that make up each name with a meaning. Of several spellings, the first that is whole is
# taken.
_SPELLINGS = {
    "normal": ["nx ny nz", "normal_x normal_y normal_z"],
    "color": [
        "red green blue alpha",
        "red green blue",
        "diffuse_red diffuse_green diffuse_blue",
        "r g b a",
        "r g b",
    ],
    "uv": ["s t", "texture_u texture_v", "texture_s texture_t", "u v"],
}


class Property(NamedTuple):
    name: str
    type: str
    column: Column

    def values(self) -> Array:
        """Text was read as doubles. Integers get their type back, unless that would change one."""
        values = self.column.values
        if values.dtype.kind != "f" or np.dtype(self.type).kind == "f":
            return values
        with np.errstate(invalid="ignore"):
            whole = values.astype(self.type)
        return whole if (whole == values).all() else values


def named(properties: list[Property]) -> dict[str, Array]:
    """A row for each record. A list is kept if it has one length throughout."""
    found = {}
    for each in properties:
        lengths = each.column.lengths
        if lengths is None:
            found[each.name] = each.values()
        elif lengths.min() == lengths.max() > 0:
            found[each.name] = each.values().reshape(len(lengths), -1)
    return with_meanings(found)


def with_meanings(arrays: dict[str, Array]) -> dict[str, Array]:
    """Joins properties such as nx, ny and nz into our names."""
    keys = {name.lower(): name for name, values in arrays.items() if values.ndim == 1}
    for meaning, spellings in _SPELLINGS.items():
        parts = next((parts for parts in map(str.split, spellings) if set(parts) <= set(keys)), None)
        if parts and meaning not in arrays:
            columns = [arrays.pop(keys[part]) for part in parts]
            if meaning == "color" and len({each.dtype for each in columns}) > 1:
                columns = [each / 255 if each.dtype == np.uint8 else each for each in columns]
            values = np.stack(columns, axis=-1)
            arrays[meaning] = (
                from_bottom_left(values)
                if meaning == "uv"
                else unit_colors(values)
                if meaning == "color"
                else values
            )
    return arrays


def contents(
    file: ModelFile,
    vertex: list[Property],
    face: list[Property],
    split: Triangulation | None,
    textures: list[str],
) -> Contents:
    """`split` is None for strips, which have no face properties."""
    found = Contents(named(vertex), materials=[Material(texture=file.texture(name)) for name in textures])
    if split:
        texcoords = [
            each for each in face if each.name.lower() == "texcoord" and each.column.lengths is not None
        ]
        found.triangle_data = {
            name: split.by_polygon(values)
            for name, values in named([p for p in face if p.name.lower() != "texcoord"]).items()
        }
        if not split.is_plain:
            found.triangle_data["polygon"] = split.polygons()
        for each in texcoords:
            with file.optional("the texture coordinates"):
                found.corner_data["uv"] = split.by_corner(_pairs(each.column, split.sizes))
                if "uv" in found.vertex_data:  # the faces' own are the ones that know of seams
                    found.vertex_data["vertex_uv"] = found.vertex_data.pop("uv")
    # MeshLab numbers each face's texture, with -1 for none.
    numbers = found.triangle_data.get("texnumber")
    if split and textures:
        numbers = np.zeros(split.triangle_count) if numbers is None or numbers.ndim > 1 else numbers
        found.material_indices = np.where(numbers >= 0, numbers.astype(np.int64), len(textures))
    return found


def _pairs(column: Column, sizes: Array) -> Array:
    """A pair for each corner, and NaNs for a face whose list is empty."""
    has_pairs = column.lengths == 2 * sizes
    if np.any(~has_pairs & (column.lengths != 0)):
        raise ValueError("a face does not have two for each of its corners")
    pairs = np.full((sizes.sum(), 2), np.nan)
    pairs[np.repeat(has_pairs, sizes)] = from_bottom_left(column.values.reshape(-1, 2))
    return pairs
