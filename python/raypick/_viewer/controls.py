"""From pointer events to camera moves, picks and frames. Knows nothing of Jupyter."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._queries.color_maps import ColorMap
from raypick._queries.pictures import Colors, Limits, Marks, draw
from raypick._subset import Queryable
from raypick._viewer import legends, marks
from raypick._viewer.landmarks import Landmarks
from raypick._viewer.picks import Picks
from raypick._viewer.picture import Painter, Shot
from raypick._viewer.rig import Rig, Size
from raypick._viewer.selection import Mode, Selection
from raypick._viewer.shown import NOTHING

Event = Mapping[str, Any]
Action = Literal["orbit", "pan", "select", "select through"]
News = tuple[Literal["pick", "select"], Records]  # what the user's functions are to be called with

_LANDMARK_REACH = 10  # CSS pixels
_CLICK_SLACK = 4  # CSS pixels that a hand may stray in a click, or between two that drill
_WHEEL_PER_DOUBLING = 400
_LEFT, _RIGHT, _MIDDLE = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Look:
    """As `Scene.render` takes them, with sizes in CSS pixels."""

    color: str | None
    cmap: ColorMap
    clim: Limits | ArrayLike | None
    point_size: float
    line_width: float


@dataclass
class _Drag:
    action: Action
    button: int
    rig: Rig  # moves are measured from where the drag began, so lost events and rounding do not add up
    depth: float
    path: list[Doubles]
    is_click: bool = True


def _action(button: int, modifiers: set[str]) -> Action:
    control = bool(modifiers & {"Control", "Meta"})
    if button == _LEFT and "Shift" in modifiers:
        return "select through" if control else "select"
    return "orbit" if button == _LEFT and not control else "pan"


class Controls:
    """`wake` is called on another thread when there is something to `collect`."""

    def __init__(
        self,
        scene: Queryable,
        camera: Camera,
        size: Size,
        up: Doubles | None,
        look: Look,
        wake: Callable[[], None],
    ) -> None:
        self.scene = scene
        self.set_look(look)
        self.picks, self.landmarks, self.painter = (
            Picks(scene, camera, look.point_size, look.line_width, wake),
            Landmarks(scene),
            Painter(scene, wake),
        )
        self.pixel: Doubles | None = None
        self.css_size: tuple[float, float] = size
        self.news: list[News] = []
        self.moving = self.has_lasso = self.places_landmarks = self.snaps = False
        self._size, self._up, self._bounds = size, up, scene.bounds
        self._drag: _Drag | None = None
        self._outside = self._lists_keys = False
        self.start_from(camera)
        # The BVHs are built now, and not in the first drag.
        draw(scene, Camera(camera.view, camera._gl_projection, (1, 1)), self.colors, Marks(), (1, 1))

    def set_look(self, look: Look) -> None:
        self.colors, self.look = Colors.of(self.scene, look.color, look.cmap, look.clim), look

    def start_from(self, camera: Camera) -> None:
        self._place(Rig.of(self.scene, camera, self._up))
        self._drag = None
        self.picks.end_drill()
        self._hover(self.pixel)

    def reset(self) -> None:
        self.start_from(self._rig.home)

    def refresh(self) -> None:
        self.collect(None)
        self._bounds = self.scene.bounds
        try:
            self.set_look(self.look)
        except KeyError:  # the last object with that data has gone
            self.colors = Colors("rgb", ())
        self.picks.follow_scene()
        self.landmarks.follow_scene()
        self._place(self._rig)
        if self.picks.hovered is not self.picks.picked or not self.picks.picked.found:
            self._hover(self.pixel)

    def collect(self, patience: float | None) -> None:
        """Takes a selection that is ready within so many seconds."""
        if self.picks.collect(patience):
            self.news.append(("select", self.picks.selection.triangles))

    def _place(self, rig: Rig) -> None:
        self.painter.pause()
        self.camera, self._rig = rig.camera(self._size, self._bounds), rig

    def _move(self, rig: Rig) -> None:
        self._place(rig)
        self.picks.end_drill()
        self.moving = True

    def _hover(self, pixel: Doubles | None) -> None:
        self.pixel = pixel
        self.picks.hovered = (
            None
            if pixel is None
            else self.picks.find(self.camera, pixel, self._ratio, self.places_landmarks and self.snaps)
        )

    def _pixel_of(self, event: Event) -> Doubles:
        """Events count CSS pixels from the corner; a camera counts device pixels from the first's centre."""
        css = np.array([event["x"], event["y"]], np.float64)
        return np.asarray(css * self._size / event.get("view_size", self.css_size) - 0.5)

    def _depth_at(self, pixel: Doubles) -> float:
        hit = self.picks.find(self.camera, pixel, self._ratio, method="auto").hit
        return self._rig.depth_of(hit["position"]) if hit["hit"] else self._rig.depth

    @property
    def _ratio(self) -> float:
        return self._size[0] / self.css_size[0]

    def handle(self, event: Event) -> None:
        """Takes an event of jupyter_rfb."""
        match event.get("type", event.get("event_type")):
            case "resize":
                self._resize(event)
            case "pointer_enter":
                self._outside = False
            case "pointer_leave":
                self._outside = True
                self._hover(None)
            case "pointer_down":
                self._press(event)
            case "pointer_move":
                self._point(event)
            case "pointer_up":
                self._release(event)
            case "wheel":
                self._wheel(event)
            case "key_down":
                self._key(event["key"].lower(), set(event.get("modifiers", ())))

    def _toggle_mode(self, mode: Mode) -> None:
        self.picks.mode, self.places_landmarks = "replace" if self.picks.mode == mode else mode, False

    def _key(self, key: str, modifiers: set[str]) -> None:
        if modifiers & {"Control", "Meta"} and key != "z":  # those are the notebook's
            return
        match key:
            case "r":
                self.reset()
            case "escape":
                self._drag, self._lists_keys = None, False
                self.picks.assign(Selection())
                self.news.append(("select", self.picks.selection.triangles))
            case "l":
                self.has_lasso, self.places_landmarks = not self.has_lasso, False
            case "a" | "s":
                self._toggle_mode("add" if key == "a" else "subtract")
            case "m":
                self.places_landmarks = not self.places_landmarks
            case "v":
                self.snaps, self.places_landmarks = not self.snaps, True
            case "z":
                self.landmarks.undo()
            case "delete" | "backspace" if self.pixel is not None:
                self.landmarks.delete_near(self.camera, self.pixel, _LANDMARK_REACH * self._ratio)
            case "h" | "?":
                self._lists_keys = not self._lists_keys
        if key in ("escape", "m", "v"):
            self._hover(self.pixel)

    def _resize(self, event: Event) -> None:
        css_size = event.get("view_size") or (event["width"], event["height"])
        if min(css_size) <= 0:
            return
        ratio = event.get("ratio", event.get("pixel_ratio", 1))
        width, height = (max(round(side * ratio), 1) for side in css_size)
        self.css_size = css_size[0], css_size[1]
        if (width, height) != self._size:
            self._size, self._drag = (width, height), None
            self._move(self._rig)
            self._hover(None)

    def _press(self, event: Event) -> None:
        self._outside = False
        if event["button"] in (_LEFT, _RIGHT, _MIDDLE):
            pixel = self._pixel_of(event)
            action = _action(event["button"], set(event.get("modifiers", ())))
            self._drag = _Drag(action, event["button"], self._rig, self._depth_at(pixel), [pixel])

    def _point(self, event: Event) -> None:
        # The browser holds moves back for a moment, so one can come after the press, release or exit that
        # followed it.
        pixel, pressed = self._pixel_of(event), bool(event.get("buttons"))
        is_new = self.pixel is None or (pixel != self.pixel).any()  # a second pick would undo a drill
        if self._drag and pressed:
            self._drag_to(self._drag, pixel)
        elif is_new and not (self._drag or pressed or self._outside):
            self._hover(pixel)

    def _drag_to(self, drag: _Drag, pixel: Doubles) -> None:
        if drag.is_click and math.dist(pixel, drag.path[0]) <= _CLICK_SLACK * self._ratio:
            return
        if np.array_equal(pixel, drag.path[-1]):
            return
        drag.is_click = False
        drag.path.append(pixel)
        self._hover(None)
        if drag.action == "orbit":
            self._move(drag.rig.orbited(*(math.pi * (pixel - drag.path[0]) / self._size[1])))
        elif drag.action == "pan":
            self._move(drag.rig.panned(self._size, drag.path[0], pixel, drag.depth))

    def _release(self, event: Event) -> None:
        drag, pixel = self._drag, self._pixel_of(event)
        if drag is None:
            return
        self._drag = None
        self._drag_to(drag, pixel)
        self.moving = False
        if drag.is_click and drag.button == _LEFT:
            self._click(drag.path[0])
            return
        self._hover(pixel)
        if (region := self._region(drag)) is not None:
            self.picks.select(self.camera, region, self._ratio, through=drag.action == "select through")

    def _click(self, pixel: Doubles) -> None:
        if self.places_landmarks:
            self._hover(pixel)
        else:
            self.pixel = pixel
            self.picks.click(self.camera, pixel, self._ratio, _CLICK_SLACK * self._ratio)
        if (clicked := self.picks.hovered) and clicked.found:
            if self.places_landmarks:
                self.landmarks.add(clicked.hit, clicked.snap)
            self.news.append(("pick", clicked.hit))

    def _wheel(self, event: Event) -> None:
        if self._drag is None and event["dy"]:
            pixel = self._pixel_of(event)
            # jupyter_rfb has divided the wheel's travel by the pixel ratio.
            doublings = min(max(event["dy"] * self._ratio / _WHEEL_PER_DOUBLING, -2), 2)
            self._move(self._rig.zoomed(self._size, pixel, self._depth_at(pixel), 2**doublings))
            self._hover(None if self._outside else pixel)

    def come_to_rest(self) -> None:
        """The wheel and the resize handle send no event when they stop, so the caller says when they have."""
        self.moving = self.moving and self._drag is not None

    def _region(self, drag: _Drag | None) -> Doubles | None:
        """Two corners, or a lasso of three points or more."""
        if drag is None or drag.is_click or drag.action not in ("select", "select through"):
            return None
        return np.array([*drag.path, drag.path[0]] if self.has_lasso else [drag.path[0], drag.path[-1]])

    def shot(self) -> Shot:
        picks, sizes = self.picks, (self.look.point_size * self._ratio, self.look.line_width * self._ratio)
        tinted = picks.selection if picks.is_tinted and len(picks.selection.objects) else None
        return Shot(
            self.camera,
            self.colors,
            tinted,
            picks.picked if picks.level and picks.picked.found else None,
            sizes,
        )

    def lasting_state(self) -> tuple[object, ...]:
        """Changes whenever `frame(cursor=False)` does."""
        return self.shot(), self.moving, self.picks.changes, self.landmarks.changes

    def cursor_state(self) -> tuple[object, ...]:
        """Changes whenever the cursor's marks do, and not while it stays within one triangle."""
        hovered, region = self.picks.hovered, self._region(self._drag)
        return (hovered or NOTHING).mark, self._lists_keys, None if region is None else region[-2:].tolist()

    def frame(self, *, cursor: bool = True, hurry: bool = False) -> Image.Image:
        """The scene with its marks. The scene is drawn only if its `shot` has changed."""
        image = self.painter.image(self.shot(), moving=self.moving and cursor, hurry=hurry)
        picked, hovered, ratio = self.picks.picked, self.picks.hovered, self._ratio
        if cursor and hovered and hovered.mark != picked.mark:
            marks.draw_hit(image, self.camera, hovered, marks.HOVERED, ratio)
        if self.picks.mode != "subtract":
            marks.draw_hit(image, self.camera, picked, marks.SELECTED, ratio)
        if len(self.landmarks.records):
            rows, pixels = self.landmarks.in_view(self.camera)
            seen = self.scene.sees(self.camera, self.landmarks.hits["position"][rows])
            marks.draw_landmarks(image, rows.tolist(), pixels, seen.tolist(), ratio)
        legends.draw_color_bar(image, self.colors, str(self.look.color), ratio)
        if cursor and (region := self._region(self._drag)) is not None:
            marks.draw_region(image, region, ratio)
        if cursor and self._lists_keys:
            legends.draw_keys(image, ratio)
        return image
