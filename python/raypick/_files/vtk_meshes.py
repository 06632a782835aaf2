"""VTK's data sets, which PyVista's are too, as plain arrays."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from raypick._data import Contents
from raypick._files import text
from raypick._files.model import Geometry, PointsOrLinesGeometry, from_bottom_left, unit_colors
from raypick._files.points_and_lines import lines_of, points_of, segments_of
from raypick._polygons import Triangulation, strips
from raypick._ranges import Array

_CELL_IDS = "vtkOriginalCellIds"
_COLOR_NAMES = ("rgb", "rgba", "color", "colors")


@dataclass
class Surface:
    """A copy of each kind of cell, as corners and sizes, with a row of cell data for each cell in this
    order."""

    points: Array
    verts: tuple[Array, Array]
    lines: tuple[Array, Array]
    polygons: tuple[Array, Array]
    strips: tuple[Array, Array]
    point_data: dict[str, Array]
    cell_data: dict[str, Array]
    cell_ids: Array

    def geometry(self) -> tuple[Geometry, int]:
        """And the number of polygons that have under three corners."""
        split = Triangulation(self.points, *self.polygons)
        triangles = np.concatenate([split.by_corner(self.polygons[0]), strips(*self.strips)])
        first = len(self.verts[1]) + len(self.lines[1])
        rows = np.maximum(np.concatenate([self.polygons[1], self.strips[1]]) - 2, 0)
        point_data, cell_data = self.point_data, {**self.cell_data, "polygon": self.cell_ids}
        if "polygon" in self.cell_data:
            cell_data["triangle_polygon"] = self.cell_data["polygon"]

        def contents() -> Contents:
            return Contents(
                point_data,
                triangle_data={
                    name: np.repeat(each[first:], rows, axis=0) for name, each in cell_data.items()
                },
            )

        return Geometry(self.points, triangles, data=contents), split.dropped

    def points_and_lines(self, points: bool, lines: bool) -> list[PointsOrLinesGeometry]:
        """With no cells at all, every point counts."""
        found = []
        if lines:
            segments, owners = segments_of(*self.lines)
            own = {name: values[len(self.verts[1]) + owners] for name, values in self.cell_data.items()}
            found += lines_of(self.points, segments, lambda: self.point_data, own)
        if points:
            rows, sizes = self.verts
            own = {
                name: np.repeat(values[: len(sizes)], sizes, axis=0)
                for name, values in self.cell_data.items()
                if len(sizes)
            }
            found += points_of(
                self.points, rows if len(self.cell_ids) else None, lambda: self.point_data, own
            )
        return found


def _numpy(array: Any) -> Array:
    return np.array(importlib.import_module("vtkmodules.util.numpy_support").vtk_to_numpy(array))


def _name_of(array: Any) -> str:
    """VTK gives bytes for a name that is not valid UTF-8."""
    name = array.GetName() or ""
    return text.decode(name) if isinstance(name, bytes) else str(name)


def _cells(cells: Any) -> tuple[Array, Array]:
    corners, offsets = _numpy(cells.GetConnectivityArray()), _numpy(cells.GetOffsetsArray())
    if len(offsets) and (offsets[0] != 0 or offsets[-1] != len(corners) or (np.diff(offsets) < 0).any()):
        raise ValueError("the offsets of its cells are damaged")
    return corners.astype(np.int64, copy=False), np.diff(offsets).astype(np.int64)


def _named(attributes: Any, count: int) -> dict[str, Array]:
    """Every array of numbers by its own name. Those that VTK marks as normals and so on have our name too."""
    arrays = [attributes.GetArray(index) for index in range(attributes.GetNumberOfArrays())]
    usable = [
        each
        for each in arrays
        if each is not None and not each.IsA("vtkBitArray") and each.GetNumberOfTuples() == count
    ]
    named = {_name_of(each): _numpy(each) for each in usable if each.GetName()}
    if (normals := attributes.GetNormals()) is not None:
        named.setdefault("normal", _numpy(normals))
    if (uv := attributes.GetTCoords()) is not None and uv.GetNumberOfComponents() >= 2:
        if "uv" in named and uv.GetName() != "uv":
            named["vertex_uv"] = named["uv"]
        named["uv"] = from_bottom_left(_numpy(uv))
    scalars = attributes.GetScalars()
    for name, values in list(named.items()):
        is_scalars = scalars is not None and name == _name_of(scalars) and values.dtype == np.uint8
        if values.shape[1:] in ((3,), (4,)) and (is_scalars or name.lower() in _COLOR_NAMES):
            named.setdefault("color", unit_colors(values))
    return named


def surface_of(data: Any) -> Surface | None:
    """Any other data set than a vtkPolyData gives its outer surface. None if it has no points."""
    is_grid = not data.IsA("vtkPolyData")
    if is_grid and data.GetNumberOfCells():
        if (
            hasattr(data, "GetDataDimension") and data.GetDataDimension() < 2
        ):  # the extractor loses such cells
            unstructured = importlib.import_module("vtkmodules.vtkFiltersCore").vtkAppendFilter()
            unstructured.SetInputData(data)
            unstructured.Update()
            data = unstructured.GetOutput()
        extractor = importlib.import_module("vtkmodules.vtkFiltersGeometry").vtkDataSetSurfaceFilter()
        extractor.SetInputData(data)
        extractor.PassThroughCellIdsOn()
        extractor.PassThroughPointIdsOn()
        extractor.Update()
        data = extractor.GetOutput()
    if not data.IsA("vtkPointSet") or data.GetPoints() is None:
        if data.GetNumberOfCells():
            raise ValueError("it has cells, but no points")
        return None
    count, none = data.GetNumberOfCells(), np.empty(0, np.int64)
    cell_data = _named(data.GetCellData(), count)
    ids = cell_data.pop(_CELL_IDS) if is_grid and count else np.arange(count)
    verts, lines, polygons, bands = (
        _cells(getattr(data, f"Get{kind}")()) if count else (none, none)
        for kind in ("Verts", "Lines", "Polys", "Strips")
    )
    point_data = _named(data.GetPointData(), data.GetNumberOfPoints())
    return Surface(
        _numpy(data.GetPoints().GetData()), verts, lines, polygons, bands, point_data, cell_data, ids
    )
