"""Benchmarks: `python -m raypick.bench NAME`. Each compares rivals within one run."""

from __future__ import annotations

import argparse
import importlib
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from raypick._core import ContextError

_BENCHMARKS = {
    "paper": "Table 1 of Zhao et al. on this machine",
    "rays": "against Mitsuba, embreex, Open3D and trimesh (needs the bench extra)",
    "distance": "against Open3D, libigl, fcpw and Warp (needs the bench extra)",
    "contact": "collisions and sections, against FCL, coal, CGAL and manifold (needs the bench extra)",
    "accuracy": "known answers, against trimesh, Open3D and VTK (needs the bench extra)",
    "cliffs": "rays, meshes and files that could be slow, beside easy twins",
    "scaling": "how picks grow with objects, pixels and triangles",
    "device": "what each GL method asks of the host and the device, with an estimate for a GPU",
    "subsets": "queries of part of a scene, beside those of all of it",
    "building": "a BVH's build, a pick after objects jump, and the cost of compare",
    "pictures": "render, snap and the viewer (needs the viewer extra)",
    "photographs": "lenses and texel maps beside plain casts, and sampling (needs the bench extra)",
    "loading": "rp.load against the reader alone (needs the files extra)",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="raypick bench", description="Measure raypick on this machine.")
    commands = parser.add_subparsers(dest="name", required=True)
    for name, purpose in _BENCHMARKS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument(
            "--models",
            type=Path,
            metavar="DIR",
            help="a folder of the public models; else meshes are generated",
        )
        command.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
        if name not in ("loading", "accuracy"):
            command.add_argument(
                "--scale", type=float, default=1.0, help="shrink the work, for a quick trial (default 1)"
            )
        if name == "paper":
            command.add_argument(
                "--frames", type=int, default=10, help="picks for each slow row (default 10)"
            )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one benchmark, and return the exit status."""
    options = vars(_parser().parse_args(argv))
    name, report = options.pop("name"), options.pop("json")
    try:
        if options["models"] is not None and not options["models"].is_dir():
            raise ValueError(f"--models {options['models']} is not a folder")
        if report is not None and not report.parent.is_dir():
            raise ValueError(f"--json {report}: {report.parent} is not a folder")
        if not 0 < options.get("scale", 1) <= 1 or options.get("frames", 1) < 1:
            raise ValueError("--scale must be above 0 and at most 1, and --frames at least 1")
        figures = importlib.import_module(f"raypick.bench.{name}").run(**options)
        if report is not None:
            report.write_text(json.dumps(figures, indent=1) + "\n", encoding="utf-8")
    except (ValueError, OSError, ImportError, ContextError) as error:
        print(f"raypick bench: {error}", file=sys.stderr)
        return 1
    return 0
