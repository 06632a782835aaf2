"""The half of a scene that holds and edits its objects. `_scene.Scene` adds the queries, which need cameras.

Both classes have the one name, since Python's messages about wrong arguments name the defining class.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Iterable
from typing import Any, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _context, _core, _saving
from raypick._checks import Doubles, Records
from raypick._context import Context
from raypick._mesh import Mesh
from raypick._placeable import Placeable
from raypick._points_and_lines import Lines, Points

_IDENTITY = np.eye(4)


def object_ids(objects: ArrayLike) -> NDArray[np.int32]:
    """One id or many, flat."""
    given: Any = list(objects) if isinstance(objects, set | frozenset) else objects
    ids = _checks.numeric("objects", given, "fiub").ravel()
    if ids.dtype.kind == "b":
        raise TypeError("objects must be ids, not a mask; pass scene.objects[mask]")
    if ids.dtype != np.int32 and ids.size:
        known = (ids >= 0) & (ids <= np.float64(_core.RP_MAX_OBJECTS))
        if not known.all():
            raise KeyError(f"the scene has no object {ids[np.argmin(known)]}")
        if ids.dtype.kind == "f" and (ids % 1).any():
            raise TypeError(f"objects must be whole numbers, not {ids[np.argmax(ids % 1)]}")
    return np.array(ids, np.int32)


class Scene:
    def __init__(self, *nothing: NoReturn, context: Context | None = None) -> None:
        if nothing:
            raise TypeError(
                "Scene() starts empty, and takes only context=...; call its add(mesh), or use as_scene(mesh)"
            )
        self._context = None if context is None else _checks.instance("context", context, Context)
        self._handle = _core.scene_create()
        # The core says which objects exist. These are written before it adds one and pruned after it
        # removes one, so whatever interrupts an edit leaves at worst an entry that nobody reads.
        self._meshes: dict[int, Placeable] = {}
        self._names: dict[int, str] = {}
        self._locks: dict[int, threading.RLock] = {}

    def _editing(self) -> threading.RLock:
        """One for each process, since a forked child cannot wait for its parent's threads."""
        return self._locks.setdefault(os.getpid(), threading.RLock())

    @property
    def context(self) -> Context:
        """The context that GL methods use. Asking opens the shared one, if the scene was given none."""
        return self._context or _context.shared_context()

    def _place(self, mesh: Placeable, transforms: NDArray[Any], name: str | None = None) -> range:
        if not isinstance(mesh, Placeable):
            raise TypeError(
                f"mesh must be a raypick.Mesh, Points or Lines, not {type(mesh).__name__}; "
                "as_scene converts other libraries' meshes"
            )
        handle, matrices = mesh._handle, _checks.packed(transforms)
        with self._editing():
            first = _core.scene_next_id(self._handle)
            ids = range(first, first + matrices.size // 16)
            try:
                self._meshes.update(dict.fromkeys(ids, mesh))
                for id in ids if self._names else ():
                    self._names.pop(id, None)
                if name is not None:
                    self._names.update(dict.fromkeys(ids, str(name)))
                _core.scene_add(self._handle, handle, matrices)
            except BaseException:
                if _core.scene_next_id(self._handle) == first:
                    self._forget(ids)
                raise
        return ids

    def _placed(self) -> list[Placeable]:
        """Each mesh once. A closed scene says so, rather than that it has none."""
        _core.scene_next_id(self._handle)
        return list(dict.fromkeys(self._meshes.copy().values()))

    def _forget(self, ids: Iterable[int]) -> None:
        for id in ids:
            self._meshes.pop(id, None)
            self._names.pop(id, None)

    def add(
        self, mesh: Mesh | Points | Lines, transform: ArrayLike | None = None, *, name: str | None = None
    ) -> int:
        """Place a mesh, points or lines. Returns the new object's id; ids count up from 0 and are never
        reused.

        Args:
            mesh: shared, not copied, so the object follows its `set_vertices`.
            transform: 4x4 or 3x4, affine, from the mesh to the world. None is the identity.
            name: any text, for `name` to give back.
        """
        if name is not None and not isinstance(name, str):
            raise TypeError(f"name must be a str or None, not {type(name).__name__}")
        matrix = _IDENTITY if transform is None else _checks.poses("transform", transform)
        return self._place(mesh, matrix, name)[0]

    def add_instances(self, mesh: Mesh | Points | Lines, transforms: ArrayLike) -> NDArray[np.int32]:
        """Place a mesh many times. Returns the (N,) ids.

        Args:
            mesh: its geometry is stored once.
            transforms: (N, 4, 4) or (N, 3, 4), affine, from the mesh to the world.
        """
        matrices = _checks.poses("transforms", transforms, ("N",))
        _checks.at_most("transforms", len(matrices), _core.RP_MAX_OBJECTS, "rows")
        ids = self._place(mesh, matrices)
        return np.arange(ids.start, ids.stop, dtype=np.int32)

    def set_transforms(self, objects: ArrayLike, transforms: ArrayLike) -> None:
        """Move objects. Nothing is rebuilt.

        Args:
            objects: one id or many.
            transforms: a 4x4 or 3x4 matrix for each, or one for all.
        """
        ids = object_ids(objects)
        matrices = _checks.poses("transforms", transforms, (...,)).reshape(-1, 4, 4)
        if len(matrices) not in (1, len(ids)):
            raise ValueError(
                f"transforms must be one matrix, or one for each of {len(ids)} objects, not {len(matrices)}"
            )
        if len(matrices) == 1:
            matrices = np.broadcast_to(matrices, (len(ids), 4, 4))
        _core.scene_set_transforms(self._handle, ids, _checks.packed(matrices))

    def set_visible(self, objects: ArrayLike, visible: ArrayLike) -> None:
        """Show or hide objects. No query sees a hidden one.

        Args:
            objects: one id or many.
            visible: a flag for each, or one for all.
        """
        ids = object_ids(objects)
        flags = _checks.numeric("visible", visible, "fiub").ravel()
        if len(flags) not in (1, len(ids)):
            raise ValueError(
                f"visible must be one flag, or one for each of {len(ids)} objects, not {len(flags)}"
            )
        _core.scene_set_visible(
            self._handle, ids, _checks.packed(np.broadcast_to(flags != 0, ids.shape), np.bool_)
        )

    def remove(self, objects: ArrayLike) -> None:
        """Take objects out. The others keep their ids.

        Args:
            objects: one id or many.
        """
        ids = object_ids(objects)
        with self._editing():
            _core.scene_remove(self._handle, ids)
            self._forget(ids.tolist())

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
        return self._meshes[int(self._object(id)["id"])]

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
        return self._names.get(int(self._object(id)["id"]))

    def visible(self, id: SupportsIndex) -> bool:
        """Returns whether an object is shown.

        Args:
            id: as `add` returned it, or a hit's "object".
        """
        return bool(self._object(id)["visible"])

    def close(self) -> None:
        """Free the scene's memory, but not its context. Later use is a ValueError; closing twice is fine."""
        with self._editing():
            _core.scene_close(self._handle)
            self._meshes.clear()
            self._names.clear()
        _context.tidy(self._context)

    def __repr__(self) -> str:
        try:
            objects, triangles = _core.scene_describe(self._handle)
            low, high = (", ".join(f"{value:.7g}" for value in corner) for corner in self.bounds)
        except ValueError:
            return "<raypick.Scene: closed>"
        meshes = len(set(self._meshes.copy().values()))
        return (
            f"<raypick.Scene: {objects:,} object{'s' * (objects != 1)} "
            f"of {meshes:,} mesh{'es' * (meshes != 1)}, "
            f"{triangles:,} triangles, from ({low}) to ({high})>"
        )

    def __getstate__(self) -> dict[str, Any]:
        numbers: dict[Placeable, int] = {}
        with self._editing():
            objects, next_id = _core.scene_objects(self._handle), _core.scene_next_id(self._handle)
            ids = objects["id"].tolist()
            mesh_numbers = np.array(
                [numbers.setdefault(self._meshes[id], len(numbers)) for id in ids], np.int32
            )
            names = {id: self._names[id] for id in ids if id in self._names}
        return _saving.stamped(
            meshes=list(numbers),
            mesh_numbers=mesh_numbers,
            ids=objects["id"].copy(),
            transforms=objects["transform"].copy(),
            visible=objects["visible"].copy(),
            names=names,
            next_id=next_id,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _saving.opened(state)
        Scene.__init__(self)
        ids, numbers = state["ids"], state["mesh_numbers"]
        breaks = np.flatnonzero((np.diff(ids) != 1) | (np.diff(numbers) != 0)) + 1
        for start, stop in itertools.pairwise([0, *breaks, len(ids)] if len(ids) else []):
            _core.scene_skip_ids(self._handle, int(ids[start]))
            self.add_instances(state["meshes"][numbers[start]], state["transforms"][start:stop])
        _core.scene_skip_ids(self._handle, state["next_id"])
        self.set_visible(ids, state["visible"])
        self._names.update(state["names"])
