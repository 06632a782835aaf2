"""The plain text under the picture: what is hovered, the state of the tool, and for a comparison a table."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._interpolate import interpolate_on_mesh
from raypick._mesh import Mesh
from raypick._method_options import kind_of
from raypick._methods import DRILLING
from raypick._ranges import Array
from raypick._viewer.controls import Controls
from raypick._viewer.errors import Errors
from raypick._viewer.legends import one_line
from raypick._viewer.picks import MOST_PEELED, Picks
from raypick._viewer.shown import ShownHit, pixel_size
from raypick._warning import counted

_CAMERA_HELP = "Drag to orbit · right-drag to pan · click, then scroll to zoom"
_SELECTION_HELP = "Click to select, again to drill · Shift-drag for a region"
_REGION_HELP = "Drag to select · Alt-drag to orbit"
_LANDMARK_HELP = "click to place · V snaps · Delete removes · Z undoes · M ends"
# Keys are hinted at only while the viewer has them. At other times they are the notebook's commands.
_KEY_HELP = "M for landmarks · H lists the keys"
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
    elif found.ids[1] >= 0:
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


def _vertex_value(found: ShownHit, values: Array | None) -> Array | None:
    """On a point or a line."""
    if values is None:
        return None
    first, second, u = values[found.snap["index"]], values[found.snap["other"]], float(found.snap["u"])
    return np.asarray(
        first + u * (second - first) if values.dtype.kind == "f" and u > 0 else second if u > 0.5 else first
    )


def _triangle_values(controls: Controls, mesh: Mesh, hits: Records) -> Array | None:
    name, source = str(controls.palette.colors.name), mesh._source()
    if controls.palette.colors.given:
        store = copy.copy(source.store)
        name, store.arrays = "values", {"values": controls.palette.colors.given}
        source = source._replace(store=store)
    if name != "polygon" and name not in source.names():
        return None
    return np.asarray(interpolate_on_mesh(source, hits, name, False))


def _value(controls: Controls, found: ShownHit) -> str:
    """The digits of a real are those that change from one pixel to the next."""
    given, mesh, step = controls.palette.colors.given, found.mesh, math.nan
    name = "value" if given else controls.palette.colors.name
    if name is None or mesh is None or (isinstance(mesh, Mesh) and found.corners is None):
        return ""
    if not isinstance(mesh, Mesh):
        value = _vertex_value(found, given[1] if given else mesh.vertex_data.get(name))
    elif (value := _triangle_values(controls, mesh, found.hit)) is not None and value.dtype.kind == "f":
        pixel = np.nan_to_num(controls.camera.project(found.hit["position"])[0])
        near = controls.stage.shown.pick(controls.camera, pixel + np.eye(2), method="auto")
        others: Any = _triangle_values(controls, mesh, near[near["object"] == found.ids[0]])
        step = float(np.nan_to_num(abs(others - value)).max(initial=0))
    if value is None:
        return ""
    if name == "normal":
        value = _world_normal(found, value)
    low, high = controls.palette.colors.limits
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
    weights = "" if found.is_dot else f"u {hit['u']:.3f} · v {hit['v']:.3f} · "
    details = _value(controls, found) or f"{weights}t {hit['t']:.5g}"  # there is no room for both
    return f"{_identity(found)} · {details} · at ({place})"


def length_of(ends: Doubles, camera: Camera) -> str:
    """The distance between two points, to a tenth of a pixel."""
    return to_step(math.dist(*ends), _ruler_step(ends, camera))


def _ruler_step(ends: Doubles, camera: Camera) -> float:
    return min(pixel_size(camera, end) for end in ends) / 10


def _ruler_line(controls: Controls) -> str:
    ends = controls.ruler.hits["position"]
    if len(ends) < 2:
        return f"Click the {'second' if len(ends) else 'first'} point · V snaps · D ends"
    step = _ruler_step(ends, controls.camera)
    along = ", ".join(to_step(each, step) for each in (ends[1] - ends[0]).tolist())
    return f"Distance {length_of(ends, controls.camera)} · along the axes ({along})"


def _depth_text(picks: Picks) -> str:
    deep = len(picks.objects_under)
    may_go_on = deep >= MOST_PEELED and kind_of(picks.method) not in DRILLING
    return f" · {picks.level + 1} of {deep}{' or more' * may_go_on} deep" * (deep > 1)


def _selection_line(picks: Picks) -> str:
    """Nothing if nothing is selected."""
    selection = picks.selection
    if picks.pending:
        return "Selecting…"
    if picks.picked.found and not picks.is_tinted:
        return f"Selected {_identity(picks.picked)}{_depth_text(picks)}"
    counts = [
        counted(len(pairs), noun)
        for pairs, noun in zip(selection.marks, ("triangle", "point"), strict=True)
        if len(pairs)
    ]
    return f"Selected {' and '.join(counts)} of {counted(len(selection.objects), 'object')}" * bool(counts)


def _tool_fields(controls: Controls) -> list[str]:
    picks, on_vertices = controls.picks, ["on vertices"] * controls.snaps
    if controls.tool == "landmark":
        return [counted(len(controls.landmarks.records), "landmark"), *on_vertices, _LANDMARK_HELP]
    if controls.tool == "measure":
        return [_ruler_line(controls), *on_vertices]
    if controls.frozen and (controls.tool == "freeze" or not _selection_line(picks)):
        return [one_line(controls.frozen.title, 2 * _LONGEST_NAME), controls.frozen.counts()]
    if controls.tool == "freeze":
        return ["Click to freeze a pick, then drag to orbit round it"]
    switches = ["Lasso"] * controls.has_lasso + [picks.mode.capitalize()] * (picks.mode != "replace")
    drags_select = controls.tool != "select" and controls.settings.has_toolbar
    hints = [_REGION_HELP if drags_select else _SELECTION_HELP] + [_KEY_HELP] * (controls.pixel is not None)
    return [*switches, *["Through"] * controls.through, _selection_line(picks) or " · ".join(hints)]


def _state_line(controls: Controls) -> str:
    fields = ["No OpenGL: picking by auto"] * (controls.picks.lacks_gl and controls.picks.method == "auto")
    fields += ["Working…"] * any(name in controls.errands for name in ("look", "method", "freeze", "errors"))
    if hidden := len(controls.stage.hidden):
        fields.append(f"{counted(hidden, 'object')} hidden")
    return " · ".join([*fields, *_tool_fields(controls)])


def _answer(hit: Records) -> str:
    """The cells of a table's row. Another picker's result may name no object or no triangle."""
    if not hit["hit"]:
        return f"{'miss':>7}{'':32}"
    ids = (str(hit[name]) if hit[name] >= 0 else "-" for name in ("object", "triangle"))
    weights = ("-" if math.isnan(hit[name]) else f"{hit[name]:.7f}" for name in ("u", "v"))
    return "{:>7}{:>10}{:>11}{:>11}".format(*ids, *weights)


def _table(errors: Errors) -> list[str]:
    """It always has the same number of lines, so that the page does not jump."""
    names, probe = errors.comparison.methods, errors.probe
    labels = [one_line(name, _LONGEST_NAME) for name in (f"{errors.comparison.truth} (truth)", *names)]
    cells = [_answer(probe.truth) if probe else ""]
    for name in names:
        if not probe or name not in probe.readings:
            cells.append("not measured here" * bool(probe))
            continue
        hit, by_measure, verdict = probe.readings[name]
        error = by_measure[errors.measure]
        cells.append(f"{_answer(hit)}{'-' if math.isnan(error) else f'{error:.2e}':>19}  {verdict}")
    heading = f"{'object':>7}{'triangle':>10}{'u':>11}{'v':>11}{errors.measure + ' error':>19}"
    width = max(map(len, labels))
    return [
        f"{label:<{width}} {row}".rstrip()
        for label, row in zip(["pixel centre", *labels], [heading, *cells], strict=True)
    ]


def readout(controls: Controls) -> str:
    lines = [_cursor_line(controls, controls.picks.hovered or controls.picks.picked), _state_line(controls)]
    return "\n".join(lines + (_table(controls.errors) if controls.errors else []))
