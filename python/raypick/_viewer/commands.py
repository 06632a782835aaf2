"""What each key does. The toolbar's buttons and tooltips, and the list of keys, come from this table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from raypick._checks import Doubles
from raypick._viewer.controls import Controls, Tool
from raypick._viewer.error_images import MEASURES
from raypick._viewer.selection import Mode

T = TypeVar("T")

# The normal of each clip plane. "x" keeps the side where x is less.
AXES = {"x": (-1, 0, 0), "y": (0, -1, 0), "z": (0, 0, -1), "-x": (1, 0, 0), "-y": (0, 1, 0), "-z": (0, 0, 1)}
CLIPS = "off", *AXES, "view"
_PLANE_STEP = 0.02


class Command(NamedTuple):
    key: str
    effect: str
    run: Callable[[Controls], None]
    is_on: Callable[[Controls], bool] | None = None  # for a switch

    @property
    def tooltip(self) -> str:
        return f"{self.effect[0].upper()}{self.effect[1:]} ({self.key})"


def _after(current: T, choices: Sequence[T]) -> T:
    return choices[(choices.index(current) + 1) % len(choices)]


def _tool(key: str, tool: Tool, effect: str) -> Command:
    return Command(key, effect, lambda each: each.toggle_tool(tool), lambda each: each.tool == tool)


def _mode(key: str, mode: Mode, effect: str) -> Command:
    return Command(key, effect, lambda each: each.toggle_mode(mode), lambda each: each.picks.mode == mode)


def _switch(key: str, flag: str, effect: str) -> Command:
    def flip(controls: Controls) -> None:
        setattr(controls, flag, not getattr(controls, flag))

    return Command(key, effect, flip, lambda each: getattr(each, flag))


def _clip_with(normal: Doubles) -> str:
    """Which of CLIPS has this normal. Any plane that is not across an axis counts as "view"."""
    return next((name for name, axis in AXES.items() if tuple(normal) == axis), "view")


def clip_of(controls: Controls) -> str:
    """Which of CLIPS is on."""
    plane = controls.stage.plane
    return "off" if plane is None else _clip_with(plane.normal)


def clip_along(controls: Controls, name: str) -> None:
    """A new plane goes through the middle of the scene."""
    if name == "off":
        controls.arrange(controls.stage.hidden, None)
    else:
        controls.slide_plane(0.5, np.array(AXES[name], float) if name in AXES else -controls.view.rig.axes[2])


def _next_clip(controls: Controls) -> None:
    """A plane that faces a camera on an axis has that axis's name, so the round would never get to "off"."""
    name = _after(clip_of(controls), CLIPS)
    is_on_an_axis = _clip_with(-controls.view.rig.axes[2]) in AXES
    clip_along(controls, "off" if name == "view" and is_on_an_axis else name)


def _next_look(controls: Controls) -> None:
    controls.palette.start(_after(controls.palette.asked, controls.palette.looks))


def _next_method(controls: Controls) -> None:
    controls.start_method(_after(controls.asked_method, controls.methods))


def _next_errors(controls: Controls) -> None:
    if errors := controls.errors:
        controls.show_errors(_after(errors.method, errors.choices), errors.measure)


def _next_measure(controls: Controls) -> None:
    if errors := controls.errors:
        controls.show_errors(errors.method, _after(errors.measure, MEASURES))


def _isolate(controls: Controls) -> None:
    if len(controls.chosen):
        controls.hide(np.setdiff1d(controls.stage.scene.objects, controls.chosen))


def _save(controls: Controls) -> None:
    controls.wants_png = True


COMMANDS = {
    "select": _tool("Q", "select", "click to select, and drag to orbit"),
    "rectangle": _tool("B", "rectangle", "select in a rectangle"),
    "lasso": _tool("L", "lasso", "select in a lasso"),
    "landmark": _tool("M", "landmark", "click to place landmarks"),
    "measure": _tool("D", "measure", "measure between two clicks"),
    "freeze": _tool("F", "freeze", "click to see a pick at work"),
    "add": _mode("A", "add", "add to the selection"),
    "subtract": _mode("S", "subtract", "subtract from the selection"),
    "through": _switch("T", "through", "regions take what is hidden too"),
    "snap": Command("V", "points snap to vertices", Controls.toggle_snapping, lambda each: each.snaps),
    "clear": Command("Esc", "clear what the tool has made", Controls.clear),
    "delete": Command("Delete", "delete the landmark here", Controls.delete_landmark),
    "undo": Command("Z", "undo a change of the landmarks", lambda each: each.landmarks.undo()),
    "colour": Command("C", "the data to colour by", _next_look),
    "wireframe": _switch("W", "wireframe", "draw the triangles' edges"),
    "method": Command("N", "the picking method", _next_method),
    "errors": Command("E", "whose errors are shown", _next_errors),
    "error measure": Command("Y", "the measure of error", _next_measure),
    "objects": _switch("O", "lists_objects", "list the objects"),
    "hide": Command(
        "X", "hide the chosen objects", lambda each: each.hide(np.union1d(each.stage.hidden, each.chosen))
    ),
    "show": Command(
        "J", "show the chosen objects", lambda each: each.hide(np.setdiff1d(each.stage.hidden, each.chosen))
    ),
    "isolate": Command("I", "hide all but the chosen objects", _isolate),
    "show all": Command("U", "show all objects", lambda each: each.hide(())),
    "go to": Command("G", "go to the chosen objects", lambda each: each.go_to(each.chosen)),
    "clip": Command("K", "the axis of the clip plane", _next_clip),
    "clip more": Command(
        "[", "clip more", lambda each: each.slide_plane(each.stage.share_kept - _PLANE_STEP)
    ),
    "clip less": Command(
        "]", "clip less", lambda each: each.slide_plane(each.stage.share_kept + _PLANE_STEP)
    ),
    "reset": Command("R", "back to the first view", Controls.reset),
    "save": Command("P", "save the picture as a PNG", _save),
    "keys": _switch("H", "lists_keys", "list the keys"),
}

_BY_KEY = {command.key.lower(): command for command in COMMANDS.values()}
_OTHER_NAMES = {"escape": "esc", "backspace": "delete", "?": "h"}

KEY_LIST = (
    ("drag", "orbit"),
    ("right-drag", "pan"),
    ("wheel", "zoom"),
    ("click", "select; again to drill"),
    ("Shift-drag", "select a region"),
    ("Alt-drag", "orbit, with any tool"),
    *((command.key, command.effect) for command in COMMANDS.values()),
)


def press(controls: Controls, key: str, modifiers: set[str]) -> None:
    key = key.lower()
    if modifiers & {"Control", "Meta"} and key != "z":  # those are the notebook's
        return
    if command := _BY_KEY.get(_OTHER_NAMES.get(key, key)):
        command.run(controls)
