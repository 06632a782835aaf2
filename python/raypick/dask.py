"""Ray casting on Dask arrays. docs/dask.md is the manual."""

from __future__ import annotations

import hashlib
import math
import pickle
import re
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _rays
from raypick._checks import Records
from raypick._extras import require
from raypick._hits import HIT_DTYPE, dtype_with
from raypick._methods import CastMethod, Faces, Invalid
from raypick._scene import Scene

__all__ = ["cast"]

# A scheduler may drop a worker's parcel between two chunks and send it again, so the last scene outlives it.
_latest: tuple[str, Scene] | None = None


class _Parcel:
    """A pickled scene, built by the first chunk that needs it in each process."""

    def __init__(self, token: str, pickled: bytes) -> None:
        self._token, self._pickled = token, pickled
        self._scene: Scene | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._token, self._pickled)

    def __dask_tokenize__(self) -> str:
        return self._token

    def __sizeof__(self) -> int:
        return len(self._pickled)

    def scene(self) -> Scene:
        global _latest
        with self._lock:
            if self._scene is None:
                latest = _latest
                self._scene = (
                    latest[1] if latest and latest[0] == self._token else pickle.loads(self._pickled)
                )
                _latest = self._token, self._scene
            return self._scene


def _cast_chunk(
    parcel: _Parcel,
    origins: NDArray[Any],
    directions: NDArray[Any],
    t_min: NDArray[Any],
    t_max: NDArray[Any],
    *offsets: NDArray[np.int32],
    **options: Any,
) -> Records:
    """`offsets` holds, for each axis, what the chunk's places on it add to a ray's flat index."""
    rays = np.asarray(sum(np.ix_(*offsets)))
    scene = parcel.scene()
    try:
        hits = np.asarray(scene.cast(origins, directions, t_min=t_min, t_max=t_max, **options))
    except ValueError as error:
        message = re.sub(r"(?<= row )\d+", lambda row: str(rays.flat[int(row[0])]), str(error), count=1)
        raise ValueError(message) from None
    if "ray" in (hits.dtype.names or ()):
        hits["ray"] = rays
    return hits


def _lazy(name: str, value: Any, vectors: bool) -> Any:
    """A checked Dask array, in which no chunk cuts through a vector."""
    da = require("dask.array", "dask")
    value = getattr(value, "data", value) if hasattr(value, "__dask_graph__") else value  # xarray's wrapper
    if not isinstance(value, da.Array):
        array = _checks.shaped(name, value, (..., 3)) if vectors else _checks.numeric(name, value)
        value = da.from_array(np.array(array))
    if any(math.isnan(length) for length in value.shape):
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if value.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    if vectors and value.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape (..., 3), not {value.shape}")
    return value.rechunk({value.ndim - 1: 3}) if vectors else value


def cast(
    scene: Scene,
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
    da, dask = require("dask.array", "dask"), require("dask", "dask")
    _checks.instance("scene", scene, Scene)
    # Refuses bad keywords now rather than on a worker.
    _rays.ray_options(method, faces, invalid)
    dtype = HIT_DTYPE if fields is None else dtype_with(fields)

    vectors = [_lazy("origins", origins, True), _lazy("directions", directions, True)]
    limits = [_lazy("t_min", t_min, False), _lazy("t_max", t_max, False)]
    shape = _rays.batch_shape(*vectors, *limits)
    axes = tuple(range(len(shape)))
    indexed = [(array, (*axes[len(axes) + 1 - array.ndim :], len(axes))) for array in vectors]
    indexed += [(array, axes[len(axes) - array.ndim :]) for array in limits]
    chunks, arrays = da.unify_chunks(*(item for pair in indexed for item in pair))
    indexed = [(array, index) for array, (_, index) in zip(arrays, indexed, strict=True)]
    for axis, length in enumerate(shape):
        places = da.arange(length, chunks=(chunks[axis],), dtype=np.int32)
        indexed.append((places * math.prod(shape[axis + 1 :]), (axis,)))

    pickled = pickle.dumps(scene, pickle.HIGHEST_PROTOCOL)
    token = hashlib.sha256(pickled).hexdigest()[:32]
    parcel = dask.delayed(_Parcel(token, pickled), name=f"raypick-scene-{token}", traverse=False)
    return da.blockwise(
        _cast_chunk,
        axes,
        parcel,
        None,
        *(item for pair in indexed for item in pair),
        method=method,
        faces=faces,
        leave=bool(leave),
        invalid=invalid,
        fields=None if fields is None else dtype.names,
        token="raypick-cast",
        concatenate=True,
        # Given, not inferred: numpy's type promotion would drop the record's padding.
        meta=np.empty((0,) * len(shape), dtype),
    )
