"""What an OBJ file has beyond its geometry. It is parsed when the first of its meshes is asked for data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from raypick._data import Contents
from raypick._files import mtl, text
from raypick._files.model import from_bottom_left, unit_colors
from raypick._files.obj_lines import Faces, Lines
from raypick._files.source import ModelFile
from raypick._materials import Material
from raypick._polygons import Triangulation
from raypick._ranges import Array, offsets_of
from raypick._warning import counted, warn


def table_of(arguments: bytes, defaults: tuple[float, ...]) -> Array:
    """A row for each line, as long as `defaults`, which stand in for the numbers that it lacks."""
    values, counts = text.rows(arguments)
    given = np.arange(len(defaults)) < counts[:, None]
    table = np.tile(np.array(defaults, np.float64), (len(counts), 1))
    table[given] = values[(offsets_of(counts)[:-1, None] + np.arange(len(defaults)))[given]]
    return table


def vertex_colors(lines: Lines) -> dict[str, Array]:
    colors = table_of(lines.arguments(lines.starting(b"v")), (np.nan,) * 7)[:, 3:]
    colors[np.isnan(colors[:, 2])] = np.nan  # a fourth number alone is a weight
    return {} if np.isnan(colors).all() else {"color": np.nan_to_num(unit_colors(colors), nan=1)}


class ObjData:
    """`source` is None if the file has no `vt`, no `vn` and no vertex colours."""

    def __init__(
        self, file: ModelFile, source: bytes | None, split: Triangulation, libraries: list[str]
    ) -> None:
        self._file, self._source, self._split, self._libraries = file, source, split, libraries

    @cached_property
    def _whole(self) -> Contents:
        """For all the file's vertices and triangles."""
        whole = Contents(triangle_data={"polygon": self._split.polygons()})
        if self._source is None:
            return whole
        lines = Lines(self._source)
        is_face = lines.starting(b"f")
        faces = Faces(lines.arguments(is_face))
        for name, keyword, defaults in ("uv", b"vt", (np.nan, 0.0)), ("normal", b"vn", (np.nan,) * 3):
            if (chosen := lines.starting(keyword)).any():
                with self._file.optional(f"the {keyword.decode()} statements"):
                    table, rows = (
                        table_of(lines.arguments(chosen, 2), defaults),
                        faces.rows(keyword, chosen, is_face),
                    )
                    known = (rows >= 0) & (rows < len(table))
                    if strays := np.count_nonzero(~known & (faces.numbers(keyword) != 0)):
                        warn(
                            f"{self._file.path} has {counted(strays, 'corner')} with a {keyword.decode()} "
                            "that does not exist"
                        )
                    if known.any():
                        table = np.vstack([table, np.full(len(defaults), np.nan)])
                        whole.corner_data[name] = table[self._split.by_corner(np.where(known, rows, -1))]
        whole.vertex_data = vertex_colors(lines)
        return whole

    @cached_property
    def _materials(self) -> dict[str, mtl.Entry]:
        return mtl.read(self._file, self._libraries)

    def contents(
        self, used: Array | slice, rows: Array | slice, parts: Array | None, part_names: list[str]
    ) -> Contents:
        """For an object of these vertices and triangles, whose parts have these materials."""
        whole = self._whole
        found = Contents(
            {name: values[used] for name, values in whole.vertex_data.items()},
            {name: values[rows] for name, values in whole.corner_data.items()},
        )
        if isinstance(rows, np.ndarray) or not self._split.is_plain:
            found.triangle_data["polygon"] = whole.triangle_data["polygon"][rows]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(part_names))}
        entries = [
            self._materials.get(name, self._materials.get(mtl.UNREAD)) if name else None for name in numbers
        ]
        if any(entries):
            found.materials = [entry.material if entry else Material() for entry in entries]
            found.material_indices = [numbers[name] for name in part_names]
        if (uv := found.corner_data.get("uv")) is not None:
            if any(entry and entry.moves_uv for entry in entries):
                moves = np.array(
                    [(entry or mtl.Entry()).scale + (entry or mtl.Entry()).offset for entry in entries]
                )
                own = np.repeat(
                    moves[np.asarray(found.material_indices)],
                    [len(uv)] if parts is None else np.diff(parts),
                    axis=0,
                )
                uv = uv * own[:, None, :2] + own[:, None, 2:]
            found.corner_data["uv"] = from_bottom_left(uv)
        return found
