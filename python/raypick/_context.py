"""Offscreen OpenGL contexts."""

from __future__ import annotations

import importlib.util
import os
from pathlib import Path
from typing import Any, NoReturn, TypedDict, cast

from raypick import _checks, _core
from raypick._methods import Backend

_INT_MAX = 2**31 - 1


class Device(TypedDict):
    index: int
    name: str
    hardware: bool


class ContextInfo(TypedDict):
    backend: str
    device: int | None
    vendor: str
    renderer: str
    version: str
    hardware: bool
    usable: bool
    max_buffer_bytes: int
    max_target_side: int
    gl_objects: int


def devices() -> list[Device]:
    """Returns the EGL devices, if any, hardware first, as dicts of `index`, `name` and `hardware`."""
    return [
        Device(index=i, name=name, hardware=hardware) for i, (name, hardware) in enumerate(_core.devices())
    ]


def _bundled_glfw() -> bytes:
    """The library in PyPI's glfw package, found without importing that."""
    spec = importlib.util.find_spec("glfw")
    patterns = ("x11/libglfw.so", "libglfw*.so*", "libglfw*.dylib", "glfw3.dll")
    found = (
        (path for pattern in patterns for path in Path(spec.origin).parent.glob(pattern))
        if spec and spec.origin
        else iter(())
    )
    return os.fsencode(next(found, ""))


def _default_device() -> int | None:
    text = os.environ.get("RAYPICK_DEVICE", "").strip()
    if text and not text.isdecimal():
        raise ValueError(f"RAYPICK_DEVICE must be the index of one of raypick.devices(), not {text!r}")
    return int(text) if text else None


def _limit(name: str, value: int | None) -> int:
    return 0 if value is None else min(_checks.whole(name, value, 1), _INT_MAX)


class Context:
    """An offscreen OpenGL 4.1 or later context. Any thread may use it; it is current only during a query.

    A context is a context manager, which closes it at the end.

    RAYPICK_BACKEND and RAYPICK_DEVICE set the defaults, and RAYPICK_GL_DEBUG=1 turns the driver's debug
    output into errors.

    Args:
        backend: "egl", which needs no display, "glfw", a hidden window, or "auto" for the first that works.
        device: an index into `devices()`.
        max_buffer_bytes: the size of one GL buffer. Larger meshes are split. It can only lower the
            driver's limit and the default of 1 GiB, and must be at least 65,536.
        max_target_side: the side of one render target, which is rounded down to a power of two. Larger
            images are split. It can only lower the driver's limit and the default of 4,096, and must be at
            least 32.
        step_budget: how many boxes and triangles `gl_bvh` tries for a ray in one draw. The default is
            2,048, and the least is 4.
    """

    def __init__(
        self,
        backend: Backend = "auto",
        device: int | None = None,
        *,
        max_buffer_bytes: int | None = None,
        max_target_side: int | None = None,
        step_budget: int | None = None,
    ) -> None:
        number = _checks.choice("backend", backend, _core.BACKENDS)
        if number == _core.BACKENDS["auto"]:
            default = os.environ.get("RAYPICK_BACKEND", "").strip().lower() or "auto"
            number = _checks.choice("RAYPICK_BACKEND", default, _core.BACKENDS)
        if device is None and number != _core.BACKENDS["glfw"]:
            device = _default_device()
        self._handle = _core.context_create(
            number,
            0 if device is None else min(_checks.whole("device", device, 0) + 1, _INT_MAX),
            _bundled_glfw(),
            os.environ.get("RAYPICK_GL_DEBUG", "0") not in ("", "0"),
            _limit("max_buffer_bytes", max_buffer_bytes),
            _limit("max_target_side", max_target_side),
            _limit("step_budget", step_budget),
        )

    @property
    def info(self) -> ContextInfo:
        """A dict: backend, device, vendor, renderer, version, hardware, usable, limits and gl_objects."""
        return cast("ContextInfo", _core.context_describe(self._handle))

    def close(self) -> None:
        """Free the context. Closing twice is fine; scenes that use it keep their CPU methods."""
        _core.context_close(self._handle)

    def __enter__(self) -> Context:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        info = self.info
        state = "" if info["usable"] else ", closed"
        return f"<raypick.Context: {info['renderer']}, OpenGL {info['version']}, {info['backend']}{state}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Context cannot be pickled or copied; a pickled Scene opens its own")


_shared: dict[str, Any] = {}


def shared_context() -> Context:
    """The context of scenes that were given none. One that was lost has said so once, and is replaced."""
    context: Context | None = _shared.get("context")
    if context is not None and not _core.context_describe(context._handle)["usable"]:
        _shared.pop("context", None)
        context = None
    # Of two threads that both open one, the first wins. No lock is held, so a fork cannot strand one.
    return context or _shared.setdefault("context", Context())


def tidy(context: Context | None) -> None:
    """Free what a context, or the shared one, still holds for meshes and scenes that are gone."""
    context = context or _shared.get("context")
    if context is not None:
        _core.context_tidy(context._handle)
