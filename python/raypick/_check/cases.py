"""Picks whose answers are worked out by hand. Each is a kind of fault that pickers or drivers have had."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raypick import scenes
from raypick._camera import Camera
from raypick._check.pairs import Mismatch
from raypick._checks import Doubles
from raypick._context import Context
from raypick._mesh import Mesh
from raypick._method_options import Method, kind_of
from raypick._methods import RASTER, Cull, Faces, PickMethod
from raypick._scene import Scene

_TOLERANCE = 1e-4  # far above float32's rounding; the checks of agreement are the fine ones
_TRIANGLE = np.array([(0.0, 0, 0), (1, 0, 0), (0, 1, 0)])
_ONE = [0, 1, 2]
_SHAPE = "triangle", "u", "v", "normal"  # what `depth` does not give


@dataclass(frozen=True, eq=False)
class Case:
    """The ray is that of the camera's only pixel. With no `expected` fields it misses."""

    name: str
    objects: list[tuple[Mesh, ArrayLike | None]]
    camera: Camera
    expected: dict[str, Any]
    faces: Faces = "both"
    skipped_by: tuple[str, ...] = ()
    edit: Callable[[Scene], None] | None = None  # comes after a first pick

    def run(self, context: Context | None, method: PickMethod | Method) -> None:
        with Scene(context=context) as scene:
            for mesh, transform in self.objects:
                scene.add(mesh, transform)
            if self.edit:
                scene.pick(self.camera, (0, 0), method=method)
                self.edit(scene)
            ways: list[tuple[int, Cull]] = [(1, "pixel"), (1, "view"), (2, "pixel")]
            for count, cull in ways:
                hits = scene.pick(
                    self.camera, np.zeros((count, 2)), method=method, faces=self.faces, cull=cull
                )
                for field, value in {"hit": bool(self.expected), **self.expected}.items():
                    is_given = kind_of(method) != "depth" or field not in _SHAPE
                    if is_given and not _is_near(hits[field], value, field):
                        raise Mismatch(f"{field} is {hits[field][-1].tolist()}, and should be {value}")


def _is_near(found: Any, expected: Any, field: str) -> bool:
    return bool(
        (abs(found.astype(float) - expected) <= _TOLERANCE * (abs(expected) if field == "t" else 1)).all()
    )


def _at(x: float = 0, y: float = 0, z: float = 0, scale: float = 1) -> Doubles:
    return np.asarray(scenes.placements([x, y, z], scale=scale)[0])


def _down(x: float, y: float, z: float) -> Camera:
    """Like `_perspective` it is narrow, so that a rasteriser's snapping moves nothing by the tolerance."""
    return Camera.orthographic((x, y, z), (x, y, z - 1), height=1 / 256, size=(1, 1), near=0, far=1e4)


def _perspective(ahead: ArrayLike = (0, 0, -1), near: float = 0.1, far: float = 100) -> Camera:
    """At the origin. It is narrow, so that a rasteriser's snapping moves nothing by the tolerance."""
    return Camera.perspective((0, 0, 0), ahead, fov_y=0.1, size=(1, 1), near=near, far=far)


def _deform(scene: Scene) -> None:
    scene.mesh(0).set_vertices(_TRIANGLE + np.array([10, 0, 1]))


def _edges_and_sides() -> Iterator[Case]:
    triangle, square, cube = Mesh(_TRIANGLE, _ONE), Mesh(*scenes.square()), Mesh(*scenes.cube())
    plain = {"t": 2, "u": 0.25, "v": 0.5, "front": True, "normal": (0, 0, 1), "position": (0.25, 0.5, 0)}
    yield Case("one triangle", [(triangle, None)], _down(0.25, 0.5, 2), plain)
    yield Case("beside a triangle", [(triangle, None)], _down(0.75, 0.5, 2), {})
    yield Case("a shared edge", [(square, None)], _down(0, 0, 2), {"t": 2})
    yield Case("a shared corner", [(cube, None)], _perspective((1, 1, 1)), {"t": 3**0.5, "front": False})
    # A rasteriser gives an outline's pixel to one side only.
    yield Case("a ray in a box's face", [(cube, None)], _down(1, 0, 5), {"t": 4}, skipped_by=RASTER)
    yield Case(
        "an edge-on triangle", [(Mesh([(0, -1, -1), (0, 1, -1), (0, 0, 1)], _ONE), None)], _down(0, 0, 5), {}
    )
    mirror = np.diag([-2, 4, 1, 1])
    yield Case("a mirror", [(triangle, mirror)], _down(-0.5, 2, 2), {**plain, "position": (-0.5, 2, 0)})
    for name, transform in ("", None), (" in a mirror", mirror):
        yield Case(
            f"front faces{name}", [(cube, transform)], _down(0.3, 0.1, 5), {"t": 4, "front": True}, "front"
        )
        yield Case(
            f"back faces{name}", [(cube, transform)], _down(0.3, 0.1, 5), {"t": 6, "front": False}, "back"
        )
    holed = Mesh(*scenes.square(), texcoords=(square.vertices[:, :2] + 1) / 2, alpha=[[0.0, 1.0]])
    for name, x, id in ("through a hole", -0.5, 1), ("beside a hole", 0.5, 0):
        yield Case(name, [(holed, None), (square, _at(z=-1))], _down(x, 0.1, 2), {"object": id, "t": 2 + id})
    yield Case("a tie", [(square, None)] * 3, _down(0.3, 0.1, 2), {"object": 0, "triangle": 0})
    yield Case(
        "a deformation",
        [(Mesh(_TRIANGLE, _ONE), None)],
        _down(10.25, 0.5, 5),
        {"t": 4, "u": 0.25},
        edit=_deform,
    )


def _depths_and_scales() -> Iterator[Case]:
    triangle, square = Mesh(_TRIANGLE, _ONE), Mesh(*scenes.square())
    ahead = _perspective()
    slanted = Mesh([(-0.5, -0.5, -1), (1, -1, -2), (0, 2, -4)], _ONE)
    others = "frmp", "id_buffer", "depth", "reference", "cpu_bvh", "gl_bvh"
    yield Case(
        "perspective", [(slanted, None)], ahead, {"t": 2, "u": 0.25, "v": 0.25}, skipped_by=("screen_space",)
    )
    yield Case(
        "weights on the screen", [(slanted, None)], ahead, {"t": 2, "u": 0.25, "v": 0.5}, skipped_by=others
    )
    behind = Mesh([(-1, -1, -3), (1, -1, -3), (0, 1, 1)], _ONE)
    yield Case("a corner behind the eye", [(behind, None)], ahead, {"t": 1})
    yield Case("the near plane", [(square, _at(z=-0.05)), (square, _at(z=-3))], ahead, {"object": 1, "t": 3})
    yield Case("the far plane", [(square, _at(z=-100.01, scale=100))], ahead, {})
    close = [(square, _at(z=z, scale=500)) for z in (-1000.01, -1000)]
    yield Case("close surfaces far away", list(close), _perspective(near=1e-4, far=1e7), {"object": 1})
    layers = [(square, _at(z=z - 149)) for z in range(150)]
    yield Case("150 layers", list(layers), _down(0.3, 0.1, 1), {"object": 149, "t": 1})
    corner = np.array([500000.125, 4000000.125, 100])
    on_a_map = {"t": 10, "u": 0.25, "v": 0.5, "position": (500000.375, 4000000.625, 100)}
    yield Case(
        "map coordinates",
        [(Mesh(_TRIANGLE + corner, _ONE), None)],
        _down(500000.375, 4000000.625, 110),
        on_a_map,
    )
    for scale in 1e-20, 1e20:
        eye, target = np.array([(0.25, 0.5, 2), (0.25, 0.5, 0)]) * scale
        camera = Camera.perspective(eye, target, fov_y=0.1, size=(1, 1))
        yield Case(
            f"a scale of {scale:g}", [(triangle, _at(scale=scale))], camera, {"t": 2 * scale, "u": 0.25}
        )


def known_cases(method: str) -> list[Case]:
    """New ones for each call, since one of them deforms its mesh."""
    return [case for case in (*_edges_and_sides(), *_depths_and_scales()) if method not in case.skipped_by]
