"""Slow work in a thread of its own, so that the viewer goes on hearing the mouse."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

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


class Errands:
    """Named jobs, each with a function that takes its result on the viewer's own thread."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._running: dict[str, tuple[Job[Any], Callable[[Any], None]]] = {}
        self._new: list[Future[Any]] = []  # those that nobody has waited for yet

    def __contains__(self, name: str) -> bool:
        return name in self._running

    def start(self, name: str, work: Callable[[], T], then: Callable[[T], None]) -> None:
        """It takes the place of any other of that name."""
        self.cancel(name)
        job = Job(work, self._wake)
        self._running[name] = job, then
        self._new.append(job.future)

    def cancel(self, name: str | None = None) -> None:
        """None is all of them."""
        for each in [each for each in self._running if name in (each, None)]:
            self._running.pop(each)[0].cancel()

    def _take_results(self) -> None:
        for name, errand in list(self._running.items()):
            job, then = errand
            if self._running.get(name) is errand and job.future.done():
                del self._running[name]
                then(job.future.result())

    def collect(self, patience: float | None) -> None:
        """Takes the results that are ready. It waits up to so many seconds for the errands that were started
        since the last call. With None, it waits until no errand is left."""
        new, self._new = self._new, []
        if new and patience:
            wait(new, patience)
        self._take_results()
        while patience is None and self._running:
            wait([job.future for job, _ in self._running.values()])
            self._take_results()
