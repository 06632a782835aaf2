"""Rays and vertices that are not finite: refused by default, and skipped on request."""

import numpy as np
import pytest
from helpers import CASTING, DOWN, PICKING, C, Q, T, cam, check, scene_of, shift, shoot

import raypick as rp
from raypick import scenes

NAN, INF = np.nan, np.inf
GOOD = (0.3, 0.1, 1), DOWN, 0, INF
BAD_RAYS = [
    ((NAN, 0, 1), DOWN, 0, INF),
    ((0, 0, INF), DOWN, 0, INF),
    ((0, 0, 1), (0, 0, 0), 0, INF),
    ((0, 0, 1), (0, 0, -INF), 0, INF),
    ((0, 0, 1), (0, NAN, -1), 0, INF),
    ((0, 0, 1), DOWN, NAN, INF),
    ((0, 0, 1), DOWN, 0, NAN),
]


@pytest.mark.parametrize("method", CASTING)
@pytest.mark.parametrize("bad", BAD_RAYS)
def test_a_bad_ray_is_an_error_that_names_the_option_or_with_that_a_miss(method, bad):
    scene = scene_of(Q)
    origins, directions, t_min, t_max = map(np.array, zip(*[GOOD] * 20, bad, GOOD, strict=True))
    rays = {"origins": origins, "directions": directions, "t_min": t_min, "t_max": t_max}
    expected = [True] * 20 + [False, True]
    with pytest.raises(ValueError, match=r'row 20.*invalid="skip"'):
        scene.cast(**rays, method=method)
    hits = scene.cast(**rays, method=method, invalid="skip")
    assert hits["hit"].tolist() == expected and hits[20][["ray", "object", "t"]].item() == (20, -1, INF)
    assert scene.occluded(**rays, method=method, invalid="skip").tolist() == expected
    assert scene.cast_all(**rays, invalid="skip")["ray"].tolist() == [*range(20), 21]


def test_skipping_hides_no_other_error():
    with pytest.raises(ValueError, match="no larger than 1e30"):
        scene_of(Q).cast((0, 0, 1e31), DOWN, invalid="skip")
    with pytest.raises(ValueError, match="1e30"):
        rp.Mesh(T[0] * 1e31, T[1], invalid="skip")
    with pytest.raises(ValueError, match="'raise', 'skip'"):
        scene_of(Q).cast((0, 0, 1), DOWN, invalid="ignore")


@pytest.mark.parametrize("method", PICKING)
@pytest.mark.parametrize("value", [NAN, INF])
def test_a_vertex_that_nothing_uses_may_be_anything(method, value):
    texcoords = [[value] * 2, *T[0][:, :2]]
    scene = scene_of((np.vstack([[value, 0, 0], T[0]]), T[1] + 1), texcoords=texcoords, alpha=[[1.0]])
    check(shoot(scene, method, (0.25, 0.5, 1)), method, t=1, u=0.25, v=0.5)
    assert scene.bounds.tolist() == scene.mesh(0).aabb.tolist() == [[0, 0, 0], [1, 1, 0]]


def terrain(holes):
    """A 12x12 grid of points at z = -20, of which `holes` have no height."""
    x, y = np.indices((12, 12)).reshape(2, -1)
    first = (12 * x + y)[(x < 11) & (y < 11)]
    indices = (first[:, None] + [0, 12, 13, 0, 13, 1]).reshape(-1, 3)
    return np.stack([x - 5.5, y - 5.5, np.where(holes, NAN, 0 * x - 20)], axis=1), indices


@pytest.mark.parametrize("method", PICKING)
def test_skipped_triangles_are_never_hit_and_ids_stay_through_deformations(method):
    rng = np.random.default_rng(0)
    flat, indices = terrain(False)
    camera = cam(size=(1001, 1001))
    pixels = camera.project(flat[indices].mean(axis=1))[0]
    scene = scene_of(terrain(rng.random(144) < 0.2), invalid="skip")
    for holes in (None, np.ones(144, bool), rng.random(144) < 0.2, np.zeros(144, bool)):
        if holes is not None:
            scene.mesh(0).set_vertices(terrain(holes)[0])
        whole = np.isfinite(scene.mesh(0).vertices[indices]).all(axis=(1, 2))
        hits = scene.pick(camera, pixels, method=method)
        np.testing.assert_array_equal(hits["hit"], whole)
        assert method == "depth" or hits["triangle"][whole].tolist() == np.flatnonzero(whole).tolist()
        chosen = scene.select_triangles(camera, (0, 0, 1000, 1000), through=True)
        assert chosen["triangle"].tolist() == np.flatnonzero(whole).tolist()
        assert np.isfinite(scene.bounds).all()


def test_a_used_vertex_is_refused_by_default_and_nothing_changes():
    vertices, indices = terrain(np.arange(144) == 17)
    with pytest.raises(ValueError, match=r'row 17.*invalid="skip"'):
        rp.Mesh(vertices, indices)
    mesh = rp.Mesh(*terrain(False))
    with pytest.raises(ValueError, match="row 17"):
        mesh.set_vertices(vertices)
    np.testing.assert_array_equal(mesh.vertices, terrain(False)[0])


def test_a_skipped_triangle_neither_opens_nor_closes_a_solid():
    vertices = np.vstack([C[0], [NAN] * 3])
    scene = scene_of((vertices, np.vstack([C[1], [0, 1, 8]])), shift(z=-5), invalid="skip")
    assert scene.mesh(0).closed and scene.contains((0, 0, -5))
    np.testing.assert_array_equal(scene.render(cam()), scene_of(scenes.cube(), shift(z=-5)).render(cam()))
    assert not rp.Mesh(np.vstack([[NAN] * 3, C[0][1:]]), C[1], invalid="skip").closed
