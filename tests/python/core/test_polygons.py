"""Polygons, and face arrays that are not what they seem."""

import numpy as np
import pytest
from helpers import DOWN, C, Q

import raypick as rp
from raypick import scenes

# A triangle, a square beside it, and then an L that no fan from its first corner covers.
POINTS = np.array(
    [[0, 0], [1, 0], [0, 1], [2, 0], [3, 0], [3, 1], [2, 1], [6, 1], [5, 1], [5, 2], [4, 2], [4, 0], [6, 0]]
)
POINTS = np.pad(POINTS, ((0, 0), (0, 1)))
FACES = [[0, 1, 2], [3, 4, 5, 6], [7, 8, 9, 10, 11, 12]]


@pytest.mark.parametrize("faces", [FACES, tuple(map(np.array, FACES)), np.array(FACES, object)])
def test_polygons_of_any_lengths_are_covered_in_order(faces):
    mesh = rp.Mesh.from_polygons(POINTS, faces, part_offsets=[0, 1, 3, 7])
    places = [(0.2, 0.2), (2.2, 0.7), (2.7, 0.2), (4.5, 1.8), (5.8, 0.5), (5.2, 1.2)]
    hits = rp.as_scene(mesh).cast([(*place, 1) for place in places], DOWN, faces="front")
    assert hits["part"].tolist() == [0, 1, 1, 2, 2, -1]


def test_an_array_of_quads_and_no_polygons():
    assert rp.Mesh.from_polygons(Q[0], np.array([[0, 1, 2, 3]])).indices.tolist() == Q[1].tolist()
    assert rp.Mesh.from_polygons(Q[0], [[3, 0, 1, 2]]).indices.tolist() == [[3, 0, 1], [3, 1, 2]]
    for nothing in ([], np.empty((0, 4), int)):
        assert rp.Mesh.from_polygons(Q[0], nothing).triangle_count == 0


@pytest.mark.parametrize(
    ("faces", "words"),
    [
        ([[0, 1, 2], [0, 1]], "polygon 1 has 2 corners"),
        ([[0, 1, 2], [0, 1, 2, 13]], "polygon 1 has the corner 13"),
        ([[0, 1, 2, -1]], "polygon 0 has the corner -1"),
        ([[0, 1, 2.5]], "whole numbers"),
        ([3, 0, 1, 2], "VTK"),
        (np.array([3, 0, 1, 2]), "VTK"),
        (np.pad(C[1][:4], ((0, 0), (1, 0)), constant_values=3), "VTK"),
    ],
)
def test_bad_polygons_are_named(faces, words):
    with pytest.raises(ValueError, match=words):
        rp.Mesh.from_polygons(POINTS, faces)


def cell_array(faces):
    return np.concatenate([[len(face), *face] for face in faces])


@pytest.mark.parametrize(
    "faces",
    [
        C[1],
        C[1][:1],
        C[1][:, [0, 1, 2]].tolist()[:4] + [[0, 1, 3, 2]] * 4,
        [[0, 1, 3, 2]] * 6,
        np.tile(C[1], (50, 1)),
    ],
)
def test_vtks_flat_faces_are_refused_with_the_cure(faces):
    with pytest.raises(ValueError, match=r"VTK.*as_scene.*reshape"):
        rp.Mesh(C[0], cell_array(faces))


@pytest.mark.parametrize("sides", [7, 10, 12, 100])
def test_so_is_a_cone_with_a_base_of_many_corners(sides):
    faces = [range(1, sides + 1), *([0, 1 + i, 1 + (i + 1) % sides] for i in range(sides))]
    with pytest.raises(ValueError, match="VTK"):
        rp.Mesh(np.zeros((sides + 1, 3)), cell_array(faces))


def test_other_shapes_name_their_cure():
    with pytest.raises(ValueError, match="VTK"):
        rp.Mesh(C[0], cell_array(C[1]).reshape(-1, 4))
    with pytest.raises(ValueError, match="from_polygons"):
        rp.Mesh(Q[0], [[0, 1, 2, 3]])


def test_a_short_array_that_may_be_either_is_taken_with_a_warning():
    tetrahedron = [3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 2, 1]
    with pytest.warns(UserWarning, match="VTK"):
        assert rp.Mesh(C[0], tetrahedron).triangle_count == 4


@pytest.mark.filterwarnings("error")
def test_real_flat_indices_are_taken():
    rng = np.random.default_rng(0)
    for vertices, indices in (C, scenes.torus(18), scenes.torus(50)):
        for _ in range(300):
            flat = rng.permutation(len(vertices))[rng.permutation(indices)].ravel()
            assert rp.Mesh(vertices, flat).triangle_count == len(indices)


@pytest.mark.parametrize("size", [5, 6, 9])
@pytest.mark.parametrize("on_a_grid", [False, True])
def test_many_concave_polygons_are_split_as_each_is_alone(size, on_a_grid):
    rng = np.random.default_rng(size)
    angles = (
        (np.arange(size) + rng.uniform(0, 0.9, (400, size))) * rng.choice([-2, 2], (400, 1)) * np.pi / size
    )
    outlines = rng.uniform(1, 4, (400, size, 1)) * np.stack(
        [np.cos(angles), np.sin(angles), 0 * angles], axis=-1
    )
    outlines = outlines.round() if on_a_grid else outlines
    together = rp.Mesh.from_polygons(outlines.reshape(-1, 3), np.arange(400 * size).reshape(-1, size)).indices
    alone = [rp.Mesh.from_polygons(outline, [list(range(size))]).indices for outline in outlines]
    assert len(np.unique(alone, axis=0)) > 3
    np.testing.assert_array_equal(together.reshape(400, -1, 3) % size, alone)
