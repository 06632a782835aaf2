"""`raypick check`."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import platform
from typing import Any

import raypick
from raypick._check.run import GROUPS, Outcome, check
from raypick._cli.output import print_fields, print_json, print_line
from raypick._methods import NEEDING_GL, PICKING

_GL = [name for name, number in PICKING.items() if number in NEEDING_GL]
_METHODS = [*_GL, "cpu_bvh"]
_MOST_LISTED = 3  # of one method's failures in one group


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=_METHODS,
        default=_METHODS,
        metavar="NAME",
        help="of %(choices)s (all)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def _print(report: dict[str, Any], outcomes: list[Outcome]) -> None:
    print_fields({key: report[key] for key in ("raypick", "system", "kernel")})
    if context := report["context"]:
        print_fields(
            {"backend": context["backend"], "renderer": context["renderer"], "OpenGL": context["version"]}
        )
    rows, notes = [["method", *GROUPS]], []
    for method in dict.fromkeys(each.method for each in outcomes):
        rows.append([method])
        for group in GROUPS:
            own = [each for each in outcomes if (each.method, each.group) == (method, group)]
            failed = [each for each in own if each.error]
            rows[-1].append(f"{'FAILED' if failed else 'ok'} {len(own) - len(failed)}/{len(own)}")
            notes += [f"{method}, {each.name}: {each.error}" for each in failed[:_MOST_LISTED]]
    table = ["".join(f"{cell:<15}" for cell in row).rstrip() for row in rows]
    for line in ["", *table] * bool(outcomes) + ["", *notes] * bool(notes):
        print_line(line)


def run(options: argparse.Namespace) -> None:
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
        for method in methods:
            outcomes += check(method, *(contexts if method in _GL else (None, None)))
    if not error and (failed := sum(bool(each.error) for each in outcomes)):
        error = f"{failed} of {len(outcomes)} checks failed"
    if options.json:
        checks = [dataclasses.asdict(each) for each in outcomes]
        print_json({**report, "passed": not error, "error": error, "checks": checks})
    else:
        _print(report, outcomes)
    if error:
        raise SystemExit(error)
