"""A face that is stored once for each side shows the side that meets the ray."""

import numpy as np
import pytest
from helpers import BALL, CASTING, DOWN, DRILLING, PICKING, T, check, joined, ray_camera, scene_of, shoot

import raypick as rp
from raypick import scenes

UP = (0, 0, 1)
SHEAR = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])
BOTH = T[0], [[2, 1, 0], [0, 1, 2]]


@pytest.mark.parametrize("method", PICKING)
def test_each_side_of_a_triangle(method):
    for arrays in BOTH, joined((T[0][::-1], T[1]), T):
        scene = scene_of(arrays, part_offsets=[0, 1, 2])
        above, below = shoot(scene, method, (0.5, 0.125, 1)), shoot(scene, method, (0.5, 0.125, -1), UP)
        check(above, method, triangle=1, part=1, u=0.5, v=0.125, t=1, normal=UP, position=(0.5, 0.125, 0))
        check(below, method, triangle=0, part=0, u=0.5, v=0.375, t=1, normal=DOWN, position=(0.5, 0.125, 0))
        assert method == "depth" or (above["front"] and below["front"])
        check(shoot(scene, method, (0.5, 0.125, 1), faces="back"), method, triangle=0)


@pytest.mark.parametrize("method", sorted(set(PICKING) - {"depth"}))
def test_a_curved_open_surface_shows_only_fronts(method):
    rng, bowl = np.random.default_rng(0), BALL[1][BALL[0][BALL[1], 2].max(axis=1) < 3]
    backs = np.array([np.roll(row[::-1], rng.integers(3)) for row in bowl])
    indices = rng.permutation(np.vstack([bowl, backs]))
    scene = scene_of((BALL[0].astype(np.float32), indices), SHEAR)
    one_sided = scene_of((BALL[0].astype(np.float32), bowl), SHEAR)
    camera = rp.Camera.fit(scene, (1, 0.5, 0.6), size=(64, 48))
    hits, expected = scene.hit_map(camera, method=method), one_sided.hit_map(camera, method=method)
    hit = expected["hit"]
    assert 0.1 < expected["front"][hit].mean() < 0.9 and hits["front"][hit].all()
    np.testing.assert_allclose(hits["position"], expected["position"], atol=1e-3)
    sides = np.where(expected["front"], 1, -1)[..., None]
    np.testing.assert_allclose(hits["normal"], sides * expected["normal"], atol=1e-6)
    np.testing.assert_array_equal(
        scene.hit_map(camera, method=method, fields="triangle")["triangle"], hits["triangle"]
    )


@pytest.mark.parametrize("method", sorted(set(DRILLING) - {"depth"}))
def test_a_drill(method):
    hits = scene_of(BOTH).drill(ray_camera((0.25, 0.25, 1), DOWN), (0, 0), method=method)
    assert hits["triangle"].tolist() == [1]


@pytest.mark.parametrize("method", CASTING)
def test_other_ties_go_to_the_lowest_row_or_object(method):
    ray = (0.25, 0.25, 1), DOWN
    for count in 1, 200:
        copies = scene_of((T[0], [[2, 1, 0], [2, 1, 0], [0, 1, 2], [0, 1, 2]]))
        assert (copies.cast([ray[0]] * count, DOWN, method=method)["triangle"] == 2).all()
    coplanar = scene_of(joined((T[0], T[1][:, ::-1]), (2 * T[0], T[1])))
    assert coplanar.cast(*ray, method=method)["triangle"] == 0
    objects = scene_of((T[0], T[1][:, ::-1]))
    objects.add(rp.Mesh(*T))
    assert objects.cast(*ray, method=method)["object"] == 0


@pytest.mark.parametrize("rays_per_call", [1, 200])
def test_a_copy_that_faces_the_ray_wins_among_many(rays_per_call):
    """A deformed mesh's first rays scan it for a twin, and many rays use a table."""
    rng = np.random.default_rng(1)
    plates = rng.uniform(-0.1, 0.1, (20, 3, 3)) + T[0]
    plates[:, 0, 0] = 0  # many corners share their x
    plates[:, :, 1] += 3 * np.arange(20)[:, None]
    owners, flipped = rng.integers(20, size=80), rng.random(80) < 0.5
    corners = [
        np.roll(plates[owner, :: -1 if flip else 1], rng.integers(3), axis=0)
        for owner, flip in zip(owners, flipped, strict=True)
    ]
    vertices = np.concatenate(corners)
    vertices[::2, 0] = np.where(vertices[::2, 0] == 0, -0.0, vertices[::2, 0])
    scene = scene_of((vertices, np.arange(240)))
    two_sided = set(owners[flipped]) & set(owners[~flipped])
    assert 10 < len(two_sided) < len(set(owners))
    for owner in set(owners):
        for side in 1, -1:
            scene.mesh(0).set_vertices(vertices)
            origins = np.tile(plates[owner].mean(axis=0) + np.multiply(side, UP), (rays_per_call, 1))
            hit = scene.cast(origins, np.multiply(side, DOWN))[0]
            facing = np.flatnonzero((owners == owner) & (flipped == (side < 0)))
            assert hit["hit"] and hit["front"] == (len(facing) > 0)
            assert owners[hit["triangle"]] == owner
            assert len(facing) == 0 or hit["triangle"] in facing


def test_every_crossing_is_listed_and_a_hole_in_the_front_shows_the_back():
    assert sorted(scene_of(BOTH).cast_all((0.25, 0.25, 1), DOWN)["triangle"]) == [0, 1]
    texcoords = [(0.75, 0.5)] * 3 + [(0.25, 0.5)] * 3
    scene = scene_of(joined((T[0][::-1], T[1]), T), texcoords=texcoords, alpha=[[0.0, 1.0]])
    assert scene.cast((0.25, 0.25, 1), DOWN)["triangle"] == 0


def test_twins_follow_a_deformation():
    vertices, indices = joined((T[0][::-1], T[1]), T)
    scene, ray = scene_of((vertices, indices)), ((0.25, 0.25, 1), DOWN)
    assert scene.cast(*ray)["triangle"] == 1
    scene.mesh(0).set_vertices(vertices - np.repeat([[0, 0, 0], [0, 0, 1]], 3, axis=0))
    assert scene.cast(*ray)["triangle"] == 0


def test_a_picture_of_a_large_mesh_shows_the_colour_of_each_side():
    vertices, indices = scenes.torus(40_000)
    colors = np.repeat([[0.0, 0, 1], [1, 0, 0]], len(indices), axis=0)
    mesh = rp.Mesh(vertices, np.vstack([indices[:, ::-1], indices]), triangle_data={"color": colors})
    scene = rp.as_scene(mesh)
    camera = rp.Camera.fit(scene, size=(64, 48))
    shown = scene.render(camera)[scene.hit_map(camera)["hit"]].astype(int)
    assert len(shown) > 300 and (shown[:, 0] > shown[:, 2]).all()
