"""`profile` counts the work that each method did."""

import numpy as np
import pytest
from helpers import PICKING, Q, cam, scene_of, shift

import raypick as rp
from raypick import scenes

BVHS = ["cpu_bvh", "auto", "gl_bvh"]


def test_reference_tests_every_visible_triangle_for_each_pixel_in_the_image():
    scene = scene_of(scenes.torus(800), shift(z=-5), shift(z=-9), shift(z=-12))
    scene.set_visible(2, False)
    work = scene.profile(cam(), [(60, 50), (0, 0), (-7, 0)], method="reference")
    assert (work.triangles_tested, work.nodes_visited) == (2 * 1600, 0)


@pytest.mark.parametrize("method", BVHS)
def test_a_bvh_of_one_leaf_tests_its_triangles_for_the_rays_that_reach_it(method):
    scene = scene_of(Q, shift(z=-5))
    assert scene.profile(cam(), [(52, 51)] * 40 + [(0, 0)] * 9, method=method).triangles_tested == 2 * 40


@pytest.mark.parametrize("method", BVHS)
def test_the_work_of_a_bvh_grows_with_its_depth_and_with_the_rays(method):
    small, large = (scene_of(scenes.torus(n), shift(z=-5)) for n in (200, 50_000))
    few, many = (scene.profile(cam(), (60, 49), method=method) for scene in (small, large))
    assert 0 < few.nodes_visited < many.nodes_visited < 100
    assert 0 < many.triangles_tested < 200
    assert "nodes visited" in repr(many)
    repeated = large.profile(cam(), np.tile((60, 49), (5000, 1)), method=method)
    assert 2500 < repeated.nodes_visited / many.nodes_visited < 10_000


@pytest.mark.parametrize("method", PICKING)
def test_an_empty_scene_costs_nothing(method):
    work = rp.Scene().profile(cam(), (50, 50), method=method)
    assert work.triangles_tested == 0 and work.nodes_visited <= 1
