"""The queries of distance and inside."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _core
from raypick._checks import Doubles, Records, choice
from raypick._hits import dtype_with
from raypick._mesh import Mesh
from raypick._methods import ClosestTarget, Invalid, Rule
from raypick._objects import Objects
from raypick._queries.ray_arguments import as_points, limited_points, points_and_skipping
from raypick._warning import warn

_USE_SIDE = 'Pass rule="side" to go by the side of the surface, or rule="winding" for no warning'


class PointQueries(Objects):
    def closest(
        self,
        points: ArrayLike,
        *,
        max_distance: ArrayLike = math.inf,
        fields: str | Iterable[str] | None = None,
        to: ClosestTarget | None = None,
        invalid: Invalid = "raise",
    ) -> Records:
        """Returns the nearest point of the scene to each point, as records in which `t` is the distance.

        Args:
            points: (..., 3), in the world. Or hit records, of which a miss gives a miss.
            max_distance: inclusive; beyond it is a miss. It broadcasts, and a small one is faster.
            fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
            to: "triangles", or "all" for points and lines too. For those, `triangle` is the row of the point
                or segment, and `u` the fraction along it. None is "all" only if the scene shows no triangles.
            invalid: for a point that is not finite, "raise" is an error and "skip" a miss.
        """
        dtype = None if fields is None else dtype_with(fields)
        target = choice("to", to, _core.CLOSEST_TARGETS)
        points, skips = points_and_skipping(points, invalid)
        return _core.closest(self._handle, target, skips, dtype, *limited_points(points, max_distance))

    def signed_distance(
        self,
        points: ArrayLike,
        *,
        max_distance: ArrayLike = math.inf,
        rule: Rule | None = None,
        invalid: Invalid = "raise",
    ) -> Doubles:
        """Returns each point's distance from the nearest triangle, negative where the point is inside.

        Args:
            points: (..., 3), in the world. Or hit records, of which a miss gives nan.
            max_distance: inclusive; beyond it the distance is inf or -inf. It broadcasts with the points.
            rule: "winding" or "parity" for solids, as in `contains`. "side" is negative behind the surface,
                and is for terrain, rooms and scans from one side. None is "winding", with a warning if a
                closest point is on a sheet, which has no inside.
            invalid: for a point that is not finite, "raise" is an error and "skip" gives nan.
        """
        number = choice("rule", rule, _core.RULES)
        points, skips = points_and_skipping(points, invalid)
        arguments = limited_points(points, max_distance)
        distances, sheet = _core.signed_distance(self._handle, number, skips, None, *arguments)
        if rule is None and sheet >= 0:
            warn(
                f"object {sheet} is a sheet, which has no inside, so both its sides are positive. {_USE_SIDE}"
            )
        elif rule is None and np.size(distances) and distances.flat[0] == math.inf and self._shows_no_mesh():
            warn("the scene has no triangles for signed_distance. For points and lines, use closest")
        return distances

    def _shows_no_mesh(self) -> bool:
        """Whether there are points or lines to be seen, but no triangles."""
        nearest = self.closest((0, 0, 0), fields=("hit", "object"))
        return bool(nearest["hit"]) and not isinstance(self.mesh(int(nearest["object"])), Mesh)

    def winding_number(self, points: ArrayLike, *, invalid: Invalid = "raise") -> Doubles:
        """Returns how many times the visible triangles wrap each point: 1 inside a closed, outward mesh.

        Args:
            points: (..., 3), in the world. Or hit records, of which a miss gives nan.
            invalid: for a point that is not finite, "raise" is an error and "skip" gives nan.
        """
        points, skips = points_and_skipping(points, invalid)
        return _core.winding_number(self._handle, 0, skips, None, as_points, points)

    def contains(
        self, points: ArrayLike, *, rule: Rule | None = None, invalid: Invalid = "raise"
    ) -> NDArray[np.bool_]:
        """Returns whether each point is inside a visible solid, or on its surface.

        Args:
            points: (..., 3), in the world. Or hit records, of which a miss gives False.
            rule: "parity" counts a ray's crossings, and sees only closed meshes. "winding" goes by winding
                numbers, and also sees solids with holes. "side" is true behind the nearest surface. None
                takes closed objects by parity and open ones by winding, and warns if there are only sheets.
            invalid: for a point that is not finite, "raise" is an error and "skip" gives False.
        """
        return self._contains(points, rule, invalid)[0]

    def _contains(
        self, points: ArrayLike, rule: Rule | None, invalid: Invalid
    ) -> tuple[NDArray[np.bool_], Rule | None]:
        """The flags, and a rule that gives the same without a warning."""
        number = choice("rule", rule, _core.RULES)
        points, skips = points_and_skipping(points, invalid)
        inside, sheet = _core.contains(self._handle, number, skips, None, as_points, points)
        if rule is not None or sheet < 0:
            return inside, rule
        warn(
            f"the scene has nothing but sheets, such as object {sheet}, and they have no inside. {_USE_SIDE}"
        )
        return inside, "winding"
