"""What is under the cursor, and what is selected."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any, Literal, cast

import numpy as np

from raypick import _core
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._hits import HIT_DTYPE
from raypick._method_options import Method, kind_of
from raypick._methods import DRILLING
from raypick._points_and_lines import Lines
from raypick._queries.pictures import Marks
from raypick._subset import Queryable
from raypick._viewer.jobs import Job
from raypick._viewer.selection import Mode, Selection
from raypick._viewer.shown import NO_SNAP, NOTHING, ShownHit, corners_of, hits_of, pixel_size
from raypick._viewer.stage import Ids, Stage, visible_objects

# In CSS pixels.
_POINT_REACH = 5
_VERTEX_REACH = 12

MOST_PEELED = 16  # how deep a method that has no drill of its own goes


def tried_method(scene: Queryable, camera: Camera, method: Any) -> str | Method:
    """Returns the method, after a pick by it. That checks it, compiles its shaders and sends the meshes to
    GL, before the mouse has to wait for any of it."""
    if method is None:
        raise TypeError("method must be a method's name, or a method with options, not None")
    scene.pick(camera, np.subtract(camera.size, 1) / 2, method=method)
    return cast("str | Method", method)


def _drill(scene: Queryable, camera: Camera, pixel: Doubles, method: Any) -> Records:
    """A method that cannot drill picks again and again, each time without the objects that it has hit."""
    if kind_of(method) in DRILLING:
        return scene.drill(camera, pixel, method=method)
    hits: list[Records] = []
    while len(hits) < MOST_PEELED and (hit := scene.pick(camera, pixel, method=method))["hit"]:
        hits.append(hit)
        scene = scene.without(hit["object"])
    return np.array(hits, HIT_DTYPE)


def _nearest_corner(scene: Queryable, camera: Camera, pixel: Doubles, found: ShownHit) -> Records:
    """The snap to the nearest vertex that can be seen, of a large triangle or a long segment."""
    corners = found.corners
    if corners is None and found.snap["hit"]:
        ends = np.array([found.snap] * 2, found.snap.dtype)
        ends["u"] = 0, 1
        corners = hits_of(scene, camera, ends)["position"]
    if corners is None or not (seen := scene.sees(camera, corners)).any():
        return NO_SNAP
    nearest = corners[
        np.where(seen, np.linalg.norm(corners - found.hit["position"], axis=1), np.inf).argmin()
    ]
    projected = camera.project(nearest)[0]
    snap = scene.only(found.ids[0]).snap(camera, projected, radius=0.5, to="vertex").copy()
    snap["distance"] = math.dist(projected, pixel)
    return snap


class Picks:
    def __init__(
        self,
        stage: Stage,
        camera: Camera,
        method: str | Method | None,
        sizes: tuple[float, float],
        wake: Callable[[], None],
    ) -> None:
        self._stage, self._wake = stage, wake
        self._point_size, self._line_width = sizes
        self._slack = max(sizes) / 4  # the picture shows what is half a radius under a surface
        self.lacks_gl = False
        try:
            self.method = tried_method(stage.shown, camera, "frmp" if method is None else method)
        except _core.ContextError:
            if method is not None:
                raise
            self.method, self.lacks_gl = "auto", True
        self.hovered: ShownHit | None = None
        self.mode: Mode = "replace"
        self.pending: Job[Selection] | None = None
        self._has_waited = False
        self.changes = 0  # of what is drawn
        self.choices = 0  # how often a selection has been made
        self.assign(Selection())

    @property
    def _scene(self) -> Queryable:
        return self._stage.shown

    @property
    def objects(self) -> Ids:
        """Those that are selected. A hit of the depth method selects no triangle, but names an object."""
        if self.picked.found and not len(self.selection.objects) and self.mode != "subtract":
            return np.array([self.picked.ids[0]], np.int32)
        return np.asarray(self.selection.objects, np.int32)

    def use(self, method: str | Method) -> None:
        self.method = method
        self.end_drill()

    def stop(self) -> None:
        if self.pending:
            self.pending.cancel()
        self.pending = None

    def assign(self, selection: Selection) -> None:
        self.stop()
        self.changes += 1
        self.choices += 1
        self.picked, self.selection = NOTHING, selection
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
        return ShownHit.of_snap(scene, camera, snap) if snap["hit"] else None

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
        chosen: Any = method or self.method
        found = self._points_and_lines_at(camera, pixel, ratio)
        found = found or ShownHit.of(scene, scene.pick(camera, pixel, method=chosen))
        if not to_vertex or (found.snap["hit"] and found.snap["other"] < 0):
            return found
        snap = scene.snap(camera, pixel, radius=_VERTEX_REACH * ratio, to="vertex")
        if not snap:
            snap = _nearest_corner(scene, camera, pixel, found)
        return ShownHit.of_snap(scene, camera, snap) if snap["hit"] else NOTHING

    def click(self, camera: Camera, pixel: Doubles, ratio: float, slack: float) -> None:
        """Selects what is under the pixel, or within `slack` pixels of the last click, the next object's."""
        point = self._points_and_lines_at(camera, pixel, ratio)
        hits = _drill(self._scene, camera, pixel, self.method)
        objects, last = ([point.ids[0]] if point else []) + hits["object"].tolist(), self._last_click
        again = last is not None and math.dist(last, pixel) <= slack and objects == self.objects_under
        level = (self.level + 1) % len(objects) if again else 0
        picked = NOTHING
        if point and level == 0:
            picked = point
        elif objects:
            picked = ShownHit.of(self._scene, hits[level - bool(point)])

        marks = Marks()
        if picked.corners is not None:
            marks = Marks(triangles=np.array([picked.ids], np.int32))
        elif picked.snap["hit"]:
            nearer = picked.snap["other" if picked.snap["u"] > 0.5 else "index"]
            marks = Marks(vertices=np.array([(picked.ids[0], nearer)], np.int32))
        self._change(lambda: Selection(marks))
        self.hovered = self.picked = picked
        self.is_tinted = self.mode != "replace"
        if objects:
            self.level, self.objects_under, self._last_click = level, objects, pixel

    def select(self, camera: Camera, region: Doubles, ratio: float, through: bool) -> None:
        scene, sizes = self._scene, (self._point_size * ratio, self._slack * ratio)
        self._change(lambda: Selection.in_region(scene, camera, region, through, *sizes))

    def _change(self, find: Callable[[], Selection]) -> None:
        """Millions of triangles take seconds, so it is a job. One that is under way is waited for in the new
        one."""
        mode, before = self.mode, Selection() if self.mode == "replace" else self.selection
        earlier, self.pending = (None, self.pending) if mode == "replace" else (self.pending, None)
        self.assign(before)
        self._has_waited = False
        self.pending = Job(
            lambda: (earlier.future.result() if earlier else before).changed(mode, find()), self._wake
        )

    def collect(self, patience: float | None) -> bool:
        """Takes the selection that is being made, if it is ready within so many seconds. Says if it did.
        Only one call waits for each, so that a slow selection does not hold up every event."""
        patience = 0 if patience and self._has_waited else patience
        self._has_waited = True
        if self.pending is None or not wait([self.pending.future], patience).done:
            return False
        job, self.pending = self.pending, None
        self.selection = job.future.result()
        self.changes += 1
        return True

    def follow_scene(self) -> None:
        """Drops the objects that the scene has lost or hides, and a clicked hit that has moved or is out of
        sight. What only the viewer hides stays selected, so that it can be shown again."""
        stage, picked = self._stage, self.picked
        if len(self.selection.objects):
            self.selection = self.selection.of_objects(visible_objects(stage.scene))
        if not picked.found:
            return
        is_shown = picked.ids[0] in visible_objects(stage.shown) and stage.keeps(picked.hit["position"])
        if not (is_shown and _stands_still(stage.scene, picked)):
            self.picked, self.is_tinted = NOTHING, True
            self.changes += 1


def _stands_still(scene: Queryable, shown: ShownHit) -> bool:
    if shown.corners is not None:
        return np.array_equal(shown.corners, corners_of(scene, shown.hit))
    if shown.snap["hit"]:
        return np.array_equal(shown.hit["position"], hits_of(scene, None, shown.snap)["position"][0])
    return shown.transform is not None and np.array_equal(shown.transform, scene.transform(shown.ids[0]))
