"""Hits that stay marked, and follow their objects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._hits import HIT_DTYPE, SNAP_DTYPE, are_hits
from raypick._mesh import Mesh
from raypick._points_and_lines import Lines
from raypick._subset import Queryable
from raypick._viewer.selection import checked_pairs
from raypick._viewer.shown import NO_SNAP, anchor_of, corners_of, hit_of, normal_of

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

    def __init__(self, scene: Queryable) -> None:
        self._scene = scene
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
            hits, snaps = (
                np.array([hit_of(self._scene, camera, snap) for snap in records], HIT_DTYPE),
                records,
            )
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

    def follow_scene(self) -> None:
        """Drops those whose objects are gone. One that has moved by more than rounding gets its new position
        and normal."""
        scene, objects = self._scene, _core.scene_objects(self._scene._handle)
        records = self.records[np.isin(self.records["hit"]["object"], objects["id"])]
        hits, snaps = records["hit"], records["snap"]
        for row, hit in enumerate(hits):
            if on_triangle := hit["triangle"] >= 0:
                a, b, c = corners = corners_of(scene, hit)
                position, size = a + hit["u"] * (b - a) + hit["v"] * (c - a), abs(corners).max()
            else:
                if snaps["hit"][row]:
                    records["anchor"][row] = anchor_of(scene, snaps[row])
                transform, anchor = scene.transform(hit["object"]), np.append(records["anchor"][row], 1)
                position, size = (transform @ anchor)[:3], (abs(transform) @ abs(anchor))[:3].max()
            if abs(position - hit["position"]).max() > 1e-13 * size:
                hits["position"][row] = position
                snaps["position"][row] = position if snaps["hit"][row] else np.nan
                hits["normal"][row] = normal_of(scene, hit) if on_triangle else np.nan
        self.records, self._is_shown = records, np.isin(hits["object"], objects["id"][objects["visible"]])
        self.changes += 1
