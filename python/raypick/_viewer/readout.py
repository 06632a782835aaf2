"""The two lines of plain text under the picture."""

from __future__ import annotations

import math

import numpy as np

from raypick._checks import Doubles
from raypick._mesh import Mesh
from raypick._ranges import Array
from raypick._viewer.controls import Controls
from raypick._viewer.legends import one_line
from raypick._viewer.picks import Picks
from raypick._viewer.shown import ShownHit, pixel_size
from raypick._warning import counted

_CAMERA_HELP = "Drag to orbit · right-drag to pan · click, then scroll to zoom · H lists the keys"
_SELECTION_HELP = "Click to select, again to drill · Shift-drag for a region · M for landmarks"
_LANDMARK_HELP = "click to place · V snaps · Delete removes · Z undoes · M ends"
_LONGEST_NAME = 32


def _identity(found: ShownHit) -> str:
    snap, part = found.snap, int(found.hit["part"])
    fields = [
        one_line(found.name or "", _LONGEST_NAME),
        f"object {found.ids[0]}",
        f"part {part}" * (part > 0),
    ]
    if snap["hit"]:
        fields.append(f"vertex {snap['index']}" if snap["other"] < 0 else f"segment {snap['primitive']}")
    else:
        fields.append(f"triangle {found.ids[1]}")
    return " · ".join(filter(None, fields))


def to_step(value: float, step: float) -> str:
    """With just enough digits to show a change of `step`."""
    if not (math.isfinite(value) and 0 < step < math.inf):
        return f"{value:.6g}"
    last = math.floor(math.log10(step) + 1e-9)
    if -9 < last < 4:
        return f"{round(value, max(-last, 0)) + 0.0:.{max(-last, 0)}f}"
    return f"{value:.{min(max(math.floor(math.log10(max(abs(value), step))) - last, 0), 16)}e}"


def _at_least_to_step(value: float, step: float) -> str:
    """With six digits, or more if a change of `step` needs them."""
    is_usable = math.isfinite(value) and value != 0 and 0 < step < math.inf
    digits = math.ceil(math.log10(abs(value)) - math.log10(step)) + 1 if is_usable else 0
    return f"{value:.{min(max(digits, 6), 17)}g}"


def _world_normal(found: ShownHit, normal: Array) -> Doubles:
    assert found.transform is not None
    normal = np.linalg.solve(found.transform[:3, :3].T, normal)
    return np.asarray(normal / (np.linalg.norm(normal) or 1))


def _vertex_value(found: ShownHit, name: str) -> Array | None:
    """On a point or a line."""
    values = found.mesh.vertex_data.get(name) if found.mesh else None
    if values is None:
        return None
    first, second, u = values[found.snap["index"]], values[found.snap["other"]], float(found.snap["u"])
    return np.asarray(
        first + u * (second - first) if values.dtype.kind == "f" and u > 0 else second if u > 0.5 else first
    )


def _value(controls: Controls, found: ShownHit) -> str:
    """The digits of a real are those that change from one pixel to the next."""
    name, mesh, step = controls.look.color, found.mesh, math.nan
    if name is None or name == "object" or mesh is None:
        return ""
    if not isinstance(mesh, Mesh):
        value = _vertex_value(found, name)
    elif name == "polygon" or name in mesh._source().names():
        value = np.asarray(mesh.interpolate(found.hit, name))
        pixel = np.nan_to_num(controls.camera.project(found.hit["position"])[0])
        near = controls.scene.pick(controls.camera, pixel + np.eye(2), method="auto")
        near = near[near["object"] == found.ids[0]]
        if value.dtype.kind == "f":
            step = float(np.nan_to_num(abs(mesh.interpolate(near, name) - value)).max(initial=0))
    else:
        value = None
    if value is None:
        return ""
    if name == "normal":
        value = _world_normal(found, value)
    low, high = controls.colors.limits
    level = abs(high / 256 - low / 256)  # of the colour map
    texts = [
        str(each)
        if value.dtype.kind != "f"
        else to_step(each, min(step, level))
        if step > 0
        else _at_least_to_step(each, level)
        for each in value.ravel().tolist()
    ]
    return f"{one_line(name, _LONGEST_NAME)} {texts[0] if len(texts) == 1 else '(' + ', '.join(texts) + ')'}"


def _cursor_line(controls: Controls, found: ShownHit) -> str:
    if not found.found:
        return _CAMERA_HELP
    hit, size = found.hit, pixel_size(controls.camera, found.hit["position"])
    place = ", ".join(to_step(value, size) for value in hit["position"].tolist())
    weights = "" if found.snap["hit"] else f"u {hit['u']:.3f} · v {hit['v']:.3f} · "
    details = _value(controls, found) or f"{weights}t {hit['t']:.5g}"  # there is no room for both
    return f"{_identity(found)} · {details} · at ({place})"


def _selection_line(picks: Picks) -> str:
    selection = picks.selection
    if picks.pending:
        return "Selecting…"
    if picks.picked.found and not picks.is_tinted:
        deep = len(picks.objects_under)
        return f"Selected {_identity(picks.picked)}" + f" · {picks.level + 1} of {deep} deep" * (deep > 1)
    counts = [
        counted(len(pairs), noun)
        for pairs, noun in zip(selection.marks, ("triangle", "point"), strict=True)
        if len(pairs)
    ]
    return (
        f"Selected {' and '.join(counts)} of {counted(len(selection.objects), 'object')}"
        if counts
        else _SELECTION_HELP
    )


def readout(controls: Controls) -> str:
    picks, fields = controls.picks, ["No OpenGL: picking by auto"] * (controls.picks.method == "auto")
    if controls.places_landmarks:
        fields += [
            counted(len(controls.landmarks.records), "landmark"),
            *["on vertices"] * controls.snaps,
            _LANDMARK_HELP,
        ]
    else:
        fields += ["Lasso"] * controls.has_lasso + [picks.mode.capitalize()] * (picks.mode != "replace")
        fields.append(_selection_line(picks))
    return f"{_cursor_line(controls, picks.hovered or picks.picked)}\n{' · '.join(fields)}"
