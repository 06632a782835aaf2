"""Selections whose region is an image of booleans."""

import numpy as np
import pytest
from helpers import Q, cam, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes

SIZE = 90, 70


@pytest.fixture(scope="module")
def scene():
    return random_scene(4)


@pytest.fixture(scope="module", params=["perspective", "orthographic"])
def camera(request, scene):
    if request.param == "perspective":
        return rp.Camera.perspective((1, 2, 6), (0, 0, 0), fov_y=70, size=SIZE)
    return rp.Camera.orthographic((4, 2, 9), (0, 0, 0), height=8, size=SIZE)


def selections(scene, camera, region):
    found = {"subpixel": scene.select_triangles(camera, region, subpixel=True)}
    for through in False, True:
        for select in scene.select_objects, scene.select_triangles, scene.select_vertices:
            found[select.__name__, through] = select(camera, region, through=through)
    return {key: set(ids.tolist()) for key, ids in found.items()}


@pytest.mark.parametrize("seed", range(6))
def test_a_mask_selects_what_its_rectangles_do(scene, camera, seed):
    rng, mask = np.random.default_rng(seed), np.zeros(SIZE[::-1], bool)
    expected = selections(scene, camera, mask)
    assert not any(expected.values())
    corners = [(0, 0), (89, 69), *rng.integers(10, 60, (8, 2))]
    for (x, y), (width, height) in zip(corners, rng.integers(0, [2, 12, 30][seed % 3], (10, 2)), strict=True):
        mask[y : y + height + 1, x : x + width + 1] = True
        for key, ids in selections(scene, camera, (x, y, x + width, y + height)).items():
            expected[key] |= ids
    assert expected["select_triangles", True]
    assert selections(scene, camera, mask) == expected


def test_every_small_triangle_whose_centroid_shows_in_it():
    vertices, indices = scenes.torus(60_000)
    torus = scene_of((vertices, indices))
    camera = rp.Camera.fit(torus, (0.2, 1, -1), size=(40, 30))
    mask, centroids = np.random.default_rng(0).random((30, 40)) < 0.5, vertices[indices].mean(axis=1)
    x, y = np.rint(camera.project(centroids)[0]).astype(int).T
    hits = torus.hit_map(camera)
    expected = {*np.flatnonzero(mask[y, x] & torus.sees(camera, centroids, tolerance=0))}
    expected |= {*hits["triangle"][mask & hits["hit"]]}
    assert len(expected) > 10_000
    assert torus.select_triangles(camera, mask, subpixel=True)["triangle"].tolist() == sorted(expected)


@pytest.mark.parametrize("axes", [[0, 2, 1], [2, 0, 1]])
def test_a_face_seen_edge_on_between_two_pixels_is_reached(axes):
    face = scene_of((Q[0][:, axes], Q[1]), shift(z=-3))
    assert len(face.select_triangles(cam((10, 10)), np.ones((10, 10), bool), through=True)) == 2


def test_a_triangle_that_only_touches_a_mask_is_left_out():
    square, mask = scene_of(Q, shift(z=-2)), np.ones((8, 8), bool)
    mask[2:6, 2:6] = False  # exactly the square's image
    assert not len(square.select_triangles(cam((8, 8)), mask, through=True))
    mask[2, 2] = True
    assert square.select_triangles(cam((8, 8)), mask, through=True)["triangle"].tolist() == [1]


def test_any_layout_of_booleans_will_do(scene, camera):
    mask = np.random.default_rng(1).random(SIZE[::-1]) < 0.1
    expected = scene.select_triangles(camera, mask).tolist()
    for same in np.asfortranarray(mask), mask.tolist(), (mask * np.uint8(255)).view(bool):
        assert scene.select_triangles(camera, same).tolist() == expected


def test_a_mask_of_another_shape_or_type_is_refused(scene, camera):
    with pytest.raises(ValueError, match=r"\(H, W\) = \(70, 90\), not \(90, 70\)"):
        scene.select_triangles(camera, np.ones(SIZE, bool))
    with pytest.raises(ValueError, match="A mask must hold booleans"):
        scene.select_vertices(camera, np.ones(SIZE[::-1], np.uint8))
