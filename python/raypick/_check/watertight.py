"""No ray may leave a closed mesh without a hit."""

from __future__ import annotations

import numpy as np

from raypick import scenes
from raypick._camera import Camera
from raypick._check.pairs import Mismatch
from raypick._context import Context
from raypick._mesh import Mesh
from raypick._method_options import Method, kind_of
from raypick._methods import RASTER, PickMethod
from raypick._scene import Scene

_SHEAR = np.array([[-1, 0.3, 0, 40], [0.2, 0.7, 0.1, -7], [0, 0.5, 2, 3], [0, 0, 0, 1]])
_INSIDE = 1, 0.05, 0.1
_SIDE = 128


def require_no_leak(context: Context | None, method: PickMethod | Method, welded: bool) -> None:
    """From inside a sheared torus, rays aim at every corner and at points of every edge, through the six
    faces of a cube map. A rasteriser has only pixel centres, so it draws the faces whole."""
    vertices, indices = scenes.torus(2000)
    starts, ends = vertices[indices], vertices[np.roll(indices, 1, axis=1)]
    along = np.random.default_rng(0).random((*indices.shape, 1))
    points = np.vstack([_INSIDE, vertices, *(starts + along * (ends - starts)), *((starts + ends) / 2)])
    world = points @ _SHEAR[:3, :3].T + _SHEAR[:3, 3]
    eye, targets, lost, count = world[0], world[1:], 0, 0
    with Scene(context=context) as scene:
        scene.add(
            Mesh(vertices, indices) if welded else Mesh(starts.reshape(-1, 3), np.arange(indices.size)),
            _SHEAR,
        )
        for ahead in np.vstack([np.eye(3), -np.eye(3)]):
            camera = Camera.perspective(eye, eye + ahead, np.roll(ahead, 1), fov_y=91, size=(_SIDE, _SIDE))
            if kind_of(method) in RASTER:
                hits = scene.hit_map(camera, method=method)
            else:
                in_face = (targets - eye) @ ahead >= abs(targets - eye).max(axis=1)
                hits = scene.pick(camera, camera.project(targets[in_face])[0], method=method)
            lost, count = lost + int((~hits["hit"]).sum()), count + hits.size
    if lost:
        raise Mismatch(f"{lost:,} of {count:,} rays leak")
