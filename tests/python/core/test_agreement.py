"""Every method against the reference, and the reference against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from agreement import assert_agrees, assert_occlusion_agrees, camera_rays, free_rays
from helpers import (
    BALL,
    BY_RAY,
    CASTING,
    PICKING,
    Q,
    assert_same,
    corners_and_midpoints,
    joined,
    pixels_of,
    random_rays,
    random_scene,
    scene_of,
    shift,
    shoot,
)

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.oldest_gl

OTHERS = [method for method in PICKING if method not in ("reference", "auto")]


def determinant(a, b, c):
    return a @ np.array([b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]])


def solve_exactly(origin, direction, corners):
    """(steps along the direction, u, v) by Cramer's rule, or None."""
    o, d, a, b, c = (np.array([Fraction(x) for x in row.tolist()]) for row in (origin, direction, *corners))
    whole = determinant(-d, b - a, c - a)
    if whole == 0:
        return None
    t, u, v = (
        determinant(*rows) / whole for rows in ((o - a, b - a, c - a), (-d, o - a, c - a), (-d, b - a, o - a))
    )
    return (t, u, v) if min(t, u, v, 1 - u - v) >= 0 else None


@pytest.mark.parametrize("method", ["reference", "cpu_bvh"])
@pytest.mark.parametrize("kind", ["lattice", "aimed at edges", "slivers"])
def test_the_cpu_methods_decide_as_rational_arithmetic_does(method, kind):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(25):
        if kind == "lattice":
            corners, origins = (
                rng.integers(-2, 3, (3, 3)).astype(float),
                rng.integers(-2, 3, (20, 3)).astype(float),
            )
            directions = corners[rng.integers(3, size=(20, 2))].sum(axis=1) - 2 * origins
            directions[~directions.any(axis=1)] = 1
        else:
            corners, origins, mix = rng.normal(size=(3, 3)), 5 * rng.normal(size=(20, 3)), rng.random((20, 1))
            if kind == "slivers":
                corners[2] = 0.3 * corners[0] + 0.7 * corners[1] + 1e-15 * rng.normal(size=3)
            directions = mix * corners[0] + (1 - mix) * corners[1] - origins
        hits = scene_of((corners, [0, 1, 2])).cast(origins, directions, method=method)
        for origin, direction, hit in zip(origins, directions, hits, strict=True):
            true = solve_exactly(origin, direction, corners)
            outcomes.add(true is None)
            assert hit["hit"] == (true is not None)
            if true:
                expected = [float(true[0]) * np.linalg.norm(direction), float(true[1]), float(true[2])]
                np.testing.assert_allclose([hit["t"], hit["u"], hit["v"]], expected, rtol=1e-12, atol=1e-14)
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(4))
def test_random_scenes_through_a_camera(seed):
    scene, size = random_scene(seed), (96, 72)
    camera = [
        rp.Camera.fit(scene, (1, -0.5, -1), size=size),
        rp.Camera.perspective((0.5, 0, 1), (0, 0, 0), fov_y=100, size=size, near=0.4, far=4),
        rp.Camera.orthographic((0, 1, 0), (1, 0, 1), height=8, size=size, near=-3),
        rp.Camera.from_intrinsics(
            [[70, 3, 30], [0, 60, 45], [0, 0, 1]], scenes.placements([0, 0, 8])[0], size
        ),
    ][seed]
    faces = ["both", "front", "back", "both"][seed]
    truth = scene.hit_map(camera, method="reference", faces=faces)
    assert 0.05 < truth["hit"].mean() < 1
    for method in OTHERS:
        assert_agrees(
            scene.hit_map(camera, method=method, faces=faces), method, scene, camera_rays(camera), faces
        )


@pytest.mark.parametrize("method", ["cpu_bvh", "gl_bvh"])
@pytest.mark.parametrize("seed", range(3))
def test_random_scenes_by_scattered_rays(method, seed):
    scene, (origins, directions) = random_scene(seed, objects=30), random_rays(seed, 3000)
    limits = {"t_min": np.linspace(-2, 1, 3000), "t_max": 3.0}
    rays = free_rays(origins, directions, **limits)
    assert_agrees(scene.cast(origins, directions, method=method, **limits), method, scene, rays)
    assert_occlusion_agrees(scene.occluded(origins, directions, method=method, **limits), method, scene, rays)


@pytest.mark.parametrize("method", ["frmp", "gl_bvh", "id_buffer", "screen_space", "depth"])
def test_the_judge_finds_one_wrong_field_in_one_record(method):
    scene = random_scene(0, objects=6)
    camera = rp.Camera.fit(scene, size=(48, 36))
    rays, hits = camera_rays(camera), scene.hit_map(camera, method=method).reshape(-1)
    assert_agrees(hits, method, scene, rays)
    exact = scene.hit_map(camera).reshape(-1)
    weights = np.stack([exact["u"], exact["v"], 1 - exact["u"] - exact["v"]]).min(axis=0)
    row = np.nanargmax(weights * abs((exact["normal"] * rays.directions).sum(axis=1)))  # a clear hit

    changes = {"t": 0.02, "position": 1e-4, "object": 3, "triangle": 1, "part": 1, "ray": 1, "front": 1}
    faults = []
    for field, step in (changes | ({} if method == "depth" else {"normal": 1e-4, "v": 0.01})).items():
        wrong = hits.copy()
        wrong[field][row] = wrong[field][row] + step
        wrong["object"][row] %= 6
        wrong["front"][row] = hits["front"][row] ^ (field == "front")
        faults.append(wrong)
    # Whole records that are true in themselves: a miss, the surface behind, and the next ray's hit.
    behind = scene.cast(rays.origins[row], rays.directions[row], t_min=exact["t"][row] + 0.01)
    for record in hits[0], behind, hits[row + 1]:
        wrong = hits.copy()
        wrong[row] = record
        wrong["ray"][row] = row
        faults.append(wrong)
    for wrong in faults:
        with pytest.raises(AssertionError):
            assert_agrees(wrong, method, scene, rays)


def test_records_are_consistent_with_the_arrays_given():
    scene, (origins, directions) = random_scene(5), random_rays(5, 400)
    hits = scene.cast(origins, directions)
    assert hits["hit"].sum() > 50
    for hit in hits[hits["hit"]]:
        mesh, transform = scene.mesh(hit["object"]), scene.transform(hit["object"])
        a, b, c = mesh.vertices[mesh.indices[hit["triangle"]]] @ transform[:3, :3].T + transform[:3, 3]
        along = directions[hit["ray"]] / np.linalg.norm(directions[hit["ray"]])
        normal = np.cross(b - a, c - a) * np.sign(np.linalg.det(transform))
        np.testing.assert_allclose(hit["position"], a + hit["u"] * (b - a) + hit["v"] * (c - a), atol=1e-12)
        np.testing.assert_allclose(hit["position"], origins[hit["ray"]] + hit["t"] * along, atol=1e-11)
        np.testing.assert_allclose(hit["normal"], normal / np.linalg.norm(normal), atol=1e-6)
        assert hit["front"] == (normal @ along < 0)
        assert hit["part"] == (
            0 if mesh.part_offsets is None else np.searchsorted([100, 700], hit["triangle"], "right")
        )


@pytest.mark.slow
def test_every_kernel_and_thread_count_gives_the_same_bits():
    scene = random_scene(7, objects=40)
    camera, rays = rp.Camera.fit(scene, size=(80, 59)), random_rays(7, 5000)
    truths = (
        scene.hit_map(camera, method="reference"),
        scene.cast(*rays, method="reference"),
        scene.cast_all(*rays),
    )
    try:
        for kernel in rp.kernels():
            for threads in 1, 2, 5:
                rp.set_kernel(kernel)
                rp.set_threads(threads)
                assert (rp.get_kernel(), rp.get_threads()) == (kernel, threads)
                for found, truth in zip(
                    (scene.hit_map(camera), scene.cast(*rays), scene.cast_all(*rays)), truths, strict=True
                ):
                    assert found.tobytes() == truth.tobytes()
    finally:
        rp.set_kernel(None)
        rp.set_threads(None)
    assert_same(scene.cast(*camera.rays()), truths[0])


@pytest.mark.parametrize("kernel", rp.kernels())
@pytest.mark.parametrize("count", [1, 2, 3])
def test_calls_with_few_rays_give_the_references_bits(kernel, count):
    """One or two rays traverse the BVHs alone, and three take turns."""
    scene = random_scene(8, objects=40)
    origins, directions = (rows.reshape(-1, count, 3) for rows in random_rays(8, 300))
    try:
        rp.set_kernel(kernel)
        scene.cast(origins, directions)  # builds the top level, which a few rays would do without
        hits = 0
        for rays in zip(origins, directions, strict=True):
            truth = scene.cast(*rays, method="reference")
            assert scene.cast(*rays).tobytes() == truth.tobytes()
            assert scene.occluded(*rays).tolist() == truth["hit"].tolist()
            hits += truth["hit"].sum()
    finally:
        rp.set_kernel(None)
    assert 100 < hits < 300


@pytest.mark.parametrize(
    "file",
    [
        "paper/teapot.obj",
        "paper/elk.off",
        "paper/venusm.obj",
        "real/stanford-bunny.obj",
        "real/fandisk.obj",
        "real/regr01.obj",
        "real/1002_tray_bottom.STL",
        "formats/Spider_binary.stl",
        "formats/2CylinderEngine.glb",
        "formats/AlphaBlendModeTest.glb",
    ],
)
def test_public_models(models, file):
    scene = rp.load(models / file)
    camera = rp.Camera.fit(scene, (0.4, -0.3, -1))
    pixels = pixels_of(camera, 17)
    assert scene.pick(camera, pixels, method="cpu_bvh")["hit"].sum() > 100
    for method in OTHERS:
        assert_agrees(scene.pick(camera, pixels, method=method), method, scene, camera_rays(camera, pixels))


def escapes(scene, method, origin, targets):
    """How many rays from `origin` to `targets` hit nothing."""
    if method in CASTING:
        return (~scene.cast(origin, targets - origin, method=method)["hit"]).sum()
    lost, offsets = 0, targets - origin
    for axis, sign in np.ndindex(3, 2):  # the six faces of a cube map
        ahead = np.eye(3)[axis] * (1 - 2 * sign)
        camera = rp.Camera.perspective(origin, origin + ahead, np.roll(ahead, 1), fov_y=91, size=(500, 500))
        pixels, _ = camera.project(targets[offsets @ ahead >= abs(offsets).max(axis=1)])
        lost += (~scene.pick(camera, pixels, method=method)["hit"]).sum()
    return lost


@pytest.mark.parametrize("method", BY_RAY)
def test_no_ray_leaks_out_of_the_fandisk(models, method):
    scene = rp.load(models / "real/fandisk.obj")
    targets = corners_and_midpoints(scene.mesh(0).vertices, scene.mesh(0).indices)
    origin = scene.mesh(0).vertices.mean(axis=0)
    assert len(targets) == 25_894
    assert scene.contains(origin)
    assert escapes(scene, method, origin, targets) == 0


@pytest.mark.parametrize("method", BY_RAY)
@pytest.mark.parametrize("welded", [True, False])
def test_no_ray_leaks_out_of_a_sheared_torus(method, welded):
    vertices, indices = scenes.torus(2000)
    transform = np.array([[-1, 0.3, 0, 40], [0.2, 0.7, 0.1, -7], [0, 0.5, 2, 3], [0, 0, 0, 1]])
    scene = scene_of(
        (vertices, indices) if welded else (vertices[indices].reshape(-1, 3), np.arange(6000)), transform
    )
    points = (
        np.vstack([(1, 0.05, 0.1), corners_and_midpoints(vertices, indices)]) @ transform[:3, :3].T
        + transform[:3, 3]
    )
    assert escapes(scene, method, points[0], points[1:]) == 0


@pytest.mark.parametrize("method", BY_RAY)
def test_no_ray_leaks_where_a_flat_triangle_fills_a_t_junction(method):
    a, b, c = (
        np.array([[3, 5, -9], [3 + 1000001, 5 + 700001, -9], [3 + 3 * 1000001, 5 + 3 * 700001, -9]])
        * 1001
        / 2**32
    )
    vertices = [a, b, c, (0, 1, 0), (1, -1, 0)]
    scene = scene_of((vertices, [[0, 2, 3], [0, 4, 1], [1, 4, 2], [0, 1, 2]]))
    targets = a + np.linspace(0.01, 0.99, 3000)[:, None] * (c - a)
    assert escapes(scene, method, np.array([0.3, 0.2, 1.5]), targets) == 0


@pytest.mark.parametrize("method", ["reference", "cpu_bvh"])
def test_t_keeps_its_digits_for_a_ray_that_starts_just_off_a_tilted_triangle(method):
    rng = np.random.default_rng(4)
    for corners in rng.normal(size=(30, 3, 3)):
        normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
        normal /= np.linalg.norm(normal)
        origin = corners.mean(axis=0) + 1e-12 * normal
        a, b, c, start, along = (np.array([Fraction(x) for x in row]) for row in (*corners, origin, normal))
        t = determinant(start - a, b - a, c - a) / determinant(along, b - a, c - a)
        found = scene_of((corners, [[0, 1, 2]])).cast(origin, -normal, method=method)["t"]
        assert found == pytest.approx(float(t), rel=1e-10, abs=0)


def test_no_ray_leaks_from_the_very_centre_where_the_float32_origin_is_exact():
    targets = corners_and_midpoints(*BALL)
    for kernel in rp.kernels():
        rp.set_kernel(kernel)
        try:
            assert scene_of(BALL).cast((0, 0, 0), targets)["hit"].all()
        finally:
            rp.set_kernel(None)


@pytest.mark.parametrize("method", BY_RAY)
def test_a_triangle_that_is_hit_beats_its_neighbour_that_is_missed_by_a_rounding(method):
    for side, triangle in ((-1, 0), (1, 1)):
        assert shoot(scene_of(Q), method, (0.125, 0.125 + side * 2.0**-23, 1))["triangle"] == triangle


@pytest.mark.parametrize("method", BY_RAY)
def test_among_coplanar_surfaces_the_lowest_ids_win_in_any_order_of_traversal(method):
    rng = np.random.default_rng(1)
    places = rng.integers(-7, 8, (40, 3)) * [0.125, 0.125, 0]
    copies = joined(*((Q[0] + place, Q[1]) for place in places))
    for scene in (scene_of(Q, *(shift(*place) for place in places)), scene_of(copies)):
        hit = shoot(scene, method, (0.0625, 0.03125, 1))
        assert hit["object"] == 0 and hit["triangle"] < 2


@pytest.mark.parametrize("method", BY_RAY)
def test_a_triangle_with_no_area_gains_none_in_float32(method):
    """The corners are exactly in line in float64, and have too many digits to stay so."""
    rng = np.random.default_rng(3)
    for start, step in rng.integers(-(2**30), 2**30, (40, 2, 3)) / 2**30:
        scene = scene_of((start + np.outer([0, 1, 3], step), [[0, 1, 2]]))
        for along in (0.5, 1, 2):
            assert not shoot(scene, method, start + along * step + (0, 0, 1))
