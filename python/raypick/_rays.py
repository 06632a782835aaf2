"""Checks and broadcasts the arguments of ray queries. The binding calls these for what it cannot read."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core

Arrays = tuple[NDArray[Any], ...]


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


def as_rays(origins: ArrayLike, directions: ArrayLike, t_min: ArrayLike, t_max: ArrayLike) -> Arrays:
    """The four arguments as arrays that each have one row, or the shape of the batch. None is copied."""
    vectors = _checks.shaped("origins", origins, (..., 3)), _checks.shaped("directions", directions, (..., 3))
    limits = _checks.numeric("t_min", t_min), _checks.numeric("t_max", t_max)
    shape = batch_shape(*vectors, *limits)
    return (
        *(np.broadcast_to(array, (*shape, 3)) if array.ndim > 1 else array for array in vectors),
        *(np.broadcast_to(array, shape) if array.ndim else array for array in limits),
    )


def as_points(points: ArrayLike) -> Arrays:
    array = _checks.shaped("points", points, (..., 3))
    _checks.at_most("the batch", array.size // 3, _core.RP_MAX_RAYS, "points")
    return (array,)
