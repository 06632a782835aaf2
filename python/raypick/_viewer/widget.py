"""The Jupyter widget: brings events to the controls, and frames and results back."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import DisplayHandle, display
from jupyter_rfb import RemoteFrameBuffer
from numpy.typing import ArrayLike, NDArray

from raypick import _checks
from raypick._camera import Camera
from raypick._camera.matrices import image_size
from raypick._checks import Doubles, Records
from raypick._core import ContextError
from raypick._objects import checked_scene
from raypick._queries.color_maps import ColorMap
from raypick._queries.pictures import Limits
from raypick._subset import Queryable
from raypick._viewer import page
from raypick._viewer.controls import Controls, Event, Look
from raypick._viewer.jobs import Job
from raypick._viewer.readout import readout
from raypick._viewer.selection import Selection, checked_pairs

Callback = Callable[[Records], object]

_USUAL_SIZE = 720, 480
_LARGEST_SIZE = 1024, 768  # for a camera's image; `size` may be larger
_REST_SECONDS = 0.3
_PATIENCE_SECONDS = 0.05  # how long an event waits for its selection, before it leaves that to a job
_MOST_LOSSLESS_PIXELS = 500_000


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _first_size(camera: Camera | None) -> tuple[int, int]:
    if camera is None:
        return _USUAL_SIZE
    shrink = min(1, *np.divide(_LARGEST_SIZE, camera.size))
    return image_size(np.maximum(np.round(np.multiply(camera.size, shrink)), 1))


def _fitted(scene: Queryable, size: tuple[int, int], up: Doubles | None) -> Camera:
    if up is None:
        return Camera.fit(scene, size=size)
    # The front view of a z-up model is along +y.
    along_z = np.argmax(abs(up)) == 2
    return Camera.fit(scene, (0, 1, 0) if along_z else (0, 0, -1), up, size=size)


class _Callbacks:
    """Takes functions by a call, as a decorator, or by assignment to the viewer's attribute."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.functions: list[Callback] = []

    def _checked(self, function: Callback) -> Callback:
        if not callable(function):
            raise TypeError(f"{self.name} must be a function, not {type(function).__name__}")
        return function

    def __call__(self, function: Callback, remove: bool = False) -> Callback:
        others = [other for other in self.functions if other != function]
        self.functions = others if remove else [*others, self._checked(function)]
        return function

    def replace(self, function: Callback | None) -> None:
        self.functions = [] if function is None else [self._checked(function)]


class Viewer(RemoteFrameBuffer):  # type: ignore[misc]
    """What `raypick.view` returns. The widget `output` shows what callbacks print, display or raise.

    It uses private members of jupyter_rfb, here and in `page`, so pyproject.toml pins its version.
    """

    _esm = RemoteFrameBuffer._esm + page.SCRIPT
    _css = RemoteFrameBuffer._css + page.STYLE

    def __init__(
        self,
        scene: Queryable,
        camera: Camera | None = None,
        *,
        look: Look,
        size: ArrayLike | None = None,
        up: ArrayLike | None = None,
        on_pick: Callback | None = None,
    ) -> None:
        # ipywidgets closes a widget when it is collected, even one whose arguments were refused.
        self._closed = True
        checked_scene(scene)
        if camera is not None:
            _checks.instance("camera", camera, Camera)._require_pinhole("the viewer")
        size = _first_size(camera) if size is None else image_size(size)
        up = None if up is None else _checks.finite("up", up, (3,)).copy()
        self._on_pick, self._on_select = _Callbacks("on_pick"), _Callbacks("on_select")
        self._on_pick.replace(on_pick)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._controls = Controls(scene, camera or _fitted(scene, size, up), size, up, look, self._wake)
        # JupyterLab sends widget events to a thread of their own, which runs while cells do.
        self._lock = threading.RLock()
        self._page_asks = threading.local()
        self._still_state: tuple[object, ...] = ()
        self._encoding: Job[dict[str, str]] | None = None
        self._changes = 0
        self._stills: list[DisplayHandle] = []
        self._live_class = f"raypick-{uuid.uuid4().hex}"
        super().__init__(
            css_width=f"{size[0]}px",
            css_height=f"{size[1]}px",
            has_titlebar=True,
            title=readout(self._controls),
            cursor="crosshair",
            quality=90,
            _dom_classes=("raypick-viewer", self._live_class),
        )
        self.output = ipywidgets.Output()
        self._box = ipywidgets.VBox([self, self.output])
        self._closed = False

    @property
    def scene(self) -> Queryable:
        return self._controls.scene

    @property
    def camera(self) -> Camera:
        """The camera of the picture now, sized in device pixels. Set it to jump to another view."""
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
        """The hit in the readout: that under the cursor, or `picked` once the cursor has left the picture."""
        with self._lock:
            picks = self._controls.picks
            return (picks.hovered or picks.picked).hit.copy()

    @property
    def picked(self) -> Records:
        """The hit that the last click selected, or a miss."""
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
            self._controls.collect(None)
            return self._controls.picks.selection

    @property
    def selection(self) -> Records:
        """The selected triangles, as sorted records of `object` and `triangle`. Such records can be
        assigned."""
        return self._selected().triangles.copy()

    @selection.setter
    def selection(self, records: ArrayLike | None) -> None:
        self._select(triangles=checked_pairs(self.scene, "selection", records, "triangle"))

    @property
    def vertex_selection(self) -> Records:
        """The same for the vertices of points and lines, as records of `object` and `index`."""
        return self._selected().vertices.copy()

    @vertex_selection.setter
    def vertex_selection(self, records: ArrayLike | None) -> None:
        self._select(vertices=checked_pairs(self.scene, "vertex_selection", records, "index"))

    def _select(self, **pairs: NDArray[np.int32]) -> None:
        with self._changing():
            self._controls.picks.assign(Selection(self._selected().marks._replace(**pairs)))

    @property
    def landmarks(self) -> Records:
        """The landmarks' hit records, in the order of their numbers. Hits or snaps can be assigned."""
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
    def method(self) -> str:
        """What picks: "frmp", or "auto" if there is no OpenGL."""
        return self._controls.picks.method

    def set_color(
        self, color: str | None, cmap: ColorMap = "viridis", clim: Limits | ArrayLike | None = None
    ) -> None:
        """Show other data. The arguments are those of `raypick.view`."""
        with self._changing():
            self._controls.set_look(replace(self._controls.look, color=color, cmap=cmap, clim=clim))

    @property
    def on_pick(self) -> _Callbacks:
        """`on_pick(f)` has `f(hit)` called after each click on an object; `remove=True` ends that."""
        return self._on_pick

    @on_pick.setter
    def on_pick(self, function: Callback | None) -> None:
        self._on_pick.replace(function)

    @property
    def on_select(self) -> _Callbacks:
        """Like `on_pick`, for `function(selection)` after each click, region or Escape."""
        return self._on_select

    @on_select.setter
    def on_select(self, function: Callback | None) -> None:
        self._on_select.replace(function)

    def refresh(self) -> None:
        """Draw the scene again after a change to it. Removed and hidden objects leave the selection."""
        with self._changing():
            self._controls.refresh()

    def reset(self) -> None:
        """Go back to the camera that was last given."""
        with self._changing():
            self._controls.reset()

    def get_frame(self) -> NDArray[np.uint8]:
        """The picture with its marks, as (H, W, 3). While the camera moves it may be a draft."""
        with self._lock:
            return np.array(self._controls.frame(hurry=getattr(self._page_asks, "now", False)))

    def _rfb_maybe_draw(self) -> None:
        """The page gets the best picture that is ready, and the user's own calls wait for the last."""
        self._loop, self._page_asks.now = asyncio.get_running_loop(), True
        try:
            super()._rfb_maybe_draw()
        finally:
            self._page_asks.now = False

    def _rfb_schedule_lossless_draw(self, array: NDArray[np.uint8], *rest: Any) -> None:
        """jupyter_rfb follows the last JPEG with a PNG, and encoding a large one would hold the mouse up."""
        if array[..., 0].size <= _MOST_LOSSLESS_PIXELS:
            super()._rfb_schedule_lossless_draw(array, *rest)

    def handle_event(self, event: Event) -> None:
        """Take one of jupyter_rfb's events."""
        self._loop = _running_loop()

        def handle() -> None:
            earlier = self._controls.picks.pending
            self._controls.handle(event)
            if self._controls.picks.pending is not earlier:
                self._controls.collect(_PATIENCE_SECONDS if self._loop else None)

        self._react(handle)

    def _wake(self) -> None:
        """On the thread of a job that has ended."""

        def collect() -> None:
            self._controls.collect(0)
            self._update_stills()
            if self._controls.painter.collect():
                self.request_draw()
                self._rest_soon()

        with contextlib.suppress(RuntimeError):  # the loop has been closed
            if loop := self._loop:
                loop.call_soon_threadsafe(self._react, collect)

    def _react(self, change: Callable[[], None]) -> None:
        """Makes a change that no cell asked for, and then calls the user's functions, without the lock."""
        if self._closed:
            return
        try:
            with self._changing():
                change()
                news, self._controls.news = self._controls.news, []
                if news and self._on_pick.functions + self._on_select.functions:
                    self._controls.painter.pause()  # an edit of the scene would wait for it
                    self.request_draw()
        except (ValueError, ContextError, MemoryError) as error:
            # A closed scene or context fails at every move, and tracebacks would bury the page.
            self._controls.picks.hovered = None
            self.title = f"{type(error).__name__}: {error}"
            return
        for kind, result in news:
            self._notify(self._on_pick if kind == "pick" else self._on_select, result)

    def _notify(self, callbacks: _Callbacks, result: Records) -> None:
        for function in callbacks.functions:
            with self.output:
                try:
                    function(result.copy())
                except Exception:
                    traceback.print_exc()

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        """Brings the page up to date with what the block does to the controls."""
        controls = self._controls
        with self._lock:
            lasting, cursor = controls.lasting_state(), controls.cursor_state()
            yield
            self.title = readout(controls)
            if controls.lasting_state() != lasting:
                self._rest_soon()
                self.request_draw()
            elif controls.cursor_state() != cursor:
                self.request_draw()

    def _rest_soon(self) -> None:
        self._changes += 1
        if loop := _running_loop():
            self._loop = self._loop or loop
            loop.call_later(_REST_SECONDS, self._rest, self._changes)
        else:
            self._rest(self._changes)

    def _rest(self, changes: int) -> None:
        """If nothing has changed since, replaces a draft, and the still pictures."""
        with self._lock, self._output_context:
            if changes != self._changes or self._closed:
                return
            controls = self._controls
            if controls.moving:
                controls.come_to_rest()
                self.request_draw()
            # While a page shows the viewer, a job makes the picture, and this is called again.
            is_ready = not (self._has_visible_views and self._loop) or controls.painter.has_finished(
                controls.shot()
            )
            if (
                self._stills
                and is_ready
                and not controls.moving
                and controls.lasting_state() != self._still_state
            ):
                self._encoding = Job(self._still_maker(), self._wake)
                self._update_stills(wait=_running_loop() is None)

    def _update_stills(self, wait: bool = False) -> None:
        if self._encoding and (wait or self._encoding.future.done()):
            job, self._encoding = self._encoding, None
            for handle in self._stills:
                handle.update(job.future.result(), raw=True)

    def _still_maker(self) -> Callable[[], dict[str, str]]:
        """Encoding the picture is slow, and needs no lock."""
        with self._lock:
            width, self._still_state = round(self._controls.css_size[0]), self._controls.lasting_state()
            return functools.partial(page.still, self._controls.frame(cursor=False), width, self._live_class)

    def _ipython_display_(self) -> None:
        still = self._still_maker()()
        if not self._closed:
            display(self._box)
        handle = display(still, raw=True, display_id=True)
        if handle is not None:
            self._stills.append(handle)

    def display(self) -> None:
        """Show the viewer, as being the last line of a cell does."""
        display(self)

    def close(self) -> None:
        """Remove the widget and leave its still picture. The scene stays open."""
        if not self._closed:
            self._closed = True
            self._controls.painter.pause()
            if self._controls.picks.pending:
                self._controls.picks.pending.cancel()
                self._controls.picks.pending = None
            super().close()
            self._box.close()
            self.output.close()

    def __repr__(self) -> str:
        width, height = self.camera.size
        return (
            f"<raypick viewer: {width}x{height}, {len(self._controls.picks.selection.triangles):,} selected>"
        )
