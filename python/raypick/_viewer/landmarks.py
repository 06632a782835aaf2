"""Hits that stay marked, and follow their objects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._hits import HIT_DTYPE, SNAP_DTYPE, are_hits
from raypick._mesh import Mesh
from raypick._points_and_lines import Lines
from raypick._subset import Queryable
from raypick._viewer.selection import checked_pairs
from raypick._viewer.shown import NO_SNAP, hits_of, updated
from raypick._viewer.stage import Stage, visible_objects

# `anchor` is the position in object space. It carries a landmark that has neither a triangle nor a snap.
_LANDMARK = np.dtype([("hit", HIT_DTYPE), ("snap", SNAP_DTYPE), ("anchor", np.float64, 3)])


def _checked(scene: Queryable, given: ArrayLike | None) -> Records:
    records: Any = np.asarray(() if given is None else given).reshape(-1)
    if not len(records):
        return np.zeros(0, HIT_DTYPE)
    if records.dtype.names not in (HIT_DTYPE.names, SNAP_DTYPE.names):
        raise TypeError(
            "landmarks must be whole hit records or snaps; for points, pass scene.closest(points)"
        )
    if not (found := are_hits(records) & np.isfinite(records["position"]).all(axis=1)).all():
        raise ValueError(f"landmarks row {_checks.first_row(~found)} is a miss; pass hits[hits['hit']]")
    if records.dtype.names == SNAP_DTYPE.names:
        checked_pairs(scene, "landmarks", records, "index")
        return np.array(records, SNAP_DTYPE)
    on_meshes = np.array([isinstance(scene.mesh(id), Mesh) for id in records["object"].tolist()])
    checked_pairs(scene, "landmarks", records[on_meshes & (records["triangle"] >= 0)], "triangle")
    return np.array(records, HIT_DTYPE)


def _snap_of_closest(scene: Queryable, hit: Records) -> Records:
    """A closest point on a cloud or a line has the row of its point or segment as its `triangle`."""
    placed, row, snap = scene.mesh(int(hit["object"])), int(hit["triangle"]), NO_SNAP.copy()
    count = len(placed.indices if isinstance(placed, Lines) else placed.vertices)
    if row >= count:
        raise ValueError(f"landmarks names the row {row}, but object {hit['object']} has only {count}")
    snap["hit"], snap["primitive"] = True, row
    snap["index"], snap["other"] = placed.indices[row] if isinstance(placed, Lines) else (row, -1)
    for field in "object", "u", "position":
        snap[field] = hit[field]
    return snap


def _place(hit: Records) -> tuple[int, bytes]:
    return int(hit["object"]), hit["position"].tobytes()


class Landmarks:
    """No array is changed in place, so the earlier ones are the history."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._scene = stage, stage.scene
        self.records = np.zeros(0, _LANDMARK)
        self.changes = 0
        self._history: list[Records] = []
        self._is_shown = np.zeros(0, np.bool_)

    def _anchored(self, hits: Records, snaps: Records) -> Records:
        records = np.zeros(len(hits), _LANDMARK)
        records["hit"], records["snap"] = hits, snaps
        for row, hit in enumerate(hits):
            transform = self._scene.transform(hit["object"])
            records["anchor"][row] = np.linalg.solve(transform[:3, :3], hit["position"] - transform[:3, 3])
        return records

    def _edit(self, records: Records) -> None:
        self._history.append(self.records)
        self.records = records
        self.follow_scene()

    def assign(self, camera: Camera, given: ArrayLike | None) -> None:
        """A hit that is a landmark already keeps its snap."""
        records = _checked(self._scene, given)
        if records.dtype == SNAP_DTYPE:
            hits, snaps = hits_of(self._scene, camera, records), records
        else:
            known = {_place(each["hit"]): each["snap"] for each in self.records}
            hits, snaps = records, np.array([known.get(_place(hit), NO_SNAP) for hit in records], SNAP_DTYPE)
            for row, hit in enumerate(hits):
                if hit["triangle"] >= 0 and not isinstance(self._scene.mesh(int(hit["object"])), Mesh):
                    snaps[row] = _snap_of_closest(self._scene, hit)
                    hits["triangle"][row] = -1
        self._edit(self._anchored(hits, snaps))

    def add(self, hit: Records, snap: Records) -> None:
        added = self._anchored(np.array([hit], HIT_DTYPE), snap)
        self._edit(np.concatenate([self.records, added], dtype=_LANDMARK))

    def delete_near(self, camera: Camera, pixel: Doubles, radius: float) -> None:
        rows, pixels = self.in_view(camera)
        distances = np.linalg.norm(pixels - pixel, axis=1)
        if len(rows) and distances.min() <= radius:
            self._edit(np.delete(self.records, rows[distances.argmin()]))

    def undo(self) -> None:
        if self._history:
            self.records = self._history.pop()
            self.follow_scene()

    @property
    def hits(self) -> Records:
        return np.array(self.records["hit"], HIT_DTYPE)

    @property
    def snaps(self) -> Records:
        return np.array(self.records["snap"], SNAP_DTYPE)

    def in_view(self, camera: Camera) -> tuple[NDArray[np.intp], Doubles]:
        """The rows and the pixels of those on visible objects, in the frustum."""
        positions = self.records["hit"]["position"]
        pixels, z = camera.project(positions)[0], camera.z(positions)
        inside = ((pixels >= -0.5) & (pixels < np.subtract(camera.size, 0.5))).all(axis=1)
        rows = np.flatnonzero(self._is_shown & inside & (z >= camera.near) & (z <= camera.far))
        return rows, pixels[rows]

    def _placed_now(self, records: Records) -> Records:
        """The landmarks' hits, where their objects have them now."""
        hits, snapped = updated(self._scene, records["hit"]), records["snap"]["hit"]
        hits[snapped] = hits_of(self._scene, None, records["snap"][snapped])
        for row in np.flatnonzero(~snapped & (hits["triangle"] < 0)):
            transform = self._scene.transform(hits["object"][row])
            hits["position"][row] = transform[:3, :3] @ records["anchor"][row] + transform[:3, 3]
        return hits

    def follow_scene(self) -> None:
        """Drops those whose objects are gone. One that has moved by more than rounding gets its new position
        and normal."""
        self.changes += 1
        if not len(self.records):
            self._is_shown = np.zeros(0, np.bool_)
            return
        records = self.records[np.isin(self.records["hit"]["object"], self._scene.objects)]
        hits, snaps, now = records["hit"], records["snap"], self._placed_now(records)
        shift = abs(now["position"] - hits["position"]).max(axis=1, initial=0)
        moved = shift > 1e-13 * abs(self._stage.bounds).max()
        for field in "position", "normal":
            hits[field][moved] = now[field][moved]
        snaps["position"][moved & snaps["hit"]] = now["position"][moved & snaps["hit"]]
        self.records, self._is_shown = records, np.isin(hits["object"], visible_objects(self._stage.shown))
