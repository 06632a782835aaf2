"""The model and camera arguments that `pick` and `compare` share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import raypick
from raypick import Camera, Scene
from raypick._camera.matrices import corners_of_box
from raypick._cli.output import UsageError

FORMATS = "OBJ, STL, PLY, OFF, glTF, 3MF, DAE or VTK"


@dataclass(frozen=True)
class _Depth:
    """In the model's units, or as a percentage of the distance to the target, which suits any model."""

    value: float
    is_percentage: bool

    def at(self, distance: float) -> float:
        return self.value / 100 * distance if self.is_percentage else self.value


def _depth(text: str) -> _Depth:
    try:
        return _Depth(float(text.removesuffix("%")), text.endswith("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a distance nor a percentage") from None


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--faces", choices=("both", "front", "back"), default="both", help="which sides count (both)"
    )
    parser.add_argument(
        "--no-holes", action="store_true", help="load glTF MASK and OBJ map_d materials as solid"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")

    add = parser.add_argument_group(
        "camera", "By default it looks along -z and sees the whole model."
    ).add_argument
    vector: dict[str, Any] = {"nargs": 3, "type": float, "metavar": ("X", "Y", "Z")}
    add("--size", nargs=2, type=int, metavar=("W", "H"), default=(1024, 768), help="pixels (1024 768)")
    add("--direction", **vector, help="the way it looks (0 0 -1)")
    add("--eye", **vector, help="where it stands (back far enough to see all)")
    add("--target", **vector, help="what it looks at (the middle of the model)")
    add("--up", **vector, help="what is up in the image (0 1 0, or along z if it looks along y)")
    add("--fov", type=float, metavar="DEGREES", help="the vertical field of view (45)")
    add("--orthographic", action="store_true", help="use a parallel projection")
    add("--height", type=float, help="what an orthographic image spans, in model units (all of the model)")
    add(
        "--near",
        type=_depth,
        help="the near plane: a distance, or a percentage of that to the target (0.01%%)",
    )
    add(
        "--far",
        type=_depth,
        help="the far plane, in the same way (none; if orthographic, 1e4 times the distance to the target)",
    )


def check(options: argparse.Namespace) -> None:
    if options.eye and options.target and options.direction:
        raise UsageError("give at most two of --eye, --target and --direction")
    if options.orthographic and options.fov is not None:
        raise UsageError("an --orthographic camera has no --fov; give --height")
    if options.height is not None and not options.orthographic:
        raise UsageError("--height needs --orthographic")


def _spanning_height(scene: Scene, placed: Camera) -> float:
    """The orthographic height that shows the scene's box from where a camera stands, with a margin."""
    corners = corners_of_box(scene.bounds)
    x, y = abs(corners @ placed.view[:2, :3].T + placed.view[:2, 3]).max(axis=0)
    width, height = placed.size
    return 2.2 * float(max(x * height / width, y)) or 1.0


def camera(scene: Scene, options: argparse.Namespace, direction: Sequence[float] | None) -> Camera:
    up, lens = options.up, {"fov_y": 45.0 if options.fov is None else options.fov, "size": options.size}
    middle = scene.bounds.mean(axis=0)
    eye, target = options.eye, options.target or middle
    if direction or not eye:
        fitted = Camera.fit(scene, direction or (0, 0, -1), up, **lens)
        back = fitted.view[2, :3] * math.dist(fitted.eye, middle)
        eye, target = (eye, eye - back) if eye else (target + back, target)
    depths = {"near": options.near, "far": options.far}
    planes = {name: depth and depth.at(math.dist(eye, target)) for name, depth in depths.items()}
    if not options.orthographic:
        return Camera.perspective(eye, target, up, **lens, **planes)
    height = options.height
    if height is None:
        height = _spanning_height(scene, Camera.perspective(eye, target, up, **lens))
    return Camera.orthographic(eye, target, up, height=height, size=options.size, **planes)


def load(model: str, options: argparse.Namespace) -> Scene:
    return raypick.load(model, holes=not options.no_holes, points=False, lines=False)
