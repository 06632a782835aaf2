"""From the mouse's events to camera moves, hovers, clicks and regions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from raypick._checks import Doubles
from raypick._viewer.controls import CLICK_SLACK, Controls
from raypick._viewer.navigation import Action, Drag

Event = Mapping[str, Any]

_WHEEL_PER_DOUBLING = 400
_LEFT, _RIGHT, _MIDDLE = 1, 2, 3


class Pointer:
    def __init__(self, controls: Controls) -> None:
        self._controls, self._view = controls, controls.view
        self._outside = False

    def handle(self, kind: str, event: Event) -> None:
        """Takes an event of jupyter_rfb."""
        match kind:
            case "resize":
                self._resize(event)
            case "pointer_enter":
                self._outside = False
            case "pointer_leave":
                self._outside = True
                self._controls.hover(None)
            case "pointer_down":
                self._press(event)
            case "pointer_move":
                self._point(event)
            case "pointer_up":
                self._release(event)
            case "wheel":
                self._wheel(event)

    def _pixel_of(self, event: Event) -> Doubles:
        """Events count CSS pixels from the corner; a camera counts device pixels from the first's centre."""
        css = np.array([event["x"], event["y"]], np.float64)
        return np.asarray(css * self._view.size / event.get("view_size", self._view.css_size) - 0.5)

    def _depth_at(self, pixel: Doubles) -> float:
        view = self._view
        hit = self._controls.picks.find(view.camera, pixel, view.ratio, method="auto").hit
        return view.rig.depth_of(hit["position"]) if hit["hit"] else view.rig.depth

    def _resize(self, event: Event) -> None:
        css_size = event.get("view_size") or (event["width"], event["height"])
        if min(css_size) <= 0:
            return
        ratio = event.get("ratio", event.get("pixel_ratio", 1))
        width, height = (max(round(side * ratio), 1) for side in css_size)
        self._view.css_size = css_size[0], css_size[1]
        if (width, height) != self._view.size:
            self._controls.resize((width, height))

    def _action(self, button: int, modifiers: set[str]) -> Action:
        """Without a toolbar nothing shows which tool is on, so there a region always needs Shift."""
        controls, control = self._controls, bool(modifiers & {"Control", "Meta"})
        region: Action = "select through" if control or controls.through else "select"
        if button != _LEFT:
            return "pan"
        if "Shift" in modifiers:
            return region
        if control:
            return "pan"
        has_region_tool = controls.tool in ("rectangle", "lasso") and controls.settings.has_toolbar
        return region if has_region_tool and "Alt" not in modifiers else "orbit"

    def _press(self, event: Event) -> None:
        self._outside = False
        if event["button"] in (_LEFT, _RIGHT, _MIDDLE):
            pixel = self._pixel_of(event)
            action = self._action(event["button"], set(event.get("modifiers", ())))
            self._view.drag = Drag(action, event["button"], self._view.rig, self._depth_at(pixel), [pixel])

    def _point(self, event: Event) -> None:
        # The browser holds moves back for a moment, so one can come after the press, release or exit that
        # followed it.
        pixel, pressed = self._pixel_of(event), bool(event.get("buttons"))
        last, drag = self._controls.pixel, self._view.drag
        is_new = last is None or (pixel != last).any()  # a second pick would undo a drill
        if drag and pressed:
            self._drag_to(drag, pixel)
        elif is_new and not (drag or pressed or self._outside):
            self._controls.hover(pixel)

    def _drag_to(self, drag: Drag, pixel: Doubles) -> None:
        controls, view = self._controls, self._view
        if drag.is_click and math.dist(pixel, drag.path[0]) <= CLICK_SLACK * view.ratio:
            return
        if np.array_equal(pixel, drag.path[-1]):
            return
        drag.is_click = False
        drag.path.append(pixel)
        controls.hover(None)
        if drag.action == "orbit":
            rightward, downward = math.pi * (pixel - drag.path[0]) / view.size[1]
            controls.move(
                drag.rig.orbited(rightward, downward, controls.frozen.pivot if controls.frozen else None)
            )
        elif drag.action == "pan":
            controls.move(drag.rig.panned(view.size, drag.path[0], pixel, drag.depth))

    def _release(self, event: Event) -> None:
        controls, view = self._controls, self._view
        drag, pixel = view.drag, self._pixel_of(event)
        if drag is None:
            return
        self._drag_to(drag, pixel)
        region = controls.region()
        view.drag, view.moving = None, False
        if drag.is_click and drag.button == _LEFT:
            controls.click(drag.path[0])
            return
        controls.hover(pixel)
        if region is not None:
            controls.picks.select(view.camera, region, view.ratio, through=drag.action == "select through")

    def _wheel(self, event: Event) -> None:
        view = self._view
        if view.drag is None and event["dy"]:
            pixel = self._pixel_of(event)
            # jupyter_rfb has divided the wheel's travel by the pixel ratio.
            doublings = min(max(event["dy"] * view.ratio / _WHEEL_PER_DOUBLING, -2), 2)
            self._controls.move(view.rig.zoomed(view.size, pixel, self._depth_at(pixel), 2**doublings))
            self._controls.hover(None if self._outside else pixel)
