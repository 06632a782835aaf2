"""The ipywidgets that a toolbar is made of, wired to the controls."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets
import traitlets

from raypick._viewer.commands import COMMANDS, Command
from raypick._viewer.controls import Controls
from raypick._viewer.legends import one_line

Act = Callable[[Callable[[Controls], None]], None]

_LONGEST_OPTION = 60


class _TooltipBox(ipywidgets.Box):  # type: ignore[misc]
    """A menu or a slider does not show a tooltip of its own, but a box round it can. The page fails to draw
    a widget that has a tooltip and no `description`."""

    description = traitlets.Unicode("").tag(sync=True)


class Parts:
    """Users' text goes only into options, which ipywidgets shows as plain text. Labels and descriptions would
    typeset what stands between dollar signs."""

    def __init__(self, controls: Controls, act: Act) -> None:
        self._controls, self.act = controls, act
        self._widgets: list[Any] = []
        self._switches: list[tuple[Any, Callable[[Controls], bool]]] = []
        self._showing = threading.local()

    def keep(self, widget: Any, *classes: str) -> Any:
        """It is closed with the toolbar."""
        self._widgets.append(widget)
        for name in classes:
            widget.add_class(name)
        return widget

    def row(self, children: list[Any], name: str) -> Any:
        return self.keep(ipywidgets.HBox(children), name)

    def on_change(self, widget: Any, trait: str, apply: Callable[[Controls, Any], None]) -> None:
        """For the user's changes, and not for those that `show` makes."""

        def changed(change: Any) -> None:
            if not getattr(self._showing, "now", False):
                self.act(lambda controls: apply(controls, change.new))

        widget.observe(changed, trait)

    def show(self, widget: Any, **traits: object) -> None:
        self._showing.now = True
        try:
            for name, value in traits.items():
                if getattr(widget, name) != value:
                    setattr(widget, name, value)
        finally:
            self._showing.now = False

    def plain_button(self, label: str, tooltip: str, run: Callable[[Controls], None]) -> Any:
        button = self.keep(ipywidgets.Button(description=label, tooltip=tooltip))
        button.on_click(lambda _: self.act(run))
        return button

    def button(self, name: str, label: str | None = None) -> Any:
        """Of one of the COMMANDS."""
        command: Command = COMMANDS[name]
        label, is_on = label or name.capitalize(), command.is_on
        if is_on is None:
            return self.plain_button(label, command.tooltip, command.run)

        def switch(controls: Controls, wanted: bool) -> None:
            if wanted != is_on(controls):
                command.run(controls)

        button = self.keep(ipywidgets.ToggleButton(description=label, tooltip=command.tooltip))
        self.on_change(button, "value", switch)
        self._switches.append((button, is_on))
        return button

    def with_tooltip(self, widget: Any, tooltip: str) -> Any:
        return self.keep(_TooltipBox([widget], tooltip=tooltip), "raypick-group")

    def menu(self, label: str, choose: Callable[[Controls, int], None]) -> Any:
        """`choose` takes the row that the user chose."""
        menu = self.keep(ipywidgets.Dropdown(description=label))
        self.on_change(menu, "index", choose)
        return menu

    def show_menu(self, menu: Any, labels: Iterable[str], row: int) -> None:
        self.show(menu, options=tuple(one_line(label, _LONGEST_OPTION) for label in labels), index=row)

    def show_switches(self) -> None:
        for button, is_on in self._switches:
            self.show(button, value=is_on(self._controls))

    def close(self) -> None:
        for widget in reversed(self._widgets):
            for each in widget, widget.layout, getattr(widget, "style", None):
                if each is not None:
                    each.close()
