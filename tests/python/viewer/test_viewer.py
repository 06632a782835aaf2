"""The viewer's logic, under synthetic events. test_viewer_browser.py sends real ones."""

import asyncio
import base64
import io
import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest
from events import changed, click, drag, from_above, hover, ids, resize, send
from helpers import Q, T, scene_of, shift
from PIL import Image
from waiting import run_on_loop, until

import raypick as rp
from raypick import scenes
from raypick._viewer import picture

MAP = np.array([500_000.0, 5_400_000.0, 300.0])


@pytest.fixture
def stack():
    """Three squares, one under another."""
    return rp.view(scene_of(Q, shift(), shift(z=-1), shift(z=-2)), from_above())


@pytest.fixture
def drawings(monkeypatch):
    """The size of each picture that is drawn, and whether it is antialiased. The calls are still made."""
    calls, draw = [], picture.draw

    def counted(scene, camera, *arguments, **options):
        calls.append((camera.size, options["antialias"]))
        return draw(scene, camera, *arguments, **options)

    monkeypatch.setattr(picture, "draw", counted)
    return calls


def cameras(centre):
    """Each is 5 above `centre`, facing it."""
    eye, size = np.add(centre, (0, 0, 5)), (200, 160)
    plain = rp.Camera.perspective(eye, centre, size=size)
    flat = rp.Camera.orthographic(eye, centre, height=4, size=size)
    pose = np.diag([1.0, -1, -1, 1]) @ shift(*-eye)
    oblique = flat.projection.copy()
    oblique[0, 2] = 0.02
    return {
        "perspective": plain,
        "orthographic": flat,
        "off-centre": rp.Camera.from_intrinsics([[180, 9, 85], [0, 210, 90], [0, 0, 1]], pose, size),
        "rolled": rp.Camera.perspective(eye, centre, (1, 2, 0), size=size),
        "infinite": rp.Camera.perspective(eye, centre, size=size, far=np.inf),
        "tight": rp.Camera.perspective(eye, centre, size=size, near=4.9, far=5.1),
        "tight orthographic": rp.Camera.orthographic(eye, centre, height=4, size=size, near=4.9, far=5.1),
        "mirrored": rp.Camera(plain.view, np.diag([-1, 1, 1, 1]) @ plain.projection, size),
        "upside down": rp.Camera(plain.view, np.diag([1, -1, 1, 1]) @ plain.projection, size),
        "reversed depth": rp.Camera(plain.view, np.diag([1, 1, -1, 1]) @ plain.projection, size),
        "left-handed": rp.Camera(
            np.diag([1, 1, -1, 1]) @ flat.view, flat.projection @ np.diag([1, 1, -1, 1]), size
        ),
        "oblique": rp.Camera(flat.view, oblique, size),
        "scaled": rp.Camera(np.diag([3, 3, 3, 1]) @ plain.view, 7 * plain.projection, size),
    }


@pytest.fixture(params=[(kind, far) for kind in cameras(MAP) for far in (False, True)], ids=str)
def placed(request):
    """A viewer of a square, through each kind of camera, at the origin and at map coordinates."""
    kind, far = request.param
    centre = MAP * far
    return rp.view(scene_of(Q, shift(*centre)), cameras(centre)[kind]), centre


def css_of(camera, point):
    return camera.project(point)[0] + 0.5


def assert_shows(viewer, css, point):
    send(viewer, "pointer_enter")
    np.testing.assert_allclose(hover(viewer, *css)["position"], point, rtol=0, atol=1e-4)


@pytest.mark.parametrize("ratio", [1, 1.5, 2])
@pytest.mark.parametrize(("width", "height"), [(200, 200), (333, 151), (120, 180)])
def test_hover_is_right_at_any_size_and_ratio(stack, width, height, ratio):
    resize(stack, width, height, ratio)
    assert stack.get_frame().shape == (round(height * ratio), round(width * ratio), 3)
    for x, y, triangle in [(0.9, -0.8, 0), (-0.7, 0.95, 1), (0.31, 0.3, 0), (0.3, 0.31, 1)]:
        hit = hover(stack, width / 2 + x * height / 4, height / 2 - y * height / 4)
        assert ids(hit) == (0, triangle)
        np.testing.assert_allclose(hit["position"], (x, y, 0), atol=0.003)
        assert hit == stack.scene.pick(stack.camera, stack.pixel)
    assert not hover(stack, 1, 1)["hit"]


def test_an_event_from_a_view_of_another_size(stack):
    send(stack, "pointer_move", 70, 60, view_size=[100, 100])
    np.testing.assert_allclose(stack.hit["position"], (0.8, -0.4, 0), atol=1e-5)


@pytest.mark.parametrize("ratio", [1, 2])
def test_hover_marks_the_triangle_and_nothing_else(stack, ratio):
    resize(stack, 200, 200, ratio)
    plain = stack.get_frame()
    hover(stack, 140, 120)
    marked = changed(plain, stack.get_frame())
    y, x = (np.indices(marked.shape) + 0.5) / ratio
    inside = np.min([150 - x, 150 - y, (x + y - 200) / 2**0.5], axis=0)
    assert marked[inside > 0].all()
    assert not marked[inside < -2.5].any()
    assert stack.title.startswith(
        "object 0 · triangle 0 · u 0.600 · v 0.300 · t 5 · at (0.80, -0.40, 0.00)\n"
    )
    send(stack, "pointer_leave")
    assert not changed(plain, stack.get_frame()).any()


def test_a_triangle_that_reaches_behind_the_eye_is_marked_where_it_shows():
    floor = [[-1e3, -1, -10], [1e3, -1, -10], [0, -1, 1e3]], [0, 1, 2]
    viewer = rp.view(scene_of(floor), rp.Camera.perspective((0, 0, 0), (0, 0, -1), fov_y=90, size=(200, 200)))
    plain = viewer.get_frame()
    hover(viewer, 100, 150)
    marked = changed(plain, viewer.get_frame())
    assert marked[110:].all()
    assert not marked[:107].any()


def test_hovering_over_ten_thousand_tori_draws_nothing_again(drawings):
    places = np.pad(np.indices((100, 100)).reshape(2, -1).T * 3.0, ((0, 0), (0, 1)))
    scene = rp.Scene()
    scene.add_instances(rp.Mesh(*scenes.torus(32)), scenes.placements(places))
    viewer = rp.view(scene, rp.Camera.orthographic((150, 150, 9), (150, 150, 0), height=300, size=(300, 300)))
    plain = viewer.get_frame()
    for column, row in [(3, 97), (50, 50), (98, 1)]:
        x, y = 3 * column + 0.9, 300 - 3 * row - 0.2
        assert hover(viewer, x, y)["object"] == 100 * column + row
        assert changed(plain, viewer.get_frame())[round(y), round(x)]
        click(viewer, x, y)
        assert changed(plain, viewer.get_frame()).sum() > 100  # the ring round a tiny triangle
    assert drawings == [((300, 300), True)]


def test_clicks_drill_and_come_round(stack):
    seen = []
    stack.on_pick(lambda hit: seen.append((*ids(hit), round(float(hit["t"]), 4))))
    for jitter in (0, 1, -1, 0):
        click(stack, 140 + jitter, 120)
        assert ids(hover(stack, 140 + jitter, 120)) == ids(stack.picked) == seen[-1][:2]
        assert stack.selection.tolist() == [seen[-1][:2]]
    assert seen == [(0, 0, 5), (1, 0, 6), (2, 0, 7), (0, 0, 5)]
    click(stack, 60, 60)
    assert ids(stack.picked) == (0, 1)
    assert stack.title.endswith("Selected object 0 · triangle 1 · 1 of 3 deep")
    send(stack, "wheel", 60, 60, dy=10)
    click(stack, 60, 60)
    assert ids(stack.picked) == (0, 1)
    click(stack, 5, 5)
    assert (len(seen), len(stack.selection), stack.picked["hit"]) == (6, 0, False)


def test_a_subset_is_shown_and_picked_with_the_scenes_ids():
    scene = scene_of(Q, shift(), shift(z=-1), shift(z=-2))
    viewer = rp.view(scene.without(0).clipped((0, 0, 0), (1, 0, 0)), from_above())
    assert ids(hover(viewer, 140, 120)) == (1, 0)
    assert not hover(viewer, 60, 60)
    scene.remove(1)
    viewer.refresh()
    click(viewer, 140, 120)
    assert ids(viewer.picked) == (2, 0)


def test_hit_is_the_clicked_one_after_the_cursor_leaves(stack):
    assert not stack.hit["hit"]
    click(stack, 140, 120)
    assert ids(hover(stack, 60, 60)) == (0, 1)
    send(stack, "pointer_leave")
    assert ids(hover(stack, 61, 61)) == (0, 0)  # a move that the browser held back
    assert stack.pixel is None


def test_results_are_copies(stack):
    click(stack, 140, 120)
    stack.hit["object"] = stack.picked["object"] = stack.selection["object"] = 7
    assert stack.selection.tolist() == [ids(stack.hit)] == [ids(stack.picked)] == [(0, 0)]


@pytest.mark.parametrize("ratio", [1, 1.5, 2])
def test_a_rectangle_selects_and_tints(stack, ratio):
    resize(stack, 200, 200, ratio)
    camera, plain, seen = stack.camera, stack.get_frame(), []
    stack.on_select(seen.append)
    drag(stack, (250, 190), (130, 130), "Shift", release=False)
    assert changed(plain, stack.get_frame())[round(170 * ratio), round(170 * ratio)]
    send(stack, "pointer_up", 130, 130, button=1)
    send(stack, "pointer_leave")
    assert stack.selection.tolist() == [(0, 0)]
    tinted = changed(plain, stack.get_frame())
    y, x = (np.indices(tinted.shape) + 0.5) / ratio
    inside = np.min([150 - x, 150 - y, x + y - 200], axis=0)
    assert (tinted == (inside > 0))[abs(inside) > 0.01].all()
    drag(stack, (130, 130), (190, 190), "Shift", "Control")
    assert stack.title.endswith("Selected 3 triangles of 3 objects")
    send(stack, "key_down", key="Escape")
    assert [selection.tolist() for selection in seen] == [[(0, 0)], [(0, 0), (1, 0), (2, 0)], []]
    assert stack.camera is camera


def test_a_resize_keeps_the_rays_of_any_camera(placed):
    viewer, centre = placed
    point = np.add(centre, (0.6, -0.3, 0))
    css = css_of(viewer.camera, point)
    resize(viewer, 500, 320, 1.5)
    assert_shows(viewer, 2 * css + (50, 0), point)


@pytest.mark.parametrize(("button", "modifiers"), [(2, ()), (3, ()), (1, ("Control",))])
def test_a_pan_carries_the_point_that_was_grabbed(placed, button, modifiers):
    viewer, centre = placed
    point = np.add(centre, (0.6, -0.3, 0))
    start = css_of(viewer.camera, point)
    drag(viewer, start, np.add(start, (-30, 17)), *modifiers, button=button)
    assert_shows(viewer, np.add(start, (-30, 17)), point)
    assert not len(viewer.selection)


@pytest.mark.parametrize(("wheel", "gain"), [(-400, 2), (400, 0.5)])
def test_a_zoom_holds_the_point_under_the_cursor(placed, wheel, gain):
    viewer, centre = placed
    point, other = np.add(centre, (0.2, -0.1, 0)), np.add(centre, (-0.3, 0.2, 0))
    held, moved = css_of(viewer.camera, point), css_of(viewer.camera, other)
    send(viewer, "wheel", *held, dy=wheel)
    assert_shows(viewer, held, point)
    assert_shows(viewer, held + gain * (moved - held), other)


def test_an_orbit_follows_the_pointer_and_clips_nothing(placed):
    viewer, centre = placed
    home = viewer.camera
    pivot = viewer.scene.pick(home, (99.5, 79.5), method="reference")["position"]
    nearer = pivot + 0.1 * (home.eye - pivot)
    for way in np.array([(30, 0), (0, 30), (-30, 0), (0, -30)]):
        drag(viewer, (100, 80), np.add((100, 80), way))
        assert_shows(viewer, (100, 80), pivot)
        travel = css_of(viewer.camera, nearer) - (100, 80)
        assert travel @ way > 0.95 * 30 * np.linalg.norm(travel) > 0
        depths = viewer.camera.project(centre + Q[0])[1]
        assert ((depths > 0) & (depths < 1)).all()
        send(viewer, "key_down", key="r")
        assert viewer.camera is home


def test_an_orbit_keeps_up_upright_and_stops_at_the_pole():
    scene = scene_of(scenes.cube())
    viewer = rp.view(scene, rp.Camera.perspective((4, -3, 2), (0, 0, 0), (0, 0, 1), size=(200, 200)))
    drag(viewer, (0, 0), (100, 0))
    np.testing.assert_allclose(viewer.camera.eye, (-3, -4, 2), atol=1e-12)
    drag(viewer, (0, 0), (0, 900))
    np.testing.assert_allclose(viewer.camera.eye, (0, 0, 29**0.5), atol=1e-12)
    np.testing.assert_allclose(rp.view(scene, up=(0, 0, 1)).camera.view[1, :3], (0, 0, 1))


def test_a_near_plane_that_cuts_the_scene_goes_on_cutting():
    scene = scene_of(Q, shift(), shift(z=-2))
    viewer = rp.view(scene, rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(200, 200), near=5.5))
    drag(viewer, (100, 100), (110, 100), button=2)
    send(viewer, "wheel", 100, 100, dy=-100)
    assert viewer.hit["object"] == 1


@pytest.mark.parametrize("wheel", [-800, 800])
def test_endless_zooming_leaves_a_working_camera(placed, wheel):
    viewer, _ = placed
    for _ in range(20):
        send(viewer, "wheel", 100, 80, dy=wheel)
    assert viewer.hit["hit"]


def test_a_slow_scene_is_drafted_in_colour_and_sharpened_by_jobs(stack, drawings, monkeypatch):
    monkeypatch.setattr(picture, "DRAFT_SECONDS", 0)
    plain, sent = stack.get_frame(), []
    monkeypatch.setattr(stack, "_rfb_send_frame", sent.append)
    stack._has_visible_views = True

    async def move():
        drag(stack, (100, 100), (130, 100), button=2, release=False)
        await asyncio.sleep(0)
        assert (
            len(sent) == 1 and sent[0].shape == plain.shape and (sent[0][100, 130] == plain[100, 100]).all()
        )
        send(stack, "pointer_up", 130, 100, button=2)
        send(stack, "pointer_leave")
        await until(
            lambda: (
                np.array_equal(sent[-1], np.roll(plain, 30, axis=1))
                and stack._controls.painter.has_finished(stack._controls.shot())
            )
        )

    run_on_loop(move)
    assert drawings[1:] == [((110, 110), False), ((200, 200), False), ((200, 200), True)]


def test_refresh_follows_the_scene(stack):
    scene = stack.scene
    click(stack, 140, 120)
    click(stack, 140, 120)
    stack.refresh()
    assert ids(stack.hit) == ids(stack.picked) == (1, 0)
    scene.set_transforms(1, shift(x=1.5, z=1))
    stack.refresh()
    assert (stack.selection.tolist(), stack.picked["hit"], ids(stack.hit)) == ([(1, 0)], False, (1, 1))
    drag(stack, (0, 0), (199, 199), "Shift", "Control")
    scene.remove(0)
    scene.set_visible(1, False)
    stack.refresh()
    assert stack.selection.tolist() == [(2, 0), (2, 1)]
    send(stack, "key_down", key="Escape")
    np.testing.assert_array_equal(stack.get_frame(), scene.render(stack.camera, antialias=True)[..., :3])


def test_a_callback_may_remove_what_was_clicked(stack):
    stack.on_pick = lambda hit: stack.scene.remove(hit["object"])
    click(stack, 140, 120)
    stack.get_frame()
    assert ids(hover(stack, 141, 120)) == (1, 0)


def test_a_failing_callback_stops_nothing(stack, capsys):
    seen = []
    failing = stack.on_pick(lambda hit: 1 / 0)
    stack.on_pick(seen.append)
    click(stack, 140, 120)
    assert "ZeroDivisionError" in capsys.readouterr().err
    stack.on_pick(failing, remove=True)
    click(stack, 140, 120)
    assert [ids(hit) for hit in seen] == [(0, 0), (1, 0)]
    assert not capsys.readouterr().err


def test_a_name_is_one_line_of_text():
    scene = rp.Scene()
    scene.add(rp.Mesh(*Q), name="<b>x</b>\n&amp;" + "y" * 500)
    viewer = rp.view(scene, from_above())
    hover(viewer, 140, 120)
    assert viewer.title.startswith("<b>x</b> &amp;" + "y" * 7 + "…" + "y" * 10 + " · object 0 · triangle 0")


def test_setting_the_camera_keeps_the_window(stack):
    stack.camera = rp.Camera.orthographic((0, 0, -9), (0, 0, 0), height=4)
    assert stack.camera.size == (200, 200)
    np.testing.assert_allclose(hover(stack, 140, 120)["position"], (-0.8, -0.4, -2), atol=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_default_camera_sees_the_scene(scale):
    viewer = rp.view(scene_of(Q, shift(scale=scale)), size=(120, 80))
    drag(viewer, (60, 40), (70, 45))
    send(viewer, "wheel", 60, 40, dy=100)
    np.testing.assert_allclose(viewer.hit["position"], 0, atol=1e-4 * scale)


def test_an_empty_scene():
    viewer = rp.view(rp.Scene(), size=(40, 30))
    drag(viewer, (1, 1), (20, 20))
    send(viewer, "wheel", 5, 5, dy=100)
    drag(viewer, (1, 1), (20, 20), "Shift")
    click(viewer, 5, 5)
    assert (viewer.get_frame() == 255).all()
    assert not viewer.hit["hit"]


def test_a_large_camera_is_shrunk_to_fit_the_page():
    viewer = rp.view(scene_of(T), from_above((4096, 2048)))
    assert (viewer.css_width, viewer.css_height, viewer.camera.size) == ("1024px", "512px", (1024, 512))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("thing", 3, TypeError),
        ("color", [1, 2], ValueError),
        ("clim", (1, 1), ValueError),
        ("cmap", "nope", ValueError),
        ("point_size", 0, ValueError),
        ("camera", (0, 0, 5), TypeError),
        ("size", (0, 10), ValueError),
        ("up", (0, 0, 0), ValueError),
        ("on_pick", 3, TypeError),
    ],
)
def test_bad_arguments_are_named(name, value, error):
    with pytest.raises(error, match=f"^{name} must"):
        rp.view(**{"thing": scene_of(T), name: value})


def test_a_closed_scene_is_reported_in_the_readout(stack):
    hover(stack, 140, 120)
    stack.scene.close()
    assert not hover(stack, 60, 60)["hit"]
    assert stack.title.startswith("ValueError") and "closed" in stack.title


def test_closing_twice_leaves_the_scene_open(stack):
    stack.close()
    stack.close()
    click(stack, 140, 120)
    assert not len(stack.selection)
    assert stack.scene.pick(stack.camera, (140, 120))["hit"]


def test_without_jupyter_rfb_the_call_gives_the_install_command():
    code = "import sys; sys.modules['jupyter_rfb'] = None; from raypick import view; print('in'); view(0)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "in\n"
    assert 'pip install "raypick[viewer]"' in run.stderr


def test_a_notebook_run_with_no_browser_keeps_a_picture():
    code = """\
import raypick as rp
scene = rp.Scene()
scene.add(rp.Mesh(*rp.scenes.square()))
rp.view(scene, rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=(200, 200)))"""
    notebook = nbclient.execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    (png,) = (output.data["image/png"] for output in notebook.cells[0].outputs if "image/png" in output.data)
    solid = (np.asarray(Image.open(io.BytesIO(base64.b64decode(png)))) < 255).any(axis=-1)
    assert solid[50:150, 50:150].all()
    assert solid.sum() == 100 * 100
