"""What `view` returns: the attributes and methods by which a cell reads and drives a viewer."""

from __future__ import annotations

import math
import os
from pathlib import Path

import ipywidgets
import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks
from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._method_options import Method
from raypick._queries.color_maps import ColorMap
from raypick._queries.colors import Color, Limits
from raypick._queries.profile import PickProfile
from raypick._subset import Queryable
from raypick._viewer import frames, page
from raypick._viewer.callbacks import Callback, Callbacks
from raypick._viewer.canvas import Canvas
from raypick._viewer.controls import Tool
from raypick._viewer.error_images import Measure
from raypick._viewer.looks import Look
from raypick._viewer.picks import tried_method
from raypick._viewer.selection import Selection, checked_pairs
from raypick._viewer.stage import checked_plane
from raypick._viewer.subject import frozen_from


class Viewer(Canvas):
    """The Jupyter widget that `view` returns. Its results are copies, and many of them can be assigned."""

    @property
    def scene(self) -> Queryable:
        """What is viewed. The viewer never edits it."""
        return self._controls.stage.scene

    @property
    def shown(self) -> Queryable:
        """The scene without what is `hidden` and what `clip` cuts away. Picks are made in this."""
        return self._controls.stage.shown

    @property
    def output(self) -> ipywidgets.Output:
        """The widget that shows what callbacks print, display or raise. Add it to a layout of your own."""
        return self._output

    @output.setter
    def output(self, output: ipywidgets.Output) -> None:
        self._output = output

    @property
    def toolbar(self) -> ipywidgets.VBox | None:
        """The toolbar's widget, to add to a layout of your own. None if there is no toolbar."""
        return self._toolbar.box if self._toolbar else None

    @property
    def camera(self) -> Camera:
        """The camera of the picture now, sized in device pixels. Assign one to jump to another view."""
        return self._controls.camera

    @camera.setter
    def camera(self, camera: Camera) -> None:
        _checks.instance("camera", camera, Camera)._require_pinhole("the viewer")
        with self._changing():
            self._controls.start_from(camera)

    @property
    def pixel(self) -> Doubles | None:
        """The cursor as a pixel of `camera`, or None if it is elsewhere or dragging."""
        pixel = self._controls.pixel
        return None if pixel is None else pixel.copy()

    @property
    def hit(self) -> Records:
        """The hit under the cursor, or `picked` once the cursor has left the picture. On a point or a line,
        its `triangle` is -1."""
        with self._lock:
            picks = self._controls.picks
            return (picks.hovered or picks.picked).hit.copy()

    @property
    def picked(self) -> Records:
        """The hit that the last click selected. It is a miss if a region has replaced that selection."""
        with self._lock:
            return self._controls.picks.picked.hit.copy()

    @property
    def snap(self) -> Records:
        """If `hit` is on a point, a line or a snapped vertex, its record of `SNAP_DTYPE`. Otherwise a
        miss."""
        with self._lock:
            picks = self._controls.picks
            return (picks.hovered or picks.picked).snap.copy()

    def _selected(self) -> Selection:
        """Waits for one that is being made."""
        with self._changing():
            self._controls.finish_selection()
            return self._controls.picks.selection

    @property
    def selection(self) -> Records:
        """The selected triangles, as sorted records of `object` and `triangle`. Such records, hits or None
        can be assigned."""
        return self._selected().triangles.copy()

    @selection.setter
    def selection(self, records: ArrayLike | None) -> None:
        self._select(triangles=checked_pairs(self.scene, "selection", records, "triangle"))

    @property
    def vertex_selection(self) -> Records:
        """The selected vertices of points and lines, as sorted records of `object` and `index`. Such records,
        snaps or None can be assigned."""
        return self._selected().vertices.copy()

    @vertex_selection.setter
    def vertex_selection(self, records: ArrayLike | None) -> None:
        self._select(vertices=checked_pairs(self.scene, "vertex_selection", records, "index"))

    def _select(self, **pairs: NDArray[np.int32]) -> None:
        with self._changing():
            self._controls.picks.assign(Selection(self._selected().marks._replace(**pairs)))

    @property
    def landmarks(self) -> Records:
        """The landmarks' hit records, in the order of their numbers. Hits, snaps or None can be assigned."""
        with self._lock:
            return self._controls.landmarks.hits

    @landmarks.setter
    def landmarks(self, records: ArrayLike | None) -> None:
        with self._changing():
            self._controls.landmarks.assign(self.camera, records)

    @property
    def landmark_snaps(self) -> Records:
        """For each landmark, its record of `SNAP_DTYPE` if it is on a point, a line or a snapped vertex."""
        with self._lock:
            return self._controls.landmarks.snaps

    @property
    def measured(self) -> Records:
        """The hit records of the points that the measure tool has marked: none, one or two."""
        with self._lock:
            return self._controls.ruler.hits

    @property
    def distance(self) -> float:
        """The world distance between the two `measured` points. NaN until there are two."""
        ends = self.measured["position"]
        return math.dist(*ends) if len(ends) == 2 else math.nan

    @property
    def tool(self) -> Tool:
        """What the left button does: "select", "rectangle", "lasso", "landmark", "measure" or "freeze". It
        can be assigned."""
        return self._controls.tool

    @tool.setter
    def tool(self, tool: Tool) -> None:
        with self._changing():
            self._controls.set_tool(tool)

    @property
    def method(self) -> str | Method:
        """What picks. Any method of `Scene.pick` can be assigned."""
        return self._controls.picks.method

    @method.setter
    def method(self, method: str | Method) -> None:
        with self._changing():
            self._controls.set_method(tried_method(self.shown, self.camera, method))

    @property
    def profile(self) -> PickProfile | None:
        """The pick that is frozen, or None. A profile of this scene or its subsets can be assigned."""
        with self._changing():
            self._controls.collect(None)
            return self._controls.frozen.profile if self._controls.frozen else None

    @profile.setter
    def profile(self, profile: PickProfile | None) -> None:
        with self._changing():
            if profile is None:
                self._controls.show_frozen(None)
                return
            own = _checks.instance("profile", profile, PickProfile)._scene
            is_of_this_scene = own is not None and own._registry is self.scene._registry
            self._controls.show_frozen(frozen_from(profile, None if is_of_this_scene else self.shown))

    @property
    def hidden(self) -> NDArray[np.int32]:
        """The sorted ids of the objects that this viewer hides. Ids or None can be assigned."""
        return self._controls.stage.hidden.copy()

    @hidden.setter
    def hidden(self, objects: ArrayLike | None) -> None:
        with self._changing():
            self._controls.hide(() if objects is None else objects)

    @property
    def clip(self) -> Doubles | None:
        """The clip plane as the (point, normal) of `Scene.clipped`, or None. It can be assigned."""
        plane = self._controls.stage.plane
        return None if plane is None else np.array(plane)

    @clip.setter
    def clip(self, plane: ArrayLike | None) -> None:
        with self._changing():
            self._controls.arrange(self._controls.stage.hidden, checked_plane(plane))

    @property
    def wireframe(self) -> bool:
        """Whether the triangles' edges are drawn. It can be assigned."""
        return self._controls.wireframe

    @wireframe.setter
    def wireframe(self, is_on: bool) -> None:
        with self._changing():
            self._controls.wireframe = bool(is_on)

    def set_color(
        self, color: Color, cmap: ColorMap | None = None, clim: Limits | ArrayLike | None = None
    ) -> None:
        """Show other data. The arguments are those of `view`."""
        with self._changing():
            self._controls.palette.use(Look(color, cmap, clim))

    def set_errors(self, method: str | None, measure: Measure | None = None) -> None:
        """In the viewer of a comparison, choose the errors that are shown.

        Args:
            method: one of the comparison's `methods`. None shows the model's colours.
            measure: "barycentric", "position" or "pixel". None leaves it as it is.
        """
        with self._changing():
            errors = self._controls.errors
            self._controls.show_errors(method, measure or (errors.measure if errors else "position"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture as a PNG, with its selection, landmarks and legend.

        Args:
            path: on the kernel's machine. The toolbar's button downloads the picture through the browser.
        """
        with self._changing():
            self._controls.collect(None)
            image = frames.frame(self._controls, cursor=False)
        Path(path).write_bytes(page.png(image))

    @property
    def on_pick(self) -> Callbacks:
        """`on_pick(f)` has `f(hit)` called after each click on an object; `remove=True` ends that."""
        return self._on_pick

    @on_pick.setter
    def on_pick(self, function: Callback | None) -> None:
        self._on_pick.replace(function)

    @property
    def on_select(self) -> Callbacks:
        """`on_select(f)` has `f(selection)` called after each selecting click, region or Escape."""
        return self._on_select

    @on_select.setter
    def on_select(self, function: Callback | None) -> None:
        self._on_select.replace(function)

    def refresh(self) -> None:
        """Draw the scene again after a change to it or to its data. Picks see a change even without this.

        Removed and hidden objects leave the selection, and `picked` becomes a miss if it has moved. Landmarks
        move and deform with their objects, and go when their objects are removed. If the data of `color`
        is gone, or an array of values no longer fits the scene, the scene turns grey.
        """
        with self._changing():
            self._controls.refresh()

    def reset(self) -> None:
        """Go back to the camera that was last given."""
        with self._changing():
            self._controls.reset()

    def __repr__(self) -> str:
        width, height = self.camera.size
        return (
            f"<raypick viewer: {width}x{height}, {len(self._controls.picks.selection.triangles):,} selected>"
        )
