"""Slow work in a thread of its own, so that the viewer goes on hearing the mouse."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

import numpy as np

from raypick import _core

T = TypeVar("T")


def _yield_to_the_mouse() -> None:
    """On Linux each thread has a niceness of its own, which the core's helpers inherit."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(10)


class Job(Generic[T]):
    """`wake` is called on the job's thread when it has ended, unless it was cancelled."""

    def __init__(self, work: Callable[[], T], wake: Callable[[], None]) -> None:
        self.future: Future[T] = Future()
        self._cancelled = np.zeros(1, np.bool_)
        threading.Thread(target=self._run, args=(work, wake), name="raypick viewer", daemon=True).start()

    def _run(self, work: Callable[[], T], wake: Callable[[], None]) -> None:
        _yield_to_the_mouse()
        _core.stop_when(self._cancelled)
        try:
            self.future.set_result(work())
        except KeyboardInterrupt:
            self.future.set_exception(ValueError("the work was cancelled"))
        except Exception as error:
            self.future.set_exception(error)
        finally:
            _core.stop_when(None)
        if not self._cancelled[0]:
            wake()

    def cancel(self) -> None:
        """The core's call ends within a twentieth of a second."""
        self._cancelled[0] = True
