"""`cast_all` where a ray meets edges, corners and solids that touch."""

import itertools

import numpy as np
import pytest
from helpers import BALL, DOWN, C, Q, corners_and_midpoints, joined, scene_of

from raypick import scenes

STEPS = np.array([step for step in itertools.product((-1, 0, 1, 2), repeat=3) if any(step)])


def cubes(*places):
    return joined(*((C[0] + place, C[1]) for place in places))


@pytest.mark.parametrize("touches", [True, False])
@pytest.mark.parametrize("side", [(0, 0), (0.3, 0.1), (0.5, 0.5)])
def test_an_exit_and_an_entry_at_one_point_are_both_hits(touches, side):
    hits = scene_of(cubes((0, 0, 0), (2, 0, 0))).cast_all((-5, *side), (1, 0, 0), touches=touches)
    assert hits["t"].tolist() == [4, 6, 6, 8]
    assert hits["front"].tolist() == [True, False, True, False]


@pytest.mark.parametrize(("origin", "direction"), [((-1, 0.2, 3), (1, 0, -1)), ((-1, -1, 3), (1, 1, -1))])
def test_a_touch_is_one_hit_or_none(origin, direction):
    assert len(scene_of(C).cast_all(origin, direction)) == 1
    assert len(scene_of(C).cast_all(origin, direction, touches=False)) == 0


def test_a_sheet_is_crossed_once_on_its_diagonal():
    assert scene_of(Q).cast_all((0.25, 0.25, 1), DOWN, touches=False)["t"].tolist() == [1]


def test_sheets_that_are_very_near_stay_apart_on_their_diagonals():
    hits = scene_of(joined(Q, (Q[0] - [0, 0, 1e-12], Q[1]))).cast_all((0.25, 0.25, 1), DOWN)
    assert hits["t"].tolist() == [1, 1 + 1e-12]


def test_a_t_junction_is_crossed_once_from_any_side():
    """One triangle's long edge, of awkward length, meets two shorter edges of its neighbours."""
    vertices = np.array([[0, 0, 0], [3001, 0, 0], [1111, 0, 0], [1000, 999, 0], [1200, -777, 0]])
    scene = scene_of((vertices, [[0, 1, 3], [0, 4, 2], [2, 4, 1]]))
    rng = np.random.default_rng(0)
    directions = rng.integers(1, 1000, (300, 3))
    targets = np.outer(np.r_[[1111] * 100, rng.integers(1, 3000, 200)], (1, 0, 0))
    for touches in (True, False):
        hits = scene.cast_all(targets - 7 * directions, directions, touches=touches)
        assert hits["ray"].tolist() == list(range(300))


def assert_alternate(hits):
    assert len(hits) and len(hits) % 2 == 0
    assert hits["front"][::2].all() and not hits["front"][1::2].any()
    np.testing.assert_array_equal(hits["ray"][::2], hits["ray"][1::2])


@pytest.mark.parametrize(
    "places", [[(0, 0, 0)], [(0, 0, 0), (2, 0, 0), (0, 2, 0)], [(0, 0, 0), (2, 2, 0), (-2, -2, -2)]]
)
@pytest.mark.parametrize("welded", [False, True])
def test_entries_and_exits_alternate_on_every_line_of_a_lattice(places, welded):
    vertices, indices = cubes(*places)
    if welded:
        vertices, numbers = np.unique(vertices, axis=0, return_inverse=True)
        indices = numbers.reshape(-1)[indices]
    targets = np.indices((7, 7, 7)).reshape(3, -1).T - 3
    origins, directions = np.broadcast_arrays(targets[:, None] - 9 * STEPS, STEPS)
    origins, directions = origins.reshape(-1, 3), directions.reshape(-1, 3)
    hits = scene_of((vertices, indices)).cast_all(origins, directions, touches=False)
    assert_alternate(hits)

    # The length inside, by slabs. A ray that runs in a face is left out, since either answer is right for it.
    inside, in_a_face = np.zeros(len(origins)), np.zeros(len(origins), bool)
    for place in places:
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.sort([(np.add(place, side) - origins) / directions for side in (-1, 1)], axis=0)
            inside += np.maximum(ends[1].min(axis=1) - ends[0].max(axis=1), 0)
        in_a_face |= np.isnan(ends).any(axis=(0, 2))
    measured = np.bincount(hits["ray"], np.where(hits["front"], -hits["t"], hits["t"]), len(origins))
    np.testing.assert_allclose(
        measured[~in_a_face], (inside * np.linalg.norm(directions, axis=1))[~in_a_face], atol=1e-9
    )


@pytest.mark.parametrize("arrays", [BALL, scenes.torus(200)], ids=["ball", "torus"])
def test_entries_and_exits_alternate_through_the_corners_and_edges_of_curved_solids(arrays):
    vertices = np.round(arrays[0] * 64)  # so that the rays meet them exactly
    targets = corners_and_midpoints(vertices, arrays[1])[:, None]
    directions = STEPS[::7]
    assert_alternate(
        scene_of((vertices, arrays[1])).cast_all(targets - 4096 * directions, directions, touches=False)
    )
