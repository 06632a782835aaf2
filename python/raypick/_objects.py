"""Reading the objects of a scene or a subset. The queries build on this, and cameras can be fitted to it."""

from __future__ import annotations

from collections import Counter
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _context, _core
from raypick._checks import Doubles, Records
from raypick._context import Context
from raypick._mesh import Mesh
from raypick._methods import NEEDING_GL
from raypick._placeable import Placeable
from raypick._registry import Registry


def object_ids(objects: ArrayLike, name: str = "objects") -> NDArray[np.int32]:
    """One id or many, flat."""
    given: Any = list(objects) if isinstance(objects, set | frozenset) else objects
    if isinstance(given, str):
        raise TypeError(
            f"{name} must be ids, not a name; scene.name(id) gives the name of each of scene.objects"
        )
    if isinstance(given, np.ndarray | np.void) and "object" in (given.dtype.names or ()):
        raise TypeError(f"{name} must be ids, not records; pass records['object']")
    ids = _checks.numeric(name, given, "fiub").ravel()
    if ids.dtype.kind == "b":
        raise TypeError(f"{name} must be ids, not a mask; pass scene.objects[mask]")
    if ids.dtype != np.int32 and ids.size:
        known = (ids >= 0) & (ids <= np.float64(_core.RP_MAX_OBJECTS))
        if not known.all():
            raise KeyError(f"the scene has no object {ids[np.argmin(known)]}")
        if ids.dtype.kind == "f" and (ids % 1).any():
            raise TypeError(f"{name} must be whole numbers, not {ids[np.argmax(ids % 1)]}")
    return np.array(ids, np.int32)


class Objects:
    _handle: _core.SceneHandle
    _registry: Registry

    @property
    def context(self) -> Context:
        """The context that GL methods use. Asking opens the shared one, if the scene was given none."""
        return self._registry.context or _context.shared_context()

    def _context_for(self, method: int) -> _core.ContextHandle | None:
        return self.context._handle if method in NEEDING_GL else None

    @property
    def objects(self) -> NDArray[np.int32]:
        """The ids of all objects, hidden ones too, in rising order."""
        return np.array(_core.scene_objects(self._handle)["id"])

    @property
    def bounds(self) -> Doubles:
        """(2, 3): the tight world box of what is visible. Zeros if nothing is."""
        return _core.scene_bounds(self._handle)

    @property
    def triangle_count(self) -> int:
        """The triangles of all objects, hidden ones too, counted once for each time that they are placed."""
        return _core.scene_describe(self._handle)[1]

    def _object(self, id: SupportsIndex) -> Records:
        given: Any = id
        if np.ndim(given):
            raise TypeError("id must be one object's id, not an array")
        return _core.scene_object(self._handle, int(object_ids(given)[0]))

    def mesh(self, id: SupportsIndex) -> Mesh | Any:  # Any spares the users of meshes a check of the type
        """Returns the `Mesh`, `Points` or `Lines` that an object places.

        Args:
            id: as `add` returned it, or a hit's "object".
        """
        return self._registry.meshes[int(self._object(id)["id"])]

    def transform(self, id: SupportsIndex) -> Doubles:
        """Returns a copy of an object's 4x4 transform.

        Args:
            id: as `add` returned it, or a hit's "object".
        """
        return np.array(self._object(id)["transform"])

    def name(self, id: SupportsIndex) -> str | None:
        """Returns the name that an object was added with, or None.

        Args:
            id: as `add` returned it, or a hit's "object".
        """
        return self._registry.names.get(int(self._object(id)["id"]))

    def visible(self, id: SupportsIndex) -> bool:
        """Returns whether an object is shown.

        Args:
            id: as `add` returned it, or a hit's "object".
        """
        return bool(self._object(id)["visible"])

    def _named_meshes(self) -> tuple[Counter[Placeable], bool]:
        """How many of the objects that a subset names place each mesh, and whether it has only those. A scene
        names none. A closed one says so, rather than that it has no meshes."""
        _core.scene_next_id(self._handle)
        ids, only, _ = _core.subset_describe(self._handle)
        meshes = map(self._registry.meshes.get, ids.tolist())
        return Counter(mesh for mesh in meshes if mesh is not None), only

    def _placed(self) -> list[Placeable]:
        """Each mesh once."""
        named, only = self._named_meshes()
        if only:
            return list(named)
        return [mesh for mesh, count in self._registry.instance_counts().items() if count > named[mesh]]

    def _listing(self) -> tuple[Records, list[Placeable], list[str | None]]:
        """The records of `transform`, `id` and `visible` of all objects, with their meshes and names."""
        registry = self._registry
        with registry.locked():
            objects = _core.scene_objects(self._handle)
            ids = objects["id"].tolist()
            return objects, [registry.meshes[id] for id in ids], [registry.names.get(id) for id in ids]

    def _clip_planes(self) -> Doubles:
        """(N, 2, 3): a point and a normal of each."""
        return _core.subset_describe(self._handle)[2]

    def _refuse_clipped(self, what: str) -> None:
        if len(self._clip_planes()):
            raise ValueError(f"{what} copies whole objects, so it cannot take a clipped subset")

    def _summary(self) -> str:
        try:
            objects, triangles = _core.scene_describe(self._handle)
            low, high = (", ".join(f"{value:.7g}" for value in corner) for corner in self.bounds)
            meshes = len(self._placed())
        except ValueError:
            return "closed"
        return (
            f"{objects:,} object{'s' * (objects != 1)} of {meshes:,} mesh{'es' * (meshes != 1)}, "
            f"{triangles:,} triangles, from ({low}) to ({high})"
        )


_Given = TypeVar("_Given", bound=Objects)


def checked_scene(scene: _Given, name: str = "scene") -> _Given:
    if not isinstance(scene, Objects):
        raise TypeError(
            f"{name} must be a raypick.Scene or Subset, not {type(scene).__name__}; "
            "as_scene makes one of a mesh or a file"
        )
    return scene
