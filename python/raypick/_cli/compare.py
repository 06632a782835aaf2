"""`raypick compare`."""

from __future__ import annotations

import argparse
import functools
import sys

import numpy as np

from raypick._cli import viewpoint
from raypick._cli.output import UsageError, picture_path, print_json
from raypick._compare.run import DEFAULT_METHODS, TRUTHS, compare
from raypick._extras import require
from raypick._methods import PICKING


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--methods",
        nargs="+",
        choices=list(PICKING),
        default=DEFAULT_METHODS,
        metavar="NAME",
        help=f"of %(choices)s ({' '.join(DEFAULT_METHODS)})",
    )
    add("--truth", choices=TRUTHS, help="what to measure against (cpu_bvh, unless that is being measured)")
    add("--step", type=int, default=1, metavar="N", help="take every Nth row and column (1)")
    add(
        "--plot",
        type=functools.partial(picture_path, suffixes=(".png", ".pdf", ".svg")),
        metavar="OUT.png",
        help="save the error maps, as PNG, PDF or SVG",
    )
    viewpoint.describe(parser)


def run(options: argparse.Namespace) -> None:
    if options.step < 1:
        raise UsageError(f"--step must be 1 or more, not {options.step}")
    # First, so that a missing matplotlib does not waste the run. Not by pyplot, which may want a display.
    figure = require("matplotlib.figure", "plot").Figure() if options.plot else None
    scene, camera = viewpoint.load(options)
    pixels = None
    if options.step > 1:
        steps = (np.arange(0, side, min(options.step, side)) for side in camera.size)
        pixels = np.stack(np.meshgrid(*steps), axis=-1)
    result = compare(
        scene,
        camera,
        pixels,
        methods=options.methods,
        truth=options.truth,
        faces=options.faces,
        progress=None if sys.stderr.isatty() else False,
    )
    if options.plot:
        result.plot(figure).savefig(options.plot)
    if options.json:
        print_json(
            {
                "truth": result.truth,
                "renderer": result.renderer,
                "pixels": result.reference.size,
                "hits": int(result.reference["hit"].sum()),
                "methods": result.summary(),
            }
        )
    else:
        print(result.summary())
