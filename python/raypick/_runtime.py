"""Process-wide settings of the CPU methods."""

from __future__ import annotations

import os
import threading

from raypick import _checks, _core


def set_threads(count: int | None) -> None:
    """Limit the threads of CPU work. RAYPICK_THREADS sets this at import.

    Args:
        count: the most to use. None is every core.
    """
    _core.threads(0 if count is None else min(_checks.whole("count", count, 1), 2**31 - 1))


def get_threads() -> int:
    """Returns how many threads CPU work may use."""
    return _core.threads()


def kernels() -> tuple[str, ...]:
    """Returns the traversal kernels that this processor runs, best first. All give the same bits."""
    return _core.kernels()


def set_kernel(name: str | None) -> None:
    """Choose the traversal kernel of `cpu_bvh`.

    Args:
        name: one of `kernels()`. None is the best.
    """
    _core.kernel(kernels()[0] if name is None else _checks.choice("kernel", name, {k: k for k in kernels()}))


def get_kernel() -> str:
    """Returns the kernel that `cpu_bvh` uses."""
    return _core.kernel()


def _start() -> None:
    _core.set_main_thread(threading.main_thread().ident or 0, False)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: _core.set_main_thread(threading.get_ident(), True))
    text = os.environ.get("RAYPICK_THREADS", "").strip()
    if text and not text.isdecimal():
        raise ValueError(f"RAYPICK_THREADS must be a whole number, or 0 for every core, not {text!r}")
    set_threads(int(text or 0) or None)


_start()
