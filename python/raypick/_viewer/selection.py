"""Sets of triangles, and of the vertices of points and lines."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _core
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._queries.pictures import Marks, pairs_of
from raypick._subset import Queryable

Mode = Literal["replace", "add", "subtract"]
Pairs = NDArray[np.int32]


def _keys(pairs: Pairs) -> NDArray[np.int64]:
    """One number for each pair, in their order."""
    return np.asarray((pairs[:, 0].astype(np.int64) << 32) + pairs[:, 1])


def _distinct(pairs: Pairs) -> Pairs:
    keys = _keys(pairs)
    order = np.argsort(keys, kind="stable")
    return np.asarray(pairs[order[np.diff(keys[order], prepend=-1) != 0]])


def _without(pairs: Pairs, others: Pairs) -> Pairs:
    keys, unwanted = _keys(pairs), _keys(others)
    return np.asarray(pairs[np.searchsorted(unwanted, keys) == np.searchsorted(unwanted, keys, "right")])


def checked_pairs(
    scene: Queryable, name: str, given: ArrayLike | None, field: Literal["triangle", "index"]
) -> Pairs:
    """Sorted pairs from any records that have these fields. Misses are left out."""
    records: Any = np.asarray(() if given is None else given).reshape(-1)
    if records.dtype.names is None and not len(records):
        return Marks().triangles
    if not {"object", field} <= set(records.dtype.names or ()):
        raise TypeError(f"{name} must be records with the fields object and {field}")
    pairs = pairs_of(records, field)
    if (pairs[:, 1] < 0).any():
        cure = "; for points and lines, assign snaps to vertex_selection" * (field == "triangle")
        raise ValueError(f"{name} has a record whose {field} is {pairs[:, 1].min()}{cure}")
    pairs = _distinct(pairs)
    for id, last in pairs[np.diff(pairs[:, 0], append=-1) != 0].tolist():
        count = _core.mesh_describe(scene.mesh(id)._handle)[field == "triangle"]
        if last >= count:
            raise ValueError(f"{name} names the {field} {last}, but object {id} has only {count}")
    return pairs


class Selection:
    """Immutable, and sorted."""

    def __init__(self, marks: Marks | None = None) -> None:
        self.marks = marks or Marks()
        self.objects = np.union1d(*(pairs[np.diff(pairs[:, 0], prepend=-1) != 0, 0] for pairs in self.marks))

    @classmethod
    def in_region(
        cls, scene: Queryable, camera: Camera, region: Doubles, through: bool, point_size: float, slack: float
    ) -> Selection:
        """`region` is two corners, or a lasso. `slack` is as in rp_snap_options."""
        arguments = scene._handle, camera._numbers, region, through
        return cls(
            Marks(
                pairs_of(_core.select(*arguments, False, True), "triangle"),
                pairs_of(_core.select_vertices(*arguments, False, True, (None, point_size), slack), "index"),
            )
        )

    def changed(self, mode: Mode, other: Selection) -> Selection:
        if mode == "replace":
            return other
        both = zip(self.marks, other.marks, strict=True)
        return Selection(
            Marks(
                *(_distinct(np.concatenate(pairs)) if mode == "add" else _without(*pairs) for pairs in both)
            )
        )

    def of_objects(self, ids: ArrayLike) -> Selection:
        if np.isin(self.objects, ids).all():
            return self
        return Selection(Marks(*(pairs[np.isin(pairs[:, 0], ids)] for pairs in self.marks)))

    @property
    def triangles(self) -> Records:
        return self.marks.triangles.reshape(-1).view(_core.ID_DTYPE)

    @property
    def vertices(self) -> Records:
        return self.marks.vertices.reshape(-1).view(_core.VERTEX_DTYPE)
