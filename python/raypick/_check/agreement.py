"""A method's answers in a seeded scene, against those of `reference`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Final, cast

import numpy as np

from raypick import _methods, scenes
from raypick._camera import Camera
from raypick._check.judge import judge_drill, judge_nearest, judge_occlusion
from raypick._check.pairs import Rays, camera_rays, free_rays, require
from raypick._context import Context
from raypick._hits import HIT_DTYPE
from raypick._mesh import Mesh
from raypick._method_options import DepthBuffer, Frmp, Method, kind_of
from raypick._methods import CastMethod, DrillMethod, Faces, PickMethod
from raypick._ranges import Array
from raypick._scene import Scene

_SIZE = 72, 54
_TRUTH: Final = "reference"


def _scene(context: Context | None, holes: bool = False) -> Scene:
    """Tori, cubes and loose triangles: turned, sheared, and some mirrored."""
    rng = np.random.default_rng(0)
    loose = rng.uniform(-1, 1, (150, 1, 3)) + rng.normal(0, 0.2, (150, 3, 3))
    vertices, indices = scenes.torus(2400)
    meshes = [
        Mesh(vertices, indices, texcoords=vertices[:, :2], alpha=np.eye(2))
        if holes
        else Mesh(vertices, indices),
        Mesh(*scenes.cube()),
        Mesh(loose.reshape(-1, 3), np.arange(450)),
    ]
    scene = Scene(context=context)
    for number, transform in enumerate(scenes.placements(rng.uniform(-3, 3, (12, 3)), seed=0)):
        stretch = np.diag(rng.uniform(0.5, 1.3, 3) * rng.choice([-1, 1], 3))
        transform[:3, :3] = transform[:3, :3] @ (stretch + np.triu(rng.normal(0, 0.3, (3, 3)), 1))
        scene.add(meshes[number % 3], transform)
    return scene


def _camera(view: str = "outside") -> Camera:
    return {
        "outside": Camera.perspective((-8, 4, 8), (0, 0, 0), size=_SIZE),
        "inside": Camera.perspective((0.5, 0, 1), (0, 0, 0), fov_y=100, size=_SIZE, near=0.4, far=4),
        "orthographic": Camera.orthographic((0, 1, 0), (1, 0, 1), height=8, size=_SIZE, near=-3),
    }[view]


def _judge(hits: Array, truth: Array, scene: Scene, rays: Rays, method: str, faces: Faces = "both") -> None:
    if _methods.PICKING[method] in _methods.NEEDING_GL:
        judge_nearest(hits, truth, scene, rays, method, faces)
    else:
        for field in HIT_DTYPE.names or ():
            same = (hits[field] == truth[field]) | (np.isnan(hits[field]) & np.isnan(truth[field]))
            require(same.reshape(len(hits), -1).all(axis=1), truth["ray"], f"{field} is not exactly the same")


@functools.cache
def _true_image(view: str, faces: Faces, holes: bool) -> Array:
    with _scene(None, holes) as scene:
        return np.asarray(scene.hit_map(_camera(view), method=_TRUTH, faces=faces).reshape(-1))


def _image(
    context: Context | None,
    method: PickMethod | Method,
    view: str,
    faces: Faces = "both",
    holes: bool = False,
) -> None:
    camera = _camera(view)
    with _scene(context, holes) as scene:
        hits = scene.hit_map(camera, method=method, faces=faces).reshape(-1)
        _judge(hits, _true_image(view, faces, holes), scene, camera_rays(camera), kind_of(method), faces)


def _single_pixels(context: Context | None, method: PickMethod | Method, camera: Camera) -> None:
    pixels = np.random.default_rng(1).integers((16, 8), np.subtract(_SIZE, (16, 8)), (60, 2))
    with _scene(context) as scene:
        hits = np.concatenate([scene.pick(camera, [pixel], method=method) for pixel in pixels]).astype(
            HIT_DTYPE
        )
        hits["ray"] = np.arange(len(hits))
        _judge(
            hits,
            scene.pick(camera, pixels, method=_TRUTH),
            scene,
            camera_rays(camera, pixels),
            kind_of(method),
        )


def _drill(context: Context | None, method: DrillMethod | Frmp | DepthBuffer, camera: Camera) -> None:
    pixels = np.mgrid[0 : _SIZE[0] : 3, 0 : _SIZE[1] : 3].reshape(2, -1).T
    with _scene(context) as scene:
        judge_drill(
            scene.drill(camera, pixels, method=method), scene, camera_rays(camera, pixels), kind_of(method)
        )


def _scattered(context: Context | None, method: CastMethod) -> None:
    rng = np.random.default_rng(2)
    origins, directions, t_min = (
        rng.uniform(-4, 4, (3000, 3)),
        rng.normal(size=(3000, 3)),
        rng.uniform(-2, 1, 3000),
    )
    rays = free_rays(origins, directions, t_min, 3)
    with _scene(context) as scene:
        hits, truth = (
            scene.cast(origins, directions, t_min=t_min, t_max=3, method=each) for each in (method, _TRUTH)
        )
        _judge(hits, truth, scene, rays, method)
        flags = scene.occluded(origins, directions, t_min=t_min, t_max=3, method=method)
        judge_occlusion(np.asarray(flags), truth["hit"], scene, rays, method)


def comparisons(
    context: Context | None, small: Context | None, method: PickMethod | Method
) -> Iterator[tuple[str, Callable[[], None]]]:
    """Named checks. `small` is a context whose limits are so low that meshes and images must be split."""
    image = functools.partial(_image, context, method)
    yield "a view from outside", lambda: image("outside")
    yield "front faces between close planes", lambda: image("inside", "front")
    yield "back faces, orthographic", lambda: image("orthographic", "back")
    yield "alpha holes", lambda: image("outside", holes=True)
    yield "one pixel at a time", lambda: _single_pixels(context, method, _camera())
    if small:
        yield "split buffers and targets", lambda: _image(small, method, "outside")
    if kind_of(method) in _methods.DRILLING:
        yield "drilling", lambda: _drill(context, cast("DrillMethod | Frmp | DepthBuffer", method), _camera())
    if kind_of(method) in _methods.CASTING:
        yield "scattered rays", lambda: _scattered(context, cast("CastMethod", method))
