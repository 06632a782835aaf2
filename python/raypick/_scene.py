"""Scenes, and editing them. `_subset.Queryable` has all that can be asked of one."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _context, _core, _saving
from raypick._context import Context
from raypick._mesh import Mesh
from raypick._objects import checked_scene, object_ids
from raypick._placeable import Placeable
from raypick._points_and_lines import Lines, Points
from raypick._registry import Registry
from raypick._subset import Queryable

_IDENTITY = np.eye(4)


def _checked_mesh(mesh: Placeable) -> Placeable:
    if not isinstance(mesh, Placeable):
        raise TypeError(
            f"mesh must be a raypick.Mesh, Points or Lines, not {type(mesh).__name__}; "
            "as_scene converts other libraries' meshes"
        )
    return mesh


def _checked_name(label: str, name: str | None) -> str | None:
    if name is not None and not isinstance(name, str):
        raise TypeError(f"{label} must be a str or None, not {type(name).__name__}")
    return None if name is None else str(name)


def _checked_names(names: Iterable[str | None], count: int) -> list[str | None]:
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise TypeError(f"names must have a str or None for each transform, not be {type(names).__name__}")
    checked = [_checked_name("each of names", name) for name in names]
    if len(checked) != count:
        raise ValueError(f"names must have one entry for each of {count} transforms, not {len(checked)}")
    return checked


def _id_array(ids: range) -> NDArray[np.int32]:
    return np.arange(ids.start, ids.stop, dtype=np.int32)


class Scene(Queryable):
    """Meshes placed in a world. It starts empty. Any thread may use it, and queries run side by side.

    A scene is a context manager, which closes it at the end.

    Args:
        context: for the GL methods. With None they share one, which opens at their first call.
    """

    def __init__(self, *nothing: NoReturn, context: Context | None = None) -> None:
        if nothing:
            raise TypeError(
                "Scene() starts empty, and takes only context=...; call its add(mesh), or use as_scene(mesh)"
            )
        self._registry = Registry(None if context is None else _checks.instance("context", context, Context))
        self._handle = _core.scene_create()

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _add_objects(
        self,
        meshes: Placeable | Sequence[Placeable],
        transforms: NDArray[Any],
        names: Iterable[str | None] | None,
        visible: NDArray[np.bool_] | None = None,
    ) -> range:
        """Adds all or none. `visible` goes with a mesh for each transform."""
        matrices, registry = _checks.packed(transforms), self._registry
        each = itertools.repeat(meshes) if isinstance(meshes, Placeable) else meshes
        handles = meshes._handle if isinstance(meshes, Placeable) else tuple(mesh._handle for mesh in meshes)
        with registry.locked():
            first = _core.scene_next_id(self._handle)
            ids = range(first, first + matrices.size // 16)
            try:
                registry.record(ids, each, names)
                _core.scene_add(self._handle, handles, matrices, visible)
            except BaseException:
                if _core.scene_next_id(self._handle) == first:
                    registry.forget(ids)
                raise
        return ids

    def _place(self, mesh: Placeable, transforms: NDArray[Any], name: str | None = None) -> range:
        names = None if name is None else itertools.repeat(str(name))
        return self._add_objects(_checked_mesh(mesh), transforms, names)

    def add(
        self, mesh: Mesh | Points | Lines, transform: ArrayLike | None = None, *, name: str | None = None
    ) -> int:
        """Place a mesh, points or lines. Returns the new object's id; ids count up from 0 and are never
        reused.

        Args:
            mesh: shared, not copied, so the object follows its `set_vertices`.
            transform: 4x4 or 3x4, affine, from the mesh to the world. None is the identity. It may scale,
                shear and mirror. A singular or transposed matrix is refused.
            name: any text, for `name` to give back.
        """
        name = _checked_name("name", name)
        matrix = _IDENTITY if transform is None else _checks.poses("transform", transform)
        return self._place(mesh, matrix, name)[0]

    def add_instances(
        self, mesh: Mesh | Points | Lines, transforms: ArrayLike, *, names: Iterable[str | None] | None = None
    ) -> NDArray[np.int32]:
        """Place a mesh many times. Returns the (N,) int32 ids.

        Args:
            mesh: its geometry is stored once.
            transforms: (N, 4, 4) or (N, 3, 4), affine, from the mesh to the world.
            names: a str or None for each object, for `name` to give back.
        """
        matrices = _checks.poses("transforms", transforms, ("N",))
        _checks.at_most("transforms", len(matrices), _core.RP_MAX_OBJECTS, "rows")
        checked = None if names is None else _checked_names(names, len(matrices))
        return _id_array(self._add_objects(_checked_mesh(mesh), matrices, checked))

    def add_scene(
        self, other: Queryable, transform: ArrayLike | None = None, *, name: str | None = None
    ) -> NDArray[np.int32]:
        """Place every object of another scene, as it is now. Returns the new int32 ids, in their old order.

        Args:
            other: a scene, or a subset that is not clipped. Its meshes are shared, and its hidden objects
                stay hidden.
            transform: 4x4 or 3x4, affine, from its world to this one. None is the identity.
            name: for all the new objects. With None, each keeps its own.
        """
        name = _checked_name("name", name)
        checked_scene(other, "other")._refuse_clipped("add_scene")
        objects, meshes, names = other._listing()
        matrices = objects["transform"]
        if transform is not None:
            with np.errstate(all="ignore"):  # the core refuses what is not finite, and says so
                matrices = _checks.poses("transform", transform).astype(np.float64) @ matrices
        own_names = names if name is None else itertools.repeat(name)
        return _id_array(self._add_objects(meshes, matrices, own_names, objects["visible"].copy()))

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
        with self._registry.locked():
            _core.scene_remove(self._handle, ids)
            self._registry.forget(ids.tolist())

    def close(self) -> None:
        """Free the scene's memory, but not its context. Later use is a ValueError; closing twice is fine."""
        with self._registry.locked():
            _core.scene_close(self._handle)
            self._registry.clear()
        _context.tidy(self._registry.context)

    def __repr__(self) -> str:
        return f"<raypick.Scene: {self._summary()}>"

    def __getstate__(self) -> dict[str, Any]:
        with self._registry.locked():
            objects, meshes, names = self._listing()
            next_id = _core.scene_next_id(self._handle)
        numbers: dict[Placeable, int] = {}
        mesh_numbers = np.array([numbers.setdefault(mesh, len(numbers)) for mesh in meshes], np.int32)
        named = zip(objects["id"].tolist(), names, strict=True)
        return _saving.stamped(
            meshes=list(numbers),
            mesh_numbers=mesh_numbers,
            ids=objects["id"].copy(),
            transforms=objects["transform"].copy(),
            visible=objects["visible"].copy(),
            names={id: name for id, name in named if name is not None},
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
        self._registry.names.update(state["names"])
