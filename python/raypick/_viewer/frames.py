"""A frame: the painter's picture, with marks and legends drawn over it."""

from __future__ import annotations

import numpy as np
from PIL import Image

from raypick._queries.color_maps import label_colors
from raypick._viewer import legends, marks
from raypick._viewer.commands import KEY_LIST
from raypick._viewer.controls import Controls
from raypick._viewer.error_images import IDS_DIFFER, TIE
from raypick._viewer.errors import Errors
from raypick._viewer.legends import Entry
from raypick._viewer.readout import length_of
from raypick._viewer.shown import NOTHING

_HIT: legends.Colour = 255, 255, 255


def lasting_state(controls: Controls) -> tuple[object, ...]:
    """Changes whenever `frame(cursor=False)` does."""
    errors = controls.errors and (controls.errors.method, controls.errors.measure)
    changes = (each.changes for each in (controls.picks, controls.landmarks, controls.ruler))
    return controls.shot(), controls.view.moving, errors, *changes


def cursor_state(controls: Controls) -> tuple[object, ...]:
    """Changes whenever the cursor's marks do, and not while it stays within one triangle."""
    region, probe = controls.region(), controls.errors and controls.errors.probe
    return (
        (controls.picks.hovered or NOTHING).mark,
        controls.lists_keys,
        None if region is None else region[-2:].tolist(),
        probe and (probe.pixel.tolist(), probe.truth.tobytes()),
    )


def _draw_points(image: Image.Image, controls: Controls) -> None:
    """The landmarks and the ruler."""
    camera, ratio, landmarks = controls.camera, controls.view.ratio, controls.landmarks
    if len(landmarks.records):
        rows, pixels = landmarks.in_view(camera)
        seen = controls.stage.shown.sees(camera, landmarks.hits["position"][rows])
        marks.draw_landmarks(image, rows.tolist(), pixels, seen.tolist(), ratio)
    if len(ends := controls.ruler.hits["position"]):
        marks.draw_ruler(image, camera, ends, length_of(ends, camera) if len(ends) == 2 else "", ratio)


def _draw_errors(image: Image.Image, controls: Controls, errors: Errors, cursor: bool) -> None:
    shown, ratio, names = errors.image, controls.view.ratio, errors.comparison.methods
    colours = dict(zip(names, legends.as_bytes(label_colors(len(names))), strict=True))
    if cursor and errors.probe:
        points = {name: reading.hit["position"] for name, reading in errors.probe.readings.items()}
        rings = [(points.get(name, np.full(3, np.nan)), colours[name]) for name in names]
        marks.draw_rings(image, controls.camera, errors.probe.truth["position"], rings, ratio)
    entries = [Entry("patch", IDS_DIFFER, "the ids differ"), Entry("patch", TIE, "they differ in a tie")]
    if not shown.has_errors:
        entries.insert(0, Entry(None, legends.INK, f"no {shown.measure} error to show"))
    if shown.method not in errors.own_methods:
        entries.insert(0, Entry(None, legends.INK, "as the comparison's camera saw it"))
    if cursor and errors.probe:
        entries += [Entry("ring", colour, name) for name, colour in colours.items()]
    legends.draw_legend(image, shown.method, tuple(entries), ratio)
    legends.draw_log_bar(image, shown.table, errors.limits[shown.measure], f"{shown.measure} error", ratio)


def frame(controls: Controls, *, cursor: bool = True, hurry: bool = False) -> Image.Image:
    """The scene is drawn only if its `shot` has changed. With no `hurry`, this waits for the jobs."""
    controls.measure_errors()
    if not hurry:
        controls.errands.collect(None)
    shot = controls.shot()
    image = controls.painter.image(shot, moving=controls.view.moving and cursor, hurry=hurry)
    camera, ratio = controls.camera, controls.view.ratio
    picked, hovered = controls.picks.picked, controls.picks.hovered
    shows_errors = controls.overlay is not None and controls.frozen is None
    if cursor and hovered and hovered.mark != picked.mark:
        marks.draw_hit(image, shot, hovered, marks.HOVERED, ratio, is_filled=not shows_errors)
    if controls.picks.mode != "subtract":
        marks.draw_hit(image, shot, picked, marks.SELECTED, ratio)
    _draw_points(image, controls)
    if frozen := controls.frozen:
        marks.draw_hit(image, shot, frozen.hit, _HIT, ratio)
        marks.draw_rings(
            image, camera, frozen.hit.hit["position"], [(frozen.hit.hit["position"], legends.INK)], ratio
        )
        legends.draw_legend(image, frozen.title, frozen.entries(), ratio)
    elif controls.errors and shows_errors:
        _draw_errors(image, controls, controls.errors, cursor)
    else:
        legends.draw_colors(image, controls.palette.colors, ratio)
    if cursor and (region := controls.region()) is not None:
        marks.draw_region(image, region, ratio)
    if cursor and controls.lists_keys:
        legends.draw_keys(image, KEY_LIST, ratio)
    return image
