"""Points and lines. They have no area, so rays and the inside tests pass them by."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _saving
from raypick._data import Store
from raypick._methods import SKIPPING, Invalid
from raypick._placeable import Placeable, vertex_rows
from raypick._warning import counted


class PointsOrLines(Placeable):
    def _create(
        self,
        vertices: NDArray[Any],
        segments: NDArray[np.uint32] | None,
        vertex_data: Mapping[str, ArrayLike] | None,
        invalid: Invalid,
    ) -> None:
        self._skips, self._segments = _checks.choice("invalid", invalid, SKIPPING), segments
        store = Store(len(vertices), 0)
        store.put_all(vertex_data=vertex_data)
        super().__init__(_core.points_or_lines_create(vertices, segments, self._skips), store)

    def __getstate__(self) -> dict[str, Any]:
        return _saving.stamped(
            vertices=np.frombuffer(_core.mesh_read(self._handle, "vertices"), np.float64).reshape(-1, 3),
            **({} if self._segments is None else {"indices": self._segments}),
            vertex_data=dict(self.vertex_data),
            invalid="skip" if self._skips else "raise",
        )


def _as_rows(values: ArrayLike, axes: tuple[int, ...]) -> ArrayLike:
    """Data that starts with the points' own axes, with a row for each point. Other data stays as it is."""
    shape = np.shape(values)
    if not axes or shape[: len(axes)] != axes:
        return values
    return np.reshape(values, (math.prod(axes), *shape[len(axes) :]))


class Points(PointsOrLines):
    """A point cloud, for `Scene.snap`, `select_vertices`, `closest` and pictures. It is placed as a mesh is.

    Args:
        vertices: (..., 3), such as an unprojected depth map. The points are numbered in C order. Like every
            array, it is copied.
        vertex_data: arrays by name, with a value for each point: of shape (V, ...), or starting with the axes
            that `vertices` has. Pictures use "color" and "normal".
        invalid: a point that is not finite is an error under "raise". Under "skip" it keeps its index and is
            never found.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        *,
        vertex_data: Mapping[str, ArrayLike] | None = None,
        invalid: Invalid = "raise",
    ) -> None:
        array = _checks.shaped("vertices", vertices, (..., 3))
        _checks.at_most("vertices", array.size // 3, _core.RP_MAX_TRIANGLES, "points")
        if array.ndim != 2 and isinstance(vertex_data, Mapping):
            vertex_data = {name: _as_rows(values, array.shape[:-1]) for name, values in vertex_data.items()}
        self._create(vertex_rows(array.reshape(-1, 3)), None, vertex_data, invalid)

    def set_vertices(self, vertices: ArrayLike) -> None:
        """Move the points. Every scene that holds them follows.

        Args:
            vertices: (..., 3), as many as before.
        """
        super().set_vertices(_checks.shaped("vertices", vertices, (..., 3)).reshape(-1, 3))

    def __repr__(self) -> str:
        return f"<raypick.Points: {counted(_core.mesh_describe(self._handle)[0], 'point')}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        Points.__init__(self, **_saving.opened(state))


def _segment_rows(indices: ArrayLike | None, vertex_count: int) -> NDArray[np.uint32]:
    rows = None if indices is None else _checks.shaped("indices", indices, ("S", 2))
    _checks.at_most(
        "indices", vertex_count - 1 if rows is None else len(rows), _core.RP_MAX_TRIANGLES, "segments"
    )
    if rows is None:
        rows = np.arange(max(vertex_count - 1, 0), dtype=np.uint32)[:, None] + np.array([0, 1], np.uint32)
    return _checks.frozen(_checks.unsigned("indices", rows, vertex_count, f"{vertex_count} vertices"))


class Lines(PointsOrLines):
    """Segments, for `Scene.snap`, `select_vertices`, `closest` and pictures. They are placed as a mesh is.

    Args:
        vertices: (V, 3). Like every array, it is copied.
        indices: (S, 2), the ends of each segment. None is one polyline through the vertices.
        vertex_data: arrays of shape (V, ...) by name. Pictures use "color".
        invalid: a segment with an end that is not finite is an error under "raise". Under "skip" it keeps its
            row and is never found, so a NaN breaks a polyline.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        indices: ArrayLike | None = None,
        *,
        vertex_data: Mapping[str, ArrayLike] | None = None,
        invalid: Invalid = "raise",
    ) -> None:
        points = vertex_rows(vertices)
        self._create(points, _segment_rows(indices, len(points)), vertex_data, invalid)

    @property
    def indices(self) -> NDArray[np.int32]:
        """(S, 2), read-only."""
        assert self._segments is not None
        return self._segments.view(np.int32)

    def __repr__(self) -> str:
        vertices = _core.mesh_describe(self._handle)[0]
        return f"<raypick.Lines: {vertices:,} vertices, {counted(len(self.indices), 'segment')}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        Lines.__init__(self, **_saving.opened(state))
