"""What meshes, points and lines share: vertices in the core, and data."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._checks import Doubles
from raypick._data import DataMapping, Reader, Store
from raypick._interpolate import Source


def vertex_rows(vertices: ArrayLike) -> NDArray[Any]:
    array = _checks.shaped("vertices", vertices, ("V", 3))
    _checks.at_most("vertices", len(array), _core.RP_MAX_VERTICES, "rows")
    return _checks.packed(array, np.float32 if array.dtype == np.float32 else np.float64)


class Placeable:
    """What a scene can place."""

    _skips: bool

    def __init__(self, handle: _core.MeshHandle, store: Store) -> None:
        self._handle = handle
        # By one key, so that of two threads that read a file's data, only one's is kept.
        self._stores = {"data": store}
        self._reader: Reader | None = None
        self._copies: dict[str, tuple[int, bytes]] = {}

    def _read_data_later(self, reader: Reader) -> None:
        """A loader's data takes the place of the mesh's, but is not parsed unless it is asked for."""
        self._reader = reader
        self._stores.clear()

    def _store(self) -> Store:
        reader = self._reader
        if reader is not None and not self._stores:
            store = Store(*_core.mesh_describe(self._handle)[:2])
            store.take(reader())
            self._stores.setdefault("data", store)
            self._reader = None  # which frees the file's bytes
        return self._stores["data"]

    def _has_data(self) -> bool:
        store = self._store()
        return bool(store.arrays or store.materials)

    def _source(self) -> Source:
        return Source(self._handle, self._store())

    @property
    def vertex_data(self) -> DataMapping:
        """Arrays of shape (V, ...) by name. Setting one checks and copies it."""
        return DataMapping(self._store(), "vertex_data")

    def set_vertices(self, vertices: ArrayLike) -> None:
        """Deform it. Every box is refitted, and every scene that holds it follows.

        Args:
            vertices: (V, 3), as many as before.
        """
        _core.mesh_set_vertices(self._handle, vertex_rows(vertices))
        self._copies = {}

    def _read(self, name: str) -> bytes:
        """One of the core's arrays. The copy is kept until the mesh is deformed."""
        version = _core.mesh_describe(self._handle)[2]
        copy = self._copies.get(name)
        if copy is None or copy[0] != version:
            copy = self._copies[name] = version, _core.mesh_read(self._handle, name)
        return copy[1]

    @property
    def vertices(self) -> Doubles:
        """(V, 3) float64, read-only."""
        return np.frombuffer(self._read("vertices"), np.float64).reshape(-1, 3)

    @property
    def aabb(self) -> Doubles:
        """(2, 3): the low and the high corner, read-only. Zeros if it is empty."""
        return np.frombuffer(self._read("aabb"), np.float64).reshape(2, 3)
