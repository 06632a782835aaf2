"""The searches through the BVHs find what trying all pairs finds."""

import itertools
import math

import numpy as np
import pytest
from all_pairs import assert_is_consistent, distances, meeting, world_corners
from helpers import C, icosphere, joined, loose, scene_of, shift, with_threads_and_kernels

import raypick as rp
from raypick import scenes


def shapes(rng):
    """Curved, open, coarse, and of long slanted slivers, which the BVH cuts into pieces."""
    ball = icosphere(1, 2)
    starts = rng.uniform(-1, 1, (100, 1, 3))
    slivers = starts * [[1], [-1], [-1]] + rng.normal(0, 0.2, (100, 1, 3)) + rng.normal(0, 0.003, (100, 3, 3))
    return [
        scenes.torus(200),
        (ball[0].astype(np.float32), ball[1][:150]),
        C,
        loose(rng.uniform(-1, 1, (80, 1, 3)) + rng.normal(0, 0.15, (80, 3, 3))),
        loose(slivers),
    ]


def affine(rng, count, reach):
    """Turned, scaled, sheared, and some mirrored."""
    transforms = scenes.placements(rng.uniform(-reach, reach, (count, 3)), seed=int(rng.integers(1 << 30)))
    for transform in transforms[1::2]:
        scales = rng.uniform(0.3, 1.5, 3) * rng.choice([-1, 1], 3)
        transform[:3, :3] = transform[:3, :3] @ (np.diag(scales) + np.triu(rng.normal(0, 0.4, (3, 3)), 1))
    return transforms


def heap(seed, count, reach):
    rng, scene = np.random.default_rng(seed), rp.Scene()
    meshes = [rp.Mesh(*arrays) for arrays in shapes(rng)]
    for i, transform in enumerate(affine(rng, count, reach)):
        scene.add(meshes[(i + seed) % len(meshes)], transform)
    return scene


@pytest.mark.parametrize("seed", range(3))
def test_every_query_among_the_objects_of_a_scene(seed):
    scene = heap(seed, 7, 2)
    corners = [world_corners(scene, id) for id in scene.objects]
    table = {(i, j): distances(corners[i], corners[j]) for i, j in itertools.combinations(range(7), 2)}
    least = np.array([each.min() for each in table.values()])
    assert 0 < (least == 0).sum() < len(least)

    found = scene.intersections()
    expected = [[*ids, *rows] for ids, each in table.items() for rows in np.argwhere(each == 0).tolist()]
    assert np.hstack([found["objects"], found["triangles"]]).tolist() == expected

    for margin in 0, 0.3, math.inf:
        contacts = scene.contacts(margin=margin, solid=False)
        assert contacts["objects"].tolist() == np.array(list(table))[least <= margin].tolist()
        np.testing.assert_allclose(contacts["distance"], least[least <= margin], rtol=0, atol=1e-13)
    for contact in contacts:
        assert_is_consistent(contact, scene, scene)

    order = np.argsort(contacts["distance"], kind="stable")
    for rank, index in enumerate(order):
        options, nearest = {"solid": False, "ignore": contacts["objects"][order[:rank]]}, contacts[index]
        assert scene.clearance(**options).tobytes() == nearest.tobytes()
        assert scene.collides(margin=nearest["distance"], **options)
        if nearest["distance"] > 0:
            assert not scene.collides(margin=np.nextafter(nearest["distance"], 0), **options)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("reach", [2, 40, 3e3, 1e7])
def test_poses_near_and_far(seed, reach):
    a, b = heap(seed, 1, 1), heap(2 * seed + 1, 2, 1)
    poses = affine(np.random.default_rng(seed), 2, reach)
    found = a.clearance(b, solid=False, transform=poses)
    for pose, contact in zip(poses, found, strict=True):
        expected = min(distances(world_corners(a, 0), world_corners(b, id, pose)).min() for id in b.objects)
        assert contact["distance"] == pytest.approx(expected, rel=1e-14, abs=1e-13)
        assert_is_consistent(contact, a, b, pose, error=1e-13 * reach)
    assert a.collides(b, solid=False, transform=poses).tolist() == (found["distance"] == 0).tolist()


@pytest.mark.parametrize(
    "world",
    [shift(5e5, 4e6, 100), shift(scale=1e-20), shift(scale=1e20), np.diag([1e3, 1, 1e-3, 1])],
    ids=["map coordinates", "tiny", "vast", "flattened"],
)
@pytest.mark.parametrize("baked", [False, True])
def test_awkward_coordinates(world, baked):
    plain, scene = heap(1, 5, 1.5), rp.Scene()
    for id in plain.objects:
        if baked:
            scene.add(rp.Mesh(*loose(world_corners(plain, id, world))))
        else:
            scene.add(plain.mesh(id), world @ plain.transform(id))
    assert scene.intersections()["triangles"].tolist() == plain.intersections()["triangles"].tolist()
    error = 1e-13 * abs(scene.bounds).max()
    for contact in scene.contacts(margin=math.inf, solid=False):
        expected = distances(*(world_corners(scene, id) for id in contact["objects"])).min()
        assert contact["distance"] == pytest.approx(expected, rel=0, abs=error)


@pytest.mark.parametrize("scale", [1e-2, 1e-5, 1e-9])
def test_a_small_mesh_beside_a_large_one(scale):
    rng = np.random.default_rng(3)
    large, small = heap(0, 1, 1), scene_of(scenes.torus(60))
    corners = world_corners(large, 0)
    places = corners[rng.integers(0, len(corners), 6)].mean(axis=1) + rng.normal(0, scale, (6, 3))
    poses = scenes.placements(places, scale=scale / 2, seed=1)
    expected = [distances(corners, world_corners(small, 0, pose)).min() for pose in poses]
    np.testing.assert_allclose(
        large.clearance(small, solid=False, transform=poses)["distance"], expected, rtol=0, atol=1e-14
    )


@pytest.mark.parametrize("seed", range(6))
def test_gaps_far_below_float32s_precision_are_not_pruned(seed):
    """Each mesh is moved along the way between the nearest points, to just short of touching."""
    a, b = heap(seed, 2, 1).only(1), heap(seed + 2, 2, 1).only(1)
    poses = affine(np.random.default_rng(seed), 40, 0.1)
    poses[:, :3, 3] += 12
    far = a.clearance(b, transform=poses)
    way = (far["positions"][:, 0] - far["positions"][:, 1]) / far["distance"][:, None]
    poses[:, :3, 3] += way * (far["distance"][:, None] - 1e-10)
    np.testing.assert_allclose(
        a.clearance(b, transform=poses, max_distance=2e-10)["distance"], 1e-10, rtol=1e-3
    )
    assert not a.collides(b, transform=poses).any()


def plate(cells):
    """The unit square in the plane z = 0."""
    x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2)
    a = (np.arange(cells)[:, None] * (cells + 1) + np.arange(cells)).reshape(-1, 1)
    indices = np.vstack([a + np.array([0, 1, cells + 2]), a + np.array([0, cells + 2, cells + 1])])
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), indices


@pytest.mark.parametrize("distance", [0.01, 3, 2000])
@pytest.mark.parametrize("seed", range(4))
def test_a_bump_that_float32_cannot_see_on_one_of_two_parallel_plates(distance, seed):
    """All other pairs nearly tie, so the search starts again across the slab between the plates."""
    rng, (vertices, indices) = np.random.default_rng(seed), plate(40)
    bumped, peak = vertices.copy(), 41 * rng.integers(15, 25) + rng.integers(15, 25)
    bumped[peak, 2] = 1e-10 * (1 + distance)
    turn = scenes.placements(rng.normal(size=3), seed=seed or None)[0]
    a, b = (
        scene_of((bumped, indices), turn),
        scene_of((vertices, indices), turn @ shift(0.11, -0.23, distance)),
    )
    found = a.clearance(b)
    assert found["distance"] == pytest.approx(distance - bumped[peak, 2], rel=0, abs=1e-14 * (1 + distance))
    assert peak in indices[found["triangles"][0]]
    assert b.collides(a, margin=found["distance"])
    assert not b.collides(a, margin=found["distance"] - 1e-12 * (1 + distance))


@pytest.mark.parametrize("reach", [0.004, 0.008, 0.0099, 0.012])
def test_a_nearer_pair_off_the_normal_of_the_slab(reach):
    """A loose triangle beside the first plate is higher, but its way to the second is slanted."""
    vertices, indices = plate(40)
    height = 1e-5
    beside = np.array([[1 + reach, 0.5, height], [2, 0, -1], [2, 1, -1]]), np.array([[0, 1, 2]])
    a, b = scene_of(joined((vertices, indices), beside)), scene_of((vertices, indices), shift(z=5))
    expected = min(5, math.hypot(5 - height, reach))
    assert a.clearance(b)["distance"] == pytest.approx(expected, rel=1e-15)


def test_turned_meshes_that_share_a_vertex_always_touch():
    vertices, indices = icosphere(1, 2)
    mesh = rp.Mesh(vertices - vertices[7], indices)
    opposite = rp.Mesh(vertices[7] - vertices, indices)
    for transform in affine(np.random.default_rng(0), 100, 3):
        scene = rp.Scene()
        scene.add(mesh, transform)
        scene.add(opposite, transform)
        assert len(scene.intersections()) == (indices == 7).sum() ** 2


@pytest.mark.parametrize("seed", range(4))
def test_corners_that_meet_only_once_they_are_rounded(seed):
    """Float64 has only whole numbers at 2^52, so the corners land on a lattice as coarse as the triangles."""
    rng, far = np.random.default_rng(seed), shift(*[1.5 * 2.0**52] * 3)
    soups = [rng.uniform(-4, 4, (40, 1, 3)) + rng.normal(0, 0.3, (40, 3, 3)) for _ in range(2)]
    a, b = (scene_of(loose(corners), far) for corners in soups)
    first, second = (np.round(corners) for corners in soups)
    share_a_corner = (first[:, None, :, None] == second[None, :, None]).all(axis=4).any(axis=(2, 3))
    assert (share_a_corner & ~meeting(*soups)).any()
    found = a.intersections(b)["triangles"].tolist()
    assert all(pair in found for pair in np.argwhere(share_a_corner).tolist())


@pytest.mark.parametrize("seed", range(2))
def test_stacks_of_copies_among_single_triangles(seed):
    rng, (vertices, indices) = np.random.default_rng(seed), scenes.torus(200)
    repeats = rng.choice([1, 20], len(indices), p=[0.8, 0.2])
    originals = rng.permutation(np.repeat(np.arange(len(indices)), repeats))
    plain, stacked = scene_of((vertices, indices)), scene_of((vertices, indices[originals]))
    touches = []
    for pose in affine(rng, 8, 2.5):
        table = distances(world_corners(plain, 0), world_corners(plain, 0, pose))
        moved = scene_of((vertices, indices[originals]), pose)
        assert stacked.clearance(moved, solid=False)["distance"] == pytest.approx(table.min(), abs=1e-13)
        expected = np.argwhere(table[originals][:, originals] == 0)
        assert stacked.intersections(moved)["triangles"].tolist() == expected.tolist()
        touches.append(len(expected) > 0)
    assert 0 < sum(touches) < len(touches)


def test_a_stack_of_copies_hides_no_other_triangle():
    """A point just above the middle of each triangle of a convex mesh is nearest to that triangle."""
    vertices, indices = icosphere(1, 5)
    corners = vertices[indices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    above = corners.mean(axis=1) + 1e-3 * normals / np.linalg.norm(normals, axis=1, keepdims=True)
    ball = scene_of((vertices, np.vstack([indices, np.tile(indices[0], (40, 1))])))
    found = ball.clearance(
        scene_of(loose(np.zeros((1, 3, 3)))), transform=scenes.placements(above), solid=False
    )
    assert found["triangles"][:, 0].tolist() == list(range(len(indices)))
    np.testing.assert_allclose(found["distance"], 1e-3, rtol=1e-11)


def test_a_margin_that_equals_the_distance_keeps_the_pair_through_the_top_level():
    """The boxes are as far apart as the triangles, and the two distances are rounded in different ways."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(-1, 1, (40, 3)) * 10.0 ** rng.uniform(0, 4, (40, 1))
    scene = scene_of(C, *(shift(*centre, scale=rng.uniform(0.01, 0.1)) for centre in centres))
    contacts = scene.contacts(margin=math.inf)
    for contact in contacts[::3]:
        within = contacts[contacts["distance"] <= contact["distance"]]
        assert scene.contacts(margin=contact["distance"])["objects"].tolist() == within["objects"].tolist()


def test_many_objects_go_through_the_top_level():
    rng = np.random.default_rng(0)
    centres, halves = rng.uniform(0, 30, (700, 3)), rng.uniform(0.2, 0.8, 700)
    scene = scene_of(C, *(shift(*centre, scale=half) for centre, half in zip(centres, halves, strict=True)))
    gaps = np.maximum(abs(centres[:, None] - centres) - (halves[:, None] + halves)[..., None], 0)
    table = np.linalg.norm(gaps, axis=2)
    for margin in 0, 1:
        found = scene.contacts(margin=margin)
        assert found["objects"].tolist() == np.argwhere(np.triu(table <= margin, 1)).tolist()
        np.testing.assert_allclose(found["distance"], table[tuple(found["objects"].T)], atol=1e-13)

    few, many = scene.only(range(5)), scene.without(range(5))
    steps = rng.uniform(-40, 40, (30, 3))
    moved = (
        abs(centres[None, 5:, None] - centres[:5] - steps[:, None, None])
        - (halves[5:, None] + halves[:5])[..., None]
    )
    expected = np.linalg.norm(np.maximum(moved, 0), axis=3).min(axis=(1, 2))
    for a, b, sign in (many, few, 1), (few, many, -1):
        found = a.clearance(b, transform=scenes.placements(sign * steps))
        np.testing.assert_allclose(found["distance"], expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_self_intersections_of_overlapping_shapes(seed):
    scene = heap(seed, 5, 1)
    parts = [world_corners(scene, id) for id in scene.objects]
    corners = np.concatenate(parts)
    shares_a_corner = (corners[:, None, :, None] == corners[None, :, None]).all(axis=4).any(axis=(2, 3))
    expected = np.argwhere(np.triu(meeting(corners, corners) & ~shares_a_corner, 1))
    assert len(expected) > 100
    assert rp.Mesh(*loose(corners)).self_intersections()["triangles"].tolist() == expected.tolist()


@pytest.mark.slow
def test_a_search_that_is_shared_between_threads_gives_the_same_bits():
    """These are large enough for one pair of meshes to be split into tasks."""
    rng = np.random.default_rng(0)
    torus = scenes.torus(20_000)
    bumpy = torus[0] + rng.normal(0, 0.002, torus[0].shape), torus[1]
    inner = scenes.torus(20_000, minor=0.399)
    tubes = rp.as_scene([rp.Mesh(*bumpy), rp.Mesh(*inner), rp.Mesh(*scenes.torus(20_000, minor=0.38))])
    grazing = scenes.placements(rng.normal(0, 0.012, (6, 3)))
    crowd, both = heap(0, 60, 4), rp.Mesh(*joined(bumpy, inner))

    def answers():
        return [
            tubes.intersections(),
            tubes.contacts(margin=1, solid=False),
            tubes.only(0).clearance(tubes.only(2), transform=grazing, solid=False),
            tubes.only(1).clearance(tubes.only(2), transform=grazing, solid=False),
            both.self_intersections(),
            crowd.contacts(margin=0.3),
            crowd.clearance(ignore=crowd.contacts()["objects"]),
            crowd.intersections(),
        ]

    first, *others = with_threads_and_kernels(answers)
    assert len(first[0]) > 10_000
    assert 0 < (first[3]["distance"] == 0).sum() < len(grazing)
    assert (first[4]["triangles"] - [0, 20_000]).tolist() == first[0]["triangles"].tolist()
    for other in others:
        assert [each.tobytes() for each in other] == [each.tobytes() for each in first]


def test_the_pair_that_stands_for_a_touch_is_the_same_on_any_threads():
    """The tubes nearly touch everywhere, so a search is shared out before it comes to one of the few spikes.

    The more threads there are, the deeper it goes breadth first, and may find a touch out of turn.
    """
    rng, (vertices, indices) = np.random.default_rng(0), scenes.torus(600, minor=0.3999)
    outer = scene_of(scenes.torus(600))
    beyond = scenes.torus(600, minor=0.4001)[0]
    spiked = [
        scene_of((np.where(rng.random((len(vertices), 1)) < share, beyond, vertices), indices))
        for share in np.geomspace(0.001, 0.01, 200)
    ]
    threads, found = rp.get_threads(), []
    try:
        for count in 1, 7, 64:
            rp.set_threads(count)
            found.append(np.concatenate([outer.contacts(inner, solid=False) for inner in spiked]))
    finally:
        rp.set_threads(threads)
    assert len(found[0]) > 40
    assert found[0].tobytes() == found[1].tobytes() == found[2].tobytes()


def test_the_public_models(models):
    assert len(rp.load(next(models.rglob("stanford-bunny.obj"))).mesh(0).self_intersections()) == 0
    placed = rp.load(next(models.rglob("2CylinderEngine.glb")))
    engine = rp.as_scene([rp.Mesh(*loose(world_corners(placed, id))) for id in placed.objects])
    margin = 0.01 * np.linalg.norm(np.diff(engine.bounds, axis=0))
    assert len(engine.contacts(solid=False)) == 80
    assert len(engine.contacts(solid=False, margin=margin)) == 230
