"""Runs a comparison's numpy work on other threads. numpy releases the GIL for nearly all of it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from raypick._runtime import get_threads

T = TypeVar("T")

_LEAST_PIXELS = 2**16  # for fewer, starting threads costs more than they save
_MOST_THREADS = 4  # more would wait for the GIL, and each takes memory


def _started_pool(threads: int) -> ThreadPoolExecutor | None:
    """A pool whose threads all run, so that no job fails to start one. None if the system refuses any."""
    pool, all_started = ThreadPoolExecutor(threads, "raypick compare"), threading.Event()
    try:
        for _ in range(threads):
            pool.submit(all_started.wait)  # keeps its thread busy, so that the next job starts another
    except RuntimeError:
        pool.shutdown(wait=False)
        return None
    finally:
        all_started.set()
    return pool


class Jobs:
    """Jobs start in the order in which they are given, so one may wait for the result of an earlier one."""

    def __init__(self, pixels: int) -> None:
        threads = get_threads() if pixels >= _LEAST_PIXELS else 1
        self._pool = _started_pool(min(threads, _MOST_THREADS)) if threads > 1 else None
        self._started: list[Future[Any]] = []

    def start(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        if self._pool is not None:
            job = self._pool.submit(work, *arguments)
            self._started.append(job)
            return job
        done: Future[T] = Future()
        done.set_result(work(*arguments))
        return done

    def finish(self) -> None:
        """Waits for all jobs, and raises the error of the first that failed."""
        for job in self._started:
            job.result()

    def close(self) -> None:
        """Drops the jobs that have not started, and waits for the others."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
