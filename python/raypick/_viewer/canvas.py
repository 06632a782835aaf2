"""The viewer's side of jupyter_rfb and of the kernel's event loop: events come in, and frames go out."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import threading
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import DisplayHandle, display
from jupyter_rfb import RemoteFrameBuffer
from numpy.typing import NDArray
from PIL import Image

from raypick._core import ContextError
from raypick._viewer import commands, frames, page
from raypick._viewer.callbacks import Callback, Callbacks
from raypick._viewer.controls import Controls, Settings
from raypick._viewer.pointer import Event, Pointer
from raypick._viewer.readout import readout
from raypick._viewer.subject import Subject
from raypick._viewer.toolbar import Toolbar

_REST_SECONDS = 0.3
_PATIENCE_SECONDS = 0.05  # how long an event waits for the job that it has started
_MOST_LOSSLESS_PIXELS = 500_000


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _call_soon(loop: asyncio.AbstractEventLoop | None, function: Callable[[], None]) -> None:
    """From any thread. Nothing is called if there is no loop, or if it has been closed."""
    if loop:
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(function)


class Canvas(RemoteFrameBuffer):  # type: ignore[misc]
    """It uses private members of jupyter_rfb, here and in page.js, so pyproject.toml pins that version."""

    _esm = RemoteFrameBuffer._esm + page.SCRIPT
    _css = RemoteFrameBuffer._css + page.STYLE

    def __init__(self, subject: Subject, settings: Settings, on_pick: Callback | None) -> None:
        # ipywidgets closes a widget when it is collected, even one whose arguments were refused.
        self._closed = True
        self._on_pick, self._on_select = Callbacks("on_pick"), Callbacks("on_select")
        self._on_pick.replace(on_pick)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._controls = Controls(subject, settings, self._wake)
        self._pointer = Pointer(self._controls)
        # JupyterLab sends widget events to a thread of their own, which runs while cells do.
        self._lock = threading.RLock()
        # Both threads send frames, and an older one must not overtake a newer. It is taken before `_lock`.
        self._sending = threading.Lock()
        self._page_asks = threading.local()
        self._still_state: tuple[object, ...] = ()
        self._changes = 0
        self._rest_is_put_off = False
        self._stills: list[DisplayHandle] = []
        self._live_class = f"raypick-{uuid.uuid4().hex}"
        # The page has little time to load this widget's script (see page.js), so the toolbar's many widgets
        # go to it first.
        self._toolbar = Toolbar(self._controls, self._act, self._live_class) if settings.has_toolbar else None
        super().__init__(
            css_width=f"{subject.size[0]}px",
            css_height=f"{subject.size[1]}px",
            has_titlebar=True,
            title=readout(self._controls),
            cursor="crosshair",
            quality=90,
            _dom_classes=("raypick-viewer", self._live_class, *["raypick-errors"] * bool(subject.comparison)),
        )
        self._output = ipywidgets.Output()
        self._box = ipywidgets.VBox([*([self._toolbar.box] if self._toolbar else []), self, self._output])
        self._closed = False

    # ---- Frames ----

    def get_frame(self) -> NDArray[np.uint8]:
        """Returns the picture with its marks, as (H, W, 3). While the camera moves it may be a draft."""
        hurry = getattr(self._page_asks, "now", False)
        with self._lock if hurry else self._changing():
            return np.array(frames.frame(self._controls, hurry=hurry))

    def request_draw(self) -> None:
        """Have a new frame sent to the page. Any thread may ask."""
        super().request_draw()
        # jupyter_rfb schedules nothing on a thread with no event loop, and then ignores every later request.
        _call_soon(_running_loop() or self._loop, self._rfb_maybe_draw)

    def _rfb_maybe_draw(self) -> None:
        """The page gets the best picture that is ready, and the user's own calls wait for the last."""
        self._loop, self._page_asks.now = asyncio.get_running_loop(), True
        try:
            with self._sending:
                super()._rfb_maybe_draw()
        finally:
            self._page_asks.now = False

    def _rfb_lossless_draw(self) -> None:
        with self._sending:
            if self._rfb_lossless_draw_info:  # the other thread may just have cancelled it
                super()._rfb_lossless_draw()

    def _rfb_schedule_lossless_draw(self, array: NDArray[np.uint8], *rest: Any) -> None:
        """jupyter_rfb follows the last JPEG with a PNG, and encoding a large one would hold the mouse up."""
        if array[..., 0].size <= _MOST_LOSSLESS_PIXELS:
            super()._rfb_schedule_lossless_draw(array, *rest)

    # ---- Changes ----

    def handle_event(self, event: Event) -> None:
        """Take one of jupyter_rfb's events."""
        kind = event.get("type", event.get("event_type"))
        if kind == "key_down":
            self._act(
                lambda controls: commands.press(controls, event["key"], set(event.get("modifiers", ())))
            )
        else:
            self._act(lambda _: self._pointer.handle(kind, event))

    def _act(self, change: Callable[[Controls], None]) -> None:
        """Does what the mouse, a key or the toolbar asks for. With no event loop, nothing could take a job's
        result later, so it waits."""
        self._loop = _running_loop()

        def act() -> None:
            change(self._controls)
            self._controls.collect(_PATIENCE_SECONDS if self._loop else None)

        self._react(act)

    def _wake(self) -> None:
        """On the thread of a job that has ended."""

        def collect() -> None:
            self._controls.collect(0)
            self._controls.painter.collect()

        _call_soon(self._loop, functools.partial(self._react, collect))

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
        except (ValueError, KeyError, ContextError, MemoryError) as error:
            # A closed scene or context fails at every move, and tracebacks would bury the page.
            with self._lock:
                self._controls.picks.hovered = None
                self.title = f"{type(error).__name__}: {error}"
                if self._toolbar:
                    self._toolbar.show_choices()
            return
        for kind, result in news:
            (self._on_pick if kind == "pick" else self._on_select).notify(result, self._output)

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        """Brings the page up to date with what the block does to the controls."""
        controls = self._controls
        with self._lock:
            lasting, cursor = frames.lasting_state(controls), frames.cursor_state(controls)
            wanted_png, improvements = controls.wants_png, controls.painter.improvements
            yield
            self.title = readout(controls)
            if self._toolbar:
                self._toolbar.follow()
            if frames.lasting_state(controls) != lasting or controls.wants_png > wanted_png:
                self._rest_soon()
                self.request_draw()
            elif frames.cursor_state(controls) != cursor or controls.painter.improvements != improvements:
                self.request_draw()
            if self._rest_is_put_off and self._may_rest():
                self._rest_soon()

    # ---- What is done at rest ----

    def _rest_soon(self) -> None:
        self._changes += 1
        self._rest_is_put_off = False
        if loop := _running_loop():
            self._loop = self._loop or loop
            loop.call_later(_REST_SECONDS, self._rest, self._changes)
        else:
            self._rest(self._changes)

    def _may_rest(self) -> bool:
        """While a page shows the viewer, jobs make the picture, and the mouse must not wait for them."""
        return not (self._has_visible_views and self._loop) or self._controls.has_finished()

    def _rest(self, changes: int) -> None:
        """If nothing has changed since, replaces a draft and the still pictures, and sends a PNG to save."""
        with self._lock, self._output_context:
            if changes != self._changes or self._closed:
                return
            controls = self._controls
            if controls.view.moving:
                controls.view.come_to_rest()
                self.request_draw()
            if controls.view.moving:  # a button is held, and its release is a change
                return
            if not self._may_rest():
                self._rest_is_put_off = True
                return
            if self._stills and frames.lasting_state(controls) != self._still_state:
                controls.errands.start("still", self._still_maker(), self._update_stills)
            if controls.wants_png:
                controls.wants_png = False
                controls.errands.start(
                    "png", functools.partial(page.png, self._lasting_frame()), self._send_png
                )
            if _running_loop() is None:
                controls.errands.collect(None)

    def _lasting_frame(self) -> Image.Image:
        """If the picture is finished, this waits for no errand."""
        with self._changing():
            return frames.frame(self._controls, cursor=False, hurry=self._controls.has_finished())

    def _send_png(self, png: bytes) -> None:
        self.send({"type": "raypick_save"}, [png])

    def _update_stills(self, still: dict[str, str]) -> None:
        for handle in self._stills:
            handle.update(still, raw=True)

    def _still_maker(self) -> Callable[[], dict[str, str]]:
        """Encoding the picture is slow, and needs no lock."""
        with self._lock:
            image = self._lasting_frame()
            self._still_state = frames.lasting_state(self._controls)
            return functools.partial(
                page.still, image, round(self._controls.view.css_size[0]), self._live_class
            )

    # ---- Showing and closing ----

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
            self._controls.stop()
            self._box.close()
            super().close()
            self._output.close()
            if self._toolbar:
                self._toolbar.close()
