"""A pick at work, and a comparison's errors, in the viewer."""

import asyncio
import dataclasses
import gc
import pickle
import weakref

import numpy as np
import pytest
from events import changed, click, control, drag, from_above, hover, near, press, resize, send
from helpers import BALL, Q, scene_of, shift
from waiting import run_on_loop, until

import raypick as rp
from raypick import scenes
from raypick._viewer import error_images, frozen_pick

MAP = 500_000, 5_400_000, 300


def shelf(at=(0, 0, 0)):
    """Two objects, each of two clusters. A cluster is a triangle in a box of 1 x 1 x 1, at x = -1.5 to -0.5
    or 0.5 to 1.5. The second object is 3 lower in y, and is sheared."""
    corners = np.array([(-0.5, -0.5, -0.5), (0.5, -0.5, 0.5), (0, 0.5, 0)])
    mesh = rp.Mesh(
        np.vstack([corners - (1, 0, 0), corners + np.array((1, 0, 0))]),
        [(0, 1, 2), (3, 4, 5)],
        cluster_offsets=[0, 1, 2],
    )
    sheared = shift(y=-3)
    sheared[0, 1] = 0.5
    scene = rp.Scene()
    scene.add_instances(mesh, [shift(*at), shift(*at) @ sheared])
    return scene


def over(at=(0, 0, 0)):
    """A unit is 50 pixels, and `at` is at the CSS pixel (400, 200)."""
    target = np.add(at, (-2, -1, 0))
    return rp.Camera.orthographic(target + np.array((0, 0, 9)), target, height=10, size=(600, 500))


def has(frame, x, y, colour, light):
    """Whether a colour is drawn at the world's (x, y), seen by `over`."""
    row, column = round(200 - 50 * y), round(400 + 50 * x)
    return near(frame[row - 1 : row + 2, column - 1 : column + 2], np.multiply(colour, light)).any()


@pytest.mark.parametrize("at", [(0, 0, 0), MAP])
def test_boxes_and_triangles_are_drawn_where_they_are_in_the_colour_of_their_query(at):
    profile = shelf(at).profile(over(at), (449.5, 204.5), cull="view")
    viewer = rp.view(profile, over(at), line_width=6)
    frame = viewer.get_frame()
    assert has(frame, 0, 0.5, frozen_pick.OBJECT_PASSED, 0.92)
    assert has(frame, 0.5, 0.2, frozen_pick.CLUSTER_PASSED, 0.92)
    assert has(frame, -0.5, 0.2, frozen_pick.CLUSTER_FAILED, 0.92)
    assert has(frame, 1.5 + 0.5 * 0.3, -2.7, frozen_pick.OBJECT_FAILED, 0.92)
    assert not near(frame[300:], np.multiply(frozen_pick.CLUSTER_FAILED, 0.92), 6).any()  # never queried
    red, green, blue = frame[217, [435, 335]].astype(int).T
    assert red[0] > green[0] > blue[0] + 40 and red[1] == green[1] == blue[1] < 255  # tested, and not
    assert viewer.title.endswith("objects: 1 of 2 passed · clusters: 1 of 2 passed · 1 triangle tested")
    assert viewer.profile is profile


def test_it_is_the_profile_that_is_drawn_and_not_the_geometry(monkeypatch):
    scene = shelf()
    profile = scene.profile(over(), (449.5, 204.5), cull="view")
    profile.cluster_boxes["passed"] = True, False
    with pytest.raises(ValueError, match="has changed"):
        rp.view(profile)
    monkeypatch.setattr(frozen_pick, "holds_in", lambda *_: True)
    assert has(
        rp.view(profile, over(), line_width=6).get_frame(), -0.5, 0.2, frozen_pick.CLUSTER_PASSED, 0.92
    )


def test_a_box_has_passed_if_any_of_its_queries_has():
    queries = np.array([(0, False), (1, False), (0, True), (1, False)], [("object", "i4"), ("passed", "?")])
    assert frozen_pick.Boxes.of(shelf(), queries).passed.tolist() == [True, False]


@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize("cull", ["pixel", "view"])
def test_the_triangles_that_are_drawn_are_those_that_the_core_counted(layers, cull):
    scene = scenes.crowd(rp.Mesh(*scenes.torus(3000)), 27)
    camera = rp.Camera.fit(scene, size=(90, 60))
    pixels = np.argwhere(scene.hit_map(camera)["hit"])[::150, ::-1]
    assert len(pixels) > 4
    for pixel in pixels:
        profile = scene.profile(camera, pixel, layers=layers, cull=cull)
        frozen = frozen_pick.FrozenPick(scene, profile)
        assert frozen.triangles.triangle_count == profile.triangles_tested
        assert frozen.triangles.pick(camera, pixel)["t"] == pytest.approx(profile.hits["t"], rel=1e-5)
        assert (
            "patch",
            frozen_pick.TESTED,
            f"triangles tested: {profile.triangles_tested:,}",
        ) in frozen.entries()


def test_the_first_view_shows_the_ray_from_the_side_and_orbits_round_the_hit():
    scene = shelf()
    viewer = rp.view(
        scene.profile(rp.Camera.perspective((1, 0, 9), (1, 0, 0), size=(3, 3)), (1, 1)), line_width=4
    )
    x, y = np.rint(viewer.camera.project((1, 0, 1.5))[0]).astype(int)
    assert near(viewer.get_frame()[y, x], np.multiply(frozen_pick.RAY, 0.92))
    before = viewer.camera
    drag(viewer, (100, 100), (260, 40))
    np.testing.assert_allclose(viewer.camera.project((1, 0, 0))[0], before.project((1, 0, 0))[0], atol=1e-3)
    assert np.linalg.norm(viewer.camera.eye - before.eye) > 1


def test_any_viewer_freezes_a_pick_by_its_own_method():
    viewer = rp.view(shelf(), over())
    plain = viewer.get_frame()
    control(viewer, "Freeze").value = True
    click(viewer, 450, 205)
    assert viewer.profile.cluster_boxes.tolist() == [(0, 1, True)] and not len(viewer.selection)
    viewer.profile = viewer.scene.profile(viewer.camera, (0, 0), cull="view")
    click(viewer, 350, 205)  # it keeps that cull
    assert viewer.profile.cluster_boxes.tolist() == [(0, 0, True), (0, 1, False)]
    viewer.method = "cpu_bvh"
    click(viewer, 450, 205)
    assert (
        viewer.profile.nodes_visited and "A pick by cpu_bvh" in viewer.title and "objects" not in viewer.title
    )
    press(viewer, "f")
    send(viewer, "pointer_leave")
    assert viewer.profile is None and not changed(plain, viewer.get_frame()).any()


@pytest.mark.parametrize(
    "options",
    [
        {"xy": np.indices((60, 50)).T * 10},
        {"xy": np.empty((0, 2))},
        {"xy": (0, 0)},
        {"layers": 0},
        {"radius": 9},
        {"method": "depth"},
        {"method": rp.Frmp("moller_trumbore")},
        {"camera": rp.Camera.panorama(np.diag([1.0, -1, -1, 1]) @ shift(z=-5), (64, 32)), "xy": (33, 16)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_every_kind_of_profile_can_be_viewed(options):
    profile = shelf().profile(**{"camera": over(), "xy": (449.5, 204.5), **options})
    viewer = rp.view(profile)
    drag(viewer, (100, 100), (120, 90))
    assert f"{profile.triangles_tested:,} triangle" in viewer.title and (viewer.get_frame() < 255).any()


def test_a_profile_is_not_shown_in_a_scene_that_would_answer_otherwise():
    scene = shelf()
    profile = scene.profile(over(), (449.5, 204.5))
    saved = pickle.loads(pickle.dumps(profile))
    with pytest.raises(ValueError, match=r"view\(profile, scene=scene\)"):
        rp.view(saved)
    viewer = rp.view(saved, scene=scene)
    scene.set_transforms(0, shift(z=1))
    with pytest.raises(ValueError, match="has changed"):
        rp.view(profile)
    viewer.refresh()
    assert viewer.profile is None
    with pytest.raises(ValueError, match="take it again"):
        rp.view(dataclasses.replace(profile), scene=scene)  # it has only the fields, as an older pickle has


# A triangle that recedes from a depth of 2 to 6, seen by a camera whose image spans x / depth from -1 to 1.
RAMP = np.array([(-1.6, -1.6, -2), (1.6, -1.6, -2), (0, 4.8, -6)]), np.array([(0, 1, 2)])
AHEAD = rp.Camera.perspective((0, 0, 0), (0, 0, -1), fov_y=90, size=(400, 400))


def weights_at(camera, pixel):
    """The true (u, v) on RAMP, and those that are linear on the screen."""
    (a, b, c), (origin, direction) = RAMP[0], camera.rays(pixel)
    true = np.linalg.solve(np.column_stack([b - a, c - a, -direction]), origin - a)[:2]
    a, b, c = camera.project(RAMP[0])[0]
    return true, np.linalg.solve(np.column_stack([b - a, c - a]), pixel - a)


def shown_error(viewer, pixel, decades):
    """Reads an error back from a picture that has a map from red to blue, over 10**-decades to 1."""
    red, _, blue = viewer.get_frame()[pixel[1], pixel[0]].astype(float)
    return 10 ** (decades * (blue / (red + blue) - 1))


def errors_viewer(comparison, **options):
    return rp.view(comparison, cmap=[(1, 0, 0), (0, 0, 1)], clim=(1e-3, 1), **options)


@pytest.mark.parametrize("xy", [None, [(200, 200)]], ids=["every pixel", "one pixel"])
def test_an_error_is_shown_on_a_log_scale_and_follows_the_camera(xy):
    viewer = errors_viewer(rp.compare(scene_of(RAMP), AHEAD, xy, methods=["screen_space", "frmp"]))
    found = []
    for _ in range(2):
        for pixel in (200, 200), (190, 300):
            true, flat = weights_at(viewer.camera, np.array(pixel, float))
            found.append(abs(true - flat).max())
            assert shown_error(viewer, pixel, 3) == pytest.approx(found[-1], rel=0.04)
        drag(viewer, (200, 200), (200, 250))
        send(viewer, "pointer_leave")
    assert found[0] > 1.3 * found[2]
    control(viewer, "Errors of").value = "frmp"
    assert shown_error(viewer, (200, 200), 3) == pytest.approx(1e-3)
    viewer.set_errors(None)
    np.testing.assert_array_equal(
        viewer.get_frame(), viewer.scene.render(viewer.camera, antialias=True)[..., :3]
    )


def test_hovering_gives_each_methods_answer_and_marks_its_point():
    viewer = errors_viewer(rp.compare(scene_of(RAMP), AHEAD, methods=["screen_space", "depth"]))
    plain, lines = viewer.get_frame(), viewer.title.count("\n")
    hover(viewer, 200.7, 250.2)
    true, flat = weights_at(AHEAD, np.array([200.0, 250]))
    truth, screen_space, depth = (line.split() for line in viewer.title.split("\n")[3:])
    assert truth[:4] == ["cpu_bvh", "(truth)", "0", "0"] and depth == ["depth", "0", "-", "-", "-", "-"]
    np.testing.assert_allclose(np.array(truth[4:], float), true, atol=1e-7)
    np.testing.assert_allclose(np.array(screen_space[3:], float), [*flat, abs(true - flat).max()], rtol=3e-3)
    edges = RAMP[0][1:] - RAMP[0][0]
    x, y = np.rint(AHEAD.project(RAMP[0][0] + flat @ edges)[0]).astype(int)
    marked = changed(plain, viewer.get_frame())
    assert y < 200 and marked[y, [x - 7, x + 7]].all() and not marked[y, x] and marked[250, 200]
    press(viewer, "y")
    distance = np.linalg.norm((true - flat) @ edges)
    assert float(viewer.title.split("\n")[4].split()[-1]) == pytest.approx(distance, rel=5e-3)
    send(viewer, "pointer_leave")
    assert viewer.title.count("\n") == lines and "0." not in viewer.title


@pytest.mark.parametrize("step", [1, 4])
def test_a_users_result_stays_on_the_model_where_it_was_measured(step):
    """It is off by 0.1 where x > 0, and by 0.01 elsewhere. It also claims a hit in the image's corner."""
    scene, camera = scene_of(BALL, shift(scale=0.1)), from_above((300, 300))
    xy = np.indices((300, 300)).T[::step, ::step]
    truth = scene.pick(camera, xy, method="cpu_bvh")
    position = truth["position"] + np.where(truth["position"][..., :1] > 0, 0.1, 0.01) * (0, 0, 1)
    position[-2:, -2:] = 0
    viewer = errors_viewer(
        rp.compare(scene, camera, xy, methods=[], results={"<mine>": {"position": position}})
    )
    resize(viewer, 300, 300, 2)
    assert near(viewer.get_frame()[596, 596], error_images.IDS_DIFFER)
    viewer.camera = rp.Camera.orthographic((5, 0, 0), (0, 0, 0), (0, 1, 0), height=4, size=(300, 300))
    assert shown_error(viewer, (240, 330), 3) == pytest.approx(0.1, rel=0.04)
    assert np.ptp(viewer.get_frame()[330, 360]) == 0  # the side that the first camera did not see is grey
    hover(viewer, 120, 165)
    assert viewer.title.split("\n")[-1].split()[::5] == ["<mine>", "1.00e-01"]
    hover(viewer, 180, 165)
    assert viewer.title.endswith("not measured here")


def test_ties_and_other_disagreements_have_their_own_colours():
    scene, camera = scene_of(Q, shift(), shift(), shift(z=-1)), from_above((400, 400))
    objects = np.where(scene.hit_map(camera)["hit"], np.where(np.arange(400) < 200, 1, 2), -1)
    viewer = rp.view(rp.compare(scene, camera, methods=[], results={"mine": {"object": objects}}))
    frame = viewer.get_frame()
    assert near(frame[250, 150], error_images.TIE) and near(frame[250, 250], error_images.IDS_DIFFER)
    hover(viewer, 150, 250)
    assert viewer.title.endswith("tie")


def test_errors_are_measured_in_what_is_shown():
    scene = scene_of(Q, shift(z=-1, scale=2))
    scene.add(rp.Mesh(*RAMP))
    viewer = errors_viewer(rp.compare(scene, AHEAD, methods="screen_space"))
    assert shown_error(viewer, (200, 200), 3) == pytest.approx(1e-3)  # a square that faces the camera
    viewer.hidden = 0
    assert shown_error(viewer, (200, 200), 3) > 0.2


def test_errors_are_measured_again_after_a_refresh():
    scene = scene_of(Q, shift(z=-1, scale=2))
    scene.add(rp.Mesh(*RAMP))
    viewer = errors_viewer(rp.compare(scene, AHEAD, methods="screen_space"))
    assert shown_error(viewer, (200, 200), 3) == pytest.approx(1e-3)
    viewer.scene.remove(0)
    viewer.refresh()
    true, flat = weights_at(AHEAD, np.array([200.0, 200]))
    assert shown_error(viewer, (200, 200), 3) == pytest.approx(abs(true - flat).max(), rel=0.04)


def test_new_measurements_keep_the_faces_of_the_comparison():
    scene = scene_of(Q, np.diag([1.0, -1, -1, 1]), shift(z=-1))  # the upper square faces away
    viewer = rp.view(rp.compare(scene, from_above(), methods="frmp", faces="front"), size=(200, 200))
    hover(viewer, 140, 120)
    assert viewer.title.split("\n")[-1].split()[:3] == ["frmp", "1", "0"]


def test_errors_come_from_a_job_once_the_camera_rests(monkeypatch):
    viewer, sent = errors_viewer(rp.compare(scene_of(RAMP), AHEAD, methods="screen_space")), []
    monkeypatch.setattr(viewer, "_rfb_send_frame", sent.append)
    viewer._has_visible_views = True

    async def move():
        drag(viewer, (200, 200), (200, 250), release=False)
        await asyncio.sleep(0)
        assert sent[0][200, 200, 2] > 2 * sent[0][200, 200, 0]  # the last errors, carried along
        send(viewer, "pointer_up", 200, 250, button=1)
        send(viewer, "pointer_leave")
        await until(viewer._controls.has_finished)
        await until(lambda: not viewer._rfb_draw_requested)

    run_on_loop(move)
    np.testing.assert_array_equal(sent[-1], viewer.get_frame())
    assert abs(sent[-1][200, 200].astype(int) - sent[0][200, 200]).max() > 5


def test_a_comparison_shows_the_scene_as_it_was():
    scene = scene_of(Q, shift(), shift(z=1), shift(x=1, z=-1))
    scene.remove(1)
    comparison = rp.compare(scene.clipped((0.5, 0, 0), (1, 0, 0)), from_above())
    scene.close()
    gone = weakref.ref(scene)
    del scene
    gc.collect()
    viewer = rp.view(comparison, size=(200, 200))
    assert gone() is None and [hover(viewer, x, 100)["object"] for x in (100, 140, 180)] == [-1, 0, 2]
    viewer.scene.mesh(0).set_vertices(Q[0] + (0, 0, 0.5))
    with pytest.raises(ValueError, match="deformed"):
        rp.view(comparison)


def test_a_pickled_comparison_needs_its_scene():
    scene = scene_of(RAMP)
    saved = pickle.loads(pickle.dumps(rp.compare(scene, AHEAD, methods="screen_space")))
    with pytest.raises(ValueError, match=r"view\(comparison, scene=scene\)"):
        rp.view(saved)
    with pytest.raises(ValueError, match="another scene"):
        rp.view(saved, scene=scene_of(Q))
    older = dataclasses.replace(saved, _methods=None, _faces=None)
    for each in saved, older:
        assert shown_error(errors_viewer(each, scene=scene), (200, 200), 3) > 0.2


def test_bad_choices_of_errors_are_named():
    comparison = rp.compare(scene_of(Q), from_above((30, 20)))
    viewer = rp.view(comparison)
    assert viewer.camera.size == (720, 480)
    for message, call in {
        "^method must": lambda: viewer.set_errors("mine"),
        "^measure must": lambda: viewer.set_errors("frmp", "angle"),
        "^clim must be positive": lambda: rp.view(comparison, clim=(0, 1)),
        "no errors to show": lambda: rp.view(*Q).set_errors("frmp"),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
