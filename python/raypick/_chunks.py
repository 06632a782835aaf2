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

# The scene that answers, and for a query of contact the one that it is compared with.
_Scenes = tuple[Queryable, ...]

# A scheduler may drop a worker's parcel between two chunks and send it again, so the last scenes outlive it.
_latest: tuple[str, _Scenes] | None = None


class _Parcel:
    """Pickled scenes, built by the first chunk that needs them in each process."""

    def __init__(self, token: str, pickled: bytes) -> None:
        self._token, self._pickled = token, pickled
        self._scenes: _Scenes | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._token, self._pickled)

    def __dask_tokenize__(self) -> str:
        return self._token

    def __sizeof__(self) -> int:
        return len(self._pickled)

    def scenes(self) -> _Scenes:
        global _latest
        with self._lock:
            if self._scenes is None:
                latest = _latest
                self._scenes = (
                    latest[1] if latest and latest[0] == self._token else pickle.loads(self._pickled)
                )
                _latest = self._token, self._scenes
            return self._scenes


def _answer_chunk(
    parcel: _Parcel, *arrays: NDArray[Any], query: str, names: tuple[str, ...], **options: Any
) -> NDArray[Any]:
    """After an array for each name comes one for each axis: what a place on it adds to a row's flat index."""
    rows = np.asarray(sum(np.ix_(*arrays[len(names) :])))
    scene, *others = parcel.scenes()
    try:
        answers = np.asarray(
            getattr(scene, query)(*others, **dict(zip(names, arrays, strict=False)), **options)
        )
    except ValueError as error:
        message = re.sub(r"(?<= row )\d+", lambda row: str(rows.flat[int(row[0])]), str(error), count=1)
        raise ValueError(message) from None
    if "ray" in (answers.dtype.names or ()):
        answers["ray"] = rows
    return answers


def _item_shape(name: str, value: Any) -> tuple[int, ...]:
    """The shape of one vector or pose."""
    if name != "transform":
        return (3,)
    return (3, 4) if value.shape[-2:] == (3, 4) else (4, 4)


def _lazy(name: str, value: Any, has_items: bool) -> Any:
    """A checked Dask array, in which no chunk cuts through a vector or a pose."""
    da = require("dask.array", "dask")
    value = getattr(value, "data", value) if hasattr(value, "__dask_graph__") else value  # xarray's wrapper
    if not isinstance(value, da.Array):
        array = _checks.numeric(name, value)
        if has_items:
            array = _checks.shaped(name, array, (..., *_item_shape(name, array)))
        value = da.from_array(np.array(array))
    if any(math.isnan(length) for length in value.shape):
        raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")
    if value.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    if not has_items:
        return value
    item = _item_shape(name, value)
    if value.shape[-len(item) :] != item:
        raise ValueError(f"{name} must have shape (..., {', '.join(map(str, item))}), not {value.shape}")
    return value.rechunk(dict(enumerate(item, start=value.ndim - len(item))))


def _index(name: str, array: Any, has_items: bool, result_axes: int) -> tuple[int, ...]:
    """Numbers the array's axes as the last of the result's, followed by those within an item."""
    end = result_axes + (len(_item_shape(name, array)) if has_items else 0)
    return tuple(range(end - array.ndim, end))


def lazily(
    scene: Queryable,
    query: str,
    dtype: DTypeLike,
    items: Mapping[str, Any],
    limits: Mapping[str, Any],
    broadcast: Callable[..., tuple[int, ...]],
    b: Queryable | None = None,
    **options: Any,
) -> Any:
    """The lazy result of the method `query`. `items` are arrays of vectors or poses, and `limits` are of
    numbers. `broadcast` gives the result's shape from both."""
    da, dask = require("dask.array", "dask"), require("dask", "dask")
    checked_scene(scene)
    given = {name: _lazy(name, value, name in items) for name, value in {**items, **limits}.items()}
    shape = broadcast(*given.values())
    axes = tuple(range(len(shape)))
    indexed = [(array, _index(name, array, name in items, len(axes))) for name, array in given.items()]
    chunks, arrays = da.unify_chunks(*(item for pair in indexed for item in pair))
    indexed = [(array, index) for array, (_, index) in zip(arrays, indexed, strict=True)]
    for axis, length in enumerate(shape):
        places = da.arange(length, chunks=(chunks[axis],), dtype=np.int32)
        indexed.append((places * math.prod(shape[axis + 1 :]), (axis,)))

    # In one pickle, subsets of one scene stay subsets of one scene.
    pickled = pickle.dumps((scene,) if b is None else (scene, b), pickle.HIGHEST_PROTOCOL)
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
