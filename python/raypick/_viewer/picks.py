"""What is under the cursor, and what is selected."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import wait
from typing import Literal, cast

import numpy as np

from raypick import _core
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._mesh import Mesh
from raypick._points_and_lines import Lines
from raypick._queries.pictures import Marks
from raypick._subset import Queryable
from raypick._viewer.jobs import Job
from raypick._viewer.selection import Mode, Selection
from raypick._viewer.shown import NO_SNAP, NOTHING, ShownHit, anchor_of, corners_of, hit_of, pixel_size

# In CSS pixels.
_POINT_REACH = 5
_VERTEX_REACH = 12


def _method_for(scene: Queryable, camera: Camera) -> Literal["frmp", "auto"]:
    """Its pick also compiles the shaders and sends the meshes to GL, before the mouse has to wait for
    that."""
    try:
        scene.pick(camera, np.subtract(camera.size, 1) / 2)
    except _core.ContextError:
        return "auto"
    return "frmp"


def _nearest_corner(scene: Queryable, camera: Camera, pixel: Doubles, found: ShownHit) -> Records:
    """The snap to the nearest vertex that can be seen, of a large triangle or a long segment."""
    if found.mesh is None or found.transform is None:
        return NO_SNAP
    snap = NO_SNAP.copy()
    snap["hit"], snap["u"], snap["object"] = True, 0, found.ids[0]
    if isinstance(found.mesh, Mesh):
        snap["primitive"], indices = found.ids[1], found.mesh.indices[found.ids[1]]
    else:
        snap["primitive"], indices = found.snap["primitive"], [found.snap["index"], found.snap["other"]]
    corners = found.mesh.vertices[indices] @ found.transform[:3, :3].T + found.transform[:3, 3]
    if not (seen := scene.sees(camera, corners)).any():
        return NO_SNAP
    nearest = np.where(seen, np.linalg.norm(corners - found.hit["position"], axis=1), np.inf).argmin()
    snap["index"], snap["position"] = indices[nearest], corners[nearest]
    projected = camera.project(corners[nearest])[0]
    snap["distance"] = math.dist(projected, pixel)
    snap["t"] = math.dist(corners[nearest], camera.rays(projected)[0])
    return snap


class Picks:
    def __init__(
        self, scene: Queryable, camera: Camera, point_size: float, line_width: float, wake: Callable[[], None]
    ) -> None:
        self._scene, self._point_size, self._line_width, self._wake = scene, point_size, line_width, wake
        self._slack = (
            max(point_size, line_width) / 4
        )  # the picture shows what is half a radius under a surface
        self.method = _method_for(scene, camera)
        self.hovered: ShownHit | None = None
        self.mode: Mode = "replace"
        self.pending: Job[Selection] | None = None
        self.changes = 0
        self.assign(Selection())

    def assign(self, selection: Selection) -> None:
        if self.pending:
            self.pending.cancel()
        self.changes += 1
        self.picked, self.selection, self.pending = NOTHING, selection, None
        self.is_tinted = True  # unless the selection is just what was clicked, which is outlined
        self.level, self.objects_under = 0, list[int]()
        self.end_drill()

    def end_drill(self) -> None:
        self._last_click: Doubles | None = None

    def _points_and_lines_at(self, camera: Camera, pixel: Doubles, ratio: float) -> ShownHit | None:
        """The front one of those drawn under the cursor, or else the nearest to it."""
        scene = self._scene

        def snap_to(to: str, radius: float, prefer: str) -> Records:
            options = _core.SNAP_TARGETS[to], _core.PREFERENCES[prefer], False, True
            sight = (None, self._point_size * ratio), self._slack * ratio
            snaps = _core.snap(scene._handle, camera._numbers, pixel, radius * ratio, *options, *sight)
            return cast("Records", snaps[0])

        point, line = (
            snap_to("vertex", self._point_size / 2, "eye"),
            snap_to("edge", self._line_width / 2, "eye"),
        )
        if point["hit"] and isinstance(scene.mesh(int(point["object"])), Lines):  # its vertices are not drawn
            point = point if point["distance"] <= _POINT_REACH * ratio else NO_SNAP
        snap = point if point["hit"] else line
        if point["hit"] and line["hit"]:  # a point is a ball, which covers the lines that end in it
            front = camera.z(point["position"]) - self._point_size / 2 * ratio * pixel_size(
                camera, point["position"]
            )
            snap = point if front <= camera.z(line["position"]) else line
        if not snap["hit"]:
            snap = snap_to("both", _POINT_REACH, "cursor")
        return ShownHit.of(scene, hit_of(scene, camera, snap), snap) if snap["hit"] else None

    def find(
        self,
        camera: Camera,
        pixel: Doubles,
        ratio: float,
        to_vertex: bool = False,
        method: Literal["auto"] | None = None,
    ) -> ShownHit:
        """`ratio` is pixels per CSS pixel."""
        scene = self._scene
        found = self._points_and_lines_at(camera, pixel, ratio) or ShownHit.of(
            scene, scene.pick(camera, pixel, method=method or self.method)
        )
        if not to_vertex or (found.snap["hit"] and found.snap["other"] < 0):
            return found
        snap = scene.snap(camera, pixel, radius=_VERTEX_REACH * ratio, to="vertex")
        if not snap:
            snap = _nearest_corner(scene, camera, pixel, found)
        return ShownHit.of(scene, hit_of(scene, camera, snap), snap) if snap["hit"] else NOTHING

    def click(self, camera: Camera, pixel: Doubles, ratio: float, slack: float) -> None:
        """Selects what is under the pixel, or within `slack` pixels of the last click, the next object's."""
        point = self._points_and_lines_at(camera, pixel, ratio)
        hits = self._scene.drill(camera, pixel, method=self.method)
        objects, last = ([point.ids[0]] if point else []) + hits["object"].tolist(), self._last_click
        again = last is not None and math.dist(last, pixel) <= slack and objects == self.objects_under
        level = (self.level + 1) % len(objects) if again else 0
        picked = (
            point
            if point and level == 0
            else ShownHit.of(self._scene, hits[level - bool(point)])
            if objects
            else NOTHING
        )

        marks = Marks()
        if picked.corners is not None:
            marks = Marks(triangles=np.array([picked.ids], np.int32))
        elif picked.found:
            nearer = picked.snap["other" if picked.snap["u"] > 0.5 else "index"]
            marks = Marks(vertices=np.array([(picked.ids[0], nearer)], np.int32))
        self._change(lambda: Selection(marks))
        self.hovered = self.picked = picked
        self.is_tinted = self.mode != "replace"
        if objects:
            self.level, self.objects_under, self._last_click = level, objects, pixel

    def select(self, camera: Camera, region: Doubles, ratio: float, through: bool) -> None:
        sizes = self._point_size * ratio, self._slack * ratio
        self._change(lambda: Selection.in_region(self._scene, camera, region, through, *sizes))

    def _change(self, find: Callable[[], Selection]) -> None:
        """Millions of triangles take seconds, so it is a job. One that is under way is waited for in the new
        one."""
        mode, before = self.mode, Selection() if self.mode == "replace" else self.selection
        earlier, self.pending = (None, self.pending) if mode == "replace" else (self.pending, None)
        self.assign(before)
        self.pending = Job(
            lambda: (earlier.future.result() if earlier else before).changed(mode, find()), self._wake
        )

    def collect(self, patience: float | None) -> bool:
        """Takes the selection that is being made, if it is ready within so many seconds. Says if it did."""
        if self.pending is None or not wait([self.pending.future], patience).done:
            return False
        job, self.pending = self.pending, None
        self.selection = job.future.result()
        self.changes += 1
        return True

    def follow_scene(self) -> None:
        """Drops objects that are gone or hidden, and a clicked hit that has moved."""
        objects = _core.scene_objects(self._scene._handle)
        shown, picked = objects["id"][objects["visible"]], self.picked
        self.selection = self.selection.of_objects(shown)
        if picked.found and not (picked.ids[0] in shown and _stands_still(self._scene, picked)):
            self.picked, self.is_tinted = NOTHING, True


def _stands_still(scene: Queryable, shown: ShownHit) -> bool:
    if shown.corners is not None:
        return np.array_equal(shown.corners, corners_of(scene, shown.hit))
    return (
        shown.transform is not None
        and shown.anchor is not None
        and np.array_equal(shown.transform, scene.transform(shown.ids[0]))
        and np.array_equal(shown.anchor, anchor_of(scene, shown.snap))
    )
