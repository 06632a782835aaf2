"""What `view` takes, and the toolbar, driven through its widgets."""

import ipywidgets
import numpy as np
import pytest
from events import changed, click, control, drag, from_above, hover, ids, near, press, send, widgets
from helpers import BALL, PICKING, C, Q, scene_of, shift
from PIL import Image
from waiting import hold_back, run_on_loop, until

import raypick as rp
from raypick import scenes
from raypick._viewer import commands, controls

TURNED = np.array([[0.8, 0.3, 0.6, 0], [0, 1, 0, 0], [-0.6, 0, 0.8, 0], [0, 0, 0, 1]])  # and sheared


@pytest.fixture
def stack():
    """Three squares, one under another, from 50 to 150 in the picture."""
    return rp.view(scene_of(Q, shift(), shift(z=-1), shift(z=-2)), from_above())


def switched_on(viewer):
    switches = (each for each in widgets(viewer.toolbar) if isinstance(each, ipywidgets.ToggleButton))
    return {each.description for each in switches if each.value}


@pytest.mark.parametrize(
    "call",
    [
        lambda camera: rp.view(*Q, camera),
        lambda camera: rp.view(*Q, camera=camera),
        lambda camera: rp.view(Q, camera),
        lambda camera: rp.view(Q[0].astype(np.float32), camera, indices=Q[1]),
        lambda camera: rp.view(Q[0].tolist(), Q[1].tolist(), camera),
        lambda camera: rp.view([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)], [(0, 1, 2, 3)], camera),
    ],
)
def test_arrays_are_a_mesh(call):
    np.testing.assert_allclose(hover(call(from_above()), 140, 120)["position"], (0.8, -0.4, 0), atol=1e-6)


def test_an_array_alone_is_a_cloud_and_pairs_are_lines():
    assert isinstance(rp.view(Q[0]).scene.mesh(0), rp.Points)
    assert len(rp.view(np.zeros((4, 5, 3)), from_above()).scene.mesh(0).vertices) == 20
    assert rp.view(Q[0], [(0, 2)]).scene.mesh(0).indices.tolist() == [[0, 2]]
    assert rp.view(*BALL).scene.triangle_count == len(BALL[1])


def test_a_section_is_seen_face_on():
    viewer = rp.view(scene_of(C).section((0, 0, 0), (1, 0, 0)), size=(100, 100))
    np.testing.assert_allclose(viewer.camera.view[2, :3], (1, 0, 0), atol=1e-12)


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (ValueError, "^vertices must", lambda: rp.view(np.zeros((5, 2)))),
        (ValueError, "indices", lambda: rp.view(Q[0], [(0, 1, 9)])),
        (TypeError, "^indices must go", lambda: rp.view(scene_of(Q), indices=Q[1])),
        (TypeError, "^camera must be", lambda: rp.view(scene_of(Q), Q[1])),
        (TypeError, "only once", lambda: rp.view(scene_of(Q), from_above(), camera=from_above())),
        (TypeError, "by name", lambda: rp.view(*Q, from_above(), (9, 9))),
        (ValueError, "^method must", lambda: rp.view(*Q, method="best")),
    ],
)
def test_bad_calls_are_named(error, message, call):
    with pytest.raises(error, match=message):
        call()


def test_an_array_of_values_is_read_out_and_stays_out_of_the_mesh():
    mesh = rp.Mesh(*Q)
    viewer = rp.view(mesh, from_above(), color=100 * Q[0][:, 0])
    hover(viewer, 120.3, 110)
    assert "· value 40.6 ·" in viewer.title and not mesh.vertex_data
    viewer.set_color([7, 9])
    assert "· value 7 ·" in viewer.title
    viewer.set_color((1, 0, 0))
    assert "· u 0." in viewer.title and (viewer.get_frame()[:, 160:] == 255).all()
    cloud = rp.view(Q[0], from_above(), color=[5.0, 6, 7, 8])
    hover(cloud, 50, 150)
    assert "· value 5 ·" in cloud.title


def test_labels_get_a_legend_with_the_colours_of_the_picture():
    mesh = rp.Mesh(*Q, triangle_data={"class": [1000, -3]}, vertex_data={"x": Q[0][:, 0]})
    viewer = rp.view(mesh, from_above((400, 400)), color="class")
    frame = viewer.get_frame()
    rows = [
        np.flatnonzero(near(frame[:100, :100], frame[place] / 0.94, 2).any(axis=1))
        for place in [(150, 150), (250, 250)]
    ]
    assert 10 <= len(rows[0]) <= 13 and rows[0].max() < rows[1].min()  # -3 comes first
    assert (frame[:, 310:] == 255).all()
    for scalars in {"cmap": "viridis"}, {"clim": (0, 1)}:
        viewer.set_color("class", **scalars)
        frame = viewer.get_frame()
        assert (frame[:90, :90] == 255).all() and (frame[:, 310:] < 255).any()


@pytest.mark.parametrize(
    ("count", "cmap", "has_bar"), [(40, None, False), (41, None, True), (1000, "labels", False)]
)
def test_many_integers_are_scalars_unless_they_are_called_labels(count, cmap, has_bar):
    viewer = rp.view(*BALL, size=(600, 300), color=np.arange(len(BALL[1])) % count, cmap=cmap)
    frame = viewer.get_frame()
    assert ((frame[:, 520:] < 255).any(), (frame[:, :60] < 255).any()) == (has_bar, not has_bar)


def test_every_control_names_its_key_and_every_key_is_listed():
    viewer = rp.view(rp.compare(scene_of(Q), from_above((20, 20))))
    tooltips = [each.tooltip for each in widgets(viewer.toolbar) if each.tooltip]
    hinted = {tooltip.rpartition("(")[2].rstrip(")") for tooltip in tooltips}
    keys = [command.key for command in commands.COMMANDS.values()]
    assert len(set(keys)) == len(keys)
    assert set(keys) - hinted == {"Esc", "Delete", "Z", "[", "]"} and "[ and ]" in hinted


def test_buttons_and_keys_show_each_other(stack):
    assert switched_on(stack) == {"Select"}
    press(stack, "m", "t")
    assert switched_on(stack) == {"Landmark", "Through"}
    control(stack, "Lasso").value = control(stack, "Add").value = True
    control(stack, "Subtract").value = True
    assert (stack.tool, switched_on(stack)) == ("lasso", {"Lasso", "Subtract", "Through"})
    for name in "Lasso", "Select":  # one tool is always on
        control(stack, name).value = False
        assert "Select" in switched_on(stack)
    stack.tool = "measure"
    assert control(stack, "Measure").value
    with pytest.raises(ValueError, match=r"^tool must"):
        stack.tool = "hammer"


def test_a_region_tool_selects_by_a_plain_drag_and_orbits_with_alt(stack):
    camera = stack.camera
    control(stack, "Rectangle").value = True
    drag(stack, (130, 130), (190, 190))
    assert stack.selection.tolist() == [(0, 0)]
    control(stack, "Through").value = True
    drag(stack, (130, 130), (190, 190))
    assert stack.selection.tolist() == [(0, 0), (1, 0), (2, 0)] and stack.camera is camera
    drag(stack, (130, 130), (190, 190), "Alt")
    assert stack.camera is not camera and len(stack.selection) == 3


def test_without_a_toolbar_a_plain_drag_always_orbits():
    viewer = rp.view(scene_of(Q), from_above(), toolbar=False)
    camera = viewer.camera
    press(viewer, "l")
    drag(viewer, (130, 130), (190, 190))
    assert viewer.toolbar is None and viewer.camera is not camera and not len(viewer.selection)


def test_measuring_follows_the_points_and_leaves_the_landmarks_alone():
    viewer = rp.view(scene_of(Q, TURNED), from_above(), method="cpu_bvh")
    press(viewer, "d")
    click(viewer, 80, 100)
    assert np.isnan(viewer.distance) and "second point" in viewer.title
    click(viewer, 120, 100)  # 0.8 further in x, on a slope of 3 in 4
    assert viewer.distance == pytest.approx(1, abs=1e-14)
    assert "Distance 1.000 · along the axes (0.800, 0.000, -0.600)" in viewer.title
    assert near(viewer.get_frame()[99:101, 90], (25, 118, 210)).all()
    viewer.scene.set_transforms(0, TURNED @ shift(scale=0.5))
    viewer.refresh()
    assert viewer.distance == pytest.approx(0.5, abs=1e-14)
    press(viewer, "v")
    click(viewer, 120, 80)
    np.testing.assert_allclose(viewer.measured["position"], [(0.55, 0.5, -0.3)], atol=1e-15)
    press(viewer, "Escape")
    assert not len(viewer.measured) and not len(viewer.landmarks)


def test_the_colour_menu_lists_what_can_be_shown_and_keeps_the_users_limits():
    name = "<b>$x$</b>\n"
    data = {name: Q[0][:, 0], "own colours": Q[0][:, 1], "pair": Q[0][:, :2]}
    viewer = rp.view(rp.Mesh(*Q, vertex_data=data), from_above(), color=name, clim=(-9, 9))
    menu, first = control(viewer, "Colour"), viewer.get_frame()
    assert (
        menu.options == ("own colours", "object", "normal", "<b>$x$</b> ", "own colours") and menu.index == 3
    )
    menu.index = 2
    np.testing.assert_array_equal(
        viewer.get_frame(), viewer.scene.render(viewer.camera, color="normal", antialias=True)[..., :3]
    )
    press(viewer, "c")
    assert menu.index == 3 and not changed(first, viewer.get_frame()).any()
    viewer.scene.mesh(0).triangle_data["new"] = [1, 2]
    viewer.refresh()
    assert "new" in menu.options


def test_a_choice_that_fails_is_reported_and_taken_back():
    viewer = rp.view(rp.Mesh(*Q, vertex_data={"force": 9 * Q[0]}), from_above())
    control(viewer, "Colour").value = "force"
    assert viewer.title.startswith("ValueError") and control(viewer, "Colour").index == 0


def test_a_wireframe(stack):
    control(stack, "Wireframe").value = True
    expected = stack.scene.render(stack.camera, antialias=True, wireframe=True)
    assert stack.wireframe and (stack.get_frame() == expected[..., :3]).all()


@pytest.mark.parametrize("method", [*PICKING, rp.IdBuffer(barycentric_bits=8)], ids=str)
def test_every_method_hovers_clicks_and_drills_by_itself(method):
    scene = scene_of(Q, TURNED, shift(z=-1) @ TURNED)
    viewer = rp.view(scene, rp.Camera.perspective((0, 0, 3), (0, 0, 0), size=(200, 200)))
    viewer.method = method
    assert control(viewer, "Pick by").value == getattr(method, "name", method)
    hovered = hover(viewer, 110.3, 120)
    np.testing.assert_array_equal(
        hovered["position"], scene.pick(viewer.camera, viewer.pixel, method=method)["position"]
    )
    for id in 0, 1:
        click(viewer, 110.3, 120)
        own = scene.only(id).pick(viewer.camera, viewer.pixel, method=method)
        assert ids(viewer.picked) == ids(own)
        np.testing.assert_allclose(viewer.picked["position"], own["position"], atol=1e-5)
        assert f"{id + 1} of 2 deep" in viewer.title and "-1" not in viewer.title.split("\n")[1]
        assert (viewer.get_frame() < 255).any()
    press(viewer, "x", "m")
    click(viewer, 110.3, 120)
    viewer.refresh()
    assert viewer.hidden.tolist() == [1] and viewer.landmarks["object"].tolist() == [0]


def test_a_method_with_no_drill_says_that_it_may_have_stopped_short():
    viewer = rp.view(scene_of(Q, *(shift(z=-z) for z in range(20))), from_above(), method="id_buffer")
    click(viewer, 140, 120)
    assert viewer.title.endswith("1 of 16 or more deep")


def test_the_mouse_is_heard_while_a_method_is_prepared(stack, monkeypatch):
    gate = hold_back(monkeypatch, controls, "tried_method")

    async def choose():
        control(stack, "Pick by").value = "depth"
        hover(stack, 140, 120)
        assert (stack.method, control(stack, "Pick by").value) == (
            "frmp",
            "depth",
        ) and "Working…" in stack.title
        gate.set()
        await until(lambda: stack.method == "depth")

    run_on_loop(choose)
    assert ids(stack.hit) == (0, -1)


def test_hiding_and_isolating_leave_the_scene_alone(stack):
    scene = stack.scene
    click(stack, 140, 120)
    control(stack, "Hide").click()
    assert stack.hidden.tolist() == [0] and ids(stack.hit) == (1, 0) and not stack.picked
    assert all(map(scene.visible, range(3))) and scene.pick(stack.camera, (140, 120))["object"] == 0
    control(stack, "Show").click()
    assert ids(stack.hit) == (0, 0) and stack.shown is scene
    click(stack, 140, 120)
    click(stack, 140, 120)
    control(stack, "Isolate").click()
    drag(stack, (0, 0), (199, 199), "Shift", "Control")
    assert stack.selection.tolist() == [(1, 0), (1, 1)] and "2 objects hidden" in stack.title
    with pytest.raises(KeyError):
        stack.hidden = [7]
    scene.remove(2)
    stack.refresh()
    assert stack.hidden.tolist() == [0]
    control(stack, "Show all").click()
    assert not len(stack.hidden)


def test_a_list_of_ten_thousand_objects_is_paged_and_searched():
    places = np.pad(np.indices((100, 100)).reshape(2, -1).T * 3.0, ((0, 0), (0, 1)))
    scene = rp.Scene()
    names = [f"<i>{'Bolt' if row % 4 == 0 else 'nut'}</i>" for row in range(10_000)]
    scene.add_instances(rp.Mesh(*Q), scenes.placements(places), names=names)
    viewer = rp.view(scene, size=(100, 100))
    press(viewer, "o")
    rows, search, count = (control(viewer, name) for name in ("SelectMultiple", "Text", "Label"))
    assert len(rows.options) == 100 and count.value.startswith("1 to 100 of 10,000")
    search.value = "bOLT"
    control(viewer, "Next").click()
    assert rows.options[1] == "object 404 · <i>Bolt</i>" and count.value.startswith("101 to 200 of 2,500")
    rows.index = (1,)
    control(viewer, "Go to").click()
    assert hover(viewer, 50, 50)["object"] == 404 and not hover(viewer, 50, 13)
    control(viewer, "Choose all").click()
    control(viewer, "Hide").click()
    assert viewer.hidden.tolist() == list(range(0, 10_000, 4)) and rows.options[0].startswith(
        "object 400 · hidden"
    )
    search.value = "9999"
    assert rows.options == ("object 9999 · <i>nut</i>",)
    viewer.selection = np.array([(9999, 0)], [("object", "i4"), ("triangle", "i4")])
    assert rows.index == (0,)
    search.value = "9" * 30
    assert count.value.startswith("No match")


@pytest.mark.parametrize("centre", [(0, 0, 0), (500_000, 5_400_000, 300)])
def test_the_slider_moves_a_clip_plane_through_the_scene(centre):
    camera = rp.Camera.orthographic(np.add(centre, (0, 0, 50)), centre, height=40, size=(200, 200))
    viewer = rp.view(scene_of(BALL, shift(*centre)), camera)
    slider, menu = control(viewer, "FloatSlider"), control(viewer, "Clip")
    slider.value = 0.25  # with no plane yet, one that faces the camera
    assert menu.value == "z" and not hover(viewer, 100, 100)["front"] and not hover(viewer, 145, 100)
    np.testing.assert_allclose(viewer.clip, [np.add(centre, (0, 0, -5)), (0, 0, -1)], rtol=0, atol=0.01)
    menu.value = "-x"
    assert slider.value == pytest.approx(0.5) and hover(viewer, 101, 100) and not hover(viewer, 99, 100)
    frame = viewer.get_frame()
    assert (frame[:, :100] == 255).all() and (frame[100, 100:148] < 255).any(axis=-1).all()
    viewer.clip = np.add(centre, (4, 3, 0)), (-4, -3, 0)
    assert menu.value == "view" and slider.value == pytest.approx(0.5 + 5 / 28, abs=0.002)
    menu.value = "off"
    assert viewer.clip is None and slider.value == 1 and viewer.shown is viewer.scene
    with pytest.raises(ValueError, match="clip must not be zero"):
        viewer.clip = np.zeros((2, 3))


def test_a_clicked_point_is_dropped_only_if_it_is_clipped_away(stack):
    click(stack, 140, 120)  # at x = 0.8
    stack.clip = (0.7, 0, 0), (1, 0, 0)
    assert ids(stack.picked) == (0, 0)
    stack.clip = (0.9, 0, 0), (1, 0, 0)
    assert not stack.picked and stack.selection.tolist() == [(0, 0)]


def test_a_seventh_plane_is_refused_and_changes_nothing():
    subset = scene_of(Q)
    for _ in range(6):
        subset = subset.clipped((0, 0, -9), (0, 0, 1))
    viewer = rp.view(subset, from_above())
    control(viewer, "Clip").value = "x"
    assert (
        viewer.title.startswith("ValueError")
        and viewer.clip is None
        and control(viewer, "Clip").value == "off"
    )


def test_a_drilled_object_is_clipped_too():
    viewer = rp.view(scene_of(Q, shift(), shift(z=-1)), from_above())
    viewer.clip = (0, 0, 0), (0, -1, 0)
    click(viewer, 55, 120)
    click(viewer, 55, 120)
    assert ids(viewer.picked) == (1, 1) and (viewer.get_frame()[:96] == 255).all()


def test_saving_has_the_marks_that_last_and_not_the_cursors(stack, tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(stack, "send", lambda message, buffers: sent.append(buffers[0]))
    click(stack, 140, 120)
    hover(stack, 60, 60)
    stack.save(tmp_path / "view.png")
    control(stack, "Save PNG").click()
    send(stack, "pointer_leave")
    np.testing.assert_array_equal(Image.open(tmp_path / "view.png"), stack.get_frame())
    assert sent == [(tmp_path / "view.png").read_bytes()]


def test_keys_are_hinted_at_only_while_the_viewer_has_them(stack):
    assert "M for" not in stack.title
    hover(stack, 1, 1)
    assert "M for landmarks" in stack.title


def test_closing_closes_every_widget(stack):
    parts = list(widgets(stack.toolbar))
    stack.close()
    assert len(parts) > 30 and all(each.comm is None for each in parts)


def test_other_libraries_things_are_not_taken_for_arrays():
    import open3d
    import pyvista
    import trimesh

    box = trimesh.creation.box()
    clouds = trimesh.PointCloud(Q[0]), open3d.geometry.PointCloud(open3d.utility.Vector3dVector(Q[0]))
    blocks = pyvista.MultiBlock([pyvista.Cube()])
    for thing in box, trimesh.Scene(box), (box, box), pyvista.Cube(), blocks, *clouds:
        viewer = rp.view(thing, from_above())
        np.testing.assert_array_equal(viewer.scene.bounds, rp.as_scene(thing).bounds)
