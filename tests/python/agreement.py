"""A CPU method must give the reference's own bits. A float32 method goes before the judge of `raypick
check`."""

import numpy as np
from helpers import CPU, assert_same

from raypick._check.judge import judge_drill, judge_nearest, judge_occlusion
from raypick._check.pairs import camera_rays, free_rays

__all__ = ["assert_agrees", "assert_drill_agrees", "assert_occlusion_agrees", "camera_rays", "free_rays"]


def assert_agrees(hits, method, scene, rays, faces="both"):
    """`hits` are the nearest hits of `rays`: the reference's own bits, or as near as rounding explains."""
    hits, limits = hits.reshape(-1), {"t_min": rays.t_min, "t_max": rays.t_max}
    exact = "reference" if method in CPU else "cpu_bvh"
    if rays.camera:
        truth = scene.pick(rays.camera, rays.xy, method=exact, faces=faces)
    else:
        truth = scene.cast(rays.origins, rays.given, method=exact, faces=faces, **limits)
    if method in CPU:
        return assert_same(hits, truth)
    judge_nearest(hits, truth, scene, rays, method, faces)


def assert_occlusion_agrees(flags, method, scene, rays):
    limits = {"t_min": rays.t_min, "t_max": rays.t_max}
    truth = scene.cast(rays.origins, rays.given, method="reference", **limits)["hit"]
    if method in CPU:
        return np.testing.assert_array_equal(flags, truth)
    judge_occlusion(flags, truth, scene, rays, method)


def assert_drill_agrees(hits, method, scene, rays):
    judge_drill(hits, scene, rays, method)
