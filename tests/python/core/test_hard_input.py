"""Input for which the methods have paths of their own, to stay fast. The answers must not notice."""

import numpy as np
import pytest
from agreement import assert_agrees, camera_rays, free_rays
from helpers import BALL, DOWN, Q, assert_same, cam, joined, pixels_of, random_scene, scene_of, shift

import raypick as rp
from raypick import _core, scenes


def needles(place):
    """Closed four-sided spikes, 100 times as long as they are thick, along a diagonal."""
    rng = np.random.default_rng(0)
    spike = np.array([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [6, 6, 6]])
    faces = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])
    grid = np.pad(np.indices((8, 8)).reshape(2, -1).T * 0.25, ((0, 0), (0, 1)))
    return joined(*((spike + start + place + rng.uniform(0, 0.01, 3), faces) for start in grid))


@pytest.mark.parametrize("place", [(0, 0, 0), (500000, 4000000, 100)])
def test_slivers_in_pieces_are_hit_as_whole_triangles_are(place):
    vertices, indices = needles(np.array(place))
    scene, rng = scene_of((vertices, indices)), np.random.default_rng(1)
    camera = rp.Camera.fit(scene, (1, -1, 0.2), (0, 0, 1), size=(40, 40))
    work = scene.profile(camera, pixels_of(camera), method="cpu_bvh")
    assert work.triangles_tested < 50 * work.hits["hit"].sum()

    for bent in (vertices, vertices + np.sin(3 * vertices[:, ::-1]) * 0.01):
        scene.mesh(0).set_vertices(bent)
        weights = rng.dirichlet([1, 1, 1], len(indices) * 4)
        targets = np.einsum("ij,ijk->ik", weights, np.tile(bent[indices], (4, 1, 1)))
        directions = rng.normal(size=targets.shape)
        rays = targets - 20 * directions, directions
        assert_same(scene.cast(*rays), scene.cast(*rays, method="reference"))
        assert_agrees(scene.cast(*rays, method="gl_bvh"), "gl_bvh", scene, free_rays(*rays))
        found = scene.cast_all(*rays)
        pairs = list(zip(found["ray"].tolist(), found["triangle"].tolist(), strict=True))
        assert len(set(pairs)) == len(pairs) == 2 * found["front"].sum()
        assert set(pairs) >= {(ray, ray % len(indices)) for ray in range(len(targets))}
        assert scene.contains(bent.reshape(-1, 4, 3).mean(axis=1)).all()


@pytest.mark.parametrize("method", ["reference", "cpu_bvh"])
def test_the_lowest_triangle_at_each_vertex_of_a_grid_wins(method):
    rng = np.random.default_rng(0)
    x, y = np.indices((12, 12)).reshape(2, -1)
    first = (12 * x + y)[(x < 11) & (y < 11)]
    indices = rng.permutation((first[:, None] + [0, 12, 13, 0, 13, 1]).reshape(-1, 3))
    vertices = np.stack([x * 0.1, y * 0.3, rng.random(144)], axis=1)
    scene = scene_of((vertices, indices), shift(z=-2), shift(), shift())
    hits = scene.cast(vertices * (1, 1, 0) + (0, 0, 2), DOWN, method=method)
    assert hits["triangle"].tolist() == [np.argmax((indices == i).any(axis=1)) for i in range(144)]
    assert (hits["object"] == 1).all() and hits["t"].tolist() == (2 - vertices[:, 2]).tolist()


@pytest.mark.parametrize("transform", [np.eye(4), scenes.placements((1, 2, 3), seed=1)[0]])
def test_a_ray_from_a_vertex_hits_it_at_zero_and_not_beyond(transform):
    scene, outwards = scene_of(BALL, transform), BALL[0] @ transform[:3, :3].T
    origins = outwards + transform[:3, 3]
    assert (abs(scene.cast(origins, outwards, t_min=-1e-9)["t"]) < 1e-13).all()
    assert not scene.cast(origins, outwards, t_min=1e-9)["hit"].any()
    np.testing.assert_allclose(scene.cast(origins, -outwards, t_min=1e-9)["t"], 20)
    assert (scene_of(BALL).cast(BALL[0], BALL[0])["t"] == 0).all()


@pytest.mark.parametrize("method", ["frmp", "cpu_bvh"])
@pytest.mark.parametrize("with_floor", [False, True])
@pytest.mark.parametrize("start", ["zeros", "elsewhere"])
def test_clusters_and_bvhs_are_made_again_when_deformation_has_spoiled_them(method, with_floor, start):
    vertices, indices = scenes.torus(20_000)
    soup = vertices[indices]
    first = np.zeros_like(soup) if start == "zeros" else np.random.default_rng(0).permutation(soup)
    floor = 1e4 * Q[0][Q[1]][: 2 * with_floor] - (0, 0, 1)
    before, after = (np.concatenate([rows, floor]).reshape(-1, 3) for rows in (first, soup))
    camera = rp.Camera.perspective((1, 0.1, 5), (1, 0.1, 0), size=(9, 9))
    scene, fresh = (scene_of((points, np.arange(len(points)))) for points in (before, after))
    scene.pick(camera, (4, 4), method=method)
    count = len(scene.mesh(0).cluster_aabbs)
    scene.mesh(0).set_vertices(after)
    work, least = (each.profile(camera, (4, 4), method=method) for each in (scene, fresh))
    assert_same(work.hits, least.hits)
    assert work.triangles_tested == least.triangles_tested < 2000
    assert len(scene.mesh(0).cluster_aabbs) == count
    assert_same(scene.hit_map(camera, method="id_buffer"), fresh.hit_map(camera, method="id_buffer"))


def allocations(work):
    _core.fail_allocation(10**9)
    work()
    return 10**9 - _core.fail_allocation(0)


def test_deforming_one_mesh_sends_gl_bvh_no_other():
    """Writing a mesh to GL allocates, so the allocations count the meshes that were written."""
    vertices, indices = scenes.torus(200)
    scene = rp.Scene()
    for i in range(200):
        scene.add(rp.Mesh(vertices * (i != 7), indices), shift(3 * i))
    origins = np.array([(3 * i + 1, 0.1, 5) for i in range(200)])
    assert allocations(lambda: scene.cast(origins, DOWN, method="gl_bvh")) > 400
    for height in (1, 3, 0.5):
        scene.mesh(7).set_vertices(vertices * (1, 1, height))
        assert allocations(lambda: scene.cast(origins, DOWN, method="gl_bvh")) < 50
        assert_agrees(scene.cast(origins, DOWN, method="gl_bvh"), "gl_bvh", scene, free_rays(origins, DOWN))


@pytest.mark.parametrize("triangles", [200, 20_000])
def test_frmp_tests_few_more_triangles_than_its_rays_cross(triangles):
    scene = scene_of(scenes.torus(triangles))
    camera = rp.Camera.fit(scene, (0.3, 0.5, -1), size=(200, 150))
    crossings = len(scene.cast_all(*camera.rays()))
    assert crossings <= scene.profile(camera, pixels_of(camera)).triangles_tested < 4 * crossings


def test_nor_do_slivers_or_a_floor_that_runs_behind_the_eye_meet_every_ray():
    scene = scene_of(needles(np.zeros(3)))
    camera = rp.Camera.fit(scene, (1, -1, 0), (0, 0, 1), size=(200, 200))
    assert scene.profile(camera, pixels_of(camera)).triangles_tested < 8 * len(scene.cast_all(*camera.rays()))

    tiles = joined(*((Q[0] + (2 * x, 2 * y, 0), Q[1]) for x in range(-20, 20) for y in range(-20, 20)))
    camera = rp.Camera.perspective((0.3, 0.2, 1), (5, 9, 0), (0, 0, 1), size=(100, 100))
    work = scene_of(tiles).profile(camera, pixels_of(camera))
    assert work.hits["hit"].any() and work.triangles_tested < 10 * 100 * 100
    assert_agrees(work.hits, "frmp", scene_of(tiles), camera_rays(camera))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("view", ["inside", "far", "parallel", "zoomed"])
def test_a_pixel_by_frmp_has_the_same_bits_alone_as_in_any_company(seed, view):
    scene, rng = random_scene(seed), np.random.default_rng(seed)
    corner = scene.mesh(0).vertices[5] @ scene.transform(0)[:3, :3].T + scene.transform(0)[:3, 3]
    camera = {
        "inside": cam(size=(150, 140), near=1e-3),
        "far": rp.Camera.perspective((3e5, 1e5, 2e5), (0, 0, 0), fov_y=1e-3, size=(150, 140)),
        "parallel": rp.Camera.orthographic((1, 2, 3), (0, 0, 0), height=7, near=-9, size=(150, 140)),
        "zoomed": rp.Camera.perspective(corner * 1.5, corner, fov_y=1e-4, size=(150, 140)),
    }[view]
    rim = camera.project(
        scene.mesh(0).vertices[::9] @ scene.transform(0)[:3, :3].T + scene.transform(0)[:3, 3]
    )[0]
    pixels = np.concatenate(
        [rng.uniform(0, 139, (60, 2)), np.nan_to_num(rim), rng.uniform(70, 70.01, (20, 2))]
    )
    alone = np.array([scene.pick(camera, pixel, cull="view") for pixel in pixels], rp.HIT_DTYPE)
    alone["ray"] = np.arange(len(pixels))
    assert alone["hit"].any()
    assert_same(scene.pick(camera, pixels), alone)
    assert_same(
        scene.pick(camera, np.concatenate([pixels, pixels_of(camera).reshape(-1, 2)]))[: len(pixels)], alone
    )
