"""`Frmp`: the paper's intersection test, view space, and users' own GLSL."""

import copy
import importlib.resources
import pickle
import threading

import numpy as np
import pytest
from agreement import assert_agrees, assert_drill_agrees, camera_rays
from helpers import (
    BALL,
    DOWN,
    C,
    Q,
    T,
    assert_same,
    cam,
    check,
    corners_and_midpoints,
    joined,
    pixels_of,
    random_scene,
    ray_camera,
    scene_of,
    shift,
)

import raypick as rp
from raypick import scenes

pytestmark = pytest.mark.oldest_gl

EXAMPLE = importlib.resources.files("raypick") / "moller_trumbore.glsl"
PAPER = rp.Frmp("moller_trumbore", space="view")
CHOSEN = [rp.Frmp(space="view"), rp.Frmp("moller_trumbore"), PAPER]
every_choice = pytest.mark.parametrize("method", CHOSEN, ids=lambda method: method.name)
both_spaces = pytest.mark.parametrize("space", ["object", "view"])
SIGNATURE = """bool intersect(vec3 origin, vec3 direction, vec3 v0, vec3 v1, vec3 v2, \
out float t, out float u, out float v)"""


def glsl(ending, space="object"):
    """A test that solves for t, u and v, and then runs the given statements."""
    solve = "vec3 x = inverse(mat3(-direction, v1 - v0, v2 - v0)) * (origin - v0); t = x.x; u = x.y; v = x.z;"
    inside = "bool inside = min(u, v) >= 0.0 && u + v <= 1.0;"
    return rp.Frmp(f"{SIGNATURE} {{\n{solve}\n{inside}\n{ending}\n}}", space=space)


# ---- The values ----


def test_names_spell_the_options():
    assert [method.name for method in (rp.Frmp(), *CHOSEN)] == [
        "frmp",
        "frmp(space=view)",
        "frmp(intersect=moller_trumbore)",
        "frmp(intersect=moller_trumbore, space=view)",
    ]
    assert len({glsl("return inside;").name, glsl("return false;").name}) == 2
    assert rp.Frmp(name="mine").name == "mine"


@pytest.mark.parametrize(
    "method",
    [
        PAPER,
        rp.Frmp(name="a"),
        glsl("return inside;"),
        rp.IdBuffer(perspective=False),
        rp.DepthBuffer(subpixel_bits=0),
    ],
    ids=lambda method: method.name,
)
def test_a_method_is_an_immutable_value(method):
    for same in (
        pickle.loads(pickle.dumps(method)),
        copy.deepcopy(method),
        eval(repr(method), {"raypick": rp}),
    ):
        assert (same, hash(same), same.name) == (method, hash(method), method.name)
    assert method != rp.Frmp() and b"_method_options" not in pickle.dumps(method)
    with pytest.raises(AttributeError, match="cannot be changed"):
        method.name = "other"
    with pytest.raises(AttributeError, match="cannot be changed"):
        del method.name


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"intersect": "moller"}, ValueError, "'moller_trumbore'.*not 'moller'"),
        ({"intersect": "mine.glsl"}, ValueError, "Path"),
        ({"intersect": ""}, ValueError, "GLSL"),
        ({"intersect": b"bool intersect()"}, TypeError, "not bytes"),
        ({"intersect": "bool a;\nbool \0b;"}, ValueError, "line 2"),
        ({"intersect": "bool \ud800;"}, ValueError, "line 1"),
        ({"space": "world"}, ValueError, "'object', 'view'"),
        ({"name": 3}, TypeError, "name"),
        ({"name": ""}, ValueError, "name"),
    ],
)
def test_bad_options(arguments, error, cause):
    with pytest.raises(error, match=cause):
        rp.Frmp(**arguments)


def test_a_value_is_refused_where_its_method_is():
    scene = scene_of(Q, shift(z=-2))
    with pytest.raises(ValueError, match=r"'depth'.*not 'id_buffer'"):
        scene.drill(cam(), (50, 50), method=rp.IdBuffer())
    with pytest.raises(TypeError, match="'gl_bvh'"):
        scene.cast((0, 0, 0), DOWN, method=rp.Frmp())
    with pytest.raises(TypeError, match=r"Frmp\(\), not the class"):
        scene.pick(cam(), (50, 50), method=rp.Frmp)


def test_no_options_give_the_bits_of_the_plain_method():
    scene = random_scene(0)
    camera = rp.Camera.fit(scene, (1, -0.5, -1), size=(64, 48))
    values = rp.Frmp(), rp.IdBuffer(), rp.IdBuffer(perspective=False), rp.DepthBuffer()
    for value, name in zip(values, ("frmp", "id_buffer", "screen_space", "depth"), strict=True):
        assert value.name == name
        assert scene.hit_map(camera, method=value).tobytes() == scene.hit_map(camera, method=name).tobytes()


# ---- The paper's test, and view space ----


@every_choice
def test_a_mirrored_and_sheared_triangle(method):
    transform = np.array([[-2, 1, 0, 0], [0, 3, 0, 0], [0, 0, 1, -1], [0, 0, 0, 1]])
    scene = scene_of(T, transform)
    for z, front in (3, True), (-5, False):  # the determinant has each sign once
        camera = rp.Camera.perspective((-0.1, 0.9, z), (-0.1, 0.9, -1), size=(1, 1))
        check(scene.pick(camera, (0, 0), method=method), "frmp", t=4, u=0.2, v=0.3, front=front)
        assert not scene.pick(camera, (0, 0), method=method, faces="back" if front else "front")


@every_choice
@pytest.mark.parametrize("seed", range(4))
def test_random_scenes(method, seed):
    scene, size = random_scene(seed), (48, 36)
    camera = [
        rp.Camera.fit(scene, (1, -0.5, -1), size=size),
        rp.Camera.perspective((0.5, 0, 1), (0, 0, 0), fov_y=100, size=size, near=0.4, far=4),
        rp.Camera.orthographic((0, 1, 0), (1, 0, 1), height=8, size=size, near=-3),
        rp.Camera.from_intrinsics([[35, 2, 15], [0, 30, 22], [0, 0, 1]], shift(z=8), size),
    ][seed]
    faces = ["both", "front", "back", "both"][seed]
    hits = scene.hit_map(camera, method=method, faces=faces)
    assert hits["hit"].sum() > 100
    assert_agrees(hits, "frmp", scene, camera_rays(camera), faces)
    pixels = pixels_of(camera, 5)
    assert_drill_agrees(
        scene.drill(camera, pixels, method=method), "frmp", scene, camera_rays(camera, pixels)
    )


@every_choice
def test_a_view_matrix_that_scales_and_mirrors(method):
    plain = cam()
    camera = rp.Camera(np.diag([-3, 3, 3, 1]) @ plain.view, plain.projection, plain.size)
    check(
        scene_of(T, shift(-0.2, -0.3, -2)).pick(camera, (50, 50), method=method),
        "frmp",
        t=2,
        u=0.2,
        front=True,
    )


@every_choice
def test_holes_subsets_and_deformation(method):
    scene = scene_of(Q, shift(z=-1), texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[0.0, 1.0]])
    behind = rp.Mesh(*Q)
    scene.add(behind, shift(z=-3, scale=9))
    pixels = [(30, 45), (70, 45)]
    assert scene.pick(cam(), pixels, method=method)["object"].tolist() == [1, 0]
    for subset in scene.without([0]), scene.clipped((0, 0, -2), DOWN):
        assert subset.pick(cam(), pixels, method=method)["object"].tolist() == [1, 1]
    behind.set_vertices(Q[0] - (0, 0, 1))
    assert scene.depth_map(cam(), method=method)[45, 30] == pytest.approx(12, rel=1e-6)


@every_choice
def test_split_buffers_and_targets_change_no_bit(method):
    camera = rp.Camera.perspective((-8, 4, 8), (0, 0, 0), size=(48, 36))
    with rp.Context(max_buffer_bytes=1 << 16, max_target_side=32) as small:
        scenes_ = [
            scene_of(scenes.torus(6000), shift(scale=3), shift(z=2), context=each) for each in (small, None)
        ]
        split, whole = (scene.hit_map(camera, method=method) for scene in scenes_)
    assert whole["hit"].sum() > 100
    assert_same(split, whole)


def leaks(method):
    """Of rays from inside a ball to its corners and edges."""
    eye = np.array([0.3, -0.2, 0.1])
    camera = rp.Camera.perspective(eye, (3, 2, -9), fov_y=120, size=(500, 500))
    targets = corners_and_midpoints(*BALL)
    pixels = camera.project(targets[camera.z(targets) > 6])[0]
    assert len(pixels) > 400
    return np.count_nonzero(~scene_of(BALL).pick(camera, pixels, method=method)["hit"])


@both_spaces
def test_the_papers_test_leaks_and_ours_does_not(space):
    assert leaks(rp.Frmp("moller_trumbore", space=space)) > 5
    assert leaks(rp.Frmp("watertight", space=space)) == 0


@pytest.mark.parametrize("intersect", ["watertight", "moller_trumbore"])
def test_view_space_has_float32_corners_and_so_loses_map_coordinates(intersect):
    """Float32 has steps of 1/4 at 4e6. The corners' 0.1 and 1.1 round to 0 and 1, and the eye's 0.5 stays."""
    scene = scene_of((T[0] + (0, 4e6 + 0.1, 0), T[1]))
    camera = ray_camera((0.2, 4e6 + 0.5, 10), DOWN)
    for space, v in ("object", 0.4), ("view", 0.5):
        check(scene.pick(camera, (0, 0), method=rp.Frmp(intersect, space=space)), "frmp", t=10, u=0.2, v=v)


@every_choice
def test_the_layers_prune_as_they_do_for_our_test(method):
    scene = scene_of(scenes.torus(5000), shift(z=-4), shift(9, z=-12))
    for layers in 0, 1, 2:
        ours, theirs = (
            scene.profile(cam(), (62, 50), method=m, layers=layers, cull="view") for m in ("frmp", method)
        )
        assert theirs.hits["triangle"] == ours.hits["triangle"] >= 0
        assert theirs.triangles_tested == ours.triangles_tested
        assert theirs.cluster_boxes.tolist() == ours.cluster_boxes.tolist()


# ---- Slivers ----


def slivers(seed):
    """A slanted fan of triangles 20,000 times as long as wide, and pixels aimed at their long edges."""
    rng = np.random.default_rng(seed)
    rails = np.array([(x, 1e-4 * y, 0) for y in range(40) for x in (-1, 1)])
    indices = [(2 * y + a, 2 * y + b, 2 * y + c) for y in range(39) for a, b, c in ((0, 1, 2), (1, 3, 2))]
    vertices = rails @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    scene = scene_of((vertices, indices))
    camera = rp.Camera.fit(scene, rng.normal(size=3), size=(640, 480))
    starts, along = rng.integers(0, 40, 3000), rng.random((3000, 1))
    targets = vertices[2 * starts] * along + vertices[2 * starts + 1] * (1 - along)
    return scene, camera, camera.project(targets + 3e-8 * rng.normal(size=targets.shape))[0]


@pytest.mark.parametrize("method", ["frmp", "gl_bvh", rp.Frmp(space="view")], ids=["frmp", "gl_bvh", "view"])
@pytest.mark.parametrize("seed", range(3))
def test_a_hit_on_a_sliver_is_within_rounding_of_the_ray(method, seed):
    scene, camera, pixels = slivers(seed)
    hits = scene.pick(camera, pixels, method=method)
    found = hits[hits["hit"]]
    assert len(found) > 2500
    assert np.linalg.norm(camera.project(found["position"])[0] - pixels[hits["hit"]], axis=1).max() < 5e-4
    assert min(found["u"].min(), found["v"].min()) >= 0 and (found["u"] + found["v"]).max() <= 1


@pytest.mark.parametrize("method", ["frmp", "gl_bvh"])
def test_a_grazing_hit_takes_the_alpha_of_the_outline(method):
    """The image repeats, so just outside the square's left edge lies the hole that is on its right."""
    scene = scene_of(Q, texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[1.0, 0.0]])
    hit = scene.pick(ray_camera((-1 - 1.2e-7, 0.3, 1), DOWN), (0, 0), method=method)
    assert hit["position"][0] == -1


@pytest.mark.parametrize("method", ["frmp", "gl_bvh"])
def test_a_sliver_in_a_house(models, method):
    scene = rp.load(models / "real/regr01.obj")
    camera = rp.Camera.fit(scene, np.random.default_rng(0).normal(size=(4, 3))[2], size=(640, 480))
    result = rp.compare(scene, camera, methods=method)
    assert result.hits[method]["hit"][162, 325] and np.nanmax(result.pixel_error[method]) < 1e-3
    figures = result.summary()[method]
    assert figures["ties"] > 1000 and figures["disagreements"] - figures["ties"] < 10


# ---- Users' GLSL ----


@both_spaces
def test_the_shipped_file_is_the_papers_test(space, tmp_path):
    scene = random_scene(1, objects=6)
    camera = rp.Camera.fit(scene, size=(40, 30))
    built_in = scene.hit_map(camera, method=rp.Frmp("moller_trumbore", space=space))
    windows = tmp_path / "mine.glsl"
    windows.write_text(
        "// M\N{LATIN SMALL LETTER O WITH DIAERESIS}ller\n" + EXAMPLE.read_text(), "utf-8-sig", newline="\r\n"
    )
    for source in EXAMPLE.read_text(), windows, "#version 410 core\n" + EXAMPLE.read_text():
        assert_same(scene.hit_map(camera, method=rp.Frmp(source, space=space)), built_in)


@both_spaces
def test_the_users_test_decides_and_its_numbers_are_reported(space):
    scene = scene_of(T, shift(-0.2, -0.3, -2), shift(-0.2, -0.3, -3))
    swapped = glsl("float was = u; u = v; v = was + 2.0; return inside;", space)
    check(scene.pick(cam(), (50, 50), method=swapped), "frmp", t=2, u=0.3, v=2.2, position=(0.1, 1.9, -2))
    assert scene.drill(cam(), (50, 50), method=swapped)["object"].tolist() == [0, 1]
    assert not scene.hit_map(cam(), method=glsl("return false;", space))["hit"].any()


def test_view_space_has_the_eye_at_the_origin_and_t_in_world_units():
    method = glsl("t += 0.5; u = length(origin) + length(direction); v = v0.z; return inside;", "view")
    camera = rp.Camera.perspective((7, 2, 3), (7, 2, 0), size=(1, 1))
    check(scene_of(T, shift(6, 1, -1, scale=5)).pick(camera, (0, 0), method=method), "frmp", t=4.5, u=1, v=-4)


@pytest.mark.parametrize("distance", [0.5, 3, 1e4])
def test_in_object_space_every_visible_point_is_ahead_of_the_origin(distance):
    """So the usual check that t is positive loses nothing."""
    method = glsl("return inside && t > 0.0 && abs(length(direction) - 1.0) < 1e-6;")
    camera = rp.Camera.perspective(
        np.array([1, 0.8, 0.9]) * distance, (0, 0, 0), fov_y=30 / distance, size=(9, 9)
    )
    scene = scene_of(C)
    np.testing.assert_allclose(scene.depth_map(camera, method=method), scene.depth_map(camera), rtol=1e-5)


NAN, INFINITY = "uintBitsToFloat(0x7fc00000u)", "uintBitsToFloat(0x7f800000u)"


@both_spaces
@pytest.mark.parametrize(
    "spoil", [f"t = {NAN}", f"u = {NAN}", f"v = -{INFINITY}", f"t = {INFINITY}", "t = 1e30", "t = -1e3"]
)
def test_what_is_not_finite_or_not_in_view_is_a_miss(space, spoil):
    scene = scene_of(T, shift(-0.2, -0.3, -2))
    camera = rp.Camera.perspective((0, 0, 0), DOWN, size=(3, 3), far=np.inf)
    assert not scene.hit_map(camera, method=glsl(f"{spoil}; return true;", space))["hit"].any()


def test_a_t_beyond_the_scene_is_the_users_own_or_a_miss():
    """The scene reaches to a distance of 2.3, so the shader's unit is 8."""
    scene = scene_of(T, shift(-0.2, -0.3, -2))
    found = [
        scene.pick(cam(), (50, 50), method=glsl(f"t = {t}; return true;", "view"))["t"] for t in (4.5, 9.0)
    ]
    assert found == [4.5, np.inf]


def test_huge_weights_are_safe_in_an_alpha_test_and_in_interpolate():
    scene = scene_of(
        Q,
        shift(z=-1),
        texcoords=Q[0][:, :2] * 9,
        alpha=[[1.0, 1.0], [1.0, 0.0]],
        vertex_data={"x": [1, 2, 3, 4]},
    )
    hits = scene.hit_map(cam((8, 8)), method=glsl("u = 3e38; v = -1e30 * v; return inside;"))
    found = hits[hits["hit"]]
    assert (found["u"] == np.float32(3e38)).all() and np.isfinite(found["position"]).all()
    assert set(scene.interpolate(found, "x").tolist()) <= {1, 2, 3, 4}


@both_spaces
def test_a_test_that_hits_outside_is_cut_only_by_the_boxes_whatever_the_other_pixels(space):
    """It takes the whole plane. Each triangle is a cluster, and their boxes are turned squares with a gap."""
    turn = np.array([[0.8, -0.6, 0, 0], [0.6, 0.8, 0, -0.7], [0, 0, 1, -2], [0, 0, 0, 1]])
    scene = scene_of(joined(T, (T[0] - (1.5, 0, 0), T[1])), turn, cluster_offsets=[0, 1, 2])
    camera, method = cam((23, 23)), glsl("return true;", space)
    origins, directions = camera.rays()
    x, y, _ = np.moveaxis(
        (origins - 2 * directions / directions[..., 2:] - turn[:3, 3]) @ turn[:3, :3], -1, 0
    )
    expected = np.select([abs(y - 0.5) > 0.5, abs(x - 0.5) < 0.5, abs(x + 1) < 0.5], [-1, 0, 1], -1)
    assert (expected >= 0).sum() > 50
    for cull in "pixel", "view":
        assert (
            scene.pick(camera, pixels_of(camera), method=method, cull=cull)["triangle"].tolist()
            == expected.tolist()
        )
    alone = [scene.pick(camera, (x, 15), method=method)["triangle"] for x in range(23)]
    assert alone == expected[15].tolist()


def test_a_users_helpers_may_have_common_names():
    helpers = "".join(
        f"float {name}(vec3 v) {{ return v.x; }}\n" for name in ("largest", "permute", "shear", "det")
    )
    method = rp.Frmp("struct Line { int a; };\nconst float EPSILON = 1e-6;\n" + helpers + EXAMPLE.read_text())
    assert scene_of(Q, shift(z=-2)).pick(cam(), (52, 51), method=method)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            f"// one\n\n{SIGNATURE} {{\n  return undeclared;\n}}",
            r"(?s)does not compile.*\b0[:(]4\b.*undeclared",
        ),
        ("bool intersects(vec3 origin) { return true; }", "(?s)must define bool intersect.*intersect"),
        (f"{SIGNATURE} {{ return false; }} void main() {{}}", "(?s)does not link.*main"),
        ("%s %n" * 9999, "does not compile"),
    ],
    ids=["an error", "no function", "a main", "a long one"],
)
def test_bad_source_is_a_value_error_and_the_context_goes_on(source, cause):
    with rp.Context() as context:
        scene = scene_of(Q, shift(z=-2), context=context)
        before = scene.hit_map(cam(), method="frmp")
        for subset in scene, scene.only([]):  # also where nothing would be tested
            with pytest.raises(ValueError, match=cause):
                subset.pick(cam(), (52, 51), method=rp.Frmp(source))
        work = scene.profile(cam(), pixels_of(cam()))
        assert_same(work.hits, before)
        assert scene.pick(cam(), (52, 51), method=glsl("return inside;"))


def test_the_cache_of_sources_is_bounded_and_gives_each_its_own_program():
    with rp.Context() as context:
        scene, counts = scene_of(Q, shift(z=-2), context=context), []
        for number in [*range(20), 0, 19, 5]:
            assert scene.pick(cam(), (52, 51), method=glsl(f"u = {number}.0; return inside;"))["u"] == number
            counts.append(context.info["gl_objects"])
    assert counts[0] < counts[5] < counts[-1] == max(counts) == counts[16]


def test_threads_share_a_context_with_different_sources():
    scene, found = scene_of(Q, shift(z=-2)), {}

    def pick(number):
        method = glsl(f"u = {number}.0; return inside;")
        found[number] = {scene.profile(cam(), (52, 51), method=method).hits["u"] for _ in range(30)}

    threads = [threading.Thread(target=pick, args=(number,)) for number in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {0: {0}, 1: {1}, 2: {2}}
