"""Subsets with clip planes. The truth is a scene whose triangles were cut in numpy."""

import numpy as np
import pytest
from every_query import assert_gl_agrees
from helpers import (
    BALL,
    BY_RAY,
    CASTING,
    CPU,
    DOWN,
    PICKING,
    C,
    Q,
    check,
    pixels_of,
    random_rays,
    random_scene,
    scene_of,
    shift,
    shoot,
)
from plain_loops import world_triangles

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.oldest_gl

CAMERA = rp.Camera.perspective((1, 2, 11), (0, 0, 0), size=(64, 48))
ABOVE = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(41, 41))
RAYS = random_rays(3, 600)
every_method = pytest.mark.parametrize("method", PICKING)


def random_planes(seed, count):
    """Each keeps the origin."""
    normals = np.random.default_rng(seed).normal(size=(count, 3))
    return [
        (-normal / np.linalg.norm(normal) * 0.4 * count, normal * 10.0 ** (i - 2))
        for i, normal in enumerate(normals)
    ]


def clipped(scene, planes):
    for plane in planes:
        scene = scene.clipped(*plane)
    return scene


def heights(points, planes):
    """The least world distance over any of the planes."""
    return np.min([(points - point) @ normal / np.linalg.norm(normal) for point, normal in planes], axis=0)


def cut(polygon, point, normal):
    kept, over = [], [(corner - point) @ normal for corner in polygon]
    for i, corner in enumerate(polygon):
        if (over[i - 1] < 0) != (over[i] < 0):
            kept.append(corner + (polygon[i - 1] - corner) * over[i] / (over[i] - over[i - 1]))
        if over[i] >= 0:
            kept.append(corner)
    return kept


def cut_scene(scene, planes):
    """One mesh of what is left, and the (object, triangle) that each of its triangles came from."""
    corners, sources = [], []
    for polygon, *source, _ in zip(*world_triangles(scene), strict=True):
        for plane in planes:
            polygon = cut(polygon, *plane)
        corners += [(polygon[0], polygon[i - 1], polygon[i]) for i in range(2, len(polygon))]
        sources += [source] * (len(polygon) - 2)
    return scene_of((np.reshape(corners, (-1, 3)), np.arange(3 * len(corners)))), np.array(sources)


@pytest.mark.parametrize(("seed", "count"), [(0, 1), (1, 2), (2, 6)])
def test_rays_see_what_is_left_after_cutting(seed, count):
    scene, planes = random_scene(seed), random_planes(seed, count)
    subset = clipped(scene, planes)
    expected, sources = cut_scene(scene, planes)
    queries = [lambda s, m=m: s.cast(*RAYS, t_min=-1, method=m) for m in CPU]
    queries += [lambda s: s.hit_map(CAMERA), lambda s: s.cast_all(*RAYS)]
    for query in queries:
        hits, truth = query(subset), query(expected)
        assert (hits["hit"] == truth["hit"]).all() and truth["hit"].sum() > 30
        hits, truth = hits[truth["hit"]], truth[truth["hit"]]
        np.testing.assert_allclose(hits["t"], truth["t"], atol=1e-10)
        assert hits[["object", "triangle"]].tolist() == list(map(tuple, sources[truth["triangle"]].tolist()))
    assert (subset.hit_map(CAMERA)["t"] != scene.hit_map(CAMERA)["t"]).sum() > 50
    assert (subset.occluded(*RAYS) == expected.occluded(*RAYS)).all()
    np.testing.assert_allclose(subset.bounds, expected.bounds, atol=1e-13)
    assert_gl_agrees(subset, subset, CAMERA, RAYS)
    for method in PICKING:
        hits = subset.hit_map(CAMERA, method=method)
        on_the_ray = CAMERA.rays()[0] + CAMERA.rays()[1] * np.where(hits["hit"], hits["t"], 0)[..., None]
        assert heights(on_the_ray[hits["hit"]], planes).min() > -1e-3


def test_sight_selections_and_pictures_see_what_is_left_after_cutting():
    scene, planes = random_scene(3), random_planes(3, 2)
    subset, (expected, sources) = clipped(scene, planes), cut_scene(scene, planes)
    kept = heights(RAYS[0], planes) >= 0
    assert (subset.sees(CAMERA, RAYS[0]) == expected.sees(CAMERA, RAYS[0]) & kept).all()
    hits = subset.hit_map(CAMERA)
    assert (subset.sees(CAMERA, hits) == hits["hit"]).all()
    assert ((subset.render(CAMERA) != 255).any(axis=-1) == hits["hit"]).all()

    lasso = [(5, 5), (60, 9), (30, 45)]
    for through in False, True:
        truth = np.unique(
            sources[expected.select_triangles(CAMERA, lasso, through=through)["triangle"]], axis=0
        )
        assert subset.select_triangles(CAMERA, lasso, through=through).tolist() == list(
            map(tuple, truth.tolist())
        )
        assert (
            subset.select_objects(CAMERA, lasso, through=through).tolist() == np.unique(truth[:, 0]).tolist()
        )

    def positions(ids):
        return np.array(
            [scene.transform(id)[:3] @ (*scene.mesh(id).vertices[i], 1) for id, i in ids.tolist()]
        )

    everything = scene.select_vertices(CAMERA, lasso, through=True)
    inside = everything[heights(positions(everything), planes) >= 0]
    assert subset.select_vertices(CAMERA, lasso, through=True).tolist() == inside.tolist()
    seen = inside[subset.sees(CAMERA, positions(inside))]
    assert 0 < len(seen) < len(inside) < len(everything)
    assert subset.select_vertices(CAMERA, lasso).tolist() == seen.tolist()
    small = subset.select_triangles(CAMERA, lasso, subpixel=True)
    assert set(small.tolist()) <= set(map(tuple, sources.tolist()))
    for to in "vertex", "edge":
        snaps = subset.snap(CAMERA, pixels_of(CAMERA, 2), to=to, through=True)
        assert heights(snaps["position"][snaps["hit"]], planes).min() > -1e-13


@every_method
def test_a_cut_is_not_capped(method):
    """Without its top, a cube shows the inside of its floor."""
    half = scene_of(C).clipped((0, 0, 0), DOWN)
    check(shoot(half, method, (0.3, 0.2, 5)), method, t=6, front=False)
    check(shoot(half, method, (5, 0.2, -0.5), (-1, 0, 0)), method, t=4, front=True)
    assert not shoot(half, method, (5, 0.2, 0.5), (-1, 0, 0))["hit"]
    assert half.bounds.tolist() == [[-1, -1, -1], [1, 1, 0]]


@every_method
@pytest.mark.parametrize("place", [(0, 0, 0), (5e5, 4e6, 100)])
@pytest.mark.parametrize("turned", [False, True])
def test_a_face_in_the_plane_is_kept_from_either_side(method, place, turned):
    transform = scenes.placements(place, seed=3 if turned else None)[0]
    transform[:3, :3] = transform[:3, :3] @ [[1, 0.3, 0], [0, 1.3, 0], [0, 0, 1]]
    scene, normal = scene_of((Q[0] + (0.2, 0.1, 0.7), Q[1]), transform), transform[:3, 2]
    point = transform[:3] @ (0.2, 0.1, 0.7, 1)
    for way in (0.3, 0.2, 1), (1, 0.7, -0.15):
        camera = rp.Camera.perspective(point + transform[:3, :3] @ way * 4, point, size=(48, 36))
        whole = scene.hit_map(camera, method=method)["hit"]
        assert whole.sum() > 20
        for side in 1, -1:
            assert (scene.clipped(point, side * normal).hit_map(camera, method=method)["hit"] == whole).all()
            beyond = scene.clipped(point + side * 1e-4 * normal, side * normal)
            assert not beyond.hit_map(camera, method=method)["hit"].any()


@pytest.mark.parametrize("method", CPU)
def test_the_exact_methods_cut_to_the_last_digits(method):
    scene = scene_of(Q)
    assert not scene.clipped((0, 0, 1e-13), (0, 0, 1)).cast((0.3, 0.2, 50), (0, 0.001, -1), method=method)
    right = scene.clipped((0.25, 0, 0), (1, 0, 0))
    xs = [0.25 - 1e-13, 0.25, 0.25 + 1e-13]
    assert right.cast([(x, 0.1, 5) for x in xs], DOWN, method=method)["hit"].tolist() == [False, True, True]
    assert right.cast((-2.75, 0.1, 3), (1, 0, -1), method=method)["position"][0] == pytest.approx(0.25)


@pytest.mark.parametrize("method", BY_RAY)
def test_a_vast_floor_is_cut_sharply(method):
    floor = scene_of(Q, shift(scale=1e6)).clipped((0, 0, 0), (1, 0, 0))
    assert [bool(shoot(floor, method, (x, 0.3, 2))) for x in (-1e-3, 1e-3)] == [False, True]


@pytest.mark.parametrize("method", CASTING)
def test_the_planes_and_the_rays_own_range_both_hold(method):
    slab = (
        scene_of(Q, *[shift(z=-i) for i in range(8)]).clipped((0, 0, -2), DOWN).clipped((0, 0, -5), (0, 0, 1))
    )
    hits = slab.cast((0.3, 0.2, 1), DOWN, t_min=[0, 4.5, 6.5, 0], t_max=[9, 9, 9, 2.5], method=method)
    assert hits["object"].tolist() == [2, 4, -1, -1]
    assert slab.cast(hits[:2], DOWN, method=method)["object"].tolist() == [3, 5]
    assert slab.without(2).cast((0.3, 0.2, -9), (0, 0, 1), method=method)["object"] == 5
    assert slab.cast_all((0.3, 0.2, 1), DOWN)["object"].tolist() == [2, 3, 4, 5]


def test_points_and_lines_are_clipped():
    scene = rp.Scene()
    line = scene.add(rp.Lines([(-2, 1, 0), (2, 1, 0)], [(0, 1)]), shift(scale=0.5))
    cloud = scene.add(rp.Points([(-1, -1, 0), (0, -1, 0), (1, -1.5, 0)]))
    right = scene.clipped((0, 0, 0), (1, 0, 0))
    assert right.bounds.tolist() == [[0, -1.5, 0], [1, 0.5, 0]]
    assert right.select_vertices(ABOVE, (0, 0, 40, 40)).tolist() == [(line, 1), (cloud, 1), (cloud, 2)]
    snap = right.snap(ABOVE, ABOVE.project((-0.3, 0.5, 0))[0], radius=4)
    assert (snap["object"], snap["u"], snap["position"].tolist()) == (line, 0.5, [0, 0.5, 0])
    assert not right.snap(ABOVE, ABOVE.project((-1, -1, 0))[0], radius=4)
    drawn, whole = ((each.render(ABOVE) != 255).any(axis=-1) for each in (right, scene))
    assert not drawn[:, :18].any() and whole[:, :18].any()
    assert (drawn[:, 20:] == whole[:, 20:]).all()


def test_a_mark_that_is_clipped_away_is_not_drawn():
    scene = scene_of(BALL, shift(scale=0.1))
    right = scene.clipped((0, 0, 0), (1, 0, 0))
    marks = scene.select_vertices(ABOVE, (0, 0, 12, 40))
    assert len(marks) and (right.render(ABOVE, highlight=marks) == right.render(ABOVE)).all()


@pytest.mark.parametrize("query", ["closest", "signed_distance", "winding_number", "contains"])
def test_queries_of_distance_and_inside_refuse_a_clipped_subset(query):
    with pytest.raises(ValueError, match="cannot take a clipped subset, since its cuts are not capped"):
        getattr(scene_of(C).clipped((0, 0, 0), DOWN).only(0), query)((0, 0, 0))


def test_bad_planes_are_refused():
    scene = scene_of(C)
    for message, point, normal in [
        (r"normal is \(0, 0, 0\)", (0, 0, 0), (0, 0, 0)),
        ("normal is .* finite", (0, 0, 0), (0, np.inf, 0)),
        ("point is .* finite", (np.nan, 0, 0), DOWN),
        ("point is .* no larger than 1e30", (1e31, 0, 0), DOWN),
        (r"point must have shape \(3,\)", (0, 0), DOWN),
        (r"normal must have shape \(3,\)", (0, 0, 0), [DOWN, DOWN]),
    ]:
        with pytest.raises(ValueError, match=message):
            scene.clipped(point, normal)
    with pytest.raises(ValueError, match="at most 6 clip planes"):
        clipped(scene, random_planes(0, 7))


@every_method
def test_any_length_of_normal_and_any_distance_will_do(method):
    scene = scene_of(C)
    for length in 5e-324, 1e308:
        check(shoot(scene.clipped((0, 0, 0), (0, 0, -length)), method, (0.3, 0.2, 5)), method, t=6)
    check(shoot(scene.clipped((0, 0, 1e30), DOWN), method, (0.3, 0.2, 5)), method, t=4)
    assert not shoot(scene.clipped((0, 0, -1e30), DOWN), method, (0.3, 0.2, 5))
