"""The GL methods leave out what is hidden or out of view, and that changes no answer."""

import numpy as np
import pytest
from agreement import assert_agrees, camera_rays, free_rays
from helpers import (
    Q,
    assert_same,
    cam,
    icosphere,
    joined,
    pixels_of,
    random_scene,
    ray_camera,
    scene_of,
    shift,
)

import raypick as rp
from raypick import scenes


def front_view(size=(64, 64)):
    return rp.Camera.orthographic((0, 0, 10), (0, 0, 0), height=2, size=size)


def test_the_layers_save_most_triangle_tests_in_a_frame_of_a_crowd():
    scene = scenes.crowd(rp.Mesh(*scenes.torus(200)), 4096)
    camera = rp.Camera.fit(scene, (0.1, 0.2, 1), size=(300, 220))  # from the side of the highest ids
    none, both = (scene.profile(camera, pixels_of(camera), layers=layers) for layers in (0, 2))
    assert none.triangles_tested > 3 * both.triangles_tested
    assert 0 < both.objects_passed < both.object_queries
    assert 0 < both.clusters_passed < both.cluster_queries
    assert_same(none.hits, both.hits)


def test_what_is_behind_a_wall_costs_nothing_whichever_was_added_first():
    alone = scene_of(Q, shift(scale=3))
    crowded = scene_of(scenes.torus(800), *(shift(z=-z) for z in range(2, 30)))
    crowded.add(alone.mesh(0), shift(scale=3))
    for scene in alone, crowded:
        scene.pick(front_view(), (0, 0))
    least, work = (scene.profile(front_view(), pixels_of(front_view())) for scene in (alone, crowded))
    assert (work.hits["object"] == 28).all()
    assert (work.triangles_tested, work.draws) == (least.triangles_tested, least.draws)


def test_the_clusters_of_an_object_that_lie_behind_a_wall_fail_their_queries():
    """The object starts in front of the wall, so all its rays go to GL, ended at the wall."""
    sheets = joined((Q[0] * 0.2 + (0, 0, 1), Q[1]), *((Q[0] - (0, 0, z), Q[1]) for z in (1, 2, 3)))
    scene = scene_of(sheets, cluster_offsets=[0, 2, 4, 6, 8])
    wall = joined((Q[0] * 3, Q[1]), (Q[0] + (9, 0, 2), Q[1]))  # a part that is out of view puts it first
    scene.add(rp.Mesh(*wall))
    one, two = (scene.profile(front_view(), pixels_of(front_view()), layers=layers) for layers in (1, 2))
    assert two.cluster_boxes.tolist() == [(0, 0, True), (0, 1, False), (0, 2, False), (0, 3, False)]
    assert one.triangles_tested - two.triangles_tested >= 3 * 64 * 64
    assert_same(one.hits, two.hits)
    assert_agrees(two.hits, "frmp", scene, camera_rays(front_view()))


def test_no_query_is_issued_where_nothing_can_be_hidden():
    scene = scene_of(scenes.torus(5000))
    camera = rp.Camera.fit(scene, (0.3, 0.5, -1), size=(100, 100))
    work = scene.profile(camera, pixels_of(camera))
    assert (work.object_queries, work.cluster_queries, work.waits) == (0, 0, 1)


def test_a_waves_rays_are_sent_once():
    scene = scene_of(Q, shift(scale=3), cluster_offsets=[0, 1, 2])
    scene.pick(front_view(), (0, 0))
    none, both = (
        scene.profile(front_view(), pixels_of(front_view()), cull="view", layers=layers) for layers in (0, 2)
    )
    runs = 3 * 64 * 64 // 32  # each of three boxes meets all the rays, 32 at a time
    assert both.bytes_sent - none.bytes_sent == 32 * runs


@pytest.mark.parametrize("eye", [10, -10])
def test_the_lowest_object_wins_a_tie_though_it_is_taken_last(eye):
    """All share one face. The later an object, the nearer to the eye is its part that is out of view."""
    scene = rp.Scene()
    for reach in 0.125, 0.25, 0.5:
        scene.add(rp.Mesh(*joined((Q[0] * 2, Q[1]), (Q[0] + (7, 0, np.sign(eye) * reach), Q[1]))))
    camera = rp.Camera.orthographic((0, 0, eye), (0, 0, 0), height=2, size=(64, 64))
    assert (scene.hit_map(camera, method="frmp")["object"] == 0).all()


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_ray_is_not_ended_before_a_surface_that_is_just_in_front_of_its_hit(gap):
    scene = rp.Scene()
    scene.add(rp.Mesh(*joined((Q[0] * 9, Q[1]), (Q[0] + (30, 0, 2), Q[1]))), shift(z=-5))
    scene.add(rp.Mesh(*Q), shift(z=gap - 5, scale=9))
    assert (scene.hit_map(cam(), method="frmp")["object"] == 1).all()


def cameras_for(scene):
    """Outside the scene; far from it; and inside it, seeing behind the eye too."""
    size = (300, 200)
    yield rp.Camera.fit(scene, (1, 2, -3), size=size)
    yield rp.Camera.perspective((3e4, 1e4, 2e4), (0, 0, 0), fov_y=0.012, size=size, near=1, far=1e6)
    yield rp.Camera.orthographic((0.1, 0.2, 0.3), (1, 1, 1), height=9, size=size, near=-20, far=20)


@pytest.mark.oldest_gl
@pytest.mark.parametrize("seed", [0, 1])
def test_a_pixels_answer_is_the_same_alone_and_in_a_frame_of_tangled_objects(seed):
    scene = random_scene(seed, objects=60)
    rng = np.random.default_rng(seed)
    for camera in cameras_for(scene):
        pixels = pixels_of(camera)
        work = scene.profile(camera, pixels)
        assert work.clusters_passed < work.cluster_queries
        for layers in 0, 1:
            assert_same(work.hits, scene.pick(camera, pixels, layers=layers))
        chosen = rng.choice(pixels.reshape(-1, 2), 3000)
        expected = work.hits[chosen[:, 1], chosen[:, 0]]
        expected["ray"] = np.arange(len(chosen))
        assert_same(scene.pick(camera, chosen), expected)
        assert_same(scene.pick(camera, chosen, cull="view"), expected)
        expected["ray"] = 0
        assert_same(np.array([scene.pick(camera, pixel) for pixel in chosen[:60]]), expected[:60])


def test_a_frame_of_tangled_objects_agrees_with_the_reference():
    scene = random_scene(2, objects=30)
    camera = rp.Camera.fit(scene, (1, 2, -3), size=(160, 120))
    assert_agrees(scene.hit_map(camera, method="frmp"), "frmp", scene, camera_rays(camera))


def test_a_hit_on_a_triangle_seen_edge_on_is_never_before_its_object():
    """Rounding can put such a hit anywhere along the triangle. If that were before the object, a ray that had
    been ended in between would get another answer than one that had not."""
    rng = np.random.default_rng(0)
    b, c = np.array([0.97, 0.11, 0.13]), np.array([0.23, 0.91, 0.83])
    normal = np.cross(b, c) / np.linalg.norm(np.cross(b, c))
    scene = scene_of(([(0, 0, 0), b, c], [(0, 1, 2)]))  # the origin is the nearest point of its box
    distances = []
    for _ in range(300):
        direction = b + rng.uniform(0.8, 1) * c + rng.uniform(4e-7, 1e-6) * normal
        direction /= np.linalg.norm(direction)
        target = rng.uniform(0.01, 0.1) * b + 0.01 * c
        hit = scene.pick(ray_camera(target - direction, direction), (0, 0))
        if hit["hit"]:
            distances.append(hit["t"] - 1 + target @ direction)
    assert len(distances) > 10
    assert min(distances) > -1e-4


def test_more_runs_of_triangles_than_are_listed_at_once():
    """Each of 60 sheets in one mesh covers a whole batch of pixels. The nearest is listed last."""
    scene = scene_of(
        joined(*((Q[0] * 2 + (0, 0, z / 10), Q[1]) for z in range(60))), cluster_offsets=[0, 120]
    )
    hits = scene.hit_map(front_view((128, 128)), method="frmp")
    assert (hits["triangle"] // 2 == 59).all()


def test_a_drill_of_many_batches_finds_every_hidden_object():
    scene = scene_of(Q, *(shift(z=-z, scale=3) for z in (2, 0, 1)))
    camera = front_view((300, 300))
    hits = scene.drill(camera, pixels_of(camera), method="frmp")
    np.testing.assert_array_equal(hits["object"].reshape(-1, 3), np.tile([1, 2, 0], (300 * 300, 1)))


@pytest.mark.parametrize("method", ["frmp", "id_buffer", "gl_bvh"])
def test_answers_and_counts_do_not_depend_on_the_threads(method):
    scene = random_scene(3, objects=30)
    camera = rp.Camera.fit(scene, (1, 2, -3), size=(400, 300))
    scene.pick(camera, pixels_of(camera), method=method)
    found = []
    before = rp.get_threads()
    try:
        for threads in 1, 5:
            rp.set_threads(threads)
            found.append(scene.profile(camera, pixels_of(camera), method=method))
    finally:
        rp.set_threads(before)
    assert_same(found[0].hits, found[1].hits)
    assert len({(work.triangles_tested, work.draws, work.waits, work.bytes_sent) for work in found}) == 1


@pytest.mark.parametrize("method", ["id_buffer", rp.IdBuffer(subpixel_bits=0), "gl_bvh"])
def test_pixels_that_cannot_see_the_scene_are_not_read_back(method):
    scene = scene_of(Q, shift(0.013, 0.027, scale=0.219))
    camera = front_view((200, 200))
    work = scene.profile(camera, pixels_of(camera), method=method)
    assert work.bytes_read < 32 * 2 * work.hits["hit"].sum()
    assert_same(work.hits, scene.pick(camera, pixels_of(camera), method=method, cull="view"))


def test_gl_bvh_keeps_the_rays_that_touch_the_scenes_box():
    vertices, indices = icosphere(divisions=1)
    place = np.array([5e5, 4e6, 100])
    scene = scene_of((vertices.astype(np.float32), indices), shift(*place))
    rng = np.random.default_rng(0)
    origins = place + rng.uniform(-40, 40, (20_000, 3))
    directions = place + rng.uniform(-15, 15, (20_000, 3)) - origins
    hits = scene.cast(origins, directions, method="gl_bvh")
    assert_agrees(hits, "gl_bvh", scene, free_rays(origins, directions))
    np.testing.assert_array_equal(scene.occluded(origins, directions, method="gl_bvh"), hits["hit"])
