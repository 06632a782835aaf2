"""cast, cast_all, occluded and contains."""

import itertools

import numpy as np
import pytest
from agreement import assert_agrees, free_rays
from helpers import (
    CASTING,
    DOWN,
    C,
    Q,
    T,
    assert_same,
    corners_and_midpoints,
    random_rays,
    random_scene,
    scene_of,
    shift,
    soup,
)

import raypick as rp
from raypick import scenes

casting = pytest.mark.parametrize("method", CASTING)


@casting
def test_limits_are_inclusive_distances(method):
    scene = scene_of(C)
    t_min, t_max = np.array(
        [[0, 4], [4, 4], [4.001, 6], [4.001, 5.999], [0, 3.999], [6, np.inf], [7, 3], [-np.inf, np.inf]]
    ).T
    hits = scene.cast((0.3, 0.1, 5), (0, 0, -7), t_min=t_min, t_max=t_max, method=method)
    np.testing.assert_allclose(hits["t"], [4, 4, 6, np.inf, np.inf, 6, np.inf, 4], rtol=1e-6)
    assert (
        scene.occluded((0.3, 0.1, 5), (0, 0, -7), t_min=t_min, t_max=t_max, method=method).tolist()
        == hits["hit"].tolist()
    )
    assert scene.cast((0.3, 0.1, 0), DOWN, t_min=-np.inf, method=method)["t"] == pytest.approx(-1)


def test_a_hit_lies_within_its_own_distance():
    scene, rays = random_scene(1), random_rays(1, 2000)
    hits = scene.cast(*rays)
    assert_same(scene.cast(*rays, t_min=hits["t"], t_max=hits["t"]), hits)
    assert not scene.occluded(*rays, t_max=np.nextafter(hits["t"], 0)).any()


@pytest.mark.parametrize("method", ["cpu_bvh", "gl_bvh"])
def test_any_layout_of_rays_gives_the_same_hits(method):
    scene, rng = scene_of(C), np.random.default_rng(0)
    origins, directions = (
        rng.integers(-3, 4, (5, 1, 3)),
        rng.integers(1, 4, (7, 3)) * rng.choice([-1, 1], (7, 3)),
    )
    full = [np.ascontiguousarray(np.broadcast_to(a, (5, 7, 3)), float) for a in (origins, directions)]
    expected = scene.cast(*full, method=method)
    assert expected["hit"].any()
    assert expected["ray"].ravel().tolist() == list(range(35))
    forms = [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(">f8"),
        lambda a: a.astype("f2"),
        lambda a: a.astype("f4"),
        lambda a: a.astype("i1"),
        lambda a: a.astype(">i2"),
        lambda a: a.astype("i4"),
        lambda a: a.astype(">f2"),
        lambda a: a.astype(">f4"),
        lambda a: a.astype(np.longdouble),
        lambda a: a.astype(object),
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1).reshape(a.shape),
    ]
    for form in forms:
        assert_same(scene.cast(*map(form, full), method=method), expected)
    assert_same(scene.cast(origins, directions, method=method), expected)
    assert isinstance(scene.cast(full[0][0, 0], full[1][0, 0], method=method), np.void)
    assert scene.cast(np.empty((0, 4, 3)), directions[:4], method=method).shape == (0, 4)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u4", "u8", "i1", "i2", "i4", ">i8", "f2", ">f2", "f4", "g"])
def test_every_dtype_is_read_as_numpy_converts_it(dtype):
    if np.dtype(dtype).kind == "f":
        heights = np.array([6e-8, 6.1e-5, 0.1, 1, 1.001, 65504, -3e-6, -2.5]).astype(dtype)
    else:
        heights = np.array([np.iinfo(dtype).min, 1, 100, np.iinfo(dtype).max], dtype)
    origins = np.zeros((10, len(heights), 3), dtype)
    origins[..., 2] = heights
    scene = scene_of(Q)
    expected = np.broadcast_to(heights.astype(float), origins.shape[:-1])
    np.testing.assert_array_equal(scene.cast(origins, DOWN, t_min=-np.inf)["t"], expected)
    assert scene.cast(origins[0, -1], DOWN, t_min=-np.inf)["t"] == expected[0, -1]
    np.testing.assert_array_equal(scene.occluded((0, 0, 1), DOWN, t_max=origins[..., 2]), expected >= 1)


def test_images_of_rays_in_any_order_of_axes():
    scene, (origins, directions) = random_scene(1), random_rays(1, 3 * 12 * 16)
    origins, directions = origins.reshape(3, 12, 16, 3), directions.reshape(3, 12, 16, 3)
    expected, inside = scene.cast(origins, directions), scene.contains(origins, rule="parity")
    assert inside.any()
    for axes in itertools.permutations(range(4)):
        moved = np.ascontiguousarray(origins.transpose(axes)).transpose(np.argsort(axes))
        assert_same(scene.cast(moved, directions), expected)
        np.testing.assert_array_equal(scene.contains(moved, rule="parity"), inside)


def test_a_large_batch_of_integers_keeps_its_numbering():
    heights, places = np.arange(1, 3)[:, None, None], np.zeros((300_001, 3), np.int16)
    places[::2, 0] = 9
    origins = (places + heights * (0, 0, 1)).astype(np.int16)
    scene = scene_of(T, shift(-0.2, -0.2))
    hits, crossings = scene.cast(origins, DOWN), scene.cast_all(origins, DOWN)
    np.testing.assert_array_equal(hits["ray"].ravel(), np.arange(600_002))
    np.testing.assert_array_equal(hits["t"], np.where(places[:, 0], np.inf, heights[..., 0]))
    assert_same(crossings, hits[hits["hit"]])
    with pytest.raises(ValueError, match="directions row 300001 "):
        scene.cast(places, (heights - 2) * (0, 0, 1))


@pytest.mark.parametrize("arrays", [C, soup(C)])
def test_cast_all_counts_edges_and_corners_once(arrays):
    scene = scene_of(arrays)
    directions = np.array(sorted(set(itertools.product((-2, -1, 0, 1, 2), repeat=3)) - {(0, 0, 0)}))
    hits = scene.cast_all(-3 * directions, directions)
    assert hits["ray"].tolist() == np.repeat(np.arange(len(directions)), 2).tolist()
    assert hits["front"].tolist() == [True, False] * len(directions)
    np.testing.assert_allclose(abs(hits["position"]).max(axis=1), 1, rtol=1e-15)
    assert scene.cast_all((1, 1, 5), DOWN)["t"].tolist() == [4, 6]  # along an edge
    assert len(scene.cast_all((0, 2, 0), (1, -1, 0))) == 1  # touching one
    assert scene.cast_all((0, 0, 5), DOWN, faces="back")["t"].tolist() == [6]


def test_cast_all_counts_a_corner_on_an_edge_once_and_each_object_apart():
    fan = [(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0.1, 0, 0), (0, -1, 0)], [[0, 1, 2], [0, 4, 3], [3, 4, 1]]
    hits = scene_of(fan, None, None).cast_all((0.1, 0.7, 0.3), (0, -0.7, -0.3))
    assert hits["object"].tolist() == [0, 1]


def test_cast_all_leaves_a_torus_once_through_each_corner_and_edge():
    vertices, indices = scenes.torus(8000)
    origin, targets = np.array([1, 0.0625, 0.125]), corners_and_midpoints(vertices, indices)
    targets = targets[targets[:, 0] > 1.1]  # where it is convex
    hits = scene_of(soup((vertices, indices))).cast_all(origin, targets - origin)
    assert hits["ray"].tolist() == list(range(len(targets)))
    np.testing.assert_allclose(hits["position"], targets, atol=1e-14)


@pytest.mark.parametrize("arrays", [C, soup(C)])
def test_contains_on_a_lattice_that_meets_edges_and_corners(arrays):
    points = np.stack(np.meshgrid(*[np.arange(-6, 7) / 4] * 3), axis=-1)
    np.testing.assert_array_equal(scene_of(arrays).contains(points), abs(points).max(axis=-1) <= 1)


def test_contains_tries_again_when_its_ray_meets_a_corner():
    first = np.fmod(np.sqrt([2, 3, 5]), 1) - 0.5
    axes = np.array([first, np.cross(first, (1, 0, 0)), np.cross(first, (0, 1, 0))])
    vertices = np.concatenate([axes, -axes])
    faces = [[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    assert scene_of((vertices, faces)).contains([0 * first, first / 2, -2 * first, 2 * first]).tolist() == [
        True,
        True,
        False,
        False,
    ]


def test_contains_takes_any_closed_visible_object():
    scene = scene_of(C, None, shift(1), np.diag([-1, 1, 1, 1]) @ shift(-9), shift(y=9))
    scene.add(rp.Mesh(C[0], C[1][1:]), shift(z=9))
    scene.add(rp.Mesh(*scenes.torus(800)), shift(-9))
    scene.set_visible(3, False)
    points = [(0.5, 0, 0), (1.5, 0, 0), (9, 0, 0), (0, 9, 0), (0, 0, 9), (-9, 0, 0), (-8, 0, 0)]
    assert scene.contains(points, rule="parity").tolist() == [True, True, True, False, False, False, True]
    assert [scene.mesh(id).closed for id in (0, 4)] == [True, False]


def hard_mesh(kind):
    rng, count = np.random.default_rng(0), 200_000
    corners = np.tile(T[0], (count, 1, 1))
    if kind == "stacked":
        corners[..., 2] = -np.arange(count)[:, None] / count
    elif kind == "huge among tiny":
        corners = rng.random((count, 1, 3)) + 0.004 * rng.normal(size=(count, 3, 3))
        corners[77] = [(-1e5, -1e5, -1), (1e5, -1e5, -1), (0, 1e5, -1)]
    elif kind == "slivers":
        corners = rng.random((20_000, 2, 3))[:, [0, 1, 1]] + 1e-4 * rng.normal(size=(20_000, 3, 3))
    elif kind == "shrinking":
        corners = (corners[:20_000] + np.array([1, 0, -1])) * 0.997 ** np.arange(20_000)[:, None, None]
    return corners.reshape(-1, 3), np.arange(len(corners) * 3)


@pytest.mark.parametrize("kind", ["identical", "stacked", "huge among tiny", "slivers", "shrinking"])
@pytest.mark.slow
def test_hard_bvhs(kind):
    scene = scene_of(hard_mesh(kind))
    camera = rp.Camera.orthographic((0.5, 0.4, 2), (0.45, 0.41, 0), height=0.8, size=(7, 7))
    truth = scene.hit_map(camera, method="reference")
    assert truth["hit"].sum() > 5
    assert_same(scene.hit_map(camera, method="cpu_bvh"), truth)
    for method in "gl_bvh", "frmp":
        hits = scene.pick(camera, [(1, 5), (2, 3), (6, 0)], method=method)
        np.testing.assert_allclose(hits["t"], truth["t"][[5, 3, 0], [1, 2, 6]], rtol=1e-3)
    if kind in ("identical", "stacked"):
        assert scene.cast_all((0.2, 0.3, 1), DOWN)["triangle"].tolist() == list(range(200_000))


def test_a_traversal_that_the_driver_cuts_short_is_resumed():
    """With no budget of ours, llvmpipe stops the loops after 65,535 turns. Only the last triangle is hit."""
    corners = np.tile(T[0], (200_000, 1, 1))
    corners[-1, 0] = (1, 1, 0)
    with rp.Context(step_budget=2**31 - 1) as context:
        scene = scene_of((corners.reshape(-1, 3), np.arange(600_000)), context=context)
        assert scene.cast((0.8, 0.8, 1), DOWN, method="gl_bvh")["triangle"] == 199_999


@pytest.mark.parametrize("method", ["cpu_bvh", "gl_bvh"])
def test_bvhs_follow_moves_and_deformations_however_wild(method):
    scene, rays, rng = random_scene(2, objects=60), random_rays(2, 500), np.random.default_rng(2)
    for amount in 0, 0.01, 1:
        scene.mesh(0).set_vertices(scene.mesh(0).vertices + amount * rng.normal(size=(600, 3)))
        scene.set_transforms(range(0, 60, 2), scenes.placements(rng.uniform(-4, 4, (30, 3)), seed=1))
        assert_agrees(scene.cast(*rays, method=method), method, scene, free_rays(*rays))


@pytest.mark.parametrize("distance", [1e3, 1e9, 1e15, 1e25])
@pytest.mark.slow
def test_rays_from_afar(distance):
    scene, (targets, directions) = random_scene(3), random_rays(3, 100)
    directions[50:] = DOWN
    origins = targets - distance * directions
    truth = scene.cast(origins, directions, method="reference")
    assert truth["hit"].any() or distance > 1e15  # there, float64 itself loses the scene
    assert_same(scene.cast(origins, directions), truth)


def test_a_hole_does_not_open_a_solid():
    scene = scene_of(C, texcoords=np.zeros((8, 2)), alpha=[[0]])
    assert not scene.cast((0, 0.1, 5), DOWN) and scene.contains([(0, 0.1, 0.2), (0, 0, 2)]).tolist() == [
        True,
        False,
    ]


def test_a_packet_comes_back_to_every_box_that_it_put_off():
    """Long slanted triangles, whose boxes all overlap: the first one found is seldom the nearest."""
    rng = np.random.default_rng(0)
    corners = np.tile([[-9.0, -9, 0], [9, -9, 0], [0, 9, 0]], (400, 1, 1))
    corners[:, :, 2] = rng.uniform(-9, 9, (400, 3))
    scene = scene_of((corners.reshape(-1, 3), np.arange(1200)))
    origins = np.pad(np.indices((24, 24)).T * 0.1 - 1.2, ((0, 0), (0, 0), (0, 1)), constant_values=20)
    assert_same(scene.cast(origins, DOWN), scene.cast(origins, DOWN, method="reference"))


def test_holes_are_in_every_query():
    scene = scene_of(Q, None, shift(z=-1), texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[0, 1]])
    origins = [(-0.5, 0.1, 2), (0.5, 0.1, 2)]
    assert scene.cast_all(origins, DOWN)["ray"].tolist() == [1, 1]
    for method in CASTING:
        assert scene.occluded(origins, DOWN, method=method).tolist() == [False, True]


@pytest.mark.parametrize("method", CASTING)
def test_nothing_outside_the_range_is_hit_from_afar(method):
    scene, origin = scene_of(Q, shift(), shift(z=-0.5)), (0.3, 0.1, 1e7)
    limits = {"t_min": [0, 0, 1e7 + 1e-6, 1e7 + 0.6], "t_max": [1e7 - 1, 1e7, 2e7, 2e7]}
    hits = scene.cast(origin, DOWN, **limits, method=method)
    assert hits["object"].tolist() == [-1, 0, 1, -1] and hits["t"][1] <= 1e7
    assert scene.occluded(origin, DOWN, **limits, method=method).tolist() == [False, True, True, False]


@pytest.mark.parametrize("method", CASTING)
def test_limits_cut_as_finely_as_float64_does(method):
    rng = np.random.default_rng(2)
    scene, origins = scene_of(Q), rng.uniform((-1, -1, 0.5), (1, 1, 900), (500, 3))
    below, above = origins[:, 2] * (1 - 1e-12), origins[:, 2] * (1 + 1e-12)
    assert not scene.cast(origins, DOWN, t_max=below, method=method)["hit"].any()
    assert not scene.occluded(origins, DOWN, t_min=above, method=method).any()
    t = scene.cast(origins, DOWN, t_min=below, t_max=above, method=method)["t"]
    assert ((below <= t) & (t <= above)).all()


class OnlyDLPack:
    def __init__(self, array):
        self._array = np.array(array, np.float32)

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()


def test_tensors_are_read_through_dlpack():
    scene = scene_of((OnlyDLPack(Q[0]), OnlyDLPack(Q[1])))
    hits = scene.cast(OnlyDLPack([(0.5, 0, 1), (0.5, 0, 3)]), OnlyDLPack(DOWN), t_max=OnlyDLPack([2, 2]))
    assert hits["t"].tolist() == [1, np.inf]


def test_every_one_of_thousands_of_meshes_gets_its_bvh():
    scene, ids = rp.Scene(), np.arange(2100)
    for id in ids:
        scene.add(rp.Mesh(T[0] + (2 * id, 0, 0), T[1]))
    assert (
        scene.cast(np.outer(ids, (2, 0, 0)) + np.array([0.2, 0.2, 1]), DOWN)["object"].tolist()
        == ids.tolist()
    )
