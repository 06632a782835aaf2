"""Sections by planes."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from all_pairs import world_corners
from helpers import BALL, C, Q, T, joined, random_scene, scene_of, shift, soup, with_threads_and_kernels

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.filterwarnings("error")

ORIGIN, UP = (0, 0, 0), (0, 0, 1)
UNIT = (C[0] + 1) / 2, C[1]
TURNED = scenes.placements([3, -2, 5], seed=1)[0]
OCTAHEDRON = (
    np.vstack([np.eye(3), -np.eye(3)]),
    np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]),
)


def cube(side, at=0, inwards=False):
    return C[0] * side / 2 + at, C[1][:, ::-1] if inwards else C[1]


def areas(arrays, z=0.0, world=None):
    """Of the section at a height, with the mesh and the plane both taken through `world`."""
    world = np.eye(4) if world is None else world
    return scene_of(arrays, world).section(world[:3, 3], world[:3, 2], z).loops["area"].tolist()


def test_a_square_in_full():
    scene = scene_of(C, None, shift(10, 20, 0, scale=2), part_offsets=[0, 4, 12])
    section = scene.section((10, 10, -1), (0, 0, 5), [9, 2.5, 1.5])
    assert section.loops.dtype.names == ("plane", "object", "start", "stop", "closed", "length", "area")
    assert section.loops.tolist() == [
        (1, 1, 0, 8, True, 16, 16),
        (2, 0, 8, 16, True, 8, 4),
        (2, 1, 16, 24, True, 16, 16),
    ]
    assert section.axes.tolist() == [[1, 0, 0], [0, 1, 0]]
    hits = section.hits
    assert hits.dtype == rp.HIT_DTYPE
    assert hits["hit"].all()
    assert hits["ray"].tolist() == [1] * 8 + [2] * 16
    assert hits["object"].tolist() == [1] * 8 + [0] * 8 + [1] * 8
    assert hits["part"].tolist() == (hits["triangle"] >= 4).tolist()
    assert hits["position"][:, 2].tolist() == [1.5] * 8 + [0.5] * 16
    assert section.xy.tolist() == (hits["position"][:, :2] - 10).tolist()
    steps = np.diff(hits["position"][:8], axis=0)
    assert hits["t"][:8].tolist() == [0, *np.cumsum(np.linalg.norm(steps, axis=1))]
    assert (np.cross(steps, UP) * hits["normal"][:7]).sum(axis=1).tolist() == np.diff(hits["t"][:8]).tolist()
    assert repr(section) == "<raypick.Section: 3 loops, 24 points>"


def test_a_plane_in_a_face_cuts_just_above_it():
    assert [areas(UNIT, z) for z in (0, 1 - 1e-12, 1, -1e-300)] == [
        [1],
        [pytest.approx(1, abs=1e-15)],
        [],
        [],
    ]
    down = scene_of(UNIT).section(ORIGIN, (0, 0, -1), [0, -1])
    assert down.loops[["plane", "area"]].tolist() == [(1, 1)]
    assert sorted(scene_of(UNIT).section(ORIGIN, UP).xy.tolist()) == [[0, 0], [0, 1], [1, 0], [1, 1]]
    for normal in (0, 0, 3), (0, 0, 1e-200), (0, 0, 7e200):
        assert len(scene_of(UNIT, shift(z=0.1)).section(ORIGIN, normal, 0.1).loops) == 1


def test_planes_through_vertices():
    section = scene_of(OCTAHEDRON).section(ORIGIN, UP, [-1, 0, 1])
    assert section.loops[["plane", "start", "stop", "closed", "area"]].tolist() == [
        (0, 0, 1, True, 0),
        (1, 1, 5, True, 2),
    ]
    slanted = scene_of(OCTAHEDRON).section((1, 0, 0), (-1, -1, -1))
    assert slanted.loops["area"] == pytest.approx([3**0.5 / 2])
    assert len(slanted.hits) == 3
    assert len(scene_of(OCTAHEDRON).section((1, 0, 0), (1, 1, 1)).loops) == 0


def test_the_side_of_a_vertex_is_exact():
    """Each triangle has two corners well below the plane, and one within rounding of it."""
    rng, point, normal = np.random.default_rng(0), np.array([0.1, 0.2, 0.3]), np.array([0.7, -0.3, 0.9])
    tips = point + np.cross(rng.normal(size=(300, 3)), normal)
    corners = tips[:, None] + [[0, 0, 0], [0, 0, -1], [-1, 0, 0]]
    heights = [
        sum((Fraction(t) - Fraction(p)) * Fraction(n) for t, p, n in zip(tip, point, normal, strict=True))
        for tip in tips
    ]
    section = scene_of((corners.reshape(-1, 3), np.arange(900))).section(point, normal)
    assert np.unique(section.hits["triangle"]).tolist() == [
        i for i, height in enumerate(heights) if height > 0
    ]
    assert 100 < len(section.loops) < 200


@pytest.mark.parametrize(
    "world", [None, TURNED, np.diag([-1.0, 1, 1, 1])], ids=["plain", "turned", "mirrored"]
)
@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        pytest.param(joined(cube(5), cube(3, inwards=True), cube(1)), [25, -9, 1], id="a hole and an island"),
        pytest.param(soup(C), [4], id="a soup"),
        pytest.param(cube(2, inwards=True), [4], id="inside out"),
        pytest.param(joined(cube(5, inwards=True), cube(3)), [25, -9], id="hollow and inside out"),
        pytest.param(joined(cube(2), cube(1, (4, 0, 0), inwards=True)), [4, 1], id="one of two inside out"),
        pytest.param(joined(C, C), [4], id="stored twice"),
        pytest.param(joined(C, cube(2, inwards=True)), [4], id="stored for each side"),
        pytest.param((C[0], np.vstack([C[1][:3, ::-1], C[1][3:]])), [4], id="some flipped"),
        pytest.param((C[0], np.vstack([C[1], [[0, 1, 1], [0, 0, 1], [2, 2, 2]]])), [4], id="with no area"),
        pytest.param(joined(C, cube(2, (2, 2, 0))), [4, 4], id="sharing an edge"),
        pytest.param(joined(C, cube(2, (2, -2, 0))), [4, 4], id="sharing another edge"),
        pytest.param(joined(C, cube(2, (2, 0, 0))), [4, 4], id="sharing a wall"),
        pytest.param(
            joined(C, (C[0] * (1, -1, 1) + (2, 0, 0), C[1][:, ::-1])), [4, 4], id="a wall cut two ways"
        ),
        pytest.param(
            joined(*(cube(2, (x, y, 0)) for x in (0, 2) for y in (0, 2))), [4] * 4, id="four round an edge"
        ),
        pytest.param(joined(C, cube(2, (1, 1, 0.2))), [4, 4], id="overlapping"),
    ],
)
def test_areas(arrays, expected, world):
    assert areas(arrays, 0.125, world) == pytest.approx(expected)


def test_solids_that_share_an_edge_stay_apart_in_a_plane_through_their_vertices():
    assert areas(joined(C, cube(2, (2, 2, 0))), -1) == areas(joined(C, cube(2, (2, -2, 0))), -1) == [4, 4]


def test_a_triangle_with_no_area_bridges_a_t_junction():
    vertices = np.vstack([C[0], (C[0][0] + C[0][1]) / 2])
    assert C[1][0].tolist() == [0, 1, 3]
    indices = np.vstack([[[0, 8, 3], [8, 1, 3], [0, 1, 8]], C[1][1:]])
    assert areas((vertices, indices), 0.5) == areas((vertices, indices), -0.5) == [4]
    assert np.isfinite(scene_of((vertices, indices)).section(ORIGIN, UP, 0.5).hits["normal"]).all()


@pytest.mark.parametrize("flipped", [(), (0,), (2, 3), (5,)])
@pytest.mark.parametrize("seed", range(3))
def test_an_open_chain_stays_open_and_runs_as_most_of_its_triangles_say(flipped, seed):
    indices = C[1][2:].copy()  # open towards -x
    indices[list(flipped)] = indices[list(flipped), ::-1]
    section = scene_of((C[0], np.random.default_rng(seed).permutation(indices))).section(ORIGIN, UP)
    (loop,) = section.loops
    assert (loop["closed"], loop["length"], loop["stop"]) == (False, 6, 7)
    assert math.isnan(loop["area"])
    assert section.xy.tolist() == [[-1, -1], [0, -1], [1, -1], [1, 0], [1, 1], [0, 1], [-1, 1]]
    assert "1 loop, 1 of them open" in repr(section)


def test_contours_of_a_terrain_run_round_a_hill_and_the_other_way_round_a_pit():
    for height, area in (1, 1), (-1, -1):
        pyramid = np.vstack([Q[0], [0, 0, height]]), [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
        assert areas(pyramid, height / 2) == [area]


@pytest.mark.parametrize("seed", range(3))
def test_every_cut_triangle_is_in_a_loop(seed):
    scene, rng = random_scene(seed), np.random.default_rng(seed)
    point, normal, offsets = rng.normal(size=3), rng.normal(size=3), rng.uniform(-3, 3, 9)
    section = scene.section(point, 5 * normal, offsets)
    unit, loops, hits = normal / np.linalg.norm(normal), section.loops, section.hits
    assert loops[["plane", "object"]].tolist() == sorted(loops[["plane", "object"]].tolist())
    assert [0, *loops["stop"]] == [*loops["start"], len(hits)]
    np.testing.assert_allclose(np.cross(*section.axes), unit, atol=1e-15)
    np.testing.assert_allclose(section.axes @ section.axes.T, np.eye(2), atol=1e-15)
    np.testing.assert_allclose(
        point + section.xy @ section.axes + offsets[hits["ray"], None] * unit, hits["position"], atol=1e-13
    )
    for id in scene.objects:
        corners, own = world_corners(scene, id), hits[hits["object"] == id]
        weights = np.stack([1 - own["u"] - own["v"], own["u"], own["v"]], axis=1)
        np.testing.assert_allclose(
            np.einsum("nc,ncx->nx", weights, corners[own["triangle"]]), own["position"], atol=1e-13
        )
        above = ((corners - point) @ unit)[None] > offsets[:, None, None]
        expected = np.argwhere(above.any(axis=2) & ~above.all(axis=2))
        assert sorted(set(own[["ray", "triangle"]].tolist())) == list(map(tuple, expected.tolist()))
        assert (loops["closed"][loops["object"] == id] == scene.mesh(id).closed).all()
    for loop in loops[loops["closed"]]:
        x, y = section.xy[loop["start"] : loop["stop"]].T
        assert loop["area"] == pytest.approx((x * np.roll(y, -1) - np.roll(x, -1) * y).sum() / 2, abs=1e-13)
        assert loop["length"] == pytest.approx(np.hypot(x - np.roll(x, 1), y - np.roll(y, 1)).sum())


@pytest.mark.parametrize("arrays", [scenes.torus(3000), BALL], ids=["torus", "ball"])
def test_the_areas_of_many_sections_add_up_to_the_volume(arrays):
    transform = np.array([[1, 0.5, 0, 3], [0, 2, 0.3, -1], [0.2, 0, -0.7, 0], [0, 0, 0, 1]])
    volume = np.linalg.det(arrays[0][arrays[1]]).sum() / 6 * abs(np.linalg.det(transform))
    offsets, step = np.linspace(-25, 25, 5001, retstep=True)
    loops = scene_of(arrays, transform).section(transform[:3, 3], (1, -2, 9), offsets).loops
    assert loops["area"].sum() * step == pytest.approx(volume, rel=2e-4)


def test_slivers_that_the_bvh_cuts_into_pieces_count_once():
    angles = 2 * np.pi * np.arange(200) / 200
    ring = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    i, j = np.arange(200), np.roll(np.arange(200), -1)
    tube = (
        np.vstack([ring, ring + np.array([0, 0, 30])]) @ TURNED[:3, :3].T,
        np.stack([i, j, j + 200, i, j + 200, i + 200], 1).ravel(),
    )
    (loop,) = scene_of(tube).section(ORIGIN, TURNED[:3, 2], 13).loops
    assert (loop["stop"], loop["area"]) == (400, pytest.approx(100 * math.sin(2 * math.pi / 200)))


@pytest.mark.parametrize("baked", [False, True])
def test_map_coordinates(baked):
    at = np.array([5e5, 4e6, 300])
    scene = scene_of((UNIT[0] + at, UNIT[1])) if baked else scene_of(UNIT, shift(*at))
    loops = scene.section(ORIGIN, UP, [300 - 1e-9, 300, 301 - 1e-9, 301]).loops
    assert loops["plane"].tolist() == [1, 2]
    assert loops["area"] == pytest.approx(1, abs=1e-9)


def test_a_plane_cuts_triangles_that_reach_it_only_once_they_are_rounded():
    """Float64 has only whole numbers at 2^52, so a prism from 0.4 to 0.6 above that stands from 0 to 1."""
    height = 1.5 * 2.0**52
    prism = UNIT[0] * [1, 1, 0.2] + [0, 0, 0.4], UNIT[1]
    section = scene_of(prism, shift(z=height)).section((0, 0, height), UP, [0.1, 0.9])
    assert section.loops["area"].tolist() == [1, 1]


def test_many_objects_subsets_and_edits():
    scene = scene_of(C, *scenes.placements(scenes.lattice(10_000, 3)))
    heights = np.array([scene.transform(id)[2, 3] for id in scene.objects])
    offsets = np.arange(-40, 40, 2.25)
    loops = scene.section(ORIGIN, UP, offsets).loops
    expected = np.argwhere((offsets[:, None] >= heights - 1) & (offsets[:, None] < heights + 1))
    assert len(expected) > 5000
    assert loops[["plane", "object"]].tolist() == list(map(tuple, expected.tolist()))
    assert (loops["area"] == 4).all()

    level = np.flatnonzero(heights == heights[0])
    scene.set_visible(level[1], False)
    for subset, ids in (scene.without(level[0]), level[2:]), (scene.only(level[:3]), level[[0, 2]]):
        assert subset.section(ORIGIN, UP, heights[0]).loops["object"].tolist() == ids.tolist()
    scene.mesh(0).set_vertices(C[0] / 2)
    assert set(scene.section(ORIGIN, UP, heights[0]).loops["area"]) == {1}


def test_the_bits_are_the_same_on_any_threads():
    scene = random_scene(0, objects=30)

    def cut():
        section = scene.section(ORIGIN, (1, 2, 3), np.linspace(-4, 4, 150))
        return section.loops.tobytes(), section.hits.tobytes(), section.xy.tobytes()

    assert len(set(with_threads_and_kernels(cut))) == 1


def test_data_can_be_interpolated_along_a_section():
    scene = scene_of(BALL, vertex_data={"x": BALL[0][:, 0]})
    section = scene.section(ORIGIN, (1, 1, 1), [-3, 4])
    np.testing.assert_allclose(
        scene.interpolate(section.hits, "x"), section.hits["position"][:, 0], atol=1e-13
    )


def test_a_section_becomes_lines_and_pickles():
    scene = rp.as_scene([rp.Mesh(*T), rp.Mesh(*C), rp.Mesh(*Q)])
    section = pickle.loads(pickle.dumps(scene.section((0.5, 0, 0), (1, 0, 0))))
    lines = rp.as_scene(section).mesh(0)
    assert isinstance(lines, rp.Lines)
    assert lines.vertices.tolist() == section.hits["position"].tolist()
    assert lines.indices.tolist() == [[0, 1], *([i, i + 1] for i in range(2, 9)), [9, 2], [10, 11], [11, 12]]
    assert lines.vertex_data["cut_object"].tolist() == [0] * 2 + [1] * 8 + [2] * 3


@pytest.mark.parametrize("offsets", [5, []])
def test_an_empty_section(offsets):
    for scene in rp.Scene(), scene_of(C):
        section = scene.section(ORIGIN, (1, 0, 0), offsets)
        assert (section.loops.shape, section.hits.shape, section.xy.shape) == ((0,), (0,), (0, 2))
        assert section.axes.tolist() == [[0, 1, 0], [0, 0, 1]]
        assert rp.as_scene(section).bounds.tolist() == [[0, 0, 0]] * 2


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((ORIGIN, ORIGIN), ValueError, "normal is .* must be finite and not zero"),
        ((ORIGIN, (0, math.nan, 1)), ValueError, "normal is .* must be finite and not zero"),
        (((0, math.inf, 0), UP), ValueError, "point is .* must be finite"),
        ((ORIGIN, (0, 1)), ValueError, r"normal must have shape \(3,\)"),
        ((ORIGIN, UP, [0, math.nan]), ValueError, "offsets row 1 is nan"),
        ((ORIGIN, UP, [[0, 1]]), ValueError, r"offsets must have shape \(N,\)"),
        ((ORIGIN, UP, "0"), TypeError, "offsets must hold real numbers"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        scene_of(C).section(*arguments)


def test_a_clipped_subset_is_refused():
    with pytest.raises(ValueError, match="sections cannot take a clipped subset"):
        scene_of(C).clipped(ORIGIN, UP).section(ORIGIN, UP)


@pytest.mark.slow
def test_a_section_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="more than 33554432 points"):
        scene_of(scenes.torus(1_000_000, minor=0.01)).section(ORIGIN, UP, np.full(4000, 1e-3))
