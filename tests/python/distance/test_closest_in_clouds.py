"""Closest points on clouds and lines, and the points that every query of points takes."""

import numpy as np
import pytest
from helpers import BALL, C, T, assert_same, scene_of, shift
from surfaces import SHEAR, moved

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")

TURNED = scenes.placements([3, -2, 5], seed=1, scale=2)[0]


def nearest_on_segments(points, starts, ends):
    """For each point: the distance, the segment and the fraction along it."""
    offsets, ways = points[:, None] - starts, ends - starts
    fractions = np.clip((offsets * ways).sum(axis=-1) / np.maximum((ways * ways).sum(axis=-1), 1e-300), 0, 1)
    distances = np.linalg.norm(offsets - fractions[..., None] * ways, axis=-1)
    rows = distances.argmin(axis=1)
    return distances.min(axis=1), rows, fractions[np.arange(len(points)), rows]


def test_a_curve():
    scene = rp.as_scene(rp.Lines([(0, 0, 0), (2, 0, 0)], vertex_data={"heat": [0.0, 8.0], "label": [3, 4]}))
    hit = scene.closest((0.5, 1, 0))
    assert [hit[field] for field in ("hit", "object", "triangle", "t", "u", "v")] == [True, 0, 0, 1, 0.25, 0]
    assert hit["position"].tolist() == [0.5, 0, 0] and hit["normal"].tolist() == [0, 0, 0]
    assert scene.interpolate(hit, "heat") == 2 and scene.interpolate(hit, "label") == 3
    assert scene.interpolate(hit, "normal").tolist() == [0, 0, 0]


@pytest.mark.parametrize("kind", ["points", "lines"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "transforms", [[np.eye(4)], [shift(5e5, 4e6)], [TURNED, SHEAR, shift(4), shift(y=4)]]
)
def test_every_point_or_segment_is_tried(kind, dtype, transforms):
    rng = np.random.default_rng(0)
    vertices = rng.normal(size=(600, 3)).astype(dtype)
    vertices[1::2] = vertices[::2] + rng.normal(0, 0.2, (300, 3))
    rows = np.arange(600).reshape(-1, 2) if kind == "lines" else np.arange(600).repeat(2).reshape(-1, 2)
    scene = rp.Scene()
    scene.add_instances(rp.Lines(vertices, rows) if kind == "lines" else rp.Points(vertices), transforms)
    ends = np.vstack([moved(vertices.astype(np.longdouble), each)[rows] for each in transforms])
    offsets = rng.normal(size=(400, 3)) * 10 ** rng.uniform(-5, 4, (400, 1))
    points = (rng.choice(ends[:, 0], 400) + offsets).astype(float)

    hits = scene.closest(points)
    distances, found, fractions = nearest_on_segments(points, ends[:, 0], ends[:, 1])
    np.testing.assert_allclose(hits["t"], distances, rtol=1e-13, atol=1e-12)
    np.testing.assert_array_equal(hits["object"] * len(rows) + hits["triangle"], found)
    np.testing.assert_allclose(hits["u"], fractions, atol=1e-9)
    positions = ends[found, 0] + fractions[:, None] * (ends[found, 1] - ends[found, 0])
    np.testing.assert_allclose(hits["position"], positions, rtol=1e-15, atol=1e-9)
    limit = np.median(hits["t"])
    np.testing.assert_array_equal(scene.closest(points, max_distance=limit)["hit"], hits["t"] <= limit)


def test_every_kernel_gives_the_same_bits_and_ties_go_to_the_lowest_row():
    lattice = np.indices((12, 12, 12)).reshape(3, -1).T
    scene = rp.as_scene(rp.Points(np.vstack([lattice, lattice])))
    try:
        for kernel in rp.kernels():
            rp.set_kernel(kernel)
            assert scene.closest(lattice + 0.5)["triangle"].tolist() == list(range(len(lattice)))
    finally:
        rp.set_kernel(None)


def test_points_and_lines_count_when_asked_for_or_when_no_triangles_show():
    scene = scene_of(C)
    cloud = scene.add(rp.Points([(np.nan, 0, 0), (4, 0, 0)], invalid="skip"))
    point = (3, 0, 0)
    assert [scene.closest(point, to=to)["t"] for to in (None, "triangles", "all")] == [2, 2, 1]
    assert scene.closest((2.5, 0, 0), to="all")["object"] == 0  # a tie
    assert scene.closest(point, to="all", fields=["triangle"])["triangle"] == 1
    assert not scene.without(cloud).closest(point, to="all", max_distance=1.5)["hit"]
    assert scene.only(cloud).closest(point)["t"] == 1
    scene.set_visible(0, False)
    assert scene.closest(point)["t"] == 1 and not scene.closest(point, to="triangles")["hit"]
    with pytest.warns(UserWarning, match="no triangles.*use closest"):
        assert scene.signed_distance(point) == np.inf
    with pytest.raises(ValueError, match="to must be"):
        scene.closest(point, to="points")


def test_closest_points_can_be_highlighted():
    points, lines = rp.Points([(0, 0, 0), (1, 0, 0)]), rp.Lines([(0, 1, 0), (1, 1, 0), (1, 2, 0)])
    scene = rp.as_scene([points, lines])
    camera = rp.Camera.fit(scene, size=(60, 60))
    vertices = np.array([(0, 1), (1, 1), (1, 2)], [("object", np.int32), ("index", np.int32)])
    picture = scene.render(camera, highlight=scene.closest([(1, 0, 1), (2, 1.5, 0)]))
    np.testing.assert_array_equal(picture, scene.render(camera, highlight=vertices))
    assert (picture != scene.render(camera)).any()


def test_a_subset_that_leaves_out_the_only_mesh_of_many_objects_goes_by_its_clouds():
    scene = scene_of(C)
    scene.add_instances(rp.Points([(0, 0, 0)]), [shift(5 + i) for i in range(20)])
    assert scene.without(0).closest((0, 0, 0))["t"] == 5


@pytest.mark.parametrize("collapsed", [[0, 1, 1], [0, 3, 1]], ids=["two corners in one", "three in a line"])
def test_a_triangle_with_no_area_loses_a_tie(collapsed):
    vertices = np.vstack([T[0], [0.3, 0, 0]])
    hit = scene_of((vertices, [collapsed, [0, 1, 2]])).closest((0.5, -1, 1))
    assert (hit["triangle"], hit["u"], hit["v"], hit["normal"].tolist()) == (1, 0.5, 0, [0, 0, 1])
    beside = np.random.default_rng(0).uniform((0, -1, -1), (1, 0, 1), (300, 3))
    scene = scene_of((moved(vertices, TURNED), [collapsed, [0, 1, 2]]))
    exact = scene_of((vertices, [collapsed, [0, 1, 2]]), TURNED)
    assert (exact.closest(moved(beside, TURNED))["triangle"] == 1).all()
    assert scene.closest(moved(beside, TURNED))["normal"].any(axis=1).all()


# ---- The points that queries take ----

CAMERA = rp.Camera.perspective((0, 0, 30), (0, 0, 0), size=(40, 30))
QUERIES = {
    "closest": lambda scene, points, **options: scene.closest(points, **options)["t"],
    "signed_distance": rp.Scene.signed_distance,
    "side": lambda scene, points, **options: scene.signed_distance(points, rule="side", **options),
    "winding_number": rp.Scene.winding_number,
    "contains": rp.Scene.contains,
    "contains by side": lambda scene, points, **options: scene.contains(points, rule="side", **options),
    "sees": lambda scene, points, **options: scene.sees(CAMERA, points, **options),
}
SKIPPED = {"closest": np.inf, "contains": False, "contains by side": False, "sees": False}


@pytest.mark.parametrize("name", QUERIES)
def test_hit_records_and_an_unprojected_depth_map(name):
    hits = scene_of(BALL).hit_map(CAMERA)
    scene, query, hit = scene_of(BALL, shift(z=-1)), QUERIES[name], hits["hit"]
    assert 0.1 < hit.mean() < 0.9
    expected = np.where(hit, query(scene, np.nan_to_num(hits["position"])), SKIPPED.get(name, np.nan))
    np.testing.assert_array_equal(query(scene, hits), expected)
    np.testing.assert_array_equal(query(scene, hits[15, 20]), expected[15, 20])
    np.testing.assert_array_equal(query(scene, hits["position"], invalid="skip"), expected)
    np.testing.assert_array_equal(query(scene, hits["position"][~hit], invalid="skip"), expected[~hit])
    with pytest.raises(ValueError, match=r'points row 0 .*invalid="skip"'):
        query(scene, hits["position"])
    with pytest.raises(ValueError, match=r"points row 1 .*1e30"):
        query(scene, [(np.inf, 0, 0), (1e31, 0, 0)], invalid="skip")
    hits["hit"][15, 20] = False
    np.testing.assert_array_equal(query(scene, hits)[15, 20], SKIPPED.get(name, np.nan))


def test_a_skipped_point_is_a_whole_miss():
    found = scene_of(C).closest([(9, 0, 0), (np.nan, 0, 0)], invalid="skip")
    assert_same(found[1:], scene_of(C).closest([(9, 0, 0)] * 2, max_distance=1)[1:])


def test_points_take_an_image_of_points_and_of_data():
    hits = scene_of(BALL).hit_map(CAMERA)
    cloud = rp.Points(hits["position"], vertex_data={"t": hits["t"], "n": hits["normal"]}, invalid="skip")
    assert cloud.vertices.shape == (1200, 3) and cloud.vertex_data["n"].shape == (1200, 3)
    scene = rp.as_scene(cloud)
    nearest = scene.closest(hits[15, 20])
    assert nearest["triangle"] == 15 * 40 + 20 and scene.interpolate(nearest, "t") == hits["t"][15, 20]
    cloud.set_vertices(hits["position"] + [0, 0, -0.01])
    assert scene.closest(hits[15, 20])["t"] == pytest.approx(0.01)
    assert rp.Points((1, 2, 3)).vertices.tolist() == [[1, 2, 3]]
