"""Gives every core to a library that holds the GIL, by dealing its work to processes."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Sequence
from types import TracebackType
from typing import Any

import numpy as np

# Takes a share of the items, and other arguments. It builds what it needs, and returns the call to be timed,
# which gives a number for each item.
Preparation = Callable[..., Callable[[], Sequence[float]]]


def _serve(pipe: Any) -> None:
    """A message is a preparation and its arguments, or None to run what was prepared last."""
    prepared: Callable[[], Sequence[float]] = list
    while True:
        message = pipe.recv()
        try:
            if message is not None:
                prepared = message[0](*message[1:])
            pipe.send(prepared() if message is None else None)
        except Exception as error:
            pipe.send(ValueError(f"a peer failed: {error!r}"))


class Processes:
    """They keep their trees between calls, so a call costs only one short message each way."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        pipes = [context.Pipe() for _ in range(count)]
        self._pipes = [ours for ours, _ in pipes]
        self._processes = [context.Process(target=_serve, args=(theirs,), daemon=True) for _, theirs in pipes]
        for process, (_, theirs) in zip(self._processes, pipes, strict=True):
            process.start()
            theirs.close()

    def __enter__(self) -> Processes:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for process in self._processes:
            process.kill()
            process.join()

    def _ask(self, messages: Sequence[Any]) -> list[Any]:
        for pipe, message in zip(self._pipes, messages, strict=True):
            pipe.send(message)
        try:
            answers = [pipe.recv() for pipe in self._pipes]
        except EOFError:
            raise ValueError("a peer's process has crashed") from None
        for answer in answers:
            if isinstance(answer, ValueError):
                raise answer
        return answers

    def prepare(self, preparation: Preparation, items: Any, *arguments: Any) -> Callable[[], Any]:
        """Deals the items out in turn. Returns a call that gives their numbers, in their order."""
        count = len(self._pipes)
        self._ask([(preparation, items[first::count], *arguments) for first in range(count)])

        def run() -> Any:
            numbers = np.empty(len(items))
            for first, share in enumerate(self._ask([None] * count)):
                numbers[first::count] = share
            return numbers

        return run
