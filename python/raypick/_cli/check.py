"""`raypick check`."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import itertools
import platform
import sys
from typing import TYPE_CHECKING, Any

import raypick
from raypick import _core
from raypick._cli.output import print_fields, print_json, print_line
from raypick._method_options import name_of, snapped
from raypick._methods import NEEDING_GL, PICKING, RASTER

if TYPE_CHECKING:
    from raypick._check.run import Outcome

_GL = [name for name, number in PICKING.items() if number in NEEDING_GL]
_METHODS = [*_GL, "cpu_bvh"]
_LEAST_SUBPIXEL_BITS = 8  # the checks allow for no coarser grid
_MOST_LISTED = 3  # of one method's failures in one group


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=_METHODS,
        default=_METHODS,
        metavar="NAME",
        help="any of %(choices)s (all of them)",
    )
    parser.add_argument(
        "--subpixel-bits",
        type=int,
        choices=range(_LEAST_SUBPIXEL_BITS, _core.RP_MAX_SUBPIXEL_BITS + 1),
        metavar="N",
        help="make the raster methods snap corners to 2^-N of a pixel, as GPUs do with 8",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def _print_row(width: int, method: str, *cells: str) -> None:
    print_line((method.ljust(width) + "".join(f"{cell:<15}" for cell in cells)).rstrip())
    sys.stdout.flush()  # a row may take long to come


def _print_heading(report: dict[str, Any]) -> None:
    print_fields({key: report[key] for key in ("raypick", "system", "kernel")})
    if context := report["context"]:
        print_fields(
            {"backend": context["backend"], "renderer": context["renderer"], "OpenGL": context["version"]}
        )
    print()


def _tally(outcomes: list[Outcome], group: str) -> str:
    passed = [not each.error for each in outcomes if each.group == group]
    return f"{'ok' if all(passed) else 'FAILED'} {sum(passed)}/{len(passed)}"


def _print_failures(outcomes: list[Outcome]) -> None:
    failed = (each for each in outcomes if each.error)
    for _, alike in itertools.groupby(failed, lambda each: (each.method, each.group)):
        for each in itertools.islice(alike, _MOST_LISTED):
            print_line(f"{each.method}, {each.name}: {each.error}")


def run(options: argparse.Namespace) -> None:
    from raypick._check.run import GROUPS, Outcome, check  # here, so that other commands do not load it

    report: dict[str, Any] = {
        "raypick": raypick.__version__,
        "system": f"{platform.system()} {platform.machine()}",
        "kernel": raypick.get_kernel(),
        "context": None,
    }
    methods, outcomes, error = list(dict.fromkeys(options.methods)), list[Outcome](), None
    with contextlib.ExitStack() as stack:
        contexts: tuple[raypick.Context | None, raypick.Context | None] = None, None
        try:
            if set(methods) & set(_GL):
                usual = stack.enter_context(raypick.Context())
                small = stack.enter_context(
                    raypick.Context(max_buffer_bytes=1 << 16, max_target_side=32, step_budget=64)
                )
                contexts, report["context"] = (usual, small), dict(usual.info)
        except raypick.ContextError as failure:
            methods, error = [method for method in methods if method not in _GL], str(failure)
        chosen = {kind: snapped(kind, options.subpixel_bits) if kind in RASTER else kind for kind in methods}
        width = max([15, *(len(name_of(method)) + 2 for method in chosen.values())])
        if not options.json:
            _print_heading(report)
            _print_row(width, "method", *GROUPS)
        for kind, method in chosen.items():
            own = list(check(method, *(contexts if kind in _GL else (None, None))))
            outcomes += own
            if not options.json:
                _print_row(width, name_of(method), *(_tally(own, group) for group in GROUPS))
    if not error and (failed := sum(bool(each.error) for each in outcomes)):
        error = f"{failed} of {len(outcomes)} checks failed"
    if options.json:
        checks = [dataclasses.asdict(each) for each in outcomes]
        print_json({**report, "passed": not error, "error": error, "checks": checks})
    elif error:
        print()
        _print_failures(outcomes)
    else:
        print(f"\nAll {len(outcomes)} checks passed.")
    if error:
        raise SystemExit(error)
