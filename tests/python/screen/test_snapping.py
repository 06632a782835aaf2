"""Points, lines, snap, select_vertices and subpixel selections."""

import itertools
import pickle

import numpy as np
import pytest
from helpers import BALL, CPU, DOWN, PICKING, C, Q, assert_same, cam, random_scene, scene_of, shift
from plain_loops import assert_snaps, features, is_hidden, project, world_triangles

import raypick as rp
from raypick import scenes

# Pixel (x, y) looks down at the point (x, -y).
FLAT = rp.Camera.orthographic((9.5, -9.5, 5), (9.5, -9.5, 0), height=20, size=(20, 20), near=1, far=10)

MAP = np.array([500_000.0, 4_000_000.0, 100.0])


def mixed_scene(seed, centre):
    rng, scene = np.random.default_rng(seed), random_scene(seed, objects=3)
    cloud = rp.Points(rng.normal(0, 1, (300, 3)))
    lines = rp.Lines(rng.normal(0, 2, (60, 3)), np.arange(60).reshape(-1, 2)[:, ::-1])
    for thing, like in (cloud, 0), (lines, 1), (cloud, 2), (lines, 2):
        scene.add(thing, scene.transform(like))
    scene.set_visible(6, False)
    for id in scene.objects:
        scene.set_transforms(id, shift(*centre) @ scene.transform(id))
    return scene


def camera_for(perspective, centre):
    """Both planes cut the scene, and a perspective eye is inside it."""
    view = centre + np.array([1, 2, 4.5]), centre
    if perspective:
        return rp.Camera.perspective(*view, fov_y=80, size=(120, 90), near=1.5, far=7)
    return rp.Camera.orthographic(*view, height=8, size=(120, 90), near=2.5, far=7)


PLACES = pytest.mark.parametrize(("centre", "error"), [(0 * MAP, 1e-11), (MAP, 1e-6)], ids=["origin", "map"])


@PLACES
@pytest.mark.parametrize("perspective", [True, False])
@pytest.mark.parametrize(
    ("to", "prefer"), list(itertools.product(["vertex", "edge", "both"], ["cursor", "eye"]))
)
@pytest.mark.slow
def test_snaps_are_those_of_a_plain_loop(to, prefer, perspective, centre, error):
    seed = len(to + prefer)
    scene, camera = mixed_scene(seed, centre), camera_for(perspective, centre)
    pixels = np.random.default_rng(seed).uniform((15, 10), (105, 80), (20, 2))
    for through in False, True:
        assert assert_snaps(scene, camera, pixels, error, 4, to, prefer, through)["hit"].sum() >= 3


@PLACES
@pytest.mark.parametrize("perspective", [True, False])
@pytest.mark.slow
def test_selected_vertices_are_those_of_a_plain_loop(perspective, centre, error):
    scene, camera = mixed_scene(1, centre), camera_for(perspective, centre)
    (ids, ends), corners = features(scene), world_triangles(scene)[0]
    xy, z = project(camera, ends[:, 0])
    usable = (ids[:, 2] < 0) & (z >= camera.near) & (z <= camera.far)
    for region, inside in [
        ((20, 200, 70, 30), ((xy >= (19.5, 29.5)) & (xy < (70.5, 89.5))).all(axis=1)),
        ([(20, 45), (60, 5), (100, 45), (60, 85)], abs(xy - (60, 45)).sum(axis=1) <= 40),
    ]:
        rows = np.flatnonzero(usable & inside)
        seen = [row for row in rows if not is_hidden(camera, corners, ends[row, 0])]
        assert 20 < len(seen) < len(rows)
        for through, expected in (True, rows), (False, seen):
            found = scene.select_vertices(camera, region, through=through)
            assert found.dtype.names == ("object", "index") and found.tolist() == sorted(
                map(tuple, ids[expected, :2].tolist())
            )


def test_a_vertex_is_in_a_rectangle_if_its_nearest_pixel_is():
    scene = rp.as_scene(rp.Points([(x, -3, 0) for x in (3.49, 3.51, 6.49, 6.51, 19.49, 19.51)]))
    assert scene.select_vertices(FLAT, (4, 3, 6, 3))["index"].tolist() == [1, 2]
    assert scene.select_vertices(FLAT, (7, 0, 99, 99))["index"].tolist() == [3, 4]


@pytest.mark.parametrize("z", [0.01, 1, 10_000])
def test_the_radius_is_in_pixels_at_any_depth(z):
    scene, camera = rp.as_scene(rp.Points([(4 * z / 50.5, 0, -z)])), cam(near=1e-3, far=np.inf)
    assert scene.snap(camera, (50, 50))["distance"] == pytest.approx(4)
    miss = scene.snap(camera, (50, 50), radius=3.9)
    assert (
        not miss
        and miss.dtype == rp.SNAP_DTYPE
        and miss[["object", "index", "other", "primitive", "distance", "t"]].item()
        == (-1, -1, -1, -1, np.inf, np.inf)
    )
    assert np.isnan([miss["u"], *miss["position"]]).all()


def test_the_far_side_is_never_snapped_to():
    scene, camera = scene_of(BALL), rp.Camera.perspective((3, 4, 30), (0, 0, 0), size=(200, 200))
    pixels = np.random.default_rng(0).uniform(0, 199, (50, 40, 2))
    snaps = scene.snap(camera, pixels, to="vertex", radius=20)
    corners = BALL[0][BALL[1]]
    facing = (
        np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) * (camera.eye - corners[:, 0])
    ).sum(axis=1) > 0
    assert snaps.shape == (50, 40) and set(snaps["index"][snaps["hit"]]) <= set(BALL[1][facing].ravel())
    assert scene.select_vertices(camera, (0, 0, 199, 199))["index"].tolist() == sorted(
        set(BALL[1][facing].ravel())
    )


def test_a_slanted_segment():
    snap = rp.as_scene(rp.Lines([(-1, 0, -1), (3, 0, -9)])).snap(cam(), (50, 48))
    assert snap[["index", "other", "primitive"]].item() == (0, 1, 0)
    np.testing.assert_allclose(
        [snap["u"], snap["distance"], snap["t"], *snap["position"]], [0.25, 2, 3, 0, 0, -3], atol=1e-14
    )


def test_a_segment_is_clipped_to_the_near_plane():
    scene = rp.as_scene(
        rp.Lines([(0.01, 0, 3), (0.01, 0, -1)])
    )  # it meets the plane 5.05 pixels off the axis
    snap = scene.snap(cam(), (60, 50), to="edge")
    np.testing.assert_allclose([snap["distance"], snap["u"], *snap["position"]], [4.95, 0.775, 0.01, 0, -0.1])
    assert not scene.snap(cam(), (50, 50), radius=0.4)  # where the end behind the eye projects


def test_ranks_and_ties():
    scene = scene_of(C)
    camera = rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(41, 41))
    corner = camera.project((1, 1, 1))[0]
    near_edge = corner + np.array([-3, 0.5])
    assert scene.snap(camera, near_edge, through=True)["position"].tolist() == [1, 1, 1]  # the nearer of two
    assert scene.snap(camera, near_edge, to="edge")["distance"] == pytest.approx(0.5)
    twins = rp.as_scene([rp.Points([(1, 0, 0), (0, 0, 0), (0, 0, 0)]), rp.Lines([(0, 0, -1), (0, 0, 0)])])
    assert twins.snap(camera, (20, 20))[["object", "index"]].item() == (0, 1)
    assert twins.snap(camera, (20, 20), to="edge")["u"] == 1  # seen end on
    assert not twins.snap(camera, (-1, 20), radius=50)


def test_a_hole_hides_nothing():
    scene = scene_of(Q, shift(z=-2), texcoords=Q[0][:, :2] / 2 + 0.5, alpha=[[0, 1]])
    scene.add(rp.Points([(-0.5, 0, -3), (0.5, 0, -3)]))
    assert scene.select_vertices(cam(), (30, 40, 70, 60)).tolist() == [(1, 0)]
    assert scene.select_triangles(cam(), (0, 0, 49, 100), subpixel=True).tolist() == []


@pytest.mark.parametrize("method", PICKING)
def test_rays_and_distances_pass_points_and_lines_by(method):
    plain, full = scene_of(C, shift(z=-4)), scene_of(C, shift(z=-4))
    full.add(rp.Points([(0, 0, -1), (1e6, 0, 0)]))
    full.add(rp.Lines([(-1, 0, -2), (1, 0, -2)]))
    assert_same(full.hit_map(cam((9, 9)), method=method), plain.hit_map(cam((9, 9)), method=method))
    if method in CPU:
        assert full.cast_all((0, 0, 0), DOWN)["t"].tolist() == [3, 5]
        assert (
            full.signed_distance((0, 0, -1)) == 2 and full.contains((0, 0, -4)) and full.triangle_count == 12
        )
        assert full.select_objects(cam(), (0, 0, 100, 100), through=True).tolist() == [0]
    full.remove(0)
    assert not full.pick(cam(), (50, 50), method=method)


def test_they_are_instanced_moved_hidden_deformed_and_pickled():
    cloud = rp.Points([(0, 0, 0), (1, 0, 0)], vertex_data={"heat": [3, 4]})
    lines = rp.Lines([(0, -5, 0), (np.nan, 0, 0), (4, -5, 0), (4, -9, 0)], invalid="skip")
    scene = rp.Scene()
    scene.add_instances(cloud, scenes.placements([(2, -2, 0), (12, -2, 0)]))
    scene.add(lines, name="path")

    def found(scene):
        return scene.snap(FLAT, [(3, 2), (13, 2), (4, 7), (0, 5)], radius=0.5)[
            ["object", "primitive"]
        ].tolist()

    assert found(scene) == [(0, 1), (1, 1), (2, 2), (-1, -1)]
    assert scene.bounds.tolist() == [[2, -9, 0], [13, -2, 0]] and cloud.aabb.tolist() == [
        [0, 0, 0],
        [1, 0, 0],
    ]
    scene.set_transforms(0, shift(3, -2))
    scene.set_visible(1, False)
    assert found(scene) == [(0, 0), (-1, -1), (2, 2), (-1, -1)]
    cloud.set_vertices([(1, 0, 0), (0, 0, 0)])
    lines.set_vertices([(0, -5, 0), (2, -5, 0), (np.inf, -5, 0), (4, -9, 0)])
    copy = pickle.loads(pickle.dumps(scene))
    assert found(scene) == found(copy) == [(0, 1), (-1, -1), (-1, -1), (2, 0)]
    assert copy.mesh(0) is copy.mesh(1) and copy.mesh(0).vertex_data["heat"].tolist() == [3, 4]
    assert copy.mesh(2).indices.tolist() == [[0, 1], [1, 2], [2, 3]] and copy.name(2) == "path"
    assert (
        repr(copy.mesh(0)) + repr(copy.mesh(2))
        == "<raypick.Points: 2 points><raypick.Lines: 4 vertices, 3 segments>"
    )


def test_bounds_are_tight_under_any_transform():
    scene = mixed_scene(2, MAP)
    points = features(scene)[1][:, 0]
    np.testing.assert_allclose(scene.bounds, [points.min(axis=0), points.max(axis=0)], rtol=1e-15)


def test_empty_ones():
    scene = rp.as_scene([rp.Points([]), rp.Lines([]), rp.Lines([(0, 0, -1)]), rp.Lines(Q[0], [])])
    assert not scene.snap(cam(), (50, 50), radius=99) and not len(
        scene.select_vertices(cam(), (0, 0, 99, 99))
    )
    assert (
        (scene.render(cam()) == 255).all() and not scene.bounds.any() and scene.snap(cam(), []).shape == (0,)
    )


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (ValueError, r"row 1 is \(0, nan, 0\).*invalid=", lambda _: rp.Points([(0, 0, 0), (0, np.nan, 0)])),
        (ValueError, "no larger than 1e30", lambda _: rp.Lines([(0, 0, 0), (0, 1e31, 0)], invalid="skip")),
        (ValueError, "out of range for 4 vertices", lambda _: rp.Lines(Q[0], [(0, 4)])),
        (ValueError, r"\(S, 2\)", lambda _: rp.Lines(*Q)),
        (ValueError, r"shape \(4, ...\)", lambda _: rp.Points(Q[0], vertex_data={"a": [1]})),
        (ValueError, "keep its 4 rows", lambda scene: scene.mesh(0).set_vertices(C[0])),
        (ValueError, "row 0", lambda scene: scene.mesh(0).set_vertices(Q[0] * np.nan)),
        (ValueError, "radius", lambda scene: scene.snap(cam(), (1, 1), radius=-1)),
        (ValueError, "finite", lambda scene: scene.snap(cam(), (1, np.nan))),
        (ValueError, "to must be one of", lambda scene: scene.snap(cam(), (1, 1), to="face")),
        (ValueError, "prefer must be one of", lambda scene: scene.snap(cam(), (1, 1), prefer="front")),
        (ValueError, "region", lambda scene: scene.select_vertices(cam(), (1, 1))),
    ],
)
def test_bad_input_is_named_and_changes_nothing(error, message, call):
    scene = rp.as_scene(rp.Points(Q[0]))
    with pytest.raises(error, match=message):
        call(scene)
    assert scene.bounds.tolist() == [[-1, -1, 0], [1, 1, 0]]


@pytest.mark.slow
def test_subpixel_adds_the_triangles_whose_centroids_show():
    scene = random_scene(3, objects=4)
    camera = rp.Camera.fit(scene, size=(40, 30))
    corners, objects, rows, _ = world_triangles(scene)
    xy = project(camera, corners.mean(axis=1))[0]
    inside = np.flatnonzero(((xy >= (9.5, -0.5)) & (xy < (24.5, 29.5))).all(axis=1))
    centroids = {
        (objects[i], rows[i]) for i in inside if not is_hidden(camera, corners, corners[i].mean(axis=0))
    }
    coarse = set(scene.select_triangles(camera, (10, 0, 24, 29)).tolist())
    assert scene.select_triangles(camera, (10, 0, 24, 29), subpixel=True).tolist() == sorted(
        coarse | centroids
    )
    assert len(centroids - coarse) > 50


def test_the_bunny_in_a_small_window(models):
    scene = rp.load(models / "real" / "stanford-bunny.obj")
    mesh, camera = scene.mesh(0), rp.Camera.fit(scene, size=(200, 150))
    own = scene.pick(camera, camera.project(mesh.vertices[mesh.indices].mean(axis=1))[0], method="auto")[
        "triangle"
    ]
    showing = set(np.flatnonzero(own == np.arange(len(own)))) | set(
        scene.hit_map(camera)["triangle"].ravel()
    ) - {-1}
    assert scene.select_triangles(camera, (0, 0, 199, 149), subpixel=True)["triangle"].tolist() == sorted(
        showing
    )
