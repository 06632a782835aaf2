"""Runs every check of some methods, and keeps what each found."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from raypick._check.agreement import comparisons
from raypick._check.cases import known_cases
from raypick._check.pairs import Mismatch
from raypick._check.watertight import require_no_leak
from raypick._context import Context
from raypick._core import ContextError
from raypick._method_options import Method, kind_of, name_of
from raypick._methods import PickMethod

GROUPS = "known cases", "watertight", "agreement"


@dataclass(frozen=True)
class Outcome:
    method: str
    group: str
    name: str
    error: str | None  # None if it passed


def _checks(
    context: Context | None, small: Context | None, method: PickMethod | Method
) -> Iterator[tuple[str, str, Callable[[], None]]]:
    cases, watertight, agreement = GROUPS
    for case in known_cases(kind_of(method)):
        yield cases, case.name, partial(case.run, context, method)
    for name, welded in ("shared vertices", True), ("separate triangles", False):
        yield watertight, name, partial(require_no_leak, context, method, welded)
    for name, compare in comparisons(context, small, method):
        yield agreement, name, compare


def check(method: PickMethod | Method, context: Context | None, small: Context | None) -> Iterator[Outcome]:
    """The contexts are None for a CPU method. An error of the driver fails one check, and the rest go on."""
    for group, name, run in _checks(context, small, method):
        try:
            run()
        except (Mismatch, ContextError) as error:
            yield Outcome(name_of(method), group, name, str(error))
        else:
            yield Outcome(name_of(method), group, name, None)
