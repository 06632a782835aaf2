"""`sample`: random points, uniform over the world area."""

import numpy as np
import psutil
import pytest
from helpers import C, Q, T, random_scene, scene_of, shift, with_threads_and_kernels

import raypick as rp
from raypick import scenes


def world_triangles(scene, id):
    mesh, transform = scene.mesh(id), scene.transform(id)
    return (mesh.vertices @ transform[:3, :3].T + transform[:3, 3])[mesh.indices]


def areas_of(corners):
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2


def assert_in_proportion(counts, weights):
    """By Pearson's chi-squared, to five standard deviations. Rare bins are taken together."""
    expected = weights / weights.sum() * counts.sum()
    assert not counts[expected == 0].any()
    rare = expected < 10
    counts, expected = (np.append(each[~rare], each[rare].sum()) for each in (counts, expected))
    squares = ((counts - expected) ** 2 / np.maximum(expected, 1)).sum()
    assert squares < len(counts) + 5 * (2 * len(counts)) ** 0.5


def assert_uniform(scene, count=300_000):
    hits = scene.sample(count, seed=7)
    areas = [areas_of(world_triangles(scene, id)) for id in scene.objects]
    counts = [
        np.bincount(hits["triangle"][hits["object"] == id], minlength=len(own))
        for id, own in zip(scene.objects, areas, strict=True)
    ]
    assert_in_proportion(np.concatenate(counts), np.concatenate(areas))
    assert_in_proportion(np.array([own.sum() for own in counts]), np.array([own.sum() for own in areas]))


def stretched(*scales, seed=1):
    return scenes.placements([(0, 0, 0)], seed=seed)[0] @ np.diag([*scales, 1])


def test_sheared_and_mirrored_instances_are_sampled_by_world_area():
    assert_uniform(random_scene(2))


@pytest.mark.parametrize("scales", [(1, 1, 20), (1, 1, 40), (1, -1, 1e-9), (1e-3, 1e-3, 1e3)])
def test_however_unevenly_they_are_stretched(scales):
    assert_uniform(
        scene_of(scenes.torus(300), stretched(*scales), stretched(2, 2, 2), stretched(*scales[::-1]))
    )


def test_a_plane_that_is_scaled_only_within_itself():
    """Rejection would accept one choice in a billion here."""
    assert_uniform(scene_of(Q, stretched(1e-9, 1e-9, 1), stretched(2e-9, 1e-9, 1)))


@pytest.mark.parametrize("transform", [None, stretched(1, 1, 1e3)])
def test_points_are_uniform_within_a_triangle(transform):
    hits = scene_of(T, transform).sample(200_000, seed=1)
    assert (hits["u"] >= 0).all() and (hits["v"] >= 0).all() and (hits["u"] + hits["v"] <= 1).all()
    counts = np.histogram2d(hits["u"], hits["v"], 16, [(0, 1), (0, 1)])[0]
    steps = np.add.outer(np.arange(16), np.arange(16))
    assert_in_proportion(counts.ravel(), np.select([steps < 15, steps == 15], [1, 0.5]).ravel())
    assert abs(np.corrcoef(hits["u"][1:], hits["u"][:-1])[0, 1]) < 0.01


def test_records_describe_their_points():
    scene = random_scene(5)
    hits = scene.sample(2000, seed=3)
    assert hits.dtype == rp.HIT_DTYPE and hits["hit"].all() and hits["front"].all() and not hits["t"].any()
    assert hits["ray"].tolist() == [*range(2000)]
    for id in scene.objects:
        own = hits[hits["object"] == id]
        a, b, c = np.moveaxis(world_triangles(scene, id)[own["triangle"]], 1, 0)
        expected = a + own["u"][:, None] * (b - a) + own["v"][:, None] * (c - a)
        np.testing.assert_allclose(own["position"], expected, atol=1e-13)
        normals = np.cross(b - a, c - a) * np.sign(np.linalg.det(scene.transform(id)))
        np.testing.assert_allclose(
            own["normal"], normals / np.linalg.norm(normals, axis=1)[:, None], atol=1e-6
        )
        assert (own["part"] == np.digitize(own["triangle"], [100, 700]) * (id % 3 == 0)).all()
    some = scene.sample(2000, seed=3, fields=("position", "object"))
    assert (some["position"] == hits["position"]).all() and (some["object"] == hits["object"]).all()


def test_a_seed_decides_the_records_and_nothing_else_does():
    scene = random_scene(1)
    scene.add(rp.Mesh(*C), stretched(1, 1, 50))
    first = scene.sample(30_000, seed=2**64 - 1)
    again = with_threads_and_kernels(lambda: scene.sample(30_000, seed=2**64 - 1))
    assert {each.tobytes() for each in again} == {first.tobytes()}
    assert scene.sample(77, seed=2**64 - 1).tobytes() == first[:77].tobytes()
    others = [scene.sample(1000, seed=seed)["u"] for seed in (0, 1, 2, None, None)]
    assert len(np.unique(others)) == 5000


def split_mix(state):
    state %= 2**64
    for places, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        state = (state ^ state >> places) * factor % 2**64
    return state ^ state >> 31


def test_the_numbers_of_a_seed_stay_as_they_are():
    """A sample's first three numbers choose its object and triangle, and accept them."""
    gamma = 0x9E3779B97F4A7C15
    assert split_mix(gamma) == 0xE220A8397B1DCDAF  # SplitMix64's first output for the seed 0
    for index, hit in enumerate(scene_of(T).sample(20, seed=42)):
        stream = split_mix(split_mix(42) + gamma * (2 * index + 1))
        u, v = ((split_mix(stream + step * gamma) >> 11) / 2**53 for step in (4, 5))
        assert (hit["u"], hit["v"]) == ((u, v) if u + v <= 1 else (1 - u, 1 - v))


def test_only_visible_triangles_with_an_area_are_sampled():
    vertices = np.vstack([Q[0], [np.nan] * 3])
    rows = [[0, 0, 1], [0, 1, 2], [0, 1, 4], [0, 2, 3], [1, 1, 1]]
    scene = scene_of((vertices, rows), *(shift(z=z) for z in range(4)), invalid="skip")
    scene.add(rp.Points(Q[0]))
    scene.set_visible(0, False)
    scene.remove(2)
    assert np.unique(scene.sample(500)[["object", "triangle"]]).tolist() == [(1, 1), (1, 3), (3, 1), (3, 3)]
    for subset in scene.only([0, 3]), scene.without(1):
        assert set(subset.sample(50)["object"]) == {3}


def test_instances_cost_no_memory_or_time_for_their_triangles():
    """A table for all 20 billion would take 160 GB."""
    transforms = scenes.placements(scenes.lattice(100_000), seed=0) @ np.diag([1, 2, 0.5, 1])
    scene = rp.Scene()
    scene.add_instances(rp.Mesh(*scenes.torus(200_000)), transforms)
    before = psutil.Process().memory_info().rss
    assert len(set(scene.sample(1000, seed=0)["object"])) > 980
    assert psutil.Process().memory_info().rss - before < 100e6


def test_nothing_to_sample_and_bad_arguments():
    assert rp.Scene().sample(0).shape == (0,)
    for scene in rp.Scene(), rp.as_scene(rp.Points(Q[0])), scene_of((Q[0], [[0, 1, 1]])):
        with pytest.raises(ValueError, match="nothing to sample"):
            scene.sample(1)
    cube = scene_of(C)
    for count, seed, error, words in [
        (-1, 0, ValueError, "count must be 0 or more"),
        (1.5, 0, TypeError, "count must be a whole number"),
        (2**31, 0, ValueError, "the limit is"),
        (1, -1, ValueError, "seed must be 0 or more"),
        (1, 2**64, ValueError, "seed must be below"),
        (1, "a", TypeError, "seed must be a whole number"),
    ]:
        with pytest.raises(error, match=words):
            cube.sample(count, seed=seed)
    with pytest.raises(ValueError, match="sample cannot take a clipped subset"):
        cube.clipped((0, 0, 0), (1, 0, 0)).sample(1)
