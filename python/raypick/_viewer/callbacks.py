"""The user's functions that a viewer calls."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager

from raypick._checks import Records

Callback = Callable[[Records], object]


class Callbacks:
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

    def notify(self, result: Records, output: AbstractContextManager[object]) -> None:
        """An exception is printed to `output`, and stops no other function."""
        for function in self.functions:
            with output:
                try:
                    function(result.copy())
                except Exception:
                    traceback.print_exc()
