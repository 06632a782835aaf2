"""`IdBuffer` and `DepthBuffer`: real formats and snapped corners, against what those must give."""

import numpy as np
import pytest
from agreement import assert_agrees, assert_drill_agrees, camera_rays
from helpers import DOWN, Q, assert_same, cam, pixels_of, random_scene, scene_of, shift

import raypick as rp

pytestmark = pytest.mark.oldest_gl

FORMATS = ["unorm16", "unorm24", "float32", "reversed_float32"]
both_buffers = pytest.mark.parametrize("buffer", [rp.IdBuffer, rp.DepthBuffer])


def test_names_spell_the_options():
    method = rp.IdBuffer(
        perspective=False, barycentric_bits=np.int64(8), depth_format="unorm24", subpixel_bits=0
    )
    assert method.name == "screen_space(barycentric_bits=8, depth_format=unorm24, subpixel_bits=0)"
    assert (method.perspective, method.barycentric_bits, method.subpixel_bits) == (False, 8, 0)
    assert rp.DepthBuffer(depth_format="float32").name == "depth(depth_format=float32)"


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"barycentric_bits": 10}, ValueError, "8, 16 or None, not 10"),
        ({"barycentric_bits": 0}, ValueError, "8, 16 or None, not 0"),
        ({"barycentric_bits": 8.0}, TypeError, "whole"),
        ({"subpixel_bits": -1}, ValueError, "subpixel_bits"),
        ({"subpixel_bits": 25}, ValueError, "0 to 24"),
        ({"subpixel_bits": True}, TypeError, "bool"),
        ({"depth_format": 24}, ValueError, "'unorm24'"),
        ({"perspective": "no"}, ValueError, "perspective"),
    ],
)
def test_bad_options(arguments, error, cause):
    with pytest.raises(error, match=cause):
        rp.IdBuffer(**arguments)


# ---- Weights ----


@pytest.mark.parametrize("perspective", [True, False])
@pytest.mark.parametrize("bits", [8, 16])
def test_weights_are_rounded_to_the_targets_steps(bits, perspective):
    scene, steps = random_scene(2), 2**bits - 1
    camera = rp.Camera.fit(scene, (1, -0.5, -1), size=(97, 71))
    whole, rounded = (
        scene.hit_map(camera, method=rp.IdBuffer(perspective=perspective, barycentric_bits=each))
        for each in (None, bits)
    )
    for field in "hit", "object", "triangle", "t", "front":
        np.testing.assert_array_equal(rounded[field], whole[field])
    found, exact = (np.stack([each["u"], each["v"]])[:, whole["hit"]] * steps for each in (rounded, whole))
    np.testing.assert_allclose(found, np.round(found), rtol=0, atol=1e-9)
    assert 0.49 < abs(found - exact.clip(0, steps)).max() < 0.51


def test_eight_bits_on_a_square_are_off_by_up_to_a_510th():
    method = rp.IdBuffer(barycentric_bits=8)
    result = rp.compare(scene_of(Q, shift(0.01, 0.03, -1.1)), cam(), methods=method)
    assert result.summary()[method.name]["barycentric_max"] == pytest.approx(1 / 510, rel=0.02)


# ---- Depth ----


def projected(z, camera, reverse=False):
    """Window depth by the camera's own matrix."""
    clip_z, w = camera.projection[2:, 2:] @ [-z, np.ones_like(z)]
    return (1 - clip_z / w) / 2 if reverse else (1 + clip_z / w) / 2


CAMERAS = {
    "perspective": cam((40, 30), near=0.5, far=50),
    "infinite": cam((40, 30), near=0.5, far=np.inf),
    "orthographic": rp.Camera.orthographic((0, 0, 0), DOWN, height=8, size=(40, 30), near=-2, far=50),
    "orthographic, far away": rp.Camera.orthographic(
        (0, 0, 300), DOWN, height=8, size=(40, 30), near=200, far=400
    ),
    "far away": rp.Camera.perspective((0, 0, 300), DOWN, fov_y=2, size=(40, 30), near=200, far=400),
}


@both_buffers
@pytest.mark.parametrize("view", CAMERAS)
@pytest.mark.parametrize("depth_format", FORMATS)
def test_t_is_that_of_a_value_which_the_format_holds(buffer, view, depth_format):
    camera, reverse = CAMERAS[view], depth_format.startswith("reversed")
    scene = scene_of(Q, [[5, 0, 0, 0], [0, 5, 0, 0], [1.3, 2.1, 1, -7], [0, 0, 0, 1]])
    found, true = (
        scene.depth_map(camera, method=m) for m in (buffer(depth_format=depth_format), "reference")
    )
    both = np.isfinite(found) & np.isfinite(true)
    assert both.sum() > 200 and (np.isfinite(found) != np.isfinite(true)).sum() < 3
    stored, exact = (projected(z[both], camera, reverse) for z in (found, true))
    steps = {"unorm16": 2**16 - 1, "unorm24": 2**24 - 1}.get(depth_format)
    held = np.round(stored * steps) / steps if steps else stored.astype(np.float32)
    np.testing.assert_allclose(stored, held, rtol=0, atol=1e-12)
    assert abs(stored - exact).max() < (0.5 / steps if steps else 0) + 3e-7


@both_buffers
def test_depth_fighting(buffer):
    """A step of 24 bits is 1000^2 / 0.01 / 2^24, or 6, at this distance. The far surface comes first."""
    scene, camera = (
        scene_of(Q, shift(z=-1000.5, scale=100), shift(z=-1000, scale=100)),
        cam(near=0.01, far=1e4),
    )
    hits = {each: scene.pick(camera, (50, 50), method=buffer(depth_format=each)) for each in [None, *FORMATS]}
    assert [hit["object"] for hit in hits.values()] == [1, 0, 0, 0, 1]
    assert hits["reversed_float32"]["t"] == pytest.approx(1000, abs=1e-3)
    near_share = 151 / (2**24 - 1)  # 0.01 * 9000 / (1000 * 9999.99) is 150.995 steps
    assert hits["unorm24"]["t"] == pytest.approx(1 / (near_share / 0.01 + (1 - near_share) / 1e4), rel=1e-9)


def test_drilling_gives_fighting_surfaces_one_t():
    scene, camera = (
        scene_of(Q, shift(z=-1000.5, scale=100), shift(z=-1000, scale=100)),
        cam(near=0.01, far=1e4),
    )
    hits = scene.drill(camera, (50, 50), method=rp.DepthBuffer(depth_format="unorm24"))
    assert hits["object"].tolist() == [0, 1] and hits["t"][0] == hits["t"][1]


@both_buffers
def test_what_rounds_to_the_far_plane_is_lost_as_in_a_real_depth_buffer(buffer):
    scene, camera = scene_of(Q, shift(z=-2000, scale=100)), cam(near=0.01, far=np.inf)  # a third of a step
    found = [bool(scene.pick(camera, (50, 50), method=buffer(depth_format=each))) for each in FORMATS]
    assert found == [False, True, True, True]


def test_options_leave_nothing_behind_for_the_next_method():
    with rp.Context() as context:
        scene = random_scene(3, context)
        camera = rp.Camera.fit(scene, size=(48, 36))
        methods = [
            "frmp",
            rp.IdBuffer(barycentric_bits=16, depth_format="reversed_float32", subpixel_bits=2),
            "id_buffer",
            rp.DepthBuffer(depth_format="reversed_float32"),
            "depth",
            rp.IdBuffer(barycentric_bits=8, depth_format="unorm16"),
            rp.IdBuffer(depth_format="unorm24"),
            "gl_bvh",
        ]
        first = [scene.hit_map(camera, method=method) for method in methods]
        for method, hits in zip(methods[::-1], first[::-1], strict=True):
            assert_same(scene.hit_map(camera, method=method), hits)
        for method, hits in zip(methods, first, strict=True):
            if isinstance(method, str):
                assert_agrees(hits, method, scene, camera_rays(camera))


@pytest.mark.parametrize("buffer", [rp.IdBuffer, rp.DepthBuffer])
def test_holes_clip_planes_radius_and_tiles(buffer):
    method = buffer(depth_format="reversed_float32", subpixel_bits=8)
    with rp.Context(max_target_side=32) as context:
        scene = scene_of(Q, shift(z=-2), context=context, texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[0.0, 1.0]])
        scene.add(rp.Mesh(*Q), shift(z=-3, scale=2))
        hits = scene.pick(cam(), [(40, 45), (60, 45), (12, 45), (2, 45)], method=method, radius=6)
        assert hits["object"].tolist() == [1, 0, 1, -1]
        assert scene.clipped((0, 0, -2.5), DOWN).pick(cam(), (60, 45), method=method)["object"] == 1


# ---- Snapping ----


@pytest.mark.parametrize("kind", ["id_buffer", "screen_space", "depth"])
@pytest.mark.parametrize("bits", [0, 2, 8])
@pytest.mark.parametrize("side", [4096, 32], ids=["whole", "in tiles"])
def test_values_are_interpolated_from_snapped_corners(kind, bits, side):
    """The image has an odd size, so its middle is not on the grid of whole pixels."""
    camera, depths = cam((61, 45)), np.array([1.0, 2.5, 4.0])
    pixels = np.array([(3.3137, 4.1719), (57.2861, 9.8793), (22.7183, 41.1414)])
    corners = camera.unproject(pixels, z=depths)
    snapped = np.round((pixels + 0.5) * 2**bits) / 2**bits - 0.5
    grid = pixels_of(camera)
    on_screen = np.dstack([grid, np.ones(grid.shape[:2])]) @ np.linalg.inv(np.c_[snapped, np.ones(3)])
    z = 1 / (on_screen / depths).sum(axis=-1)
    weights = on_screen / depths * z[..., None] if kind == "id_buffer" else on_screen
    inside = on_screen.min(axis=-1) > 1e-3
    method = rp.IdBuffer(perspective=kind == "id_buffer", subpixel_bits=bits)
    method = rp.DepthBuffer(subpixel_bits=bits) if kind == "depth" else method
    with rp.Context(max_target_side=side) as context:
        scene = scene_of((corners, [0, 1, 2]), context=context)
        hits, found_z = scene.hit_map(camera, method=method), scene.depth_map(camera, method=method)
    assert hits["hit"][inside].all() and not hits["hit"][on_screen.min(axis=-1) < -1e-3].any()
    np.testing.assert_allclose(found_z[inside], z[inside], rtol=4e-6)
    if kind != "depth":
        np.testing.assert_allclose(
            np.c_[hits["u"][inside], hits["v"][inside]], weights[inside, 1:], atol=2e-6
        )


@pytest.mark.parametrize("seed", range(2))
def test_snapping_to_a_gpus_grid_agrees_with_the_reference(seed):
    scene, size = random_scene(seed), (96, 72)
    camera = [
        rp.Camera.orthographic((0, 1, 0), (1, 0, 1), height=8, size=size, near=-3),
        rp.Camera.perspective((0.5, 0, 1), (0, 0, 0), fov_y=100, size=size, near=0.4, far=4),
    ][seed]
    methods = {
        "id_buffer": rp.IdBuffer(subpixel_bits=8),
        "screen_space": rp.IdBuffer(perspective=False, subpixel_bits=8),
        "depth": rp.DepthBuffer(subpixel_bits=8),
    }
    for kind, method in methods.items():
        assert_agrees(scene.hit_map(camera, method=method), kind, scene, camera_rays(camera))
    pixels = pixels_of(camera, 5)
    assert_drill_agrees(
        scene.drill(camera, pixels, method=methods["depth"]), "depth", scene, camera_rays(camera, pixels)
    )


@pytest.mark.parametrize("bits", [0, 24])
def test_corners_at_and_behind_the_eyes_plane_are_left_alone(bits):
    for z in 0, -1e-30, 1:
        scene = scene_of(([(-2, -1, -4), (2, -1, -4), (0, 1, z)], [0, 1, 2]))
        hit = scene.pick(cam((8, 8)), (4, 4), method=rp.IdBuffer(subpixel_bits=bits))
        assert hit["t"] == pytest.approx(scene.pick(cam((8, 8)), (4, 4), method="reference")["t"], rel=1e-5)
