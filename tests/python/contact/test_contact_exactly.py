"""Single pairs of triangles against fractions. On a small lattice, every kind of touching occurs."""

import collections
import itertools
import math

import numpy as np
import pytest
import rational
from all_pairs import assert_is_consistent, distance_to_triangle

import raypick as rp

# Each keeps the lattice's coincidences, or spoils them by one rounding, so that plain float64 cannot tell.
MAPS = {
    "lattice": lambda points: points,
    "flat": lambda points: points @ [[1, 0, 1], [0, 1, 2], [0, 0, 0]],
    "in one line": lambda points: points @ [[1, 2, 3], [2, 4, 6], [0, 0, 0]],
    "large shear": lambda points: (
        points @ [[2**25 + 1, 3, 5], [2**24 + 7, 2**25 - 1, 1], [9, 2**23 + 3, 2**25 + 5]]
    ),
    "rounded": lambda points: points @ [[0.1, 0.7, 0.3], [-0.6, 0.2, 0.9], [0.4, -0.8, 1 / 3]] + 0.1,
    "flat and rounded": lambda points: points @ [[0.1, 0.7, 0.3], [-0.6, 0.2, 0.9], [0, 0, 0]] + 0.1,
    "far and float32": lambda points: (points * 0.3 + [4e3, -5e3, 70]).astype(np.float32),
}


def lattice_triangles(name, count, side=3):
    rng = np.random.default_rng(list(MAPS).index(name))
    lattice = MAPS[name](np.indices((side,) * 3).reshape(3, -1).T.astype(float))
    return lattice[rng.integers(0, len(lattice), (count, 3))].astype(float)


def soup(corners):
    return rp.Mesh(corners.reshape(-1, 3), np.arange(3 * len(corners)))


def each_an_object(corners):
    return rp.as_scene([soup(triangle[None]) for triangle in corners])


@pytest.mark.parametrize("name", MAPS)
def test_the_pairs_that_meet_and_what_they_have_in_common(name):
    corners = lattice_triangles(name, 70)
    a, b = corners[:35], corners[35:]
    found = rp.as_scene(soup(a)).intersections(rp.as_scene(soup(b)))
    pairs = itertools.product(enumerate(map(rational.exact, a)), enumerate(map(rational.exact, b)))
    common = {(i, j): points for (i, p), (j, q) in pairs if (points := rational.common_points(p, q))}
    assert list(map(tuple, found["triangles"].tolist())) == sorted(common)
    assert 100 < len(common) < 1200

    error = 1e-12 * abs(corners).max()
    for record in found:
        i, j = record["triangles"]
        assert record["coplanar"] == rational.are_coplanar(rational.exact([*a[i], *b[j]]))
        points = np.array(common[i, j], float)
        assert (np.linalg.norm(points[:, None] - record["segment"], axis=2).min(axis=0) <= 100 * error).all()
        length = np.linalg.norm(np.diff(record["segment"], axis=0))
        diameter = np.linalg.norm(points[:, None] - points, axis=2).max()
        assert length >= (diameter / 2 if record["coplanar"] else diameter) - 100 * error


def test_the_lattice_has_every_kind_of_pair():
    triangles = list(map(rational.exact, lattice_triangles("lattice", 70)))
    kinds = collections.Counter()
    for a, b in itertools.product(triangles[:35], triangles[35:]):
        flat = [not any(rational.cross(rational.sub(t[1], t[0]), rational.sub(t[2], t[0]))) for t in (a, b)]
        points = len(set(rational.common_points(a, b)))
        kinds[sum(flat), min(points, 2)] += 1
    assert set(itertools.product((0, 1), (0, 1, 2))) | {(2, 0), (2, 1)} <= set(kinds)


@pytest.mark.parametrize("name", MAPS)
def test_self_intersections(name):
    corners = lattice_triangles(name, 55)
    corners[-5:] = corners[:5, ::-1]
    triangles = list(map(rational.exact, corners))
    expected = [
        [i, j]
        for i, j in itertools.combinations(range(len(triangles)), 2)
        if rational.intersect_within_mesh(triangles[i], triangles[j])
    ]
    found = soup(corners).self_intersections()
    assert found["triangles"].tolist() == expected
    assert (found["objects"] == -1).all()


@pytest.mark.parametrize("name", ["lattice", "flat", "in one line", "flat and rounded"])
@pytest.mark.parametrize("shared", [1, 2])
def test_neighbours_that_share_a_corner_or_an_edge(name, shared):
    corners = lattice_triangles(name, 50)
    corners[:, :shared] = MAPS[name](np.array([[1.0, 1, 1], [1, 0, 1]]))[:shared]
    corners[::4, 2] = (
        corners[::4, 0] + (corners[::4, 1] - corners[::4, 0]) * np.resize([2, -1, 0.5, 0, 3], 13)[:, None]
    )
    corners = np.array([np.roll(triangle, i, axis=0) for i, triangle in enumerate(corners)])
    triangles = list(map(rational.exact, corners))
    pairs = list(itertools.combinations(range(len(triangles)), 2))
    expected = [[i, j] for i, j in pairs if rational.intersect_within_mesh(triangles[i], triangles[j])]
    assert 0 < len(expected) < len(pairs)
    assert soup(corners).self_intersections()["triangles"].tolist() == expected


@pytest.mark.parametrize("name", MAPS)
def test_distances(name):
    corners = lattice_triangles(name, 22, side=4)
    a, b = each_an_object(corners[:11]), each_an_object(corners[11:])
    found = a.contacts(b, margin=math.inf)
    assert found["objects"].tolist() == [list(pair) for pair in itertools.product(range(11), repeat=2)]
    size = np.ptp(corners.reshape(-1, 3), axis=0).max()
    for contact in found:
        p, q = (
            rational.exact(corners[contact["objects"][0]]),
            rational.exact(corners[11 + contact["objects"][1]]),
        )
        expected = 0 if rational.common_points(p, q) else math.sqrt(rational.square_distance(p, q))
        assert (contact["distance"] == 0) == (expected == 0)
        assert contact["distance"] == pytest.approx(expected, rel=0, abs=1e-14 * size)
        for side, triangle in enumerate((p, q)):
            point = rational.exact(contact["positions"][[side] * 3])
            on = (
                rational.common_points(triangle, point)
                or rational.square_distance(triangle, point) <= (1e-14 * abs(corners).max()) ** 2
            )
            assert on
        assert np.linalg.norm(np.diff(contact["positions"], axis=0)) == pytest.approx(
            expected, rel=0, abs=1e-14 * abs(corners).max()
        )
    swapped = np.sort(b.contacts(a, margin=math.inf)["distance"])
    assert swapped.tolist() == np.sort(found["distance"]).tolist()


@pytest.mark.parametrize("angle", [1e-3, 1e-8, 1e-13, 1e-17])
@pytest.mark.parametrize("gap", [0.5, 1e-6, 1e-13])
def test_edges_that_are_nearly_parallel(angle, gap):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    below = np.array([[-1, 0, 0], [1, 0, 0], [0, 0.3, -1]]) @ turn
    above = np.array([[-0.7, -0.7 * angle, gap], [1.3, 1.3 * angle, gap], [0, 0.2, 1]]) @ turn
    a, b = each_an_object([below]), each_an_object([above])
    contact = a.clearance(b)
    expected = math.sqrt(rational.square_distance(rational.exact(below), rational.exact(above)))
    assert contact["distance"] == pytest.approx(expected, rel=1e-14, abs=5e-16)
    assert_is_consistent(contact, a, b, error=1e-15)


def test_the_ends_of_a_shallow_crossing_are_on_both_triangles():
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    for slope in 1e-4, 1e-9, 1e-14:
        flat = np.array([[-1, -1, 0], [1, -1, 0], [0, 2, 0]]) @ turn
        tilted = np.array([[-1, 1, -slope], [1, 1, slope], [0.2, -2, 0.2 * slope]]) @ turn
        (record,) = each_an_object([flat, tilted]).intersections()
        assert not record["coplanar"]
        assert np.linalg.norm(np.diff(record["segment"], axis=0)) > 1
        for triangle in flat, tilted:
            assert distance_to_triangle(record["segment"], triangle).max() < 1e-12
