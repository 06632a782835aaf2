"""Data at hits: what the core needs to interpolate one name over some meshes."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypick import _core
from raypick._checks import Records
from raypick._data import Store, readable
from raypick._hits import HIT_DTYPE, dtype_with
from raypick._materials import Material
from raypick._ranges import Array

_WIDTHS = {"polygon": (), "normal": (3,), "color": (4,)}


class Kind(NamedTuple):
    """What a mesh's values of some name are like. A scene's kinds settle the result's shape and dtype."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_flat: bool  # the same all over a triangle

    @classmethod
    def of(cls, found: tuple[str, Array]) -> Kind:
        return cls(value_shape(found), found[1].dtype, found[0] == "triangle_data")


class Source(NamedTuple):
    """A mesh, as far as its data goes. `texcoords` is its "uv" unless the store has one."""

    handle: _core.MeshHandle
    store: Store
    texcoords: Array | None = None
    part_offsets: Array | None = None

    @property
    def part_count(self) -> int:
        return 1 if self.part_offsets is None else len(self.part_offsets) - 1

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

    def kind(self, name: str) -> Kind | None:
        """None if it has no data of that name."""
        if found := self.find(name):
            return Kind.of(found)
        return Kind((4,), np.dtype(np.float64), False) if name in self.names() else None

    def unopened_materials(self) -> set[int]:
        """The indices of the materials whose textures have not been decoded yet."""
        textures = (material.texture for material in self.store.materials)
        return {index for index, texture in enumerate(textures) if texture and not texture.is_opened}

    def warn_of_missing_textures(self) -> None:
        for material in self.store.materials:
            if material.texture:
                material.texture.warn_if_missing()

    def materials_at(self, triangles: Array) -> set[int]:
        """The indices of the materials of some triangles. The core refuses those that are out of range."""
        indices, count = self.store.material_indices, self.store.leading["triangle_data"][0]
        places = triangles[triangles < count]
        if len(indices) == self.part_count:
            offsets = [0] if self.part_offsets is None else self.part_offsets
            places = np.searchsorted(offsets, places, side="right") - 1
        return set(np.unique(indices[places]).tolist())


def value_shape(found: tuple[str, Array]) -> tuple[int, ...]:
    return found[1].shape[2 if found[0] == "corner_data" else 1 :]


def core_attribute(found: tuple[str, Array] | None) -> tuple[int, Array] | None:
    if found is None:
        return None
    mapping, array = found
    rows = len(array) * (3 if mapping == "corner_data" else 1)
    return _core.DOMAINS[mapping], array.reshape(rows, math.prod(value_shape(found)))


def _core_wraps(material: Material) -> tuple[int, ...]:
    numbers = _core.NEAREST_WRAPS if material.nearest else _core.WRAPS
    return tuple(numbers[wrap] for wrap in material.wraps)


def core_entry(
    source: Source,
    name: str | None,
    found: tuple[str, Array] | None,
    lit: bool = False,
    unused: Container[int] = (),
) -> tuple[Any, ...]:
    """As csrc/binding/mesh_data.c describes it. The textures of the `unused` materials are not decoded."""
    normals = core_attribute(source.find("normal")) if lit else None
    if name != "color":
        return source.handle, core_attribute(found), None, (), None, normals
    materials = tuple(
        (
            each.color,
            each.texture.texels() if each.texture and index not in unused else None,
            _core_wraps(each),
        )
        for index, each in enumerate(source.store.materials)
    )
    return (
        source.handle,
        core_attribute(found),
        core_attribute(source.find("uv")),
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


def are_on_triangles(records: Records) -> Array:
    """Which records the core interpolates at."""
    on = records["triangle"] >= 0
    return np.asarray(on & records["hit"] if "hit" in (records.dtype.names or ()) else on)


class Interpolation:
    """Values of one name at some hits. `kinds` are those of every mesh that the hits could be on, so that the
    result's shape and dtype do not depend on which ones they are on."""

    def __init__(self, name: str | None, kinds: Collection[Kind], hits: ArrayLike, with_object: bool) -> None:
        shapes = {_WIDTHS[name]} if name in _WIDTHS else {kind.shape for kind in kinds}
        if len(shapes) > 1:
            raise ValueError(f"the meshes' values of {name!r} differ in shape: {sorted(shapes)}")
        self._shape, self._dtypes = shapes.pop(), {kind.dtype for kind in kinds}
        is_real = any(dtype.kind == "f" for dtype in self._dtypes)
        self._quantity = name if name in _WIDTHS else "reals" if is_real else "integers"
        is_flat = name not in ("normal", "color") and all(kind.is_flat for kind in kinds)
        self.records = _records(hits, with_object, not is_flat)

    def values(
        self, scene: _core.SceneHandle | None, entries: Sequence[tuple[Any, ...]], nearest: bool
    ) -> Array:
        quantity, width = _core.QUANTITIES[self._quantity], math.prod(self._shape)
        values = _core.interpolate(scene, quantity, width, tuple(entries), self.records, nearest)
        if self._quantity == "integers" and self._dtypes == {np.dtype(bool)}:
            values = values > 0
        elif self._quantity == "integers":  # in the narrowest type that also holds -1
            values = values.astype(np.result_type(np.int8, *self._dtypes), copy=False)
        return values.reshape(self.records.shape + self._shape)[()]


def interpolate_on_mesh(source: Source, hits: ArrayLike, what: str | ArrayLike, nearest: bool) -> Array:
    """`what` is a name, or values for the mesh's vertices."""
    name = what if isinstance(what, str) else None
    if name is None:
        found: tuple[str, Array] | None = (
            "vertex_data",
            readable("the values", what, source.store.leading["vertex_data"]),
        )
    else:
        require_name(name, [source], "the mesh has no")
        found = source.find(name)
    interpolation = Interpolation(name, [Kind.of(found)] if found else [], hits, with_object=False)
    unused = source.unopened_materials() if name == "color" else set()
    if unused:
        source.warn_of_missing_textures()
        records = interpolation.records.reshape(-1)
        unused -= source.materials_at(records["triangle"][are_on_triangles(records)])
    return interpolation.values(None, [core_entry(source, name, found, unused=unused)], nearest)
