"""What a mesh carries besides its geometry: named arrays, and materials."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._materials import Material
from raypick._ranges import Array
from raypick._warning import warn

# The shapes that a value of each name with a meaning may have.
_SHAPES: dict[str, list[tuple[int, ...]]] = {
    "uv": [(2,)],
    "normal": [(3,)],
    "color": [(3,), (4,)],
    "polygon": [()],
}


@dataclass(eq=False)
class Contents:
    """One mesh's data as a reader gives it, unchecked. `material_indices` is by part, or by triangle."""

    vertex_data: dict[str, Any] = field(default_factory=dict)
    corner_data: dict[str, Any] = field(default_factory=dict)
    triangle_data: dict[str, Any] = field(default_factory=dict)
    materials: list[Material] = field(default_factory=list)
    material_indices: ArrayLike = (0,)


def readable(label: str, values: ArrayLike, leading: tuple[int, ...]) -> Array:
    """`values` with these first axes, in a dtype and a layout that the core reads."""
    array = _checks.numeric(label, values, "fiub")
    if array.shape[: len(leading)] != leading:
        raise ValueError(f"{label} must have shape ({', '.join(map(str, leading))}, ...), not {array.shape}")
    dtype = array.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        dtype = np.dtype(np.float64)
    elif dtype == np.uint64:
        if array.max(initial=0) >= np.uint64(2**63):
            raise ValueError(f"{label} must be below 2**63, since a miss is -1")
        dtype = np.dtype(np.int64)
    return _checks.packed(array, dtype)


def _with_meaning(label: str, name: str, array: Array, axes: int) -> Array:
    if array.shape[axes:] not in _SHAPES[name]:
        shapes = " or ".join(str((*array.shape[:axes], *shape)) for shape in _SHAPES[name])
        raise ValueError(f"{label} must have shape {shapes}, not {array.shape}")
    if name == "polygon":
        if array.dtype.kind not in "iu":
            raise TypeError(f"{label} must hold integers, not {array.dtype}")
        return array
    if name == "color" and array.dtype in (np.uint8, np.uint16):
        return array
    if name == "color" and ((array < 0) | (array > 1 + 1e-6)).any():
        raise ValueError(f"{label} must be uint8 or uint16, or lie from 0 to 1")
    return array if array.dtype.kind == "f" else array.astype(np.float64)


class Store:
    """The checked data of one mesh. A name is in at most one of the three mappings."""

    # A new object after any store has changed, so that what was worked out from many of them can be kept.
    latest_change = object()

    def __init__(self, vertices: int, triangles: int) -> None:
        self.leading = {
            "vertex_data": (vertices,),
            "corner_data": (triangles, 3),
            "triangle_data": (triangles,),
        }
        self.arrays: dict[str, tuple[str, Array]] = {}  # by name: the mapping that has it, and the array
        self.materials: list[Material] = []
        self.material_indices = np.zeros(1, np.uint32)

    def put(self, mapping: str, name: str, values: ArrayLike) -> None:
        if not isinstance(name, str):
            raise TypeError(f"the names of {mapping} must be str, not {type(name).__name__}")
        label, (other, _) = f"{mapping}[{name!r}]", self.arrays.get(name, (mapping, None))
        if other != mapping:
            raise ValueError(f"{other} has {name!r} already; delete it there, or give {label} another name")
        array = readable(label, values, self.leading[mapping])
        if name in _SHAPES:
            array = _with_meaning(label, name, array, len(self.leading[mapping]))
        self.arrays[name] = mapping, array.copy()
        Store.latest_change = object()

    def delete(self, name: str) -> None:
        del self.arrays[name]
        Store.latest_change = object()

    def put_materials(self, materials: list[Material], indices: ArrayLike) -> None:
        self.material_indices = np.array(indices, np.uint32)
        self.materials = materials
        Store.latest_change = object()

    def put_all(self, **mappings: Mapping[str, ArrayLike] | None) -> None:
        for mapping, given in mappings.items():
            if given is not None and not hasattr(given, "items"):
                raise TypeError(f"{mapping} must map names to arrays, not be {type(given).__name__}")
            for name, values in () if given is None else given.items():
                self.put(mapping, name, values)

    def take(self, contents: Contents) -> None:
        """Another program's names need not keep our rules. One that is taken, or does not have its meaning
        here, gets its mapping's name before it, as in "triangle_color"."""
        for mapping in self.leading:
            for name, values in getattr(contents, mapping).items():
                try:
                    self.put(mapping, name, values)
                except (ValueError, TypeError):
                    self._put_renamed(mapping, name, values)
        self.put_materials(contents.materials, contents.material_indices)

    def _put_renamed(self, mapping: str, name: str, values: ArrayLike) -> None:
        prefix = mapping.removesuffix("data")
        while name in self.arrays or name in _SHAPES:
            name = prefix + name
        try:
            self.put(mapping, name, values)
        except (ValueError, TypeError) as error:
            warn(f"some of the mesh's data is left out: {error}")


Reader = Callable[[], Contents]


class DataMapping(MutableMapping[str, Array]):
    """Named arrays of a mesh. Setting one checks and copies it."""

    def __init__(self, store: Store, mapping: str) -> None:
        self._store, self._mapping = store, mapping

    def __getitem__(self, name: str) -> Array:
        mapping, array = self._store.arrays.get(name, (None, None))
        if mapping != self._mapping or array is None:
            raise KeyError(f"{self._mapping} has no {name!r}; it has {list(self)}")
        return array.view()  # so that reshaping it in place leaves ours alone

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._store.put(self._mapping, name, values)

    def __delitem__(self, name: str) -> None:
        self[name]
        self._store.delete(name)

    def __iter__(self) -> Iterator[str]:
        return (name for name, (mapping, _) in self._store.arrays.copy().items() if mapping == self._mapping)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"{{{', '.join(f'{name!r}: {array.dtype} {array.shape}' for name, array in self.items())}}}"
