"""Whole images go through a float32 rasteriser first. Every answer must keep the bits of `reference`."""

import numpy as np
import pytest
from helpers import BALL, C, Q, joined, pixels_of, random_scene, scene_of, shift

import raypick as rp
from raypick import scenes

SIZE = (83, 70)  # more than one tile each way, and neither is a whole number of blocks
TURNED = scenes.placements([0, 0, 0], seed=3)[0]
SHEAR = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])
MAP = np.array([500_000.0, 4_000_000.0, 100.0])


def assert_bits(find, expected):
    try:
        for kernel in rp.kernels():
            rp.set_kernel(kernel)
            hits = find()
            wrong = np.argwhere(hits.view("V80") != expected.view("V80"))
            assert not len(wrong), (kernel, len(wrong), hits[tuple(wrong[0])], expected[tuple(wrong[0])])
    finally:
        rp.set_kernel(None)


def assert_cast_exact(scene, origins, directions, **options):
    expected = scene.cast(origins, directions, method="reference", **options)
    assert_bits(lambda: scene.cast(origins, directions, **options), expected)


def assert_exact(scene, camera, least_hits=0.02, **options):
    """The camera's rays are an image as arrays too, also when float32 has moved them a little."""
    expected = scene.hit_map(camera, method="reference", **options)
    assert expected["hit"].mean() >= least_hits
    assert_bits(lambda: scene.hit_map(camera, **options), expected)
    assert_cast_exact(scene, *(array.astype(np.float32) for array in camera.rays()), **options)


def looking(eye, target, orthographic=False, height=6, size=SIZE, **planes):
    up = np.eye(3)[np.argmin(abs(np.subtract(target, eye)))]
    planes = {"near": 1e-3, "far": 1e9} | planes
    if orthographic:
        return rp.Camera.orthographic(eye, target, up, height=height, size=size, **planes)
    fov_y = 2 * np.degrees(np.arctan(height / 2 / np.linalg.norm(np.subtract(target, eye))))
    return rp.Camera.perspective(eye, target, up, fov_y=fov_y, size=size, **planes)


def grid(side, height=lambda x, y: 0 * x):
    """Over [-1, 1]^2."""
    x, y = np.indices((side + 1, side + 1)).reshape(2, -1)
    first = ((side + 1) * x + y)[(x < side) & (y < side)]
    x, y = 2 * x / side - 1, 2 * y / side - 1
    corners = np.add.outer(first, [0, side + 1, side + 2, 0, side + 2, 1])
    return np.stack([x, y, height(x, y)], axis=1), corners.reshape(-1, 3)


BOTH_CAMERAS = pytest.mark.parametrize("orthographic", [False, True])


@BOTH_CAMERAS
@pytest.mark.parametrize("seed", range(4))
def test_turned_sheared_and_mirrored_objects_from_outside_and_from_among_them(seed, orthographic):
    scene, rng = random_scene(seed, objects=9), np.random.default_rng(seed)
    assert_exact(scene, looking(rng.normal(size=3) * 9, (0, 0, 0), orthographic, 9))
    centre = scene.transform(0)[:3, 3]
    assert_exact(scene, looking(centre + rng.normal(size=3) / 3, centre, orthographic, 4, near=0.2, far=2.5))


@BOTH_CAMERAS
@pytest.mark.parametrize("hair", [0, 1e-13, 1e-9, 3e-8, 1e-7, 1e-6])
@pytest.mark.parametrize(
    "transform", [np.eye(4), TURNED, shift(*MAP) @ TURNED], ids=["plain", "turned", "map"]
)
def test_pixels_on_edges_and_corners_or_a_hair_from_them(orthographic, hair, transform):
    """The grid's vertices are four pixels apart. It has holes, so a pixel that is given away would show."""
    vertices, indices = grid(16)
    kept = np.random.default_rng(0).random(len(indices)) < 0.6
    scene = scene_of(
        joined((np.add(vertices, (hair, -hair / 2, 0)), indices[kept]), (3 * Q[0] - [0, 0, 1], Q[1][:1])),
        transform,
    )
    eye, target, up = np.array([(0, 0, 4, 1), (0, 0, 0, 1), (0, 1, 0, 0)]) @ transform[:3].T
    lens = {"size": (81, 81), "near": 1, "far": 9}
    if orthographic:
        assert_exact(scene, rp.Camera.orthographic(eye, target, up, height=81 / 32, **lens))
    else:
        assert_exact(
            scene, rp.Camera.perspective(eye, target, up, fov_y=2 * np.degrees(np.arctan(81 / 256)), **lens)
        )


@BOTH_CAMERAS
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-8, 1e-7, 1e-6, 1e-4, 3e-3])
def test_surfaces_that_nearly_coincide_or_cross(orthographic, gap):
    def tilted(x, y):
        return gap * np.sin(7 * x + 3 * y)

    layers = grid(5), grid(13, tilted), grid(1, tilted), grid(30, lambda x, y: -tilted(y, x))
    apart = rp.Scene()
    for arrays in layers:
        apart.add(rp.Mesh(*arrays), SHEAR)
    for scene in scene_of(joined(*layers), SHEAR), apart:
        for eye in (4, 0, 7), (9, 2, 2):
            assert_exact(scene, looking(eye, SHEAR[:3, 3], orthographic, 3))


@BOTH_CAMERAS
@pytest.mark.parametrize("gap", [1e-7, 1e-4, 2e-3, 1e-2])
def test_a_decal_just_in_front_of_a_wall_that_is_drawn_first(orthographic, gap):
    """The wall's object has a speck near the eye, so its box comes first. The decal's box is flat."""
    speck = np.array([(3, 3, 4), (3.1, 3, 4), (3, 3.1, 4)]), np.array([[0, 1, 2]])
    wall = np.array([(-40, -20, 0), (40, -20, 0), (0, 40, 0)]), np.array([[0, 1, 2]])
    scene = scene_of(joined(wall, speck))
    scene.add(rp.Mesh(*Q), shift(z=gap))
    assert_exact(scene, looking((0, 0, 9), (0, 0, 0), orthographic))


@BOTH_CAMERAS
@pytest.mark.parametrize("height", [0, 1e-9, 1e-6, 1e-3])
def test_faces_that_are_seen_edge_on(orthographic, height):
    """The middle row of pixels lies in the plane of a floor, or nearly."""
    scene = scene_of(joined(grid(6), (C[0] / 3 - [0, 0, 1 / 3], C[1])), TURNED)
    eye, target, up = np.array([(3, 1, height, 1), (0, 0, 0, 1), (0, 0, 1, 0)]) @ TURNED[:3].T
    make, lens = (rp.Camera.orthographic, {"height": 2}) if orthographic else (rp.Camera.perspective, {})
    assert_exact(scene, make(eye, target, up, size=(81, 71), near=0.1, far=9, **lens))


@pytest.mark.parametrize("width", [3, 1e3, 1e7])
def test_a_room_and_a_floor_that_reach_behind_the_eye(width):
    floor, ball = (width * Q[0] - [0, 0, 1], Q[1]), (BALL[0] / 10, BALL[1])
    room = rp.Scene()
    room.add(rp.Mesh(*ball))
    room.add(rp.Mesh(width * C[0], C[1]), TURNED)
    for scene in scene_of(joined(floor, ball)), room:
        for eye in (2, 0.5, -0.9), (0.3, 0.2, 0.1), (2, 0, -1):
            assert_exact(scene, looking(eye, (0, 0, 0), height=5))


@BOTH_CAMERAS
@pytest.mark.parametrize("scale", [1e-25, 1e-9, 1e9, 1e25])
def test_any_scale(orthographic, scale):
    for scene in scene_of((scale * BALL[0], BALL[1]), TURNED), scene_of(BALL, TURNED @ shift(scale=scale)):
        eye = np.multiply(scale, (30, 20, 10))
        assert_exact(scene, looking(eye, (0, 0, 0), orthographic, 25 * scale, near=scale, far=99 * scale))


@BOTH_CAMERAS
@pytest.mark.parametrize(("distance", "height"), [(1e4, 25), (1e8, 25), (1e12, 25), (30, 1e-4), (30, 1e-9)])
def test_from_afar_and_zoomed_in_on_a_corner(orthographic, distance, height):
    corner = BALL[0][100]
    camera = looking(distance * (corner / 10 + 0.1), corner, orthographic, height, near=1, far=9 * distance)
    assert_exact(scene_of(BALL), camera)


@BOTH_CAMERAS
def test_the_near_and_far_planes_cut_triangles_and_may_hold_them(orthographic):
    scene = scene_of(joined((BALL[0] / 5, BALL[1]), Q, (Q[0] - [0, 0, 1], Q[1])))
    for near, far in (3.2, 9), (5, 9), (3.5, 5), (5.5, 6):
        assert_exact(scene, looking((0, 0, 5), (0, 0, 0), orthographic, near=near, far=far))
    if orthographic:
        assert_exact(scene, looking((0, 0, -4), (0, 0, -5), True, near=-5.5, far=9))


@pytest.mark.parametrize("size", [1e-4, 1e-6])
def test_a_speck_at_map_coordinates_where_float64_moves_the_rays(size):
    vertices, indices = grid(16)
    scene = scene_of((vertices, indices[::3]), shift(*MAP, scale=size) @ TURNED)
    assert_exact(scene, looking(MAP + size * np.array([3, 4, 5]), MAP, True, 2.5 * size, near=0, far=1))


def test_what_is_left_to_the_rays():
    """Sides, clip planes, holes, a mesh that is too fine, a flattening transform and a deep heap."""
    scene, camera = random_scene(0, objects=6), looking((9, 5, 3), (0, 0, 0), height=9)
    assert_exact(scene, camera, faces="front")
    assert_exact(scene, camera, faces="back")
    assert_exact(scene.clipped((0, 0, 0), (-1, 0.2, 0)), camera)
    scene.add(rp.Mesh(*Q, texcoords=Q[0][:, :2], alpha=[[0.0, 1.0]]), shift(4, 2, 0) @ TURNED)
    scene.add(rp.Mesh(*scenes.torus(3000)), shift(0, 0, 4, scale=0.2))
    scene.add(rp.Mesh(*C), TURNED @ np.diag([1, 1, 1e-9, 1]) @ TURNED)
    for part in scene, scene.without(1), scene.only([0, 7]):
        assert_exact(part, camera, least_hits=0.005)
    corners = (
        np.random.default_rng(0).normal(size=(1500, 1, 3)) + np.outer([0, 1, -1], (3, 3, 3)) + np.eye(3) / 50
    )
    assert_exact(scene_of((corners.reshape(-1, 3), np.arange(4500))), camera)


@pytest.mark.parametrize("size", [(1, 300), (300, 1), (64, 64), (65, 129), (1100, 5)])
@pytest.mark.parametrize("fields", [None, "t", ("t", "triangle", "u", "v"), ("hit", "ray", "normal", "part")])
def test_any_shape_of_image_and_any_fields(size, fields):
    scene = scene_of(C, TURNED, shift(9))
    camera = looking((0, 0, 9), (0, 0, 0), True, height=5 * size[1] / max(size), size=size)
    expected = scene.cast(*camera.rays(), fields=fields)
    assert scene.hit_map(camera, fields=fields).tobytes() == expected.tobytes()
    assert (
        rp.Scene().hit_map(camera, fields=fields).tobytes()
        == rp.Scene().cast(*camera.rays(), fields=fields).tobytes()
    )


@pytest.mark.parametrize("method", ["cpu_bvh", "reference", "id_buffer"])
def test_nothing_shows_between_the_fields_of_what_reused_memory_held(method):
    scene, camera = scene_of(Q), looking((0, 0, 9), (0, 0, 0), size=(1021, 601))
    for _ in range(2):
        hits = scene.hit_map(camera, method=method, fields=("t", "triangle", "u", "v"))
        assert not hits.view(np.uint32).reshape(-1, 8)[:, 3].any()
        hits.view(np.uint8)[:] = 255
        del hits


@BOTH_CAMERAS
@pytest.mark.parametrize("pixels", [1e-4, 4.5e-4, 1e-3, 1e-2, 0.4])
@pytest.mark.parametrize("axes", [(1, 0, 0), (0, 1, 0), (1, 1, 0)])
def test_rays_that_stray_from_their_pixels(orthographic, pixels, axes):
    """Each pixel is on a line of a grid with holes. All rays but the corners' stray, or else just one."""
    vertices, indices = grid(32)
    kept = indices[np.random.default_rng(0).random(len(indices)) < 0.6]
    straight = np.dstack(
        [(pixels_of(looking((0, 0, 4), (0, 0, 0), size=(65, 65))) - 32) / 32, np.zeros((65, 65))]
    )
    offsets = np.random.default_rng(1).choice([-1, 1], straight.shape) * axes * (pixels / 32)
    offsets[::64, ::64] = 0
    for side in 1, -1:
        scene = scene_of((vertices + side * pixels / 40 * np.array([1, 1, 0]), kept))
        for moved in offsets, offsets * (np.arange(65) == 62)[:, None, None] * (np.arange(65) >= 60)[:, None]:
            targets = straight + moved
            if orthographic:
                assert_cast_exact(scene, np.add(targets, (0, 0, 4)), (0, 0, -2))
            else:
                assert_cast_exact(scene, (0, 0, 4), targets - (0, 0, 4))


@BOTH_CAMERAS
def test_an_array_with_one_ray_that_does_not_belong(orthographic):
    scene, camera = scene_of(C, TURNED, shift(z=20)), looking((0, 0, 9), (0, 0, 0), orthographic, 30)
    for which, value in (0, (0, 0, 0)), (1, (0, 0, 1)), (1, (1, 1, -9)):
        rays = [np.array(array) for array in camera.rays()]
        rays[which][30, 80] = value
        assert_cast_exact(scene, *rays)
    rays = [np.array(array) for array in camera.rays()]
    rays[1][35, 41] *= -1
    assert_cast_exact(scene, *rays)
    rays = [np.array(array) for array in camera.rays()]
    rays[0][35, 41, 2] = 30
    assert_cast_exact(scene, *rays)
    rays[1][5, 7, 0] = np.nan
    with pytest.raises(ValueError, match=f"directions row {5 * SIZE[0] + 7} "):
        scene.cast(*rays)
    assert_cast_exact(scene, *rays, invalid="skip")


@BOTH_CAMERAS
def test_arrays_with_ranges_and_with_directions_of_any_length(orthographic):
    scene = scene_of(joined((BALL[0] / 5, BALL[1]), Q, (Q[0] + [0, 0, 5], Q[1]), (Q[0] + [0, 0, 7], Q[1])))
    origins, directions = looking((0.5, 0.2, 5), (0, 0, 0), orthographic).rays()
    lengths = 7 if orthographic else 10 ** np.random.default_rng(0).uniform(-20, 20, (*SIZE[::-1], 1))
    for options in (
        {},
        {"t_min": 3.5},
        {"t_min": -5},
        {"t_max": 3.5},
        {"t_min": 2, "t_max": 1},
        {"leave": True},
    ):
        assert_cast_exact(scene, origins, directions * lengths, **options)
    with_wall_behind = scene_of(BALL, shift(scale=0.2))
    with_wall_behind.add(rp.Mesh(*Q), shift(z=7, scale=9))
    assert_cast_exact(with_wall_behind, origins, directions, t_min=-5)
    if orthographic:  # oblique to the plane of their origins
        assert_cast_exact(scene, origins, (0.4, 0.1, -1))


def test_selections_are_the_hits_of_their_pixels():
    scene, camera = random_scene(1), looking((9, 5, 3), (0, 0, 0), height=9, size=(1100, 1000))
    hits = scene.pick(camera, pixels_of(camera), method="cpu_bvh")
    x, y = np.moveaxis(pixels_of(camera), -1, 0)
    for region, inside in (
        ((0, 0, 1099, 999), x >= 0),
        ((301, 207, 690, 555), (x >= 301) & (x <= 690) & (y >= 207) & (y <= 555)),
        ([(99.5, 100.25), (899.5, 900.25), (99.5, 900.25)], (x >= 100) & (y <= 900) & (y > x)),
        ([(99.5, 500.25), (899.5, 700.25), (99.5, 700.25)], (x >= 100) & (y <= 700) & (4 * y > x + 1901.5)),
    ):
        chosen = hits[inside & hits["hit"]]
        expected = np.unique(np.stack([chosen["object"], chosen["triangle"]], axis=1), axis=0)
        assert scene.select_triangles(camera, region).tolist() == list(map(tuple, expected.tolist()))
        assert scene.select_objects(camera, region).tolist() == np.unique(chosen["object"]).tolist()
