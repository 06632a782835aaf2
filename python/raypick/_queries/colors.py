"""The arguments `color`, `cmap` and `clim` of a picture, turned into what the core draws with."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks, _core, _objects
from raypick._checks import Doubles
from raypick._data import readable
from raypick._interpolate import Source, core_entry, require_name, value_shape
from raypick._queries.color_maps import ColorMap, Rgb, color_table, label_colors, named_color
from raypick._ranges import Array

Color: TypeAlias = str | ArrayLike | None
Column = tuple[str, Array]  # the mapping that some values belong in, and the values
Limits = tuple[float | None, float | None]

# Integers with more distinct values than this are taken for measurements, such as intensities or counts.
MOST_GUESSED_LABELS = 40


def given_limits(clim: Limits | ArrayLike | None) -> list[float | None]:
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


def _one_color(color: ArrayLike) -> Rgb:
    values = _checks.numeric("color", color)[:3]
    full = 255 if values.dtype == np.uint8 or (values.dtype.kind != "f" and values.max() > 1) else 1
    if not ((values >= 0) & (values <= full)).all():
        raise ValueError(f"color must be floats from 0 to 1 or integers from 0 to 255, not {color!r}")
    red, green, blue = (values / full).tolist()
    return red, green, blue


def _given_column(scene: _objects.Objects, color: ArrayLike) -> Column | None:
    """The values of the scene's one mesh that an array holds, or None if the array is one colour."""
    values, placed = _checks.numeric("color", color, "fiub"), scene._placed()
    may_be_a_color = values.shape in ((3,), (4,))
    if may_be_a_color and (isinstance(color, tuple) or len(placed) != 1):
        return None
    if len(placed) != 1:
        raise ValueError(
            f"color must be a name or one colour, since the scene has {len(placed)} meshes; put the values "
            "in each mesh's vertex_data or triangle_data, and pass their name"
        )
    vertices, triangles, _ = _core.mesh_describe(placed[0]._handle)
    counts = {"vertex_data": vertices} | ({"triangle_data": triangles} if triangles else {})
    fitting = [mapping for mapping, count in counts.items() if values.shape[:1] == (count,)]
    if len(fitting) == 1:
        return fitting[0], readable("color", values, ()).copy()
    if fitting:
        raise ValueError(
            f"color must be a name, since the mesh has {vertices} of both vertices and triangles; put the "
            "values in its vertex_data or triangle_data"
        )
    if may_be_a_color:
        return None
    raise ValueError(
        f"color must have a row for each of {vertices:,} vertices"
        + f" or {triangles:,} triangles" * bool(triangles)
        + f", or be one colour, not have shape {values.shape}"
    )


def _distinct(columns: list[Column], most: float) -> Array | None:
    """The sorted values of integer columns. None if there are more than `most`."""
    found = np.empty(0, np.int64)
    for _, values in columns:
        # A glance at some of them usually shows that there are too many, and spares sorting the rest.
        if len(np.unique(values[:: max(len(values) // 1000, 1)])) > most:
            return None
        found = np.union1d(found, np.unique(values).astype(np.int64))
    return found if len(found) <= most else None


def _labels(name: str, columns: list[Column], cmap: ColorMap | None, clim: object) -> Array | None:
    """The distinct values, if they are to be shown as labels."""
    are_integers = all(values.dtype.kind != "f" for _, values in columns)
    if isinstance(cmap, str) and cmap == "labels":
        if not are_integers:
            raise ValueError(f"cmap must not be 'labels', since the values of {name!r} are not integers")
        return _distinct(columns, math.inf)
    if cmap is None and clim is None and are_integers:
        return _distinct(columns, MOST_GUESSED_LABELS)
    return None


def _as_places(column: Column | None, labels: Array) -> Column | None:
    """Each value's place among the labels."""
    return column and (column[0], np.searchsorted(labels, column[1]).astype(np.int32))


@dataclass(frozen=True, eq=False)
class Colors:
    """The arguments `color`, `cmap` and `clim`, worked out for a scene's meshes as they are now."""

    coloring: str
    entries: tuple[tuple[Any, ...], ...]
    table: Doubles | None = None  # the colour map, if `coloring` is "scalars"
    limits: tuple[float, float] = (0.0, 1.0)
    labels: Array | None = None  # the value that each row of `table` stands for
    name: str | None = None  # of the data that is shown
    given: Column | None = None  # that data, if it came as an array

    @classmethod
    def of(
        cls, scene: _objects.Objects, color: Color, cmap: ColorMap | None, clim: Limits | ArrayLike | None
    ) -> Colors:
        """A `cmap` of None is "labels" for a few distinct integers, and otherwise "viridis"."""
        color_table(cmap)  # these two are checked even where they are not used
        given_limits(clim)
        if color is not None and not isinstance(color, str):
            if (column := _given_column(scene, color)) is None:
                return cls.plain(scene, _one_color(color))
            source = scene._placed()[0]._source()
            return replace(cls._of_columns("color", [source], [column], cmap, clim), given=column)

        sources = [mesh._source() for mesh in scene._placed() if color == "polygon" or mesh._has_data()]
        if color not in (None, "object"):
            if not any(color in source.names() for source in sources) and (rgb := named_color(str(color))):
                return cls.plain(scene, rgb)
            require_name(str(color), sources)
        if color in (None, "color"):
            entries = tuple(core_entry(each, "color", each.find("color"), True) for each in sources)
            return cls("rgb" if color else "own", entries, name=color)
        if color in ("object", "normal"):
            entries = tuple(core_entry(each, None, None, True) for each in sources)
            return cls("own", entries) if color == "object" else cls("normals", entries, name=color)
        columns = [_column(each, str(color)) for each in sources]
        return cls._of_columns(str(color), sources, columns, cmap, clim)

    @classmethod
    def grey(cls, scene: _objects.Objects) -> Colors:
        """No data at all, which the core draws in grey."""
        return replace(cls.of(scene, "object", None, None), coloring="rgb")

    @classmethod
    def plain(cls, scene: _objects.Objects, rgb: Rgb) -> Colors:
        """One colour, as a constant scalar and a colour map that has only that colour."""
        entries = []
        for mesh in scene._placed():
            zeros = np.zeros(_core.mesh_describe(mesh._handle)[0], np.uint8)
            entries.append(core_entry(mesh._source(), None, ("vertex_data", zeros), True))
        return cls("scalars", tuple(entries), np.array([rgb]))

    @classmethod
    def _of_columns(
        cls,
        name: str,
        sources: list[Source],
        columns: list[Column | None],
        cmap: ColorMap | None,
        clim: Limits | ArrayLike | None,
    ) -> Colors:
        def entries(shown: list[Column | None]) -> tuple[tuple[Any, ...], ...]:
            return tuple(core_entry(each, None, own, True) for each, own in zip(sources, shown, strict=True))

        present = [column for column in columns if column]
        shapes = set(map(value_shape, present))
        if not shapes <= {(), (1,)}:
            if not shapes <= {(3,), (4,)}:
                raise ValueError(
                    f"color must name scalars, RGB or RGBA, but the values of {name!r} have shape "
                    f"{' and '.join(map(str, sorted(shapes)))}"
                )
            return cls("rgb", entries([_as_rgb(name, column) for column in columns]), name=name)
        labels = _labels(name, present, cmap, clim)
        if labels is not None and len(labels):
            places = entries([_as_places(column, labels) for column in columns])
            return cls("scalars", places, label_colors(len(labels)), (-0.5, len(labels) - 0.5), labels, name)
        limits = _limits(given_limits(clim), present)
        return cls("scalars", entries(columns), color_table(cmap), limits, name=name)
