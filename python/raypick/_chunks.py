"""The one path by which `raypick.dask` runs any of a scene's queries on the chunks of Dask arrays."""

from __future__ import annotations

import hashlib
import math
import pickle
import re
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from raypick import _checks
from raypick._extras import require
from raypick._objects import checked_scene
from raypick._subset import Queryable

# A scheduler may drop a worker's parcel between two chunks and send it again, so the last scene outlives it.
_latest: tuple[str, Queryable] | None = None


class _Parcel:
    """A pickled scene, built by the first chunk that needs it in each process."""

    def __init__(self, token: str, pickled: bytes) -> None:
        self._token, self._pickled = token, pickled
        self._scene: Queryable | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._token, self._pickled)

    def __dask_tokenize__(self) -> str:
        return self._token

    def __sizeof__(self) -> int:
        return len(self._pickled)

    def scene(self) -> Queryable:
        global _latest
        with self._lock:
            if self._scene is None:
                latest = _latest
                self._scene = (
                    latest[1] if latest and latest[0] == self._token else pickle.loads(self._pickled)
                )
                _latest = self._token, self._scene
            return self._scene


def _answer_chunk(
    parcel: _Parcel, *arrays: NDArray[Any], query: str, names: tuple[str, ...], **options: Any
) -> NDArray[Any]:
    """After an array for each name comes one for each axis: what a place on it adds to a row's flat index."""
    rows = np.asarray(sum(np.ix_(*arrays[len(names) :])))
    scene = parcel.scene()
    try:
        answers = np.asarray(getattr(scene, query)(**dict(zip(names, arrays, strict=False)), **options))
    except ValueError as error:
        message = re.sub(r"(?<= row )\d+", lambda row: str(rows.flat[int(row[0])]), str(error), count=1)
        raise ValueError(message) from None
    if "ray" in (answers.dtype.names or ()):
        answers["ray"] = rows
    return answers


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


def lazily(
    scene: Queryable,
    query: str,
    dtype: DTypeLike,
    vectors: Mapping[str, Any],
    limits: Mapping[str, Any],
    broadcast: Callable[..., tuple[int, ...]],
    **options: Any,
) -> Any:
    """The lazy result of the method `query`. `broadcast` gives its shape from the vectors and limits."""
    da, dask = require("dask.array", "dask"), require("dask", "dask")
    checked_scene(scene)
    given = {name: _lazy(name, value, name in vectors) for name, value in {**vectors, **limits}.items()}
    shape = broadcast(*given.values())
    axes = tuple(range(len(shape)))
    indexed = [(given[name], (*axes[len(axes) + 1 - given[name].ndim :], len(axes))) for name in vectors]
    indexed += [(given[name], axes[len(axes) - given[name].ndim :]) for name in limits]
    chunks, arrays = da.unify_chunks(*(item for pair in indexed for item in pair))
    indexed = [(array, index) for array, (_, index) in zip(arrays, indexed, strict=True)]
    for axis, length in enumerate(shape):
        places = da.arange(length, chunks=(chunks[axis],), dtype=np.int32)
        indexed.append((places * math.prod(shape[axis + 1 :]), (axis,)))

    pickled = pickle.dumps(scene, pickle.HIGHEST_PROTOCOL)
    token = hashlib.sha256(pickled).hexdigest()[:32]
    parcel = dask.delayed(_Parcel(token, pickled), name=f"raypick-scene-{token}", traverse=False)
    return da.blockwise(
        _answer_chunk,
        axes,
        parcel,
        None,
        *(item for pair in indexed for item in pair),
        query=query,
        names=tuple(given),
        **options,
        token=f"raypick-{query}",
        concatenate=True,
        # Given, not inferred: numpy's type promotion would drop a record's padding.
        meta=np.empty((0,) * len(shape), dtype),
    )
