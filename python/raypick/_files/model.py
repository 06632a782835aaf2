"""A scene described in plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raypick._data import Reader
from raypick._placeable import Placeable
from raypick._ranges import Array


@dataclass(eq=False)
class Geometry:
    """The arguments of one `Mesh`. `alpha` is a bool image, False in the holes.

    `data` is called when the mesh's data is first asked for, so loading does not pay for it.
    """

    vertices: Array
    indices: Array
    part_offsets: Array | None = None
    texcoords: Array | None = None
    alpha: Array | None = None
    data: Reader | None = None


@dataclass(eq=False)
class PointsOrLinesGeometry:
    """The arguments of one `Lines`, or with no `indices` of one `Points`."""

    vertices: Array
    indices: Array | None = None
    data: Reader | None = None


@dataclass(frozen=True)
class Wanted:
    """The arguments `points` and `lines` of `load`."""

    points: bool | None = None
    lines: bool | None = None

    def given(self, has_triangles: bool) -> tuple[bool, bool]:
        points, lines = (
            not has_triangles if each is None else bool(each) for each in (self.points, self.lines)
        )
        return points, lines


@dataclass(eq=False)
class Placement:
    """One object, or one for each of (N, 4, 4) transforms. Those of one `Geometry` are instances of one
    `Mesh`."""

    geometry: Geometry | PointsOrLinesGeometry | Placeable
    name: str | None = None
    transform: Array | None = None
    visible: bool = True


def parts_of(materials: Array) -> Array | None:
    """Part offsets for per-triangle materials. Parts are runs, since grouping would reorder triangles."""
    changes = np.flatnonzero(materials[1:] != materials[:-1]) + 1
    return np.concatenate(([0], changes, [len(materials)])) if len(changes) else None


def from_bottom_left(uv: Array) -> Array:
    """Texture coordinates whose v runs upwards, as ours, which start at the image's top left."""
    return np.asarray(np.asarray(uv)[..., :2] * (1.0, -1.0) + (0.0, 1.0))


def unit_colors(values: Array) -> Array:
    """Colours from a format in which they run either to 1 or to 255, and nothing says which. Filters
    overshoot 1 a little, and alpha may have a scale of its own."""
    if values.dtype in (np.uint8, np.uint16):
        return values
    rgb = values[..., :3] if values.ndim > 1 else values
    is_fractional = ((rgb > 0) & (rgb < 1)).any() and not (rgb > 2).any()
    scales = np.full(values.shape[-1:], 255 if (values > 1.001).any() else 1)
    if is_fractional and values.ndim > 1:
        scales[:3], scales[3:] = 1, 255 if (values[..., 3:] > 2).any() else 1
    return np.asarray((values / scales).clip(0, 1))


def joined_data(pieces: list[tuple[dict[str, Array], int]]) -> dict[str, Array]:
    """The data of consecutive ranges, each with its length. One that lacks a name gets NaN or -1, or
    white."""
    if len(pieces) == 1:
        return pieces[0][0]
    joined = {}
    for name in dict.fromkeys(name for data, _ in pieces for name in data):
        given = [data[name] for data, _ in pieces if name in data]
        dtype = np.result_type(*{values.dtype for values in given}, *[np.int8] * (len(given) < len(pieces)))
        shape, blank = (
            ((4,), 1) if name == "color" else (given[0].shape[1:], np.nan if dtype.kind == "f" else -1)
        )
        out, start = np.full((sum(count for _, count in pieces), *shape), blank, dtype), 0
        for data, count in pieces:
            if name == "color" and name in data:
                out[start : start + count, : data[name].shape[1]] = data[name]
            elif name in data and data[name].shape[1:] == shape:
                out[start : start + count] = data[name]
            start += count
        joined[name] = out
    return joined
