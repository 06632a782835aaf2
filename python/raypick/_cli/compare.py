"""`raypick compare`."""

from __future__ import annotations

import argparse
import functools
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from raypick._checks import Doubles
from raypick._cli import methods, viewpoint
from raypick._cli.output import UsageError, output_path, print_json, print_line
from raypick._cli.study import Study, report_of
from raypick._compare import Comparison
from raypick._compare.run import DEFAULT_METHODS, TRUTHS, compare
from raypick._extras import require

_MOST_VIEWS = 100_000


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", metavar="MODEL", help=f"model files: {viewpoint.FORMATS}")
    add(
        "--methods",
        nargs="+",
        type=methods.method,
        default=DEFAULT_METHODS,
        metavar="NAME",
        help=f"of {methods.HELP} ({' '.join(DEFAULT_METHODS)})",
    )
    add("--truth", choices=TRUTHS, help="what to measure against (cpu_bvh, unless that is being measured)")
    add("--step", type=int, default=1, metavar="N", help="take every Nth row and column (1)")
    add(
        "--pixels",
        type=Path,
        metavar="FILE",
        help="take the pixels in a text or CSV file: x and y on each line",
    )
    add("--snap", action="store_true", help="move each of those pixels to the nearest pixel centre")
    add("--views", type=int, metavar="N", help="look from N directions, spread evenly over the sphere")
    add(
        "--view",
        nargs=3,
        type=float,
        action="append",
        metavar=("X", "Y", "Z"),
        help="look along this direction; repeat it for more",
    )
    add(
        "--output",
        type=functools.partial(output_path, suffixes=(".csv", ".json")),
        metavar="OUT.csv",
        help="save the figures of every model, view and method, as CSV or JSON",
    )
    add(
        "--plot",
        type=functools.partial(output_path, suffixes=(".png", ".pdf", ".svg")),
        metavar="OUT.png",
        help="save the error maps, as PNG, PDF or SVG",
    )
    viewpoint.describe(parser)


def _check(options: argparse.Namespace) -> None:
    viewpoint.check(options)
    if options.step < 1:
        raise UsageError(f"--step must be 1 or more, not {options.step}")
    if options.pixels and options.step > 1:
        raise UsageError("give --pixels or --step, not both")
    if options.views is not None and not 1 <= options.views <= _MOST_VIEWS:
        raise UsageError(f"--views must be from 1 to {_MOST_VIEWS:,}, not {options.views}")
    if options.views or options.view:
        if options.direction or (options.views and options.view):
            raise UsageError("give only one of --direction, --view and --views")
        if options.eye and options.target:
            raise UsageError("--eye and --target leave no direction for --view or --views to choose")
    output, pixels = options.output, options.pixels
    if output and pixels and output.exists() and output.samefile(pixels):
        raise UsageError(f"--output would overwrite the pixels in {pixels}")


def _spread(count: int) -> list[tuple[float, float, float]]:
    """A Fibonacci lattice about the y axis. Its half steps keep it off the axes, which flatter a picker."""
    directions = []
    for index in range(count):
        y, angle = 1 - (2 * index + 1) / count, (index + 0.5) * math.pi * (3 - math.sqrt(5))
        radius = math.sqrt(1 - y * y)
        directions.append((radius * math.sin(angle), y, -radius * math.cos(angle)))
    return directions


def _pixels(options: argparse.Namespace) -> Doubles | None:
    if options.pixels:
        from raypick._cli import pixel_file  # here, so that other commands do not load the file readers

        return pixel_file.read(options.pixels)
    if options.step == 1:
        return None
    steps = (np.arange(0, side, min(options.step, max(side, 1))) for side in options.size)
    return np.stack(np.meshgrid(*steps), axis=-1)


def _comparisons(
    options: argparse.Namespace, directions: Sequence[Sequence[float] | None]
) -> Iterator[tuple[str, int, float, Comparison]]:
    """Each model's name, the view's number, the model's diagonal, and the result."""
    pixels = _pixels(options)
    for model in options.models[1:]:  # so that a slip in the last name does not waste the run
        Path(model).stat()
    for model in options.models:
        scene = viewpoint.load(model, options)
        diagonal = math.dist(*scene.bounds)
        for view, direction in enumerate(directions):
            result = compare(
                scene,
                viewpoint.camera(scene, options, direction),
                pixels,
                methods=options.methods,
                truth=options.truth,
                faces=options.faces,
                snap=options.snap,
                progress=None if sys.stderr.isatty() else False,
            )
            yield model, view, diagonal, result


def run(options: argparse.Namespace) -> None:
    _check(options)
    directions = _spread(options.views) if options.views else options.view or [options.direction]
    is_single = len(options.models) == len(directions) == 1
    if options.plot and not is_single:
        raise UsageError("--plot takes one model and one view")
    # First, so that a missing matplotlib does not waste the run. Not by pyplot, which may want a display.
    figure = require("matplotlib.figure", "plot").Figure() if options.plot else None
    study = Study()
    for model, view, diagonal, result in _comparisons(options, directions):
        summary = result.summary()
        if options.output or not is_single:
            study.add(model, view, diagonal, result, summary)
        if options.plot:
            result.plot(figure).savefig(options.plot)
        if is_single and options.json:
            print_json(report_of(result, summary))
        elif is_single:
            print(summary)
        elif not options.json:
            print_line(f"{model}, view {view}: {summary.title.splitlines()[0]}")
            sys.stdout.flush()
    if options.output:
        study.write(options.output)
    if not is_single:
        print(study.as_json() if options.json else f"\n{study.overall()}")
