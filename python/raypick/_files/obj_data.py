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
    """`source` is None if the file has no `vt`, no `vn` and no vertex colours. `names` are those of the
    materials that its faces use, with '' for faces before any `usemtl`."""

    def __init__(
        self,
        file: ModelFile,
        source: bytes | None,
        split: Triangulation,
        library: mtl.Library,
        names: list[str],
    ) -> None:
        self._file, self._source, self._split = file, source, split
        self._library, self._names = library, names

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

    @property
    def uv(self) -> Array | None:
        """For each corner of the file's triangles, as written."""
        return self._whole.corner_data.get("uv")

    def entry(self, name: str) -> mtl.Entry | None:
        """The material of the faces with this name."""
        if name:
            return self._library.find(name) or self._library.unread
        return self._only_entry() if self._names == [""] else None

    def _only_entry(self) -> mtl.Entry | None:
        """Some scanners write a library of one material, and no `usemtl`. A plain colour there is only a
        placeholder if the vertices have colours."""
        if len(self._library.entries) != 1:
            return None
        (entry,) = self._library.entries.values()
        is_plain = not entry.diffuse_map.name and not entry.opacity_map.name
        return None if is_plain and "color" in self._whole.vertex_data else entry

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
        entries = [self.entry(name) for name in numbers]
        if any(entries):
            found.materials = [entry.material if entry else Material() for entry in entries]
            found.material_indices = [numbers[name] for name in part_names]
        if (uv := found.corner_data.get("uv")) is not None:
            maps = [entry.diffuse_map if entry else mtl.Map() for entry in entries]
            if any(each.moves_uv for each in maps):
                moves = np.array([each.scale + each.offset for each in maps])
                own = np.repeat(
                    moves[np.asarray(found.material_indices)],
                    [len(uv)] if parts is None else np.diff(parts),
                    axis=0,
                )
                uv = uv * own[:, None, :2] + own[:, None, 2:]
            found.corner_data["uv"] = from_bottom_left(uv)
        return found
