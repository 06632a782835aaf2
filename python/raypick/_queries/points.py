"""The queries of distance and inside."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _core
from raypick._checks import Doubles, Records, choice
from raypick._hits import dtype_with
from raypick._methods import (
    Rule,
)
from raypick._objects import Objects
from raypick._queries.ray_arguments import as_points, limited_points
from raypick._warning import warn


class PointQueries(Objects):
    def closest(
        self,
        points: ArrayLike,
        *,
        max_distance: ArrayLike = math.inf,
        fields: str | Iterable[str] | None = None,
    ) -> Records:
        """Returns the nearest point on a triangle to each point, as records in which `t` is the distance.

        Args:
            points: (..., 3), in the world.
            max_distance: inclusive; beyond it is a miss. It broadcasts, and a small one is faster.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        """
        dtype = None if fields is None else dtype_with(fields)
        return _core.closest(self._handle, dtype, *limited_points(points, max_distance))

    def signed_distance(self, points: ArrayLike, *, max_distance: ArrayLike = math.inf) -> Doubles:
        """Returns each point's distance from the scene, negative where `contains(rule="winding")` is true.

        Args:
            points: (..., 3), in the world.
            max_distance: inclusive; beyond it the distance is inf or -inf. It broadcasts with the points.
        """
        return _core.signed_distance(self._handle, None, *limited_points(points, max_distance))

    def winding_number(self, points: ArrayLike) -> Doubles:
        """Returns how many times the visible triangles wrap each point: 1 inside a closed, outward mesh.

        Args:
            points: (..., 3), in the world.
        """
        return _core.winding_number(self._handle, None, as_points, points)

    def contains(self, points: ArrayLike, *, rule: Rule | None = None) -> NDArray[np.bool_]:
        """Returns whether each point is inside a visible object, or on a closed one.

        Args:
            points: (..., 3), in the world.
            rule: "parity" counts a ray's crossings, and sees only closed meshes. "winding" goes by winding
                numbers, and also sees meshes with holes. None is "parity" if there is a closed object, with a
                warning if there are open ones too, and otherwise "winding".
        """
        return self._contains(points, rule)[0]

    def _contains(self, points: ArrayLike, rule: Rule | None) -> tuple[NDArray[np.bool_], Rule | None]:
        """The flags, and a rule that gives the same without a warning."""
        inside, left_out = _core.contains(self._handle, choice("rule", rule, _core.RULES), as_points, points)
        if rule is not None or left_out < 0:
            return inside, rule
        warn(
            f"contains left out object {left_out}, whose mesh is not closed. "
            'Pass rule="winding" to see open meshes too, or rule="parity" to leave them out'
        )
        return inside, "parity"
