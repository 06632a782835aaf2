"""The state of a viewer, and every change that can be made to it. It knows nothing of Jupyter."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._method_options import Method, kind_of
from raypick._methods import NEEDING_GL, PICKING
from raypick._queries.pictures import Marks, draw
from raypick._viewer import frozen_pick
from raypick._viewer.errors import Errors
from raypick._viewer.frozen_pick import FrozenPick
from raypick._viewer.jobs import Errands
from raypick._viewer.landmarks import Landmarks
from raypick._viewer.looks import Look, Palette
from raypick._viewer.navigation import Navigation
from raypick._viewer.picks import Picks, tried_method
from raypick._viewer.picture import Overlay, Painter, Shot
from raypick._viewer.rig import Rig, Size
from raypick._viewer.selection import Mode, Selection
from raypick._viewer.stage import Ids, Plane, Stage
from raypick._viewer.subject import Subject
from raypick._viewer.surveyor import Surveyor

Tool = Literal["select", "rectangle", "lasso", "landmark", "measure", "freeze"]
TOOLS: tuple[Tool, ...] = get_args(Tool)
News = tuple[Literal["pick", "select"], Records]  # what the user's functions are to be called with

CLICK_SLACK = 4  # CSS pixels that a hand may stray in a click, or between two that drill
_LANDMARK_REACH = 10  # CSS pixels


@dataclass(frozen=True, eq=False)
class Settings:
    """The checked arguments of `view`. Sizes are in CSS pixels."""

    look: Look
    method: str | Method | None
    point_size: float
    line_width: float
    has_toolbar: bool


class Controls:
    """`wake` is called on another thread when there is something to `collect`."""

    def __init__(self, subject: Subject, settings: Settings, wake: Callable[[], None]) -> None:
        scene, camera = subject.scene, subject.camera
        self.settings, self._up = settings, subject.up
        self.stage, self.errands, self.painter = Stage(scene), Errands(wake), Painter(wake)
        self.palette = Palette(scene, self.errands, settings.look)
        self.picks = Picks(
            self.stage, camera, settings.method, (settings.point_size, settings.line_width), wake
        )
        self.landmarks, self.ruler = Landmarks(self.stage), Landmarks(self.stage)
        self.frozen = subject.frozen
        self.errors = Errors(scene, subject.comparison, settings.look) if subject.comparison else None
        # The names, and the values with options that this viewer has met.
        self.methods: list[str | Method] = list(PICKING)
        for method in self.picks.method, *(self.errors.own_methods.values() if self.errors else ()):
            self._offer(method)
        self.asked_method = self.picks.method  # it may be on its way, or have failed
        self.tool: Tool = "select"
        self.has_lasso = self.through = self.snaps = self.wireframe = False
        self.lists_keys = self.lists_objects = self.wants_png = False
        self.pixel: Doubles | None = None
        self.news: list[News] = []
        self.refreshes = 0
        self._listed: tuple[int, Ids] = -1, self.stage.hidden
        self.view = Navigation(Rig.of(scene, camera, self._up), camera, subject.size, subject.size)
        self._surveyor = None
        if self.errors:
            self._surveyor = Surveyor(
                self.errors, self.errands, self.stage, self.view, lambda: self.hover(self.pixel)
            )
        self._place(self.view.rig)
        # The BVHs are built now, and not in the first drag.
        draw(scene, Camera(camera.view, camera._gl_projection, (1, 1)), self.palette.colors, Marks(), (1, 1))

    @property
    def camera(self) -> Camera:
        return self.view.camera

    def collect(self, patience: float | None) -> None:
        """Takes the results of the jobs that are ready, waiting so many seconds for those that are new."""
        self.finish_selection(patience)
        self.errands.collect(patience)

    def finish_selection(self, patience: float | None = None) -> None:
        if self.picks.collect(patience):
            self.news.append(("select", self.picks.selection.triangles))

    def stop(self) -> None:
        self.painter.pause()
        self.picks.stop()
        self.errands.cancel()

    def refresh(self) -> None:
        self._give_up_picture()
        self.collect(None)
        self.stage.follow_scene()
        self.refreshes += 1
        changes, listed = self._listed
        self._listed = changes, np.intersect1d(listed, self.stage.scene.objects)
        if frozen := self.frozen:
            # A box can move, and still give its query the same answer.
            holds = frozen_pick.holds_in(frozen.profile, frozen.scene)
            self.frozen = FrozenPick(frozen.scene, frozen.profile) if holds else None
        if self.errors:
            self.errors.follow_scene()
        self._follow_stage()
        self.palette.follow_scene()

    def _follow_stage(self) -> None:
        for each in self.picks, self.landmarks, self.ruler:
            each.follow_scene()
        self._place(self.view.rig)
        if self.picks.hovered is not self.picks.picked or not self.picks.picked.found:
            self.hover(self.pixel)

    # ---- The camera ----

    def _place(self, rig: Rig) -> None:
        bounds = self.stage.bounds if self.frozen is None else self.frozen.bounds
        camera = rig.camera(self.view.size, bounds)
        if camera is not self.camera:
            self._give_up_picture()
        self.view.camera, self.view.rig = camera, rig

    def _give_up_picture(self) -> None:
        """Only a new frame starts these jobs again, so call this only if the picture changes."""
        self.painter.pause()
        self.errands.cancel("errors")

    def move(self, rig: Rig) -> None:
        self._place(rig)
        self.picks.end_drill()
        self.view.moving = True

    def start_from(self, camera: Camera) -> None:
        self._place(Rig.of(self.stage.scene, camera, self._up))
        self.view.drag = None
        self.picks.end_drill()
        self.hover(self.pixel)

    def reset(self) -> None:
        self.start_from(self.view.rig.home)

    def resize(self, size: Size) -> None:
        self.view.size, self.view.drag = size, None
        self.move(self.view.rig)
        self.hover(None)

    def go_to(self, ids: Ids) -> None:
        if len(ids):
            self.move(self.view.rig.framing(self.view.size, self.stage.scene.only(ids).bounds))
            self.hover(self.pixel)

    # ---- Methods ----

    def _offer(self, method: str | Method) -> None:
        if method not in self.methods:
            self.methods = [*self.methods, method]

    def set_method(self, method: str | Method) -> None:
        """The method must have been tried."""
        self.errands.cancel("method")
        self.asked_method = method
        self._offer(method)
        self.picks.use(method)
        self.hover(self.pixel)

    def start_method(self, method: str | Method) -> None:
        """A method's first pick compiles its shaders, and sends the scene to GL."""
        self.asked_method = method
        work = functools.partial(tried_method, self.stage.shown, self.camera, method)
        self.errands.start("method", work, self.set_method)

    # ---- Tools ----

    def set_tool(self, tool: Tool) -> None:
        tool = _checks.choice("tool", tool, {each: each for each in TOOLS})
        if self.tool == "freeze" and tool != "freeze":
            self.show_frozen(None)
        if tool in ("select", "rectangle", "lasso"):
            self.has_lasso = tool == "lasso"
        self.tool = tool
        self.hover(self.pixel)

    def toggle_tool(self, tool: Tool) -> None:
        self.set_tool("select" if self.tool == tool else tool)

    def toggle_mode(self, mode: Mode) -> None:
        self.picks.mode = "replace" if self.picks.mode == mode else mode
        if self.places_points:
            self.set_tool("lasso" if self.has_lasso else "select")

    def toggle_snapping(self) -> None:
        self.snaps = not self.snaps
        self.set_tool(self.tool if self.places_points else "landmark")

    @property
    def places_points(self) -> bool:
        return self.tool in ("landmark", "measure")

    def clear(self) -> None:
        """Takes away what the tool has made."""
        self.view.drag, self.lists_keys = None, False
        if self.tool == "measure":
            self.ruler.assign(self.camera, None)
        elif self.tool == "freeze":
            self.show_frozen(None)
        else:
            self.picks.assign(Selection())
            self.news.append(("select", self.picks.selection.triangles))
        self.hover(self.pixel)

    def delete_landmark(self) -> None:
        if self.pixel is not None:
            self.landmarks.delete_near(self.camera, self.pixel, _LANDMARK_REACH * self.view.ratio)

    def _would_wait_for_gl(self) -> bool:
        """Calls on one context take turns, and an errand's turn can be long."""
        is_busy = any(name in self.errands for name in ("method", "errors", "freeze"))
        return is_busy and PICKING[kind_of(self.picks.method)] in NEEDING_GL

    def hover(self, pixel: Doubles | None) -> None:
        """While GL is busy nothing is hovered. The errand that keeps it busy calls this again."""
        self.pixel, self.picks.hovered = pixel, None
        if pixel is not None and not self._would_wait_for_gl():
            to_vertex = self.places_points and self.snaps
            self.picks.hovered = self.picks.find(self.camera, pixel, self.view.ratio, to_vertex)
        if self._surveyor:
            self._surveyor.probe(pixel)

    def click(self, pixel: Doubles) -> None:
        self.pixel = pixel
        if self.tool == "freeze":
            self._start_freezing(pixel)
            return
        if self.places_points:
            self.picks.hovered = self.picks.find(self.camera, pixel, self.view.ratio, self.snaps)
        else:
            self.picks.click(self.camera, pixel, self.view.ratio, CLICK_SLACK * self.view.ratio)
        clicked = self.picks.hovered
        if not (clicked and clicked.found):
            return
        if self.tool == "measure" and len(self.ruler.records) == 2:
            self.ruler.assign(self.camera, None)
        if self.places_points:
            (self.ruler if self.tool == "measure" else self.landmarks).add(clicked.hit, clicked.snap)
        self.news.append(("pick", clicked.hit))

    # ---- Hiding and clipping ----

    @property
    def chosen(self) -> Ids:
        """The objects that hiding acts on: those last marked in the list, or else those that are selected."""
        changes, listed = self._listed
        return listed if changes == self.picks.choices else self.picks.objects

    def choose(self, ids: ArrayLike) -> None:
        self._listed = self.picks.choices, np.array(ids, np.int32)

    def arrange(self, hidden: ArrayLike, plane: Plane | None) -> None:
        before = self.stage.shown
        self.stage.arrange(hidden, plane)
        if self.stage.shown is not before:
            self._give_up_picture()
        self.picks.end_drill()
        self._follow_stage()

    def hide(self, ids: ArrayLike) -> None:
        """These take the place of those that were hidden."""
        self.arrange(ids, self.stage.plane)

    def slide_plane(self, share: float, normal: Doubles | None = None) -> None:
        """With no normal the plane keeps its own. A new plane faces the camera."""
        if normal is None:
            normal = self.stage.plane.normal if self.stage.plane else -self.view.rig.axes[2]
        self.arrange(self.stage.hidden, self.stage.plane_keeping(min(max(share, 0), 1), normal))
        self.view.moving = True

    # ---- The method at work, and its errors ----

    def show_frozen(self, frozen: FrozenPick | None) -> None:
        self.errands.cancel("freeze")
        self.frozen = frozen
        self._place(self.view.rig)
        self.hover(self.pixel)

    def _start_freezing(self, pixel: Doubles) -> None:
        """A new pick has the `cull` and the `layers` of the one that it replaces."""
        scene, camera = self.stage.shown, self.camera
        options: dict[str, Any] = (
            {name: self.frozen.call[name] for name in ("cull", "layers")} if self.frozen else {}
        )
        options["method"] = self.picks.method
        self.errands.start(
            "freeze", lambda: FrozenPick(scene, scene.profile(camera, pixel, **options)), self.show_frozen
        )

    def show_errors(self, method: str | None, measure: str) -> None:
        if self.errors is None:
            raise ValueError("this viewer has no errors to show; pass a Comparison to view")
        self.errors.choose(method, measure)
        self.errands.cancel("errors")
        self.measure_errors()

    def measure_errors(self) -> None:
        if self._surveyor:
            self._surveyor.measure()

    # ---- The picture ----

    @property
    def overlay(self) -> Overlay | None:
        return self.frozen or (self.errors.image if self.errors and self.errors.method else None)

    def shot(self) -> Shot:
        picks, ratio, overlay = self.picks, self.view.ratio, self.overlay
        return Shot(
            scene=self.stage.shown,
            camera=self.camera,
            colors=self.palette.grey if overlay else self.palette.colors,
            tinted=picks.selection if picks.is_tinted and len(picks.selection.objects) else None,
            drilled=picks.picked if picks.level and picks.picked.found else None,
            overlay=overlay,
            sizes=(self.settings.point_size * ratio, self.settings.line_width * ratio),
            wireframe=self.wireframe,
        )

    def has_finished(self) -> bool:
        """Whether the picture is as good as it will get."""
        errors_are_current = not self.errors or self.errors.is_current(self.stage.shown, self.camera)
        return errors_are_current and self.painter.has_finished(self.shot())

    def region(self) -> Doubles | None:
        """Of the drag that is under way: two corners, or a lasso of three points or more."""
        drag = self.view.drag
        if drag is None or drag.is_click or drag.action not in ("select", "select through"):
            return None
        return np.array([*drag.path, drag.path[0]] if self.has_lasso else [drag.path[0], drag.path[-1]])
