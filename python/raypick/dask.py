"""A scene's queries on Dask arrays. Each function returns a lazy array."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from raypick import _checks, _core
from raypick._chunks import lazily
from raypick._hits import CONTACT_DTYPE, HIT_DTYPE, dtype_with
from raypick._methods import SKIPPING, CastMethod, ClosestTarget, Faces, Invalid, Rule
from raypick._objects import checked_scene
from raypick._queries import ray_arguments
from raypick._queries.contact import ignored_pairs
from raypick._subset import Queryable

__all__ = [
    "cast",
    "clearance",
    "closest",
    "collides",
    "contains",
    "occluded",
    "signed_distance",
    "winding_number",
]


def _records(fields: str | Iterable[str] | None) -> tuple[np.dtype[np.void], tuple[str, ...] | None]:
    """The dtype of the result, and `fields` in a form that can be sent to workers."""
    dtype = HIT_DTYPE if fields is None else dtype_with(fields)
    return dtype, None if fields is None else dtype.names


def cast(
    scene: Queryable,
    origins: ArrayLike,
    directions: ArrayLike,
    *,
    t_min: ArrayLike = 0.0,
    t_max: ArrayLike = math.inf,
    method: CastMethod = "auto",
    faces: Faces = "both",
    leave: bool = False,
    invalid: Invalid = "raise",
    fields: str | Iterable[str] | None = None,
) -> Any:
    """Returns `Scene.cast` as a lazy Dask array of records, in which `ray` is the flat index in the whole.

    Args:
        scene: it is copied as it is now.
        origins: (..., 3) points.
        directions: (..., 3), of any length.
        t_min: the least distance of a hit, inclusive.
        t_max: the greatest, inclusive. These four broadcast, and each may be a Dask array.
        method: "auto", "cpu_bvh" and "reference" are exact. "gl_bvh" runs on GL, in float32.
        faces: which sides are hit: "both", "front" or "back".
        leave: each ray starts on a surface, and does not hit it there.
        invalid: for a NaN, an infinity or a zero direction, "raise" is an error and "skip" a miss.
        fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
    """
    ray_arguments.ray_options(method, faces, invalid)  # refuses bad keywords now rather than on a worker
    dtype, names = _records(fields)
    rays = (
        {"origins": origins, "directions": directions},
        {"t_min": t_min, "t_max": t_max},
        ray_arguments.batch_shape,
    )
    return lazily(
        scene,
        "cast",
        dtype,
        *rays,
        method=method,
        faces=faces,
        leave=bool(leave),
        invalid=invalid,
        fields=names,
    )


def occluded(
    scene: Queryable,
    origins: ArrayLike,
    directions: ArrayLike,
    *,
    t_min: ArrayLike = 0.0,
    t_max: ArrayLike = math.inf,
    method: CastMethod = "auto",
    leave: bool = False,
    invalid: Invalid = "raise",
) -> Any:
    """Returns `Scene.occluded` as a lazy Dask array of booleans.

    Args:
        scene: it is copied as it is now.
        origins: (..., 3) points.
        directions: (..., 3), of any length.
        t_min: the least distance of a hit, inclusive.
        t_max: the greatest, inclusive. These four broadcast, and each may be a Dask array.
        method: "auto", "cpu_bvh" and "reference" are exact. "gl_bvh" runs on GL, in float32.
        leave: each ray starts on a surface, and does not hit it there.
        invalid: for a NaN, an infinity or a zero direction, "raise" is an error and "skip" a miss.
    """
    ray_arguments.ray_options(method, "both", invalid)
    rays = (
        {"origins": origins, "directions": directions},
        {"t_min": t_min, "t_max": t_max},
        ray_arguments.batch_shape,
    )
    return lazily(scene, "occluded", np.bool_, *rays, method=method, leave=bool(leave), invalid=invalid)


def _points(points: Any, invalid: Invalid) -> tuple[dict[str, Any], Invalid]:
    """The points, which may be hit records, and what to do with those that are not finite."""
    _checks.choice("invalid", invalid, SKIPPING)
    if hasattr(points, "__dask_graph__") and "position" in (points.dtype.names or ()):
        return {"points": points["position"]}, "skip"
    points, skips = ray_arguments.points_and_skipping(points, invalid)
    return {"points": points}, "skip" if skips else "raise"


def closest(
    scene: Queryable,
    points: ArrayLike,
    *,
    max_distance: ArrayLike = math.inf,
    fields: str | Iterable[str] | None = None,
    to: ClosestTarget | None = None,
    invalid: Invalid = "raise",
) -> Any:
    """Returns `Scene.closest` as a lazy Dask array of records, in which `ray` is the flat index in the whole.

    Args:
        scene: it is copied as it is now.
        points: (..., 3), in the world, or hit records.
        max_distance: inclusive; beyond it is a miss. These two broadcast, and each may be a Dask array.
        fields: the names of the only fields to compute and return. None is all of `HIT_DTYPE`.
        to: "triangles", or "all" for points and lines too. None is "all" only if there are no triangles.
        invalid: for a point that is not finite, "raise" is an error and "skip" gives a miss.
    """
    _checks.choice("to", to, _core.CLOSEST_TARGETS)
    dtype, names = _records(fields)
    vectors, invalid = _points(points, invalid)
    arrays = vectors, {"max_distance": max_distance}, ray_arguments.points_shape
    return lazily(scene, "closest", dtype, *arrays, fields=names, to=to, invalid=invalid)


def signed_distance(
    scene: Queryable,
    points: ArrayLike,
    *,
    max_distance: ArrayLike = math.inf,
    rule: Rule | None = None,
    invalid: Invalid = "raise",
) -> Any:
    """Returns `Scene.signed_distance` as a lazy Dask array.

    Args:
        scene: it is copied as it is now.
        points: (..., 3), in the world, or hit records.
        max_distance: beyond it is inf or -inf. These two broadcast, and each may be a Dask array.
        rule: "winding", "parity" or "side". None is "winding", and a chunk that meets a sheet warns.
        invalid: for a point that is not finite, "raise" is an error and "skip" gives nan.
    """
    _checks.choice("rule", rule, _core.RULES)
    vectors, invalid = _points(points, invalid)
    arrays = vectors, {"max_distance": max_distance}, ray_arguments.points_shape
    return lazily(scene, "signed_distance", np.float64, *arrays, rule=rule, invalid=invalid)


def winding_number(scene: Queryable, points: ArrayLike, *, invalid: Invalid = "raise") -> Any:
    """Returns `Scene.winding_number` as a lazy Dask array.

    Args:
        scene: it is copied as it is now.
        points: (..., 3), in the world, or hit records. It may be a Dask array.
        invalid: for a point that is not finite, "raise" is an error and "skip" gives nan.
    """
    vectors, invalid = _points(points, invalid)
    return lazily(
        scene, "winding_number", np.float64, vectors, {}, ray_arguments.points_shape, invalid=invalid
    )


def contains(
    scene: Queryable, points: ArrayLike, *, rule: Rule | None = None, invalid: Invalid = "raise"
) -> Any:
    """Returns `Scene.contains` as a lazy Dask array of booleans.

    Args:
        scene: it is copied as it is now.
        points: (..., 3), in the world, or hit records. It may be a Dask array.
        rule: "parity", "winding" or "side". None chooses as `Scene.contains` does.
        invalid: for a point that is not finite, "raise" is an error and "skip" gives False.
    """
    _checks.choice("rule", rule, _core.RULES)
    vectors, invalid = _points(points, invalid)
    if rule is None:  # so that a warning comes now, and once, rather than from each chunk
        rule = checked_scene(scene)._contains(np.empty((0, 3)), rule, invalid)[1]
    return lazily(
        scene, "contains", np.bool_, vectors, {}, ray_arguments.points_shape, rule=rule, invalid=invalid
    )


def _for_poses(
    scene: Queryable, query: str, dtype: DTypeLike, b: Queryable, transform: Any, ignore: Any, **options: Any
) -> Any:
    checked_scene(b, "b")
    pairs = ignored_pairs(ignore)
    options["ignore"] = None if pairs is None else pairs.tolist()
    # With no poses, this refuses bad arguments now rather than on a worker.
    getattr(checked_scene(scene), query)(b, transform=np.empty((0, 4, 4)), **options)
    return lazily(
        scene, query, dtype, {"transform": transform}, {}, lambda poses: poses.shape[:-2], b, **options
    )


def collides(
    scene: Queryable,
    b: Queryable,
    *,
    transform: ArrayLike,
    margin: float = 0,
    solid: bool = True,
    ignore: ArrayLike | None = None,
) -> Any:
    """Returns `Scene.collides` as a lazy Dask array of booleans, one for each pose.

    Args:
        scene: it is copied as it is now.
        b: the scene or subset that the poses move. It is copied too.
        transform: (..., 4, 4) poses. It may be a Dask array.
        margin: a world distance, inclusive.
        solid: an object that is inside a solid collides with it. False compares only the surfaces.
        ignore: (K, 2) ids of pairs of objects to leave out.
    """
    limit = _checks.real("margin", margin)
    return _for_poses(scene, "collides", np.bool_, b, transform, ignore, margin=limit, solid=bool(solid))


def clearance(
    scene: Queryable,
    b: Queryable,
    *,
    transform: ArrayLike,
    max_distance: float = math.inf,
    solid: bool = True,
    ignore: ArrayLike | None = None,
) -> Any:
    """Returns `Scene.clearance` as a lazy Dask array of `CONTACT_DTYPE`, with a record for each pose.

    Args:
        scene: it is copied as it is now.
        b: the scene or subset that the poses move. It is copied too.
        transform: (..., 4, 4) poses. It may be a Dask array.
        max_distance: inclusive; beyond it is a miss. A small one is faster.
        solid: an object that is inside a solid is at distance 0. False compares only the surfaces.
        ignore: (K, 2) ids of pairs of objects to leave out.
    """
    limit = _checks.real("max_distance", max_distance)
    return _for_poses(
        scene, "clearance", CONTACT_DTYPE, b, transform, ignore, max_distance=limit, solid=bool(solid)
    )
