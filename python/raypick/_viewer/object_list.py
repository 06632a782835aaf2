"""The toolbar's list of objects. The page gets one page of it at a time, so it may have any length."""

from __future__ import annotations

import ipywidgets
import numpy as np

from raypick._viewer.controls import Controls
from raypick._viewer.legends import one_line
from raypick._viewer.parts import Parts
from raypick._viewer.stage import Ids

ROWS_ON_A_PAGE = 100
_LONGEST_NAME = 60


class ObjectList:
    def __init__(self, controls: Controls, parts: Parts) -> None:
        self._controls, self._parts = controls, parts
        self._text, self._first = "", 0
        self._matches: Ids = np.empty(0, np.int32)
        self._page: Ids = self._matches
        self._searched: tuple[object, ...] = ()
        self._shown: tuple[object, ...] = ()
        search = ipywidgets.Text(
            placeholder="Search by name or id", tooltip="Lists the names that hold this text, and this id"
        )
        parts.on_change(parts.keep(search), "value", self._search)
        self._list = parts.keep(
            ipywidgets.SelectMultiple(rows=7, tooltip="Choose objects here, or select them in the picture")
        )
        parts.on_change(self._list, "index", lambda each, rows: each.choose(self._page[list(rows)]))
        self._count = parts.keep(ipywidgets.Label())
        paging = [
            parts.plain_button("Previous", "The page before", lambda _: self._turn(-1)),
            parts.plain_button("Next", "The next page", lambda _: self._turn(1)),
            parts.plain_button(
                "Choose all", "Choose all that match, on every page", lambda each: each.choose(self._matches)
            ),
        ]
        actions = [parts.button(name) for name in ("hide", "show", "isolate", "show all", "go to")]
        beside = [
            search,
            parts.row(paging, "raypick-group"),
            parts.row(actions, "raypick-group"),
            self._count,
        ]
        self.box = parts.row([self._list, parts.keep(ipywidgets.VBox(beside))], "raypick-objects")

    def _search(self, _: Controls, text: str) -> None:
        self._text, self._first = text.strip().casefold(), 0

    def _turn(self, pages: int) -> None:
        if 0 <= (first := self._first + pages * ROWS_ON_A_PAGE) < len(self._matches):
            self._first = first

    def _find_matches(self) -> Ids:
        scene, text = self._controls.stage.scene, self._text
        if not text:
            return scene.objects
        found = [id for id, name in scene._registry.names.copy().items() if text in name.casefold()]
        if text.isdecimal() and len(text) <= 10:
            found.append(int(text))
        return np.intersect1d(scene.objects, found).astype(np.int32)

    def _labels(self) -> tuple[str, ...]:
        stage = self._controls.stage
        objects, _, names = stage.scene.only(self._page)._listing()
        hidden = np.isin(objects["id"], stage.hidden)
        self._page = objects["id"].copy()
        labels = []
        for id, name, is_hidden, visible in zip(self._page, names, hidden, objects["visible"], strict=True):
            state = "hidden" if is_hidden else "hidden in the scene" * (not visible)
            labels.append(
                " · ".join(filter(None, [f"object {id}", state, one_line(name or "", _LONGEST_NAME)]))
            )
        return tuple(labels)

    def follow(self) -> None:
        """It is called at every event, so it does nothing unless what it shows has changed."""
        controls, parts = self._controls, self._parts
        parts.show(self.box.layout, display=None if controls.lists_objects else "none")
        if not controls.lists_objects:
            return
        searched, chosen = (self._text, controls.refreshes), controls.chosen
        shown = searched, self._first, controls.stage.hidden.tobytes(), chosen.tobytes()
        if shown == self._shown:
            return
        if searched != self._searched:
            self._matches, self._searched = self._find_matches(), searched
            self._first = self._first if self._first < len(self._matches) else 0
        self._page = self._matches[self._first : self._first + ROWS_ON_A_PAGE]
        # The user may have removed objects, and not have called refresh yet.
        self._page = self._page[np.isin(self._page, controls.stage.scene.objects)]
        labels = self._labels()
        parts.show(
            self._list, options=labels, index=tuple(np.flatnonzero(np.isin(self._page, chosen)).tolist())
        )
        rows = (
            f"{self._first + 1:,} to {self._first + len(labels):,} of {len(self._matches):,}"
            if labels
            else "No match"
        )
        parts.show(
            self._count, value=f"{rows} · {len(chosen):,} chosen · {len(controls.stage.hidden):,} hidden"
        )
        self._shown = shown
