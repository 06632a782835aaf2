"""The user's scene, and the part of it that the viewer shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._camera.matrices import unit
from raypick._checks import Doubles
from raypick._objects import object_ids
from raypick._subset import Queryable

Ids = NDArray[np.int32]


class Plane(NamedTuple):
    point: Doubles
    normal: Doubles  # a unit vector, towards the side that is kept


def checked_plane(given: ArrayLike | None) -> Plane | None:
    if given is None:
        return None
    point, normal = _checks.finite("clip", given, (2, 3)).copy()
    return Plane(point, unit(normal, "the normal of clip must not be zero"))


def visible_objects(scene: Queryable) -> Ids:
    objects = _core.scene_objects(scene._handle)
    return np.asarray(objects["id"][objects["visible"]])


class Stage:
    """Hiding and clipping make a subset, so the scene itself is never edited."""

    def __init__(self, scene: Queryable) -> None:
        self.scene = self.shown = scene
        self.hidden: Ids = np.empty(0, np.int32)
        self.plane: Plane | None = None
        self.bounds = scene.bounds

    def arrange(self, hidden: ArrayLike, plane: Plane | None) -> None:
        """If either is refused, nothing changes."""
        ids = np.unique(object_ids(hidden, "hidden"))
        shown = self.scene.without(ids) if len(ids) else self.scene
        self.shown = shown.clipped(*plane) if plane else shown
        self.hidden, self.plane = ids, plane

    def follow_scene(self) -> None:
        self.bounds = self.scene.bounds
        self.hidden = np.intersect1d(self.hidden, self.scene.objects)

    def keeps(self, point: Doubles) -> bool:
        return self.plane is None or bool((point - self.plane.point) @ self.plane.normal >= 0)

    def _reach(self, normal: Doubles) -> float:
        """How far the scene's box reaches from its centre along a normal, either way."""
        half = float(abs(normal) @ (self.bounds[1] - self.bounds[0])) / 2
        return 1.001 * half or 1.0  # so that a plane at either end lies clear of the surface

    def plane_keeping(self, share: float, normal: Doubles) -> Plane:
        """The plane that keeps a share of the scene's box, measured along its normal."""
        reach = self._reach(normal)
        return Plane(self.bounds.mean(axis=0) + (reach - share * 2 * reach) * normal, normal)

    @property
    def share_kept(self) -> float:
        if self.plane is None:
            return 1.0
        reach = self._reach(self.plane.normal)
        height = float((self.plane.point - self.bounds.mean(axis=0)) @ self.plane.normal)
        return min(max((reach - height) / (2 * reach), 0.0), 1.0)
