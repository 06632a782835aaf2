"""What pick, profile and drill do beyond the known cases."""

import itertools

import numpy as np
import pytest
from helpers import (
    BY_RAY,
    DOWN,
    DRILLING,
    PICKING,
    RASTER,
    C,
    Q,
    assert_same,
    cam,
    icosphere,
    pixels_of,
    random_scene,
    ray_camera,
    scene_of,
    shift,
    shoot,
)

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.oldest_gl
every_method = pytest.mark.parametrize("method", PICKING)


def flat_camera(side):
    """Pixel (x, y) looks down at the point (x, -y)."""
    middle = (side - 1) / 2
    return rp.Camera.orthographic((middle, -middle, 5), (middle, -middle, 0), height=side, size=(side, side))


@pytest.mark.parametrize("method", ["frmp", "id_buffer", "screen_space"])
def test_culling_layers_and_batching_change_no_answer(method):
    scene = random_scene(0)
    camera = rp.Camera.fit(scene, size=(64, 48))
    pixels = np.random.default_rng(0).uniform((10, 5), (54, 43), (1100, 2))
    expected = scene.pick(camera, pixels, method=method)
    for cull, layers in itertools.product(("view", "pixel"), (0, 1, 2)):
        assert_same(scene.pick(camera, pixels[:150], method=method, cull=cull, layers=layers), expected[:150])
    singles = np.array([scene.pick(camera, pixel, method=method) for pixel in pixels[::9]])
    singles["ray"] = np.arange(0, 1100, 9)
    assert_same(singles, expected[::9])


def test_no_query_changes_what_the_next_one_answers():
    scene = random_scene(1)
    camera, small = rp.Camera.fit(scene, size=(40, 30)), rp.Camera.fit(scene, (1, 0, 0), size=(9, 13))
    queries = [lambda m=m: scene.hit_map(camera, method=m) for m in ("frmp", "gl_bvh", *RASTER)]
    queries += [
        lambda m=m: scene.pick(small, (4, 6), method=m, faces="back", radius=3) for m in ("frmp", *RASTER)
    ]
    queries += [lambda m=m: scene.drill(camera, pixels_of(camera, 5), method=m) for m in ("frmp", "depth")]
    queries += [lambda: scene.render(camera, highlight=scene.hit_map(camera)), lambda: scene.render(small)]
    expected = [query().tobytes() for query in queries]
    for i in np.random.default_rng(0).integers(len(queries), size=120):
        assert queries[i]().tobytes() == expected[i]


@every_method
def test_shapes_and_the_border_of_the_image(method):
    scene = scene_of(Q, shift(z=-1, scale=9))
    hit = scene.pick(cam((4, 2)), (1, 1), method=method)
    assert isinstance(hit, np.void)
    assert hit.dtype == rp.HIT_DTYPE
    pixels = [[(-0.5, -0.5), (3.4999, 1.4999), (-0.5001, 0)], [(3.5, 0), (0, 1.5), (1e300, -1e300)]]
    hits = scene.pick(cam((4, 2)), pixels, method=method)
    assert hits["hit"].tolist() == [[True, True, False], [False, False, False]]
    assert hits["ray"].tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("method", [method for method in PICKING if method != "depth"])
def test_normals_are_perpendicular_to_turned_sheared_and_mirrored_triangles(method):
    scene = random_scene(2)
    hits = scene.hit_map(rp.Camera.fit(scene, size=(64, 48)), method=method)
    assert hits["hit"].sum() > 100
    for id in scene.objects:
        own, mesh, matrix = hits[hits["object"] == id], scene.mesh(id), scene.transform(id)[:3, :3]
        a, b, c = (mesh.vertices[mesh.indices[own["triangle"]]] @ matrix.T).swapaxes(0, 1)
        expected = np.cross(b - a, c - a) * np.sign(np.linalg.det(matrix))
        expected /= np.linalg.norm(expected, axis=1, keepdims=True)
        np.testing.assert_allclose(own["normal"], expected, atol=1e-6)


@every_method
def test_only_the_raster_methods_round_to_a_pixel_centre(method):
    hit = scene_of(Q, shift(scale=20)).pick(flat_camera(8), (2.3, 4.6), method=method)
    np.testing.assert_allclose(hit["position"], (2, -5, 0) if method in RASTER else (2.3, -4.6, 0), atol=1e-4)


@every_method
def test_radius_takes_the_nearest_pixel_and_then_the_least_distance(method):
    scene = scene_of(
        Q, *(shift(x, -y, z, 0.4) for x, y, z in [(13, 14, 0), (5, 10, 1), (10, 4, 3), (39, 39, 0)])
    )
    camera = flat_camera(40)

    def picked(xy, radius):
        return scene.pick(camera, xy, method=method, radius=radius)["object"].tolist()

    assert [picked((10, 10), radius) for radius in (0, 4.99, 5, 6, 1e9)] == [-1, -1, 1, 1, 1]
    assert picked([(13, 14), (12, 13), (30, 30), (41, 39), (25, 25)], 13) == [0, 0, 3, 3, -1]
    hits = scene.pick(camera, [(0, 39), (11, 4)], method=method, radius=1)
    assert hits["ray"].tolist() == [0, 1]
    np.testing.assert_allclose(hits["position"][1], (10, -4, 3), atol=1e-5)


@pytest.mark.parametrize("method", DRILLING)
def test_drill_gives_each_object_once_in_order(method):
    scene = scene_of(C, shift(z=-9), shift(z=-3), shift(1.5, 0, -6), shift(z=-12))
    scene.set_visible(3, False)
    camera = rp.Camera.orthographic((0.2, 0.1, 0), (0.2, 0.1, -1), height=0.6, size=(7, 1))
    pixels = [(3, 0), (0, 0), (4, 0), (9, 9)]
    hits = scene.drill(camera, pixels, method=method)
    assert hits[["ray", "object"]].tolist() == [(0, 1), (0, 0), (2, 1), (2, 2), (2, 0)]
    np.testing.assert_allclose(hits["t"], [2, 8, 2, 5, 8], rtol=1e-6)
    assert scene.drill(camera, pixels, method=method, limit=2)["object"].tolist() == [1, 0, 1, 2]
    assert scene.drill(camera, pixels, method=method, limit=0).shape == (0,)
    np.testing.assert_allclose(
        scene.drill(camera, (3, 0), method=method, faces="back")["t"], [4, 10], rtol=1e-6
    )


@pytest.mark.parametrize("method", ["frmp", "depth"])
def test_drill_through_more_than_one_target_holds(method):
    scene = rp.Scene()
    scene.add_instances(rp.Mesh(*Q), scenes.placements([(0, 0, -z) for z in range(80)], scale=50))
    hits = scene.drill(flat_camera(32), pixels_of(flat_camera(32)), method=method)
    np.testing.assert_array_equal(hits["object"].reshape(1024, 80), np.tile(np.arange(80), (1024, 1)))


def test_the_lowest_object_wins_a_tie_between_waves():
    """Forty objects in one place fill the view. With 1,024 pixels, that is more rays than a wave holds."""
    place = scenes.placements([0, 0, 0], seed=1)[0] @ np.diag([1, 1.5, -2, 1])
    scene = scene_of(icosphere(divisions=1), *[place] * 40)
    camera = rp.Camera.orthographic((0, 0, 30), (0, 0, 0), height=8, size=(32, 32))
    for lowest in (0, 1):
        work = scene.profile(camera, pixels_of(camera), method="frmp")
        assert work.readbacks > 1  # one for each wave
        assert (work.hits["object"] == lowest).all()
        scene.set_visible(lowest, False)


def test_depth_gives_a_point_and_no_triangle_from_one_readback():
    work = scene_of(Q, *(shift(z=-z) for z in range(1, 40))).profile(cam(), (50, 50), method="depth")
    assert (work.readbacks, work.hits["object"], work.hits["triangle"], work.hits["part"]) == (1, 0, -1, -1)
    assert np.isnan([work.hits["u"], work.hits["v"], *work.hits["normal"]]).all()


@every_method
def test_alpha_is_nearest_repeating_and_starts_top_left(method):
    alpha = np.random.default_rng(0).integers(0, 256, (3, 5), np.uint8)
    vertices = np.array([(0, 20, 0), (20, 20, 0), (20, 0, 0), (0, 0, 0)]) * (1, -1, 1) + (-0.5, 0.5, 0)
    texcoords = (vertices[:, :2] * (1, -1) + 0.5) / (5, 3) - 2
    for image in alpha, alpha / 255:
        scene = scene_of((vertices, Q[1]), texcoords=texcoords, alpha=image, alpha_cutoff=alpha[1, 1] / 255)
        seen = scene.hit_map(flat_camera(20), method=method)["hit"]
        np.testing.assert_array_equal(seen, np.tile(alpha >= alpha[1, 1], (7, 4))[:20])


def test_the_layers_prune_and_a_miss_reads_nothing_back():
    scene = scenes.crowd(rp.Mesh(*scenes.torus(10_000)), 1000)
    camera = rp.Camera.fit(scene)
    readbacks = set()
    for pixel in np.random.default_rng(0).integers((200, 60), (824, 708), (40, 2)):
        work = scene.profile(camera, pixel, cull="view")
        assert work.object_queries == 1000
        assert work.cluster_queries == work.objects_passed * len(scene.mesh(0).cluster_aabbs)
        assert work.triangles_tested < scene.triangle_count / 500
        assert work.readbacks == work.hits["hit"]
        assert scene.profile(camera, pixel).object_queries < 50
        readbacks.add((work.readbacks, work.triangles_tested > 0))
    assert {(0, True), (1, True)} <= readbacks
    assert set(work.seconds) == {"cull", "objects", "clusters", "triangles", "readback"}
    assert f"{work.triangles_tested:,} tested" in repr(work)


def test_pixels_share_passes():
    scene = scene_of(scenes.torus(2000))
    camera = rp.Camera.fit(scene, size=(32, 32))
    work = scene.profile(camera, pixels_of(camera), cull="view")
    assert (work.object_queries, work.cluster_queries, work.readbacks) == (
        1,
        len(scene.mesh(0).cluster_aabbs),
        1,
    )
    assert scene.profile(camera, pixels_of(camera), method="id_buffer", cull="view").triangles_tested == 2000


def test_the_callers_boxes_are_the_ones_queried():
    vertices, indices = np.vstack([Q[0], Q[0] + (10, 0, 0)]), np.vstack([Q[1], Q[1] + 4])
    loose = [[(-1, -1, 0), (6, 1, 0)], [(9, -1, 0), (11, 1, 0)]]
    scene = scene_of(
        (vertices, indices), aabb=[(-1, -9, 0), (11, 9, 0)], cluster_offsets=[0, 2, 4], cluster_aabbs=loose
    )

    def counts(x, y, **options):
        work = scene.profile(ray_camera((x, y, 1), DOWN, width=0.1), (0, 0), **options)
        return (
            work.object_queries,
            work.objects_passed,
            work.cluster_queries,
            work.clusters_passed,
            work.triangles_tested,
        )

    assert counts(5, 0) == (1, 1, 1, 1, 2)
    assert counts(5, 8) == (1, 1, 0, 0, 0)
    assert counts(5, 0, layers=1) == (1, 1, 0, 0, 4)
    assert counts(5, 0, layers=0) == (0, 0, 0, 0, 4)
    np.testing.assert_array_equal(scene.mesh(0).cluster_aabbs, loose)


def test_more_objects_and_clusters_than_one_pass_holds():
    count = 17_000
    vertices = (Q[0][:3] + np.arange(count)[:, None, None] * (3, 0, 0)).reshape(-1, 3)
    clustered = scene_of((vertices, np.arange(3 * count)), cluster_offsets=np.arange(count + 1))
    placed = rp.Scene()
    placed.add_instances(rp.Mesh(*Q), scenes.placements(np.arange(count)[:, None] * (3, 0, 0)))
    camera = rp.Camera.orthographic((25_500, 0, 1), (25_500, 0, 0), height=51_010, size=(1, 1))
    pixels, _ = camera.project([(3 * i + 0.5, -0.5, 0) for i in (0, 16_383, 16_384, count - 1)])
    assert clustered.pick(camera, pixels)["triangle"].tolist() == [0, 16_383, 16_384, count - 1]
    assert placed.pick(camera, pixels, cull="view")["object"].tolist() == [0, 16_383, 16_384, count - 1]


@pytest.mark.slow
def test_ids_are_exact_above_two_to_the_24():
    row = 2**24 + 1
    indices = np.full((row + 2, 3), (4, 5, 6), np.uint8)
    indices[row:] = Q[1]
    vertices = np.vstack([Q[0], np.add(Q[0][:3], (9, 0, 0))])
    offsets = [*range(0, row, 2**20), row + 2]
    with scene_of((vertices, indices), cluster_offsets=offsets, part_offsets=[0, row + 1, row + 2]) as scene:
        for method in (*BY_RAY, "id_buffer"):
            hits = [shoot(scene, method, (x, -x, 1)) for x in (0.4, -0.4)]
            assert [(hit["triangle"], hit["part"]) for hit in hits] == [(row, 0), (row + 1, 1)], method
