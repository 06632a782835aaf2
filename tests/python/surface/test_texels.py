"""`texel_hits`: the surface point at each texel's centre."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import Q, assert_same, loose, scene_of, shift, with_threads_and_kernels

import raypick as rp
from raypick import scenes

SQUARE_UV = (Q[0][:, :2] * (1, -1) + 1) / 2  # (0, 0) is its top left corner


def centres(width, height):
    return np.stack(
        np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height), axis=-1
    )


def chart(uv, transform=None, **options):
    """Loose triangles with these (T, 3, 2) UVs, each at a random place in space."""
    corners = np.random.default_rng(0).normal(size=(len(uv), 3, 3))
    return scene_of(loose(corners), transform, corner_data={"uv": uv}, **options)


def exact_weights(corners, point):
    """(u, v) if the triangle holds the point, and otherwise None."""
    (ax, ay), (bx, by), (cx, cy) = (
        [Fraction(p) - Fraction(q) for p, q in zip(c, point, strict=True)] for c in corners
    )
    areas = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    total = sum(areas)
    return (
        [float(area / total) for area in areas[1:]] if total and min(a / total for a in areas) >= 0 else None
    )


@pytest.mark.parametrize("keyword", ["texcoords", "vertex_data", "corner_data"])
def test_the_texels_of_a_square(keyword):
    given = {"texcoords": SQUARE_UV, "vertex_data": {"uv": SQUARE_UV}, "corner_data": {"uv": SQUARE_UV[Q[1]]}}
    sheared = np.array([[0, -2, 1, 10], [1, 0.5, 0, 20], [0, 0, -3, 30], [0, 0, 0, 1.0]])
    scene = scene_of(Q, None, sheared, part_offsets=[0, 1, 2], **{keyword: given[keyword]})
    hits, own = scene.texel_hits(1, (8, 5)), (2 * centres(8, 5) - 1) * (1, -1)
    assert hits.shape == (5, 8) and hits.dtype == rp.HIT_DTYPE and hits["hit"].all() and hits["front"].all()
    assert (
        (hits["object"] == 1).all()
        and (hits["t"] == 0).all()
        and hits["ray"].ravel().tolist() == [*range(40)]
    )
    np.testing.assert_array_equal(hits["triangle"], own[..., 1] > own[..., 0])
    np.testing.assert_array_equal(hits["part"], hits["triangle"])
    np.testing.assert_allclose(hits["position"], own @ sheared[:3, :2].T + sheared[:3, 3], atol=1e-14)
    assert (hits["normal"] == (0, 0, -1)).all()
    np.testing.assert_allclose(scene.interpolate(hits, "uv"), centres(8, 5), atol=1e-15)


@pytest.mark.parametrize("seed", range(12))
def test_each_texel_has_the_lowest_triangle_that_holds_it_exactly(seed):
    """Corners lie on the lattice of the centres or a rounding off it. Some triangles are slivers, or vast."""
    rng, size = np.random.default_rng(seed), [(12, 10), (16, 8), (21, 3)][seed % 3]
    uv = (rng.integers(-2, np.add(size, 2), (14, 3, 2)) + 0.5) / size
    uv[:5, 2] = uv[:5, 0] + rng.choice([0.5, 2, 1e12], (5, 1)) * (uv[:5, 1] - uv[:5, 0])
    uv = np.where(rng.random(uv.shape) < 0.3, np.nextafter(uv, rng.choice([-9.0, 9.0], uv.shape)), uv)
    uv = uv.astype(np.float32) if seed % 4 == 3 else uv
    hits, points = chart(uv).texel_hits(0, size), centres(*size)
    for place in np.ndindex(hits.shape):
        found = ((row, exact_weights(corners, points[place])) for row, corners in enumerate(uv.tolist()))
        row, weights = next((each for each in found if each[1]), (-1, (np.nan, np.nan)))
        assert hits[place]["triangle"] == row
        np.testing.assert_allclose([hits[place]["u"], hits[place]["v"]], weights, atol=1e-12)
    assert hits["hit"].any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("cells", "size"), [(7, (700, 490)), (90, (300, 270)), (200, (150, 100))])
def test_there_is_no_crack_in_a_curved_sheet(cells, size, dtype):
    rng, side = np.random.default_rng(cells), np.linspace(0, 1, cells + 1)
    uv = np.stack(np.meshgrid(side, side), axis=-1)
    uv[1:-1, 1:-1] += rng.integers(-1, 2, (cells - 1, cells - 1, 2)) / (6 * cells)
    uv, corner = uv.reshape(-1, 2).astype(dtype), np.arange(cells * (cells + 1)).reshape(cells, -1)[:, :-1]
    indices = (corner.reshape(-1, 1, 1) + np.array([[0, 1, cells + 2], [0, cells + 1, cells + 2]])).reshape(
        -1, 3
    )
    vertices = np.column_stack([uv, np.sin(5 * uv).prod(axis=1)])
    scene = scene_of((vertices, rng.permutation(indices)), vertex_data={"uv": uv})
    hits = scene.texel_hits(0, size)
    assert hits["hit"].all() and (hits["u"] >= 0).all() and (hits["v"] >= 0).all()
    np.testing.assert_allclose(hits["position"][..., :2], centres(*size), atol=1e-14)
    assert {each.tobytes() for each in with_threads_and_kernels(lambda: scene.texel_hits(0, size))} == {
        hits.tobytes()
    }


def test_uvs_outside_the_texture_do_not_wrap():
    hits = scene_of(Q, texcoords=SQUARE_UV + np.array([0.5, 0])).texel_hits(0, 4)
    assert hits["hit"].tolist() == [[False, False, True, True]] * 4
    misses = rp.Scene().cast(np.zeros((4, 4, 3)), (0, 0, 1))
    assert_same(hits[:, :2], misses[:, :2])


def test_triangles_that_cannot_be_hit_get_no_texel():
    whole = [(0, 0), (2, 0), (0, 2)]
    uv = np.array([whole, whole, [(0, 0), (2, np.nan), (0, 2)], [(0, 0), (np.inf, 0), (0, 2)], whole, whole])
    corners = np.random.default_rng(1).normal(size=(6, 3, 3))
    corners[0, 2], corners[1, 0] = corners[0, 1], np.nan
    scene = scene_of(loose(corners), corner_data={"uv": uv}, invalid="skip")
    assert (scene.texel_hits(0, 32)["triangle"] == 4).all()


def test_a_hundred_thousand_triangles_with_the_same_uvs():
    uv = np.tile([[(0, 0), (1, 0), (0, 1)], [(0, 0), (0.5, 0), (1, 1)]], (50_000, 1, 1))
    hits = chart(uv).texel_hits(0, 512, fields="triangle")
    u, v = np.moveaxis(centres(512, 512), -1, 0)
    np.testing.assert_array_equal(
        hits["triangle"], np.select([u + v <= 1, (v <= u) & (v >= 2 * u - 1)], [0, 1], -1)
    )


def test_subsets_and_hidden_objects():
    scene = scene_of(Q, shift(z=5), shift(x=1), texcoords=SQUARE_UV, alpha=np.zeros((1, 1)))
    assert scene.only(1).texel_hits(1, 4)["hit"].all()  # holes count
    assert scene.clipped((1.25, 0, 0), (1, 0, 0)).texel_hits(1, (4, 1))["hit"].tolist() == [[0, 0, 1, 1]]
    with pytest.raises(KeyError):
        scene.without(1).texel_hits(1, 4)
    scene.set_visible(1, False)
    assert not scene.texel_hits(1, 4)["hit"].any()


def test_texels_follow_a_deformed_mesh_and_leave_its_surface():
    vertices, indices = scenes.torus(600)
    scene = scene_of((vertices, indices), texcoords=vertices[:, :2] / 3 + 0.5)
    scene.mesh(0).set_vertices(2 * vertices)
    hits = scene.texel_hits(0, 40)
    np.testing.assert_allclose(
        hits["position"][hits["hit"]][:, :2], (6 * centres(40, 40) - 3)[hits["hit"]], atol=1e-13
    )
    inwards = scene.cast(hits, -np.nan_to_num(hits["normal"], nan=1))
    assert (inwards["t"][hits["hit"]] > 1.4).all() and (inwards["hit"] == hits["hit"]).all()
    some = scene.texel_hits(0, 40, fields=("position", "ray", "triangle"))
    for name in some.dtype.names:
        np.testing.assert_array_equal(some[name], hits[name])


def test_bad_requests_are_refused():
    scene = scene_of(Q, texcoords=SQUARE_UV)
    bare, cloud = scene.add(rp.Mesh(*Q)), scene.add(rp.Points(Q[0], vertex_data={"uv": SQUARE_UV}))
    for id, size, error, words in [
        (bare, 4, ValueError, '"uv" data or texcoords'),
        (cloud, 4, ValueError, "no triangles"),
        (9, 4, KeyError, "no object 9"),
        ([0], 4, TypeError, "one object's id"),
        (0, (0, 4), ValueError, "size must be"),
        (0, 2.5, ValueError, "size must be"),
        (0, (4, 4, 4), ValueError, "size must have shape"),
        (0, 2**16, ValueError, "the limit is"),
    ]:
        with pytest.raises(error, match=words):
            scene.texel_hits(id, size)


def test_spot(models):
    scene = rp.load(next(models.rglob("spot.obj")))
    hits = scene.texel_hits(0, (512, 384))
    on = hits["hit"]
    np.testing.assert_allclose(scene.interpolate(hits, "uv")[on], centres(512, 384)[on], atol=1e-14)
    uv = scene.mesh(0).corner_data["uv"].astype(float)
    flat = scene_of(loose(np.dstack([uv, np.zeros((len(uv), 3))])))
    from_above = flat.cast(np.dstack([centres(512, 384), np.ones((384, 512))]), (0, 0, -1), method="cpu_bvh")
    assert 0.3 < on.mean() < 0.8 and (on == from_above["hit"]).all()
