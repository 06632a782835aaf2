"""The viewer's data, landmarks, regions and points, under synthetic events."""

import contextlib

import numpy as np
import pytest
from events import changed, click, drag, from_above, hover, ids, press, resize, send
from helpers import BALL, Q, scene_of, shift
from isolation import run
from waiting import hold_back, run_on_loop, until

import raypick as rp
from raypick import scenes
from raypick._viewer import legends, readout, selection
from raypick._viewer.jobs import Job

RED = [220, 30, 60]


def board(cells=8):
    """The square, as cells x cells pairs of triangles, row by row from the bottom."""
    corners = np.indices((cells, cells)).reshape(2, -1).T[:, None, ::-1] + [
        [0, 0],
        [1, 0],
        [1, 1],
        [0, 0],
        [1, 1],
        [0, 1],
    ]
    return rp.Mesh(
        np.pad(corners.reshape(-1, 2) * 2 / cells - 1, ((0, 0), (0, 1))),
        np.arange(6 * cells**2).reshape(-1, 3),
    )


@pytest.fixture
def square():
    """From 50 to 150 in the picture."""
    return rp.view(rp.Mesh(*Q, vertex_data={"x": 100 * Q[0][:, 0], "label": [7, 7, 7, 7]}), from_above())


def test_a_value_is_shown_with_a_colour_bar_and_the_digits_of_a_pixel(square):
    assert (square.get_frame()[:, 160:] == 255).all()
    square.set_color("x")
    hover(square, 120.3, 110)  # x = 0.406, and a pixel is 0.02
    assert "· x 40.6 ·" in square.title and "at (0.41, -0.20, 0.00)" in square.title
    frame = square.get_frame().reshape(200, -1, 3)[:, 130:].astype(int)
    rows = [
        np.flatnonzero((abs(frame - end).max(axis=-1) < 4).any(axis=1))
        for end in ([253, 231, 37], [68, 1, 84])
    ]
    assert 0 < rows[1].min() - rows[0].max() > 100  # the top of the bar is the high end
    for _ in range(5):
        send(square, "wheel", 120.3, 110, dy=-800)
    assert "· x 40.600 ·" in square.title and "at (0.40600, -0.20000, 0.00000)" in square.title
    square.set_color("label")
    assert "· label 7 ·" in square.title
    with pytest.raises(KeyError, match="'x'"):
        square.set_color("y")
    square.scene.remove(0)
    square.refresh()
    assert (square.get_frame() == 255).all()


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        ((0, 1), "0.0 0.2 0.4 0.6 0.8 1.0"),
        ((35, -12), "-10 0 10 20 30"),
        ((4e6, 4e6 + 0.25), "4000000.00 4000000.05 4000000.10 4000000.15 4000000.20 4000000.25"),
        ((1e-9, 2.1e-9), "1.0e-09 1.2e-09 1.4e-09 1.6e-09 1.8e-09 2.0e-09"),
        ((-1e308, 1e308), "-1.0e+308 -5.0e+307 0.0e+00 5.0e+307 1.0e+308"),
    ],
)
def test_ticks(limits, texts):
    assert [text for _, text in legends.ticks(*limits)] == texts.split()


def test_digits():
    assert [
        readout.to_step(*each)
        for each in [(4000000.126, 0.02), (-0.001, 0.1), (1234.5, 30), (1.2345e-12, 1e-14)]
    ] == ["4000000.13", "0.0", "1234", "1.23e-12"]


@pytest.mark.parametrize("ratio", [1, 2])
def test_landmarks_stay_and_are_undone_and_deleted(square, ratio):
    resize(square, 200, 200, ratio)
    seen, places = [], [(0.8, -0.4, 0), (-0.6, 0.2, 0), (0, 0.8, 0)]
    square.on_pick(seen.append)
    press(square, "m")
    for x, y in (140, 120), (70, 90), (10, 10), (100, 60):
        click(square, x, y)
    send(square, "pointer_leave")
    assert square.landmarks.dtype == rp.HIT_DTYPE and len(seen) == 3 and not len(square.selection)
    np.testing.assert_allclose(square.landmarks["position"], places, atol=1e-6)
    assert square.get_frame()[[120 * ratio, 90 * ratio], [140 * ratio, 70 * ratio]].tolist() == [RED, RED]
    assert "3 landmarks" in square.title
    send(square, "pointer_enter")
    for x, y in (100, 140), (73, 92):
        hover(square, x, y)
        press(square, "Delete")
    np.testing.assert_allclose(square.landmarks["position"], places[::2], atol=1e-6)
    for count in 3, 2, 1, 0, 0:
        press(square, "z")
        assert len(square.landmarks) == count


def test_a_snapped_landmark_is_on_a_vertex(square):
    press(square, "v")
    click(square, 155, 46)  # just off the mesh
    click(square, 80, 130)  # far from any corner
    click(square, 10, 10)
    hits = square.landmarks
    assert hits["position"].tolist() == [[1, 1, 0], [-1, -1, 0]] and hits["front"].all()
    assert square.scene.interpolate(hits, "x").tolist() == [100, -100]
    assert hits["normal"].tolist() == [[0, 0, 1]] * 2 and hits["t"].tolist() == [5, 5]


def test_assigned_landmarks_follow_their_objects():
    scene = rp.as_scene([rp.Mesh(*Q), rp.Points([(1.5, 0, 0)])])
    viewer = rp.view(scene, from_above())
    viewer.landmarks = hits = scene.closest([(0.5, 0, 1), (0, 0.5, 1)])
    assert (viewer.landmarks == hits).all()
    for wrong, error in (scene.cast((9, 9, 9), (0, 0, 1)), ValueError), ([(0, 0, 0)], TypeError):
        with pytest.raises(error, match=r"^landmarks"):
            viewer.landmarks = wrong
    viewer.landmarks = scene.snap(viewer.camera, [(174.5, 99.5), (124.5, 49.5)])
    scene.mesh(0).set_vertices(Q[0] * 0.5)
    scene.set_transforms(1, shift(x=-1.5, z=-1))
    viewer.refresh()
    np.testing.assert_allclose(viewer.landmarks["position"], [(0, 0, -1), (0.25, 0.5, 0)], atol=1e-15)
    frame = viewer.get_frame()
    assert frame[75, 112].tolist() == RED != frame[100, 100].tolist()  # the hidden one is a ring
    assert np.ptp(frame[84:96, 107:116, 0]) > 60  # and it has its number
    scene.remove(0)
    viewer.refresh()
    assert viewer.landmarks["object"].tolist() == [1]


def test_a_lasso_and_adding_and_subtracting():
    viewer, seen = rp.view(board(4), from_above()), []
    viewer.on_select(seen.append)
    press(viewer, "l")
    path = [
        (52, 148),
        (148, 148),
        (148, 128),
        (72, 128),
        (72, 52),
        (52, 52),
    ]  # the bottom row and the left column
    send(viewer, "pointer_down", *path[0], button=1, buttons=(1,), modifiers=("Shift",))
    for point in path[1:]:
        send(viewer, "pointer_move", *point, buttons=(1,))
    send(viewer, "pointer_up", *path[-1], button=1)
    press(viewer, "l", "a")
    drag(viewer, (128, 52), (148, 72), "Shift")
    press(viewer, "s")
    drag(viewer, (0, 128), (199, 199), "Shift")
    click(viewer, 145, 70)
    assert viewer.title.endswith("Subtract · Selected 7 triangles of 1 object")
    press(viewer, "s")
    click(viewer, 145, 70)
    column = [8, 9, 16, 17, 24, 25]
    assert [each["triangle"].tolist() for each in seen] == [
        [*range(8), *column],
        [*range(8), *column, 30, 31],
        [*column, 30, 31],
        [*column, 31],
        [30],
    ]


def test_a_selection_has_no_holes_and_can_be_assigned():
    viewer = rp.view(board(150), from_above())
    plain = viewer.get_frame()
    drag(viewer, (0, 0), (199, 199), "Shift")
    assert len(viewer.selection) == 45_000
    viewer.selection = records = viewer.selection[:22_500][::-1]
    assert (viewer.selection == records[::-1]).all()
    tinted = changed(plain, viewer.get_frame())
    assert tinted[100:150, 50:150].all() and tinted.sum() == 5000
    records["triangle"][5] = 45_000
    with pytest.raises(ValueError, match="has only 45000"):
        viewer.selection = records
    assert len(viewer.selection) == 22_500
    viewer.selection = None
    assert not changed(plain, viewer.get_frame()).any()


def test_the_mouse_is_heard_while_a_selection_is_made(square, monkeypatch):
    gate, seen = hold_back(monkeypatch, selection.Selection, "in_region"), []
    square.on_select(seen.append)

    async def select():
        drag(square, (130, 130), (190, 190), "Shift")
        press(square, "a")
        drag(square, (10, 10), (70, 70), "Shift")
        assert ids(hover(square, 60, 60)) == (0, 1) and square.title.endswith("Selecting…") and not seen
        gate.set()
        await until(lambda: seen)

    run_on_loop(select)
    assert seen[0].tolist() == [(0, 0), (0, 1)]


def test_a_cancelled_job_stops_in_the_core():
    scene = scene_of(scenes.torus(100_000))
    job = Job(lambda: scene.hit_map(rp.Camera.fit(scene), method="reference"), lambda: None)  # 8e10 tests
    job.cancel()
    assert "cancelled" in str(job.future.exception(60))


def test_the_drilled_object_shows_through():
    viewer = rp.view(scene_of(Q, shift(), shift(z=-1, scale=0.5)), from_above())
    plain = viewer.get_frame()
    click(viewer, 120, 110)
    assert not changed(plain, viewer.get_frame())[80, 80]
    click(viewer, 120, 110)
    marked = changed(plain, viewer.get_frame())
    assert marked[75:125, 75:125].all() and not marked[:70].any() and not marked[:, :70].any()


def test_a_key_lists_the_keys(square):
    plain = square.get_frame()
    press(square, "?")
    assert changed(plain, square.get_frame()).sum() > 5000
    press(square, "h")
    send(square, "key_down", key="s", modifiers=("Control",))
    assert not changed(plain, square.get_frame()).any() and "Subtract" not in square.title


def test_points_and_lines_are_hovered_clicked_and_selected():
    cloud = rp.Points(
        [(0, 0, -1), (1.5, 1, -1), (1.51, 1, 1), (-0.5, 0.5, 1)], vertex_data={"heat": [1.0, 2, 3, 4]}
    )
    line = rp.Lines([(-2, -1.5, 0), (2, -1.5, 0)], vertex_data={"heat": [0.0, 8]})
    viewer = rp.view([rp.Mesh(*Q), cloud, line], from_above(), color="heat")
    assert ids(hover(viewer, 101, 100)) == (0, 0) and not viewer.snap  # the point is hidden
    assert ids(hover(viewer, 175, 50)) == (1, -1) and viewer.title.startswith(
        "object 1 · vertex 2 · heat 3 ·"
    )
    assert hover(viewer, 50, 178)["position"].tolist() == [-1, -1.5, 0]
    assert viewer.title.startswith("object 2 · segment 0 · heat 2 ·")
    click(viewer, 76, 75)
    assert viewer.vertex_selection.tolist() == [(1, 3)] and viewer.title.endswith("1 of 2 deep")
    click(viewer, 76, 75)
    assert viewer.selection.tolist() == [(0, 1)] and not len(viewer.vertex_selection)
    drag(viewer, (20, 20), (190, 160), "Shift")
    assert viewer.vertex_selection.tolist() == [(1, 2), (1, 3)]  # point 2 covers point 1
    assert viewer.title.endswith("Selected 2 triangles and 2 points of 2 objects")
    red, green, blue = viewer.get_frame()[75, 75].tolist()
    assert red > 200 > green > 90 > blue


def test_the_first_argument_keeps_its_other_name():
    scene = scene_of(BALL)
    assert rp.view(scene=scene).scene is rp.view(thing=scene).scene is scene


def view_without_gl():
    with contextlib.redirect_stdout(None):  # outside a notebook, displaying a widget prints
        viewer = rp.view(scene_of(Q, shift(), shift(z=-1)), from_above())
    click(viewer, 140, 120)
    click(viewer, 140, 120)
    assert ids(viewer.picked) == (1, 0) and (viewer.get_frame() < 255).any()
    assert viewer.method == "auto" and "No OpenGL: picking by auto" in viewer.title


def test_without_gl_it_picks_by_auto_and_says_so(tmp_path, square):
    run(view_without_gl, {"__EGL_VENDOR_LIBRARY_DIRS": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)})
    assert square.method == "frmp" and "OpenGL" not in square.title


@pytest.mark.parametrize("kind", [rp.Points, rp.Lines])
def test_landmarks_and_picks_follow_deformed_points_and_lines(kind):
    thing = kind([(0.0, 0, 0), (1, 1, 0)])
    viewer = rp.view(thing, from_above())
    click(viewer, 100, 100)
    press(viewer, "m")
    click(viewer, 100, 100)
    viewer.landmarks = viewer.landmarks
    viewer.refresh()
    assert viewer.picked["hit"]
    thing.set_vertices([(1, 0, 0), (1, 1, 0)])
    viewer.refresh()
    assert not viewer.picked["hit"]
    assert viewer.landmarks["position"].tolist() == viewer.landmark_snaps["position"].tolist() == [[1, 0, 0]]
    assert viewer.landmark_snaps["index"].tolist() == [0]


def test_what_is_drawn_on_a_surface_can_be_hovered_and_selected():
    """Half of a point's radius is 0.02."""
    viewer = rp.view(
        [rp.Mesh(*Q), rp.Points([(0, 0, -1e-7), (0.5, 0, -0.015), (-0.5, 0, -0.025)])], from_above()
    )
    assert [hover(viewer, x, 100)["object"] for x in (100, 125, 75)] == [1, 1, 0]
    drag(viewer, (60, 90), (140, 110), "Shift")
    assert viewer.vertex_selection["index"].tolist() == [0, 1]


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize(("point_size", "hidden"), [(4, False), (12, True)])
def test_points_hide_each_other_at_the_size_that_is_drawn(point_size, hidden, ratio):
    """The far point is 5 pixels to the right of the near one."""
    viewer = rp.view(rp.Points([(0, 0, 1), (0.1, 0, -1)]), from_above(), point_size=point_size)
    resize(viewer, 200, 200, ratio)
    drag(viewer, (60, 60), (140, 140), "Shift")
    assert viewer.vertex_selection["index"].tolist() == ([0] if hidden else [0, 1])
    hover(viewer, 107, 100)
    assert (viewer.snap["index"] == 1) != hidden


def test_closest_points_on_a_cloud_or_a_line_can_be_landmarks():
    scene = rp.as_scene([rp.Points([(9, 9, 9), (1, 0, 0)]), rp.Lines([(9, 9, 9), (0, 1, 0), (0, 2, 0)])])
    viewer = rp.view(scene, from_above())
    viewer.landmarks = scene.closest([(1, 0, 1), (0, 1.25, -1)])
    scene.set_transforms([0, 1], [shift(z=1)] * 2)
    viewer.refresh()
    assert viewer.landmarks["position"].tolist() == [[1, 0, 1], [0, 1.25, 1]]


def test_a_wide_line_is_hovered_across_its_width():
    viewer = rp.view(rp.Lines([(-1, 0, 0), (1, 0, 0)]), from_above(), line_width=20)
    assert [bool(hover(viewer, 100, y)) for y in (109, 111)] == [True, False]


def test_a_landmark_snaps_to_no_hidden_corner():
    scene = scene_of(([(-1.9, -1.9, 0), (1.8, -1.9, 0), (0, 1.9, 0)], [0, 1, 2]))
    scene.add(rp.Mesh(*Q), shift(0, 1.9, 1))
    viewer = rp.view(scene, from_above())
    press(viewer, "v")
    click(viewer, 100, 70)
    assert viewer.landmarks["position"].tolist() == [[1.8, -1.9, 0]]


def test_the_readout_of_values_that_are_not_interpolated_and_of_turned_normals():
    turn = np.eye(4)
    turn[1:3, 1:3] = [[0.8, -0.6], [0.6, 0.8]]
    scene = rp.Scene()
    data = {"a": [5400001.5, 5400003.5], "b": [0.001, 1000], "normal": [(0, 0, 1)] * 2, "c": [-1e308, 1e308]}
    scene.add(rp.Points([(0, 0, 0), (1, 1, 0)], vertex_data=data), turn)
    viewer = rp.view(scene, from_above())
    hover(viewer, 100, 100)
    for name, text in {"a": "5400001.5", "b": "0.001", "normal": "(0, -0.6, 0.8)", "c": "-1e+308"}.items():
        viewer.set_color(name)
        assert f"· {name} {text} ·" in viewer.title
        assert (viewer.get_frame() < 255).any()


def test_the_front_one_of_a_point_and_a_line_is_picked_and_only_where_it_is_drawn():
    line = rp.Lines([(-1, 0, 1), (1, 0, 1)])
    for z, front in (-3, 0), (1, 1), (2, 1):
        viewer = rp.view([line, rp.Points([(0, 0, z)])], from_above(), line_width=8)
        assert hover(viewer, 100, 100)["object"] == front
    viewer = rp.view(line, from_above(), point_size=40)
    assert not hover(viewer, 100, 118) and not hover(viewer, 50, 118)
    press(viewer, "v")
    click(viewer, 80, 100)
    assert viewer.landmarks["position"].tolist() == [[-1, 0, 1]]
