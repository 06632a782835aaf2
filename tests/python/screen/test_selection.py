"""select_objects and select_triangles."""

import numpy as np
import pytest
from helpers import DOWN, Q, T, cam, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes

# Pixel (x, y) looks down at the point (x, -y).
FLAT = rp.Camera.orthographic((9.5, -9.5, 5), (9.5, -9.5, 0), height=20, size=(20, 20), near=1, far=10)


def test_what_shows_is_what_the_hit_map_shows():
    scene = random_scene(0)
    camera = rp.Camera.fit(scene, size=(300, 200))
    hits = scene.hit_map(camera)[40:161, 100:221]
    expected = sorted(set(hits[hits["hit"]][["object", "triangle"]].tolist()))
    for region in (100, 40, 220, 160), (220, 40, 100, 160), [(100, 40), (220, 40), (220, 160), (100, 160)]:
        assert scene.select_triangles(camera, region).tolist() == expected
        objects = scene.select_objects(camera, region)
        assert objects.dtype == np.int32
        assert objects.tolist() == sorted({id for id, _ in expected})
        assert set(expected) < set(scene.select_triangles(camera, region, through=True).tolist())


@pytest.mark.parametrize("through", [False, True])
def test_rectangles_are_inclusive_and_cut_to_the_image(through):
    scene = rp.Scene()
    scene.add_instances(rp.Mesh(*Q), scenes.placements([(x, -3, 0) for x in range(-2, 23)], scale=0.5))
    assert scene.select_objects(FLAT, (4, 3, 6, 3), through=through).tolist() == [6, 7, 8]
    assert scene.select_objects(FLAT, (-99, -99, 1e9, 99), through=through).tolist() == list(range(2, 22))
    assert scene.select_objects(FLAT, (4, 4, 6, 9), through=through).tolist() == []
    assert scene.select_triangles(FLAT, (30, 0, 40, 9), through=through).shape == (0,)


@pytest.mark.parametrize("through", [False, True])
def test_lassos_follow_the_even_odd_rule(through):
    scene = scene_of(Q, *(shift(x, -y, 0, 0.3) for x, y in [(10, 10), (10, 4), (3, 3), (15, 8)]))
    angles = np.pi / 2 + 4 * np.pi / 5 * np.arange(5)
    star = np.stack([10 + 9 * np.cos(angles), 10 - 9 * np.sin(angles)], axis=1)
    assert scene.select_objects(FLAT, star, through=through).tolist() == [1, 3]


def test_through_needs_a_triangle_not_a_box():
    scene = scene_of(([(0, 0, 0), (19, 0, 0), (0, -19, 0)], T[1]))
    for region, expected in [
        ((15, 15, 18, 18), []),
        ([(15, 15), (18, 15), (18, 18)], []),
        ((3, 3, 4, 4), [0]),
        ([(3.1, 3.1), (3.4, 3.1), (3.2, 3.3)], [0]),  # within the triangle, and around no pixel centre
        ([(-5, 5), (30, 5), (30, 5.1), (-5, 5.1)], [0]),  # only edges cross
        ([(-50, -9), (90, -9), (9, 90)], [0]),  # around it
    ]:
        assert scene.select_objects(FLAT, region, through=True).tolist() == expected


def test_through_keeps_between_the_planes_and_skips_the_flat_and_the_hidden():
    scene = scene_of(Q, shift(z=-0.05), shift(z=-200), shift(z=5), shift(z=-4), shift(z=-5))
    scene.add(rp.Mesh([(-1, -1, -3), (1, -1, -3), (0, 1, 1)], T[1]))
    scene.add(rp.Mesh([(-1, 0, -2), (0, 0, -2), (1, 0, -2)], T[1]))
    scene.set_visible(4, False)
    for region in (45, 45, 55, 55), [(45, 45), (55, 45), (50, 55)]:
        assert scene.select_objects(cam(), region, through=True).tolist() == [3, 5]


def test_through_agrees_with_dense_samples():
    rng = np.random.default_rng(1)
    corners = rng.uniform(-2, 2, (400, 1, 3)) + rng.normal(0, 0.1, (400, 3, 3)) + 4 * np.array(DOWN)
    pixels, _ = cam().project(np.einsum("sk,tkx->tsx", rng.dirichlet([0.3] * 3, 3000), corners))
    depth = (20 - abs(pixels - 50).sum(axis=-1)).max(axis=1)  # how far into a diamond each reaches
    found = scene_of((corners.reshape(-1, 3), np.arange(1200))).select_triangles(
        cam(), [(30, 50), (50, 30), (70, 50), (50, 70)], through=True
    )
    assert set(np.flatnonzero(depth > 0)) <= set(found["triangle"]) <= set(np.flatnonzero(depth > -0.3))
    assert 50 < len(found) < 350
