"""Data at hits: what the core needs to interpolate one name over some meshes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypick import _core
from raypick._checks import Records
from raypick._data import Store, readable
from raypick._hits import HIT_DTYPE, dtype_with
from raypick._ranges import Array

_WIDTHS = {"polygon": (), "normal": (3,), "color": (4,)}


class Source(NamedTuple):
    """A mesh, as far as its data goes. `texcoords` is its "uv" unless the store has one."""

    handle: _core.MeshHandle
    store: Store
    texcoords: Array | None

    def find(self, name: str) -> tuple[str, Array] | None:
        found = self.store.arrays.get(name)
        return (
            ("vertex_data", self.texcoords)
            if not found and name == "uv" and self.texcoords is not None
            else found
        )

    def names(self) -> set[str]:
        return {
            *self.store.arrays,
            *["uv"] * (self.texcoords is not None),
            *["color"] * bool(self.store.materials),
        }


def value_shape(found: tuple[str, Array]) -> tuple[int, ...]:
    return found[1].shape[2 if found[0] == "corner_data" else 1 :]


def _attribute(found: tuple[str, Array] | None) -> tuple[int, Array] | None:
    if found is None:
        return None
    mapping, array = found
    rows = len(array) * (3 if mapping == "corner_data" else 1)
    return _core.DOMAINS[mapping], array.reshape(rows, math.prod(value_shape(found)))


def core_entry(
    source: Source, name: str | None, found: tuple[str, Array] | None, lit: bool = False
) -> tuple[Any, ...]:
    """As csrc/binding/mesh_data.c describes it."""
    normals = _attribute(source.find("normal")) if lit else None
    if name != "color":
        return source.handle, _attribute(found), None, (), None, normals
    materials = tuple(
        (each.color, each.texture and each.texture.texels(), tuple(_core.WRAPS[wrap] for wrap in each.wraps))
        for each in source.store.materials
    )
    return (
        source.handle,
        _attribute(found),
        _attribute(source.find("uv")),
        materials,
        source.store.material_indices,
        normals,
    )


def _records(hits: ArrayLike, with_object: bool, with_weights: bool) -> Records:
    """Contiguous records with the fields that the core reads, copied only if they must be."""
    given = np.asarray(hits)
    names = given.dtype.names or ()
    needed = ["object"] * with_object + ["triangle"] + ["u", "v"] * with_weights
    if not set(needed) <= set(names):
        found = f"only the fields {names}" if names else f"the dtype {given.dtype}"
        raise TypeError(f"hits must be hit records with the fields {', '.join(needed)}, but has {found}")
    ours = [name for name in HIT_DTYPE.names or () if name in names]
    if {"u", "v"} <= set(names) and all(given.dtype[name] == HIT_DTYPE[name] for name in ours):
        return given if given.flags.c_contiguous else given.copy()
    records = np.zeros(given.shape, dtype_with(["hit", "object", "triangle", "u", "v"]))
    for name in needed:
        records[name] = given[name]
        if name not in ("u", "v") and (records[name] != given[name]).any():
            raise ValueError(f"the {name} of the hits must hold int32 ids")
    records["hit"] = given["hit"] if "hit" in names else True
    return records


def require_name(name: str, sources: Sequence[Source], lack: str = "no object has") -> None:
    if name not in ("normal", "polygon") and not any(name in source.names() for source in sources):
        names = {"normal", "polygon"}.union(*(source.names() for source in sources))
        raise KeyError(f"{lack} data named {name!r}; the names are {', '.join(map(repr, sorted(names)))}")


def interpolate(
    scene: _core.SceneHandle | None, sources: Sequence[Source], hits: ArrayLike, what: str | ArrayLike
) -> Array:
    """With no scene there is one source, and `what` may be values for its vertices."""
    name = what if isinstance(what, str) else None
    columns = [
        ("vertex_data", readable("the values", what, source.store.leading["vertex_data"]))
        if name is None
        else source.find(name)
        for source in sources
    ]
    present = [column for column in columns if column]
    if not present and name is not None:
        require_name(name, sources, "no object has" if scene else "the mesh has no")

    shapes = {_WIDTHS[name]} if name in _WIDTHS else set(map(value_shape, present))
    if len(shapes) > 1:
        raise ValueError(f"the meshes' values of {name!r} differ in shape: {sorted(shapes)}")
    dtypes = {array.dtype for _, array in present}
    real = any(dtype.kind == "f" for dtype in dtypes)
    quantity = name if name in _WIDTHS else "reals" if real else "integers"
    flat = name not in ("normal", "color") and all(mapping == "triangle_data" for mapping, _ in present)

    records, shape = _records(hits, scene is not None, not flat), shapes.pop()
    entries = tuple(core_entry(source, name, column) for source, column in zip(sources, columns, strict=True))
    values = _core.interpolate(scene, _core.QUANTITIES[quantity], math.prod(shape), entries, records)
    if quantity == "integers":  # in the narrowest type that also holds -1
        values = (
            values > 0
            if dtypes == {np.dtype(bool)}
            else values.astype(np.result_type(np.int8, *dtypes), copy=False)
        )
    return values.reshape(records.shape + shape)[()]
