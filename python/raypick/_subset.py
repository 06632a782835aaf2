"""Part of a scene."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks, _core, _saving
from raypick._checks import Doubles
from raypick._objects import object_ids
from raypick._queries.contact import ContactQueries
from raypick._queries.pixels import PixelQueries
from raypick._queries.points import PointQueries
from raypick._queries.rays import RayQueries
from raypick._queries.surface import SurfaceQueries


class Queryable(PixelQueries, RayQueries, PointQueries, ContactQueries, SurfaceQueries):
    """A `Scene` or a `Subset`: all that can be asked of either."""

    # The scene that a subset is part of. A scene has None, since naming itself would put off freeing it.
    _whole: Queryable | None = None

    def _subset(self, handle: _core.SceneHandle) -> Subset:
        subset = object.__new__(Subset)
        subset._handle = handle
        subset._registry = self._registry
        subset._whole = self._whole or self
        return subset

    def only(self, objects: ArrayLike) -> Subset:
        """Returns the `Subset` that has only some of the objects.

        Args:
            objects: one id or many, of the whole scene.
        """
        return self._subset(_core.choose_objects(self._handle, True, object_ids, objects))

    def without(self, objects: ArrayLike) -> Subset:
        """Returns the `Subset` that has all but some of the objects. Objects that are added later are in it.

        Args:
            objects: one id or many, of the whole scene.
        """
        return self._subset(_core.choose_objects(self._handle, False, object_ids, objects))

    def clipped(self, point: ArrayLike, normal: ArrayLike) -> Subset:
        """Returns the `Subset` that keeps a plane, and all on one side of it. A subset may have six planes.

        What is clipped away is not found and hides nothing, and a cut is not capped. `section`, `sample`
        and the queries of distance, inside and contact refuse a clipped subset.

        Args:
            point: any point of the plane, in the world.
            normal: points to the side that is kept. It may have any length.
        """
        plane = [_checks.shaped(name, value, (3,)) for name, value in (("point", point), ("normal", normal))]
        return self._subset(_core.scene_clipped(self._handle, np.array(plane, np.float64)))

    def _clipped_by(self, planes: Doubles) -> Queryable:
        """`planes` is as `_clip_planes` returns it, and may be empty."""
        kept = self
        for point, normal in planes:
            kept = kept.clipped(point, normal)
        return kept


class Subset(Queryable):
    """Part of a scene, made by `only`, `without` or `clipped`. It has every query of a scene.

    Each query works by every method. A subset also has a scene's `objects`, `bounds`, `triangle_count`,
    `mesh`, `transform`, `name`, `visible` and `context`, and any function that only reads a scene takes one.

    It changes nothing, keeps the scene's ids, and follows the scene's later edits. What is hidden stays
    hidden, and an object that is removed drops out. Threads may use different subsets of one scene at once.
    """

    def __init__(self, *nothing: NoReturn) -> None:
        raise TypeError("a Subset is made by a scene's only, without or clipped")

    def __repr__(self) -> str:
        planes = len(self._clip_planes())
        clipping = f", clipped by {planes} plane{'s' * (planes != 1)}" * (planes > 0)
        return f"<raypick.Subset: {self._summary()}{clipping}>"

    def __getstate__(self) -> dict[str, Any]:
        ids, only, planes = _core.subset_describe(self._handle)
        return _saving.stamped(scene=self._whole, ids=ids, only=only, planes=planes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _saving.opened(state)
        scene: Queryable = state["scene"]
        ids = state["ids"][np.isin(state["ids"], scene.objects)]  # the others have been removed
        subset = scene.only(ids) if state["only"] else scene.without(ids)
        vars(self).update(vars(subset._clipped_by(state["planes"])))
