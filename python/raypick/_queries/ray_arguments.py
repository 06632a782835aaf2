"""Checks and broadcasts the arguments of ray queries. The binding calls these for what it cannot read."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _hits
from raypick._checks import Records
from raypick._methods import CASTING, SKIPPING

Arrays = tuple[NDArray[Any], ...]
_NO_LIMIT = np.array(math.inf)


def ray_options(method: str, faces: str, invalid: str) -> tuple[int, int, bool]:
    return (
        _checks.choice("method", method, CASTING),
        _checks.choice("faces", faces, _core.FACES),
        _checks.choice("invalid", invalid, SKIPPING),
    )


def batch_shape(*arrays: Any) -> tuple[int, ...]:
    """The shape to which origins, directions, t_min and t_max broadcast, without the vectors' last axis."""
    origins, directions, t_min, t_max = (array.shape for array in arrays)
    try:
        shape = np.broadcast_shapes(origins[:-1], directions[:-1], t_min, t_max)
    except ValueError:
        raise ValueError(
            f"origins {origins}, directions {directions}, t_min {t_min} and t_max {t_max} "
            "do not broadcast together"
        ) from None
    _checks.at_most("the batch", math.prod(shape), _core.RP_MAX_RAYS, "rays")
    return shape


def are_records(value: object) -> TypeGuard[Records]:
    return isinstance(value, np.ndarray | np.void) and value.dtype.names is not None


def _as_records(name: str, value: ArrayLike) -> Records | None:
    """The value as hit records with a position, or None if it is no records at all."""
    if isinstance(value, list | tuple) and value and all(map(are_records, value)):
        value = np.stack(value)
    if not are_records(value):
        return None
    if "position" not in (value.dtype.names or ()):
        raise TypeError(
            f"{name} must be points, or hit records with a position, "
            f"but has only the fields {value.dtype.names}"
        )
    return value


def _surface_points(name: str, value: ArrayLike) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """(..., 3) points and, if they were given as hit records, which of those are hits."""
    records = _as_records(name, value)
    if records is None:
        return _checks.shaped(name, value, (..., 3)), None
    present = _hits.are_hits(records)
    if "triangle" in (records.dtype.names or ()) and (present & (records["triangle"] < 0)).any():
        raise ValueError(
            f"{name} are hits of the depth method, whose positions are not on the surface; "
            "pick with another method"
        )
    return _checks.shaped(name, records["position"], (..., 3)), present


def points_and_skipping(points: ArrayLike, invalid: str) -> tuple[ArrayLike, bool]:
    """The points, and whether those that are not finite are skipped. A record of a miss always is."""
    skips = _checks.choice("invalid", invalid, SKIPPING)
    records = _as_records("points", points)
    if records is None:
        return points, skips
    positions = _checks.shaped("points", records["position"], (..., 3))
    return np.where(_hits.are_hits(records)[..., None], positions, np.nan), True


def as_rays(origins: ArrayLike, directions: ArrayLike, t_min: ArrayLike, t_max: ArrayLike) -> Arrays:
    """The four arguments as arrays that each have one row, or the shape of the batch. None is copied.

    If the origins are hit records, a fifth array says which rays exist.
    """
    points, present = _surface_points("origins", origins)
    vectors = points, _checks.shaped("directions", directions, (..., 3))
    limits = _checks.numeric("t_min", t_min), _checks.numeric("t_max", t_max)
    shape = batch_shape(*vectors, *limits)
    return (
        *(np.broadcast_to(array, (*shape, 3)) if array.ndim > 1 else array for array in vectors),
        *(np.broadcast_to(array, shape) if array.ndim else array for array in limits),
        *(() if present is None else (np.broadcast_to(present, shape),)),
    )


def as_points(points: ArrayLike) -> Arrays:
    array = _checks.shaped("points", points, (..., 3))
    _checks.at_most("the batch", array.size // 3, _core.RP_MAX_RAYS, "points")
    return (array,)


def points_shape(points: Any, max_distance: Any = _NO_LIMIT) -> tuple[int, ...]:
    """The shape to which points and their max_distance broadcast, without the points' last axis."""
    try:
        shape = np.broadcast_shapes(points.shape[:-1], max_distance.shape)
    except ValueError:
        raise ValueError(
            f"points {points.shape} and max_distance {max_distance.shape} do not broadcast together"
        ) from None
    _checks.at_most("the batch", math.prod(shape), _core.RP_MAX_RAYS, "points")
    return shape


def _as_limited_points(points: ArrayLike, direction: ArrayLike, t_min: ArrayLike, limit: ArrayLike) -> Arrays:
    arrays = _checks.shaped("points", points, (..., 3)), _checks.numeric("max_distance", limit)
    points_shape(*arrays)
    return as_rays(arrays[0], direction, t_min, arrays[1])


def limited_points(
    points: ArrayLike, max_distance: ArrayLike
) -> tuple[Callable[..., Arrays], ArrayLike, ArrayLike, ArrayLike, ArrayLike]:
    """The binding's converter and arguments for points with a max_distance, which it reads as rays."""
    return _as_limited_points, points, (0.0, 0.0, 1.0), 0.0, max_distance


def as_points_or_hits(points: ArrayLike) -> Arrays:
    array, present = _surface_points("points", points)
    return as_points(array) + (() if present is None else (present,))
