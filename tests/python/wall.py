"""A scene whose answers are known without any method: a square that faces the camera."""

import math

import numpy as np
import pytest
from helpers import CPU, PICKING, Q, cam, check, scene_of, shift

import raypick as rp

GL = [method for method in PICKING if method not in CPU]
CAMERA = cam(size=(11, 11))
PIXEL = (6, 5)
SLOPE = 2 / 11  # of that pixel's ray
LARGE_BATCH = np.broadcast_to(
    [0.5, 0, 0], (rp._core.RP_LARGE_BATCH, 3)
)  # origins, enough for auto to look for a GPU


def wall(distance=2.0, context=None):
    return scene_of(Q, shift(z=-distance), context=context)


def assert_sees_wall(scene, methods=PICKING, distance=2.0):
    for method in methods:
        hit, miss = scene.pick(CAMERA, [PIXEL, (0, 0)], method=method)
        check(hit, method, object=0, triangle=0)
        np.testing.assert_allclose(hit["t"], distance * math.hypot(1, SLOPE), rtol=1e-4)
        assert not miss["hit"]


def assert_gl_refused(scene, match):
    for method in GL:
        with pytest.raises(rp.ContextError, match=match):
            scene.pick(CAMERA, PIXEL, method=method)
    assert_sees_wall(scene, CPU)
