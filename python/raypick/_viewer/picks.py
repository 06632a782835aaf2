"""What is under the cursor, and what is selected."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import wait
from typing import Literal

import numpy as np

from raypick import _core
from raypick._camera import Camera
from raypick._checks import Doubles
from raypick._pictures import Marks
from raypick._scene import Scene
from raypick._viewer.jobs import Job
from raypick._viewer.selection import Mode, Selection
from raypick._viewer.shown import NO_SNAP, NOTHING, ShownHit, corners_of, hit_of

# In CSS pixels.
_POINT_REACH = 5
_VERTEX_REACH = 12


def _method_for(scene: Scene, camera: Camera) -> Literal["frmp", "auto"]:
    """Its pick also compiles the shaders and sends the meshes to GL, before the mouse has to wait for
    that."""
    try:
        scene.pick(camera, np.subtract(camera.size, 1) / 2)
    except _core.ContextError:
        return "auto"
    return "frmp"


class Picks:
    def __init__(self, scene: Scene, camera: Camera, point_size: float, wake: Callable[[], None]) -> None:
        self._scene, self._point_size, self._wake = scene, point_size, wake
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

    def _arealess_at(self, camera: Camera, pixel: Doubles, ratio: float) -> ShownHit | None:
        """The front one of those drawn under the cursor, or else the nearest to it."""
        for radius, prefer in (self._point_size / 2, "eye"), (_POINT_REACH, "cursor"):
            options = _core.SNAP_TARGETS["both"], _core.PREFERENCES[prefer], False, True
            if snap := _core.snap(self._scene._handle, camera._numbers, pixel, radius * ratio, *options)[0]:
                return ShownHit.of(self._scene, hit_of(self._scene, camera, snap), snap)
        return None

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
        found = self._arealess_at(camera, pixel, ratio) or ShownHit.of(
            scene, scene.pick(camera, pixel, method=method or self.method)
        )
        if not to_vertex or (found.snap["hit"] and found.snap["other"] < 0):
            return found
        snap = scene.snap(camera, pixel, radius=_VERTEX_REACH * ratio, to="vertex")
        if not snap and found.corners is not None:  # a large triangle's nearest corner
            corner = int(np.argmin(np.linalg.norm(found.corners - found.hit["position"], axis=1)))
            record, position = NO_SNAP.copy(), found.corners[corner]
            record["hit"], record["u"], record["position"] = True, 0, position
            record["object"], record["primitive"] = found.ids
            record["index"] = scene.mesh(found.ids[0]).indices[found.ids[1], corner]
            projected = camera.project(position)[0]
            record["distance"], record["t"] = (
                math.dist(projected, pixel),
                math.dist(position, camera.rays(np.nan_to_num(projected))[0]),
            )
            snap = record
        return ShownHit.of(scene, hit_of(scene, camera, snap), snap) if snap else NOTHING

    def click(self, camera: Camera, pixel: Doubles, ratio: float, slack: float) -> None:
        """Selects what is under the pixel, or within `slack` pixels of the last click, the next object's."""
        point = self._arealess_at(camera, pixel, ratio)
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

    def select(self, camera: Camera, region: Doubles, through: bool) -> None:
        self._change(lambda: Selection.in_region(self._scene, camera, region, through))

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


def _stands_still(scene: Scene, shown: ShownHit) -> bool:
    if shown.corners is not None:
        return np.array_equal(shown.corners, corners_of(scene, shown.hit))
    return shown.transform is not None and np.array_equal(shown.transform, scene.transform(shown.ids[0]))
