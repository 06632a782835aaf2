"""The queries that compare meshes with meshes, and with planes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._checks import Doubles, Records
from raypick._mesh import Mesh
from raypick._objects import Objects, checked_scene, object_ids
from raypick._section import Section
from raypick._warning import warn


def ignored_pairs(ignore: ArrayLike | None) -> NDArray[np.int32] | None:
    if ignore is None:
        return None
    given: Any = list(ignore) if isinstance(ignore, set | frozenset) else ignore
    return object_ids(_checks.shaped("ignore", given, ("K", 2)), "ignore").reshape(-1, 2)


def _transforms(transform: ArrayLike | None) -> Doubles | None:
    return None if transform is None else _checks.packed(_checks.poses("transform", transform, (...,)))


def _has_points_or_lines(scene: Objects) -> bool:
    """Of the whole scene. It is kept until objects come or go."""
    derived = scene._registry.derived
    if "has points or lines" not in derived:
        meshes = scene._registry.instance_counts()
        derived["has points or lines"] = not all(isinstance(mesh, Mesh) for mesh in meshes)
    return bool(derived["has points or lines"])


def _warn_without_triangles(scene: Objects, name: str) -> None:
    if not _has_points_or_lines(scene):
        return
    placed = scene._placed()
    if placed and not any(isinstance(mesh, Mesh) for mesh in placed):
        warn(f"{name} has only points and lines, and this query sees only triangles. For those, use closest")


class ContactQueries(Objects):
    def _sides(
        self, other: Objects | None, ignore: ArrayLike | None
    ) -> tuple[_core.SceneHandle, _core.SceneHandle | None, NDArray[np.int32] | None]:
        _warn_without_triangles(self, "the scene")
        if other is not None:
            _warn_without_triangles(checked_scene(other, "b"), "b")
        return self._handle, None if other is None else other._handle, ignored_pairs(ignore)

    def collides(
        self,
        b: Objects | None = None,
        *,
        margin: float = 0,
        solid: bool = True,
        ignore: ArrayLike | None = None,
        transform: ArrayLike | None = None,
    ) -> NDArray[np.bool_]:
        """Returns whether any object here touches any object of `b`, or is within a margin of it.

        Args:
            b: a scene or a subset, of this scene or another. None compares the objects here with each other.
            margin: a world distance, inclusive. It may be infinite, but a small one is faster.
            solid: an object that is inside a solid collides with it. False compares only the surfaces.
            ignore: (K, 2) ids of pairs of objects to leave out.
            transform: (..., 4, 4) poses. Each moves all of `b` for one answer, and the result has the shape
                (...). It needs a `b`.
        """
        limit = _checks.real("margin", margin)
        return _core.collides(*self._sides(b, ignore), solid, limit, _transforms(transform))

    def clearance(
        self,
        b: Objects | None = None,
        *,
        max_distance: float = math.inf,
        solid: bool = True,
        ignore: ArrayLike | None = None,
        transform: ArrayLike | None = None,
    ) -> Records:
        """Returns the nearest points of an object here and an object of `b`, as a record of `CONTACT_DTYPE`.

        Args:
            b: a scene or a subset, of this scene or another. None compares the objects here with each other.
            max_distance: inclusive; beyond it is a miss. A small one is faster.
            solid: an object that is inside a solid is at distance 0. False compares only the surfaces.
            ignore: (K, 2) ids of pairs of objects to leave out.
            transform: (..., 4, 4) poses. Each moves all of `b` for one answer, and the result has the shape
                (...). It needs a `b`.
        """
        limit = _checks.real("max_distance", max_distance)
        return _core.clearance(*self._sides(b, ignore), solid, limit, _transforms(transform))

    def contacts(
        self,
        b: Objects | None = None,
        *,
        margin: float = 0,
        solid: bool = True,
        ignore: ArrayLike | None = None,
    ) -> Records:
        """Returns a record of `CONTACT_DTYPE` for each pair of objects within a margin, sorted by objects.

        Args:
            b: a scene or a subset, of this scene or another. None compares the objects here with each other.
            margin: a world distance, inclusive. At 0, the pairs are those that touch.
            solid: an object that is inside a solid is at distance 0. False compares only the surfaces.
            ignore: (K, 2) ids of pairs of objects to leave out.
        """
        return _core.contacts(*self._sides(b, ignore), solid, _checks.real("margin", margin))

    def intersections(self, b: Objects | None = None, *, ignore: ArrayLike | None = None) -> Records:
        """Returns a record of `INTERSECTION_DTYPE` for each pair of triangles that meet, sorted by objects
        and then by triangles.

        Args:
            b: a scene or a subset, of this scene or another. None compares the objects here with each other.
            ignore: (K, 2) ids of pairs of objects to leave out.
        """
        return _core.intersections(*self._sides(b, ignore), False, 0.0)

    def section(self, point: ArrayLike, normal: ArrayLike, offsets: ArrayLike = 0) -> Section:
        """Returns the loops in which a plane, or several parallel ones, cut the visible objects.

        Args:
            point: any point of the plane, in the world. It is the origin of the section's `xy`.
            normal: the plane's normal, of any length.
            offsets: one world distance along the normal, or (N,) of them. Each gives a plane.
        """
        plane = [_checks.shaped(name, value, (3,)) for name, value in (("point", point), ("normal", normal))]
        distances = _checks.shaped("offsets", np.atleast_1d(_checks.numeric("offsets", offsets)), ("N",))
        _warn_without_triangles(self, "the scene")
        return Section(*_core.section(self._handle, np.array(plane, np.float64), _checks.packed(distances)))
