"""What the core needs to draw a scene: the data that colours it, and the marks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _objects
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._interpolate import Source, core_entry, require_name, value_shape
from raypick._points_and_lines import Lines, PointsOrLines
from raypick._queries.color_maps import ColorMap, color_table
from raypick._ranges import Array

Column = tuple[str, Array]
Limits = tuple[float | None, float | None]

_NO_PAIRS = np.empty((0, 2), np.int32)
_MOST_PIXELS = 256


class Marks(NamedTuple):
    """(object, triangle) and (object, vertex) pairs."""

    triangles: NDArray[np.int32] = _NO_PAIRS
    vertices: NDArray[np.int32] = _NO_PAIRS


def pairs_of(records: Records, second: str) -> NDArray[np.int32]:
    """Without the misses. A selection is not copied."""
    if records.dtype == (_core.ID_DTYPE if second == "triangle" else _core.VERTEX_DTYPE):
        pairs = _checks.packed(records, records.dtype).view(np.int32).reshape(-1, 2)
    else:
        pairs = np.stack([records["object"], records[second]], axis=1)
    return _checks.packed(pairs if (pairs[:, 0] != -1).all() else pairs[pairs[:, 0] != -1], np.int32)


def marks_of(highlight: ArrayLike | None) -> Marks:
    records: Any = np.asarray(() if highlight is None else highlight).reshape(-1)
    names = set(records.dtype.names or ())
    if not names and (records.size == 0 or records.dtype.kind in "iu"):
        ids = _objects.object_ids(records)
        return Marks(np.stack([ids, np.full_like(ids, -1)], axis=1))
    if {"object", "triangle"} <= names:
        return Marks(pairs_of(records, "triangle"))
    if not {"object", "index"} <= names:
        raise TypeError("highlight must be hits, snaps, the result of a selection, or object ids")
    others = pairs_of(records[records["other"] >= 0], "other") if "other" in names else _NO_PAIRS
    return Marks(vertices=np.concatenate([pairs_of(records, "index"), others]))


def with_rows_as_vertices(scene: _objects.Objects, marks: Marks) -> Marks:
    """A closest point names the row of a point or a segment as its triangle. That marks its vertices."""
    if not len(marks.triangles) or not any(isinstance(each, PointsOrLines) for each in scene._placed()):
        return marks
    triangles, vertices = marks.triangles, [marks.vertices]
    for id in np.unique(triangles[:, 0]).tolist():
        placed = scene.mesh(id)
        if not isinstance(placed, PointsOrLines):
            continue
        is_own = (triangles[:, 0] == id) & (triangles[:, 1] >= 0)
        rows = triangles[is_own, 1]
        if isinstance(placed, Lines):
            if (rows >= len(placed.indices)).any():
                raise ValueError(f"highlight names segment {rows.max()}, which object {id} does not have")
            rows = placed.indices[rows].reshape(-1)
        vertices.append(np.stack([np.full_like(rows, id), rows], axis=1))
        triangles = triangles[~is_own]
    return Marks(triangles, np.concatenate(vertices))


def checked_size(name: str, value: float) -> float:
    if not 0 < (size := _checks.real(name, value)) <= _MOST_PIXELS:
        raise ValueError(f"{name} must be above 0 and at most {_MOST_PIXELS} pixels, not {size:g}")
    return size


def _given_limits(clim: Limits | ArrayLike | None) -> list[float | None]:
    given: Any = (None, None) if clim is None else clim
    if isinstance(given, str) or np.shape(given) != (2,):
        raise ValueError(f"clim must be (low, high), not {clim!r}")
    low, high = limits = [None if each is None else _checks.real("each of clim", each) for each in given]
    if any(each is not None and math.isinf(each) for each in limits) or (low is not None and low == high):
        raise ValueError(f"clim must be two finite numbers that differ, not {clim!r}")
    return limits


def _limits(given: list[float | None], columns: list[Column]) -> tuple[float, float]:
    """One that is not given is the data's, over its finite values. A constant gets the middle of the map."""
    least, most = math.inf, -math.inf
    for _, values in columns if None in given else ():
        if values.size and not math.isfinite(float(values.min()) - float(values.max())):
            values = values[np.isfinite(values)]
        if values.size:
            least, most = min(least, float(values.min())), max(most, float(values.max()))
    least, most = (least, most) if least <= most else (0.0, 1.0)
    low, high = (found if own is None else own for own, found in zip(given, (least, most), strict=True))
    if low < high or None not in given:
        return low, high
    middle = low if given[1] is None else high
    room = abs(middle) / 2 or 0.5
    return middle - room * (given[0] is None), middle + room * (given[1] is None)


def _column(source: Source, name: str) -> Column | None:
    found = source.find(name)
    if found is None and name == "polygon" and (count := source.store.leading["triangle_data"][0]):
        return "triangle_data", np.arange(count)
    return found


def _as_rgb(name: str, column: Column | None) -> Column | None:
    """Integers of other types than uint8 and uint16 run to 255, unless they are all 0 or 1."""
    if column is None or column[1].dtype in (np.uint8, np.uint16):
        return column
    values = column[1]
    if values.dtype.kind != "f":
        values = values / (255 if values.max(initial=0) > 1 else 1)
    if ((values < -1e-6) | (values > 1 + 1e-6)).any():
        raise ValueError(
            f"to be shown as colours, {name!r} must be floats from 0 to 1, uint16, or other integers from "
            "0 to "
            f"255, but it runs from {np.nanmin(column[1]):g} to {np.nanmax(column[1]):g}"
        )
    return column[0], values


@dataclass(frozen=True, eq=False)
class Colors:
    """The arguments `color`, `cmap` and `clim`, worked out for a scene's meshes as they are now."""

    coloring: str
    entries: tuple[tuple[Any, ...], ...]
    table: Doubles | None = None  # only for scalars
    limits: tuple[float, float] = (0.0, 1.0)

    @classmethod
    def of(
        cls, scene: _objects.Objects, color: str | None, cmap: ColorMap, clim: Limits | ArrayLike | None
    ) -> Colors:
        if color is not None and not isinstance(color, str):
            raise TypeError(
                f"color must be the name of mesh data, not {type(color).__name__}; put the values in "
                "vertex_data or triangle_data"
            )
        table, given = color_table(cmap), _given_limits(clim)
        sources = [mesh._source() for mesh in scene._placed() if color == "polygon" or mesh._has_data()]
        if color not in (None, "object"):
            require_name(str(color), sources)
        if color in (None, "color"):
            return cls(
                "rgb" if color else "own",
                tuple(core_entry(each, "color", each.find("color"), True) for each in sources),
            )
        if color in ("object", "normal"):
            return cls(
                "own" if color == "object" else "normals",
                tuple(core_entry(each, None, None, True) for each in sources),
            )

        columns = [_column(each, str(color)) for each in sources]
        present = [column for column in columns if column]
        shapes = set(map(value_shape, present))
        is_scalar = shapes <= {(), (1,)}
        if not is_scalar and not shapes <= {(3,), (4,)}:
            raise ValueError(
                f"color must name scalars, RGB or RGBA, but the values of {color!r} have shape "
                f"{' and '.join(map(str, sorted(shapes)))}"
            )
        entries = tuple(
            core_entry(each, None, column if is_scalar else _as_rgb(str(color), column), True)
            for each, column in zip(sources, columns, strict=True)
        )
        return cls("scalars", entries, table, _limits(given, present)) if is_scalar else cls("rgb", entries)


def draw(
    scene: _objects.Objects,
    camera: Camera,
    colors: Colors,
    marks: Marks,
    sizes: tuple[float, float],
    *,
    antialias: bool = False,
    tint: bool = False,
    transparent: bool = False,
) -> NDArray[np.uint8]:
    """`sizes` are those of points and lines. The rest is as in rp_render_options."""
    camera._image_shape()
    coloring, (point_size, line_width) = (
        _core.COLORINGS[colors.coloring],
        (min(size, _MOST_PIXELS) for size in sizes),
    )
    return _core.render(
        scene._handle,
        camera._numbers,
        coloring,
        colors.entries,
        colors.table,
        colors.limits,
        *marks,
        tint,
        point_size,
        line_width,
        antialias,
        transparent,
    )
