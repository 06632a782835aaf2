"""The buttons above the picture. Each asks the controls for a change, and shows their state."""

from __future__ import annotations

import ipywidgets

from raypick._method_options import name_of
from raypick._viewer import commands
from raypick._viewer.controls import TOOLS, Controls
from raypick._viewer.error_images import MEASURES
from raypick._viewer.object_list import ObjectList
from raypick._viewer.parts import Act, Parts

_SLIDER_STEP = 0.002


class Toolbar:
    def __init__(self, controls: Controls, act: Act, live_class: str) -> None:
        self._controls = controls
        self._parts = parts = Parts(controls, act)
        self._looks = parts.menu("Colour", lambda each, row: each.palette.start(each.palette.looks[row]))
        self._methods = parts.menu("Pick by", lambda each, row: each.start_method(each.methods[row]))
        self._clips = parts.menu("Clip", lambda each, row: commands.clip_along(each, commands.CLIPS[row]))
        self._slider = parts.keep(ipywidgets.FloatSlider(1, min=0, max=1, step=_SLIDER_STEP, readout=False))
        parts.on_change(self._slider, "value", Controls.slide_plane)

        def menu(widget: object, command: str) -> object:
            return parts.with_tooltip(widget, commands.COMMANDS[command].tooltip)

        groups = [
            [parts.button(name) for name in TOOLS],
            [parts.button(name) for name in ("add", "subtract", "through", "snap")],
            [menu(self._looks, "colour"), parts.button("wireframe")],
            [menu(self._methods, "method")],
            [
                parts.button("objects"),
                parts.button("reset"),
                parts.button("save", "Save PNG"),
                parts.button("keys"),
            ],
            [menu(self._clips, "clip"), parts.with_tooltip(self._slider, "Move the clip plane ([ and ])")],
        ]
        if errors := controls.errors:
            self._errors = parts.menu(
                "Errors of", lambda each, row: each.show_errors(errors.choices[row], errors.measure)
            )
            self._measures = parts.menu(
                "Error", lambda each, row: each.show_errors(errors.method, MEASURES[row])
            )
            groups += [[menu(self._errors, "errors")], [menu(self._measures, "error measure")]]
        self._objects = ObjectList(controls, parts)
        row = parts.row([parts.row(group, "raypick-group") for group in groups], "raypick-groups")
        self.box = parts.keep(
            ipywidgets.VBox([row, self._objects.box]), "raypick-toolbar", f"{live_class}-toolbar"
        )
        self.follow()

    def show_choices(self) -> None:
        """Brings the switches and the menus up to date. A choice that is still being prepared stays."""
        controls, parts = self._controls, self._parts
        parts.show_switches()
        if "look" not in controls.errands:
            parts.show_menu(
                self._looks,
                [look.label for look in controls.palette.looks],
                controls.palette.looks.index(controls.palette.look),
            )
        if "method" not in controls.errands:
            parts.show_menu(
                self._methods, map(name_of, controls.methods), controls.methods.index(controls.picks.method)
            )
        parts.show_menu(self._clips, commands.CLIPS, commands.CLIPS.index(commands.clip_of(controls)))
        # Sending the slider's own value back would pull it from under the mouse.
        if abs(controls.stage.share_kept - self._slider.value) > _SLIDER_STEP / 2:
            parts.show(self._slider, value=controls.stage.share_kept)
        if errors := controls.errors:
            parts.show_menu(
                self._errors, [name or "none" for name in errors.choices], errors.choices.index(errors.method)
            )
            parts.show_menu(self._measures, MEASURES, MEASURES.index(errors.measure))

    def follow(self) -> None:
        self.show_choices()
        self._objects.follow()

    def close(self) -> None:
        self._parts.close()
