"""Keeps a comparison's errors up to date with the view and with the cursor, by errands."""

from __future__ import annotations

from collections.abc import Callable

from raypick._checks import Doubles
from raypick._viewer.error_images import ErrorImage
from raypick._viewer.errors import Errors, Probe
from raypick._viewer.jobs import Errands
from raypick._viewer.navigation import Navigation
from raypick._viewer.stage import Stage


class Surveyor:
    """`on_image` is called when a new image has come, and so GL is free again."""

    def __init__(
        self, errors: Errors, errands: Errands, stage: Stage, view: Navigation, on_image: Callable[[], None]
    ) -> None:
        self._errors, self._errands, self._stage, self._view = errors, errands, stage, view
        self._on_image = on_image
        self._cursor: Doubles | None = None

    def measure(self) -> None:
        """Starts on the errors of this view, unless they are known or the view is still changing."""
        errors, shown, camera = self._errors, self._stage.shown, self._view.camera
        if self._view.moving or "errors" in self._errands or errors.is_current(shown, camera):
            return

        def take(image: ErrorImage) -> None:
            errors.take(image)
            self._on_image()

        self._errands.start("errors", errors.measuring(shown, camera), take)

    def probe(self, pixel: Doubles | None) -> None:
        """One probe runs at a time. When it ends, the next one starts where the cursor is by then."""
        errors, shown, camera = self._errors, self._stage.shown, self._view.camera
        self._cursor = pixel
        if pixel is None or (errors.probe and errors.probe.camera is not camera):
            errors.probe = None
        if pixel is None or "probe" in self._errands:
            return

        def take(probe: Probe) -> None:
            is_of_view = shown is self._stage.shown and camera is self._view.camera
            errors.probe = probe if is_of_view and self._cursor is not None else None
            if not is_of_view or self._cursor is not pixel:
                self.probe(self._cursor)

        self._errands.start("probe", lambda: errors.probe_at(shown, camera, pixel), take)
