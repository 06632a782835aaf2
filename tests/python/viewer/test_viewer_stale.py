"""The page, the still picture and the controls keep up when changes and jobs get in each other's way."""

import asyncio
import io
import threading
import time

import numpy as np
import pytest
from events import click, control, drag, from_above, hover, near, press, send
from helpers import Q, scene_of, shift
from PIL import Image
from waiting import PATIENCE, hold_back, run_on_loop, until

import raypick as rp
from raypick._viewer import canvas, controls, errors, frozen_pick, picture


class Page:
    """Stands in for the browser. Pictures at rest come from jobs, which wait until `gate` is set."""

    def __init__(self, viewer, monkeypatch):
        self.frames, self.downloads, self.gate = [], [], threading.Event()
        paint = picture._paint

        def gated(*arguments):
            if threading.current_thread() is not threading.main_thread():
                self.gate.wait(PATIENCE)
            return paint(*arguments)

        monkeypatch.setattr(picture, "_paint", gated)
        monkeypatch.setattr(picture, "DRAFT_SECONDS", 0)
        monkeypatch.setattr(canvas, "_REST_SECONDS", 0.01)
        monkeypatch.setattr(viewer, "_rfb_send_frame", self.frames.append)
        monkeypatch.setattr(viewer, "send", lambda _, buffers: self.downloads.append(buffers[0]))
        viewer._controls.painter._draft_pixels = picture._FEWEST_PIXELS
        viewer._has_visible_views = True

    def shows_sharply(self, left):
        return bool(self.frames) and is_sharp_square(self.frames[-1], left)


def is_sharp_square(frame, left=50):
    """Whether just the columns of the square are drawn. A draft blurs its edges."""
    return np.flatnonzero((np.asarray(frame)[100] < 255).any(axis=1)).tolist() == list(
        range(left, left + 100)
    )


async def pass_the_rest():
    await asyncio.sleep(10 * canvas._REST_SECONDS)


@pytest.fixture
def square():
    return rp.view(scene_of(Q), from_above())


@pytest.fixture
def page(square, monkeypatch):
    return Page(square, monkeypatch)


@pytest.mark.parametrize("key", ["r", "u"])
def test_a_key_that_changes_nothing_leaves_no_draft(square, page, key):
    async def steps():
        square.request_draw()
        await until(lambda: page.frames)
        assert not page.shows_sharply(50)
        press(square, key)
        page.gate.set()
        await until(lambda: page.shows_sharply(50))

    run_on_loop(steps)


def test_a_change_on_a_thread_of_the_users_reaches_the_page(square, page):
    async def steps():
        page.gate.set()
        square.request_draw()
        await until(lambda: page.shows_sharply(50))
        await pass_the_rest()
        moved = rp.Camera.orthographic((-0.6, 0, 5), (-0.6, 0, 0), height=4, size=(200, 200))
        await asyncio.to_thread(setattr, square, "camera", moved)
        await until(lambda: page.shows_sharply(80))

    run_on_loop(steps)


def test_an_older_frame_does_not_overtake_a_newer(square, monkeypatch):
    frames, is_encoding = [], threading.Event()

    def send_frame(frame):
        if not is_encoding.is_set():
            is_encoding.set()
            time.sleep(0.3)
        frames.append(frame)

    async def draw():
        square.request_draw()
        await asyncio.sleep(0)

    square.get_frame()
    monkeypatch.setattr(square, "_rfb_send_frame", send_frame)
    square._has_visible_views = True
    other = threading.Thread(target=run_on_loop, args=(draw,))
    other.start()
    assert is_encoding.wait(PATIENCE)

    async def steps():
        hover(square, 140, 120)
        await asyncio.sleep(0)

    run_on_loop(steps)
    other.join()
    red, _, blue = frames[-1][120, 140]
    assert len(frames) > 1 and red > blue  # the hovered triangle is yellow


def test_a_picture_that_a_cell_has_finished_goes_to_the_page_and_is_saved(square, page):
    async def steps():
        press(square, "p")
        await pass_the_rest()
        square.get_frame()
        await until(lambda: page.shows_sharply(50) and page.downloads)

    run_on_loop(steps)
    page.gate.set()
    assert is_sharp_square(Image.open(io.BytesIO(page.downloads[0])))


def test_a_picture_is_saved_even_if_a_frame_takes_it_before_its_job_is_heard_from(square, page):
    async def steps():
        press(square, "p")
        await pass_the_rest()
        page.gate.set()
        while not square._controls.has_finished():  # the event loop does not run meanwhile
            square._rfb_draw_requested = True
            square._rfb_maybe_draw()
        await until(lambda: page.downloads)

    run_on_loop(steps)
    assert is_sharp_square(Image.open(io.BytesIO(page.downloads[0])))


def test_saving_does_not_wait_for_a_method_to_be_prepared(square, page, monkeypatch):
    gate = threading.Event()
    monkeypatch.setattr(controls, "tried_method", lambda *_: gate.wait(PATIENCE / 4) and "depth")
    square.get_frame()

    async def steps():
        press(square, "n", "p")
        await until(lambda: page.downloads)
        assert "Working…" in square.title
        gate.set()
        await until(lambda: square.method == "depth")

    run_on_loop(steps)


def test_a_pick_that_is_still_being_frozen_goes_with_its_tool(square, monkeypatch):
    gate = hold_back(monkeypatch, controls, "FrozenPick")

    async def steps():
        press(square, "f")
        click(square, 140, 120)
        press(square, "q")
        gate.set()
        assert square.profile is None

    run_on_loop(steps)


def test_the_table_catches_up_with_the_cursor(monkeypatch):
    viewer = rp.view(rp.compare(scene_of(Q), from_above(), methods="frmp"), size=(200, 200))
    gate = hold_back(monkeypatch, errors.Errors, "probe_at")

    async def steps():
        hover(viewer, 140, 120)
        hover(viewer, 60, 60)
        gate.set()
        await until(lambda: viewer.title.split("\n")[-1].split()[:3] == ["frmp", "0", "1"])

    run_on_loop(steps)


def test_the_still_picture_follows_the_view(square, monkeypatch):
    stills = []

    class Handle:
        def update(self, still, raw):
            stills.append(still)

    monkeypatch.setattr(canvas, "display", lambda *_, **__: Handle())
    monkeypatch.setattr(canvas.page, "still", lambda image, *_: image)
    square._ipython_display_()
    drag(square, (100, 100), (130, 100), button=2)
    assert is_sharp_square(stills[-1], 80)


def test_the_clip_key_comes_round_to_off(square):
    normals = []
    for _ in range(6):
        press(square, "k")
        normals.append(square.clip[1])
    np.testing.assert_array_equal(normals, [*-np.eye(3), *np.eye(3)])
    press(square, "k")
    assert square.clip is None
    square.camera = rp.Camera.perspective((3, 0, 4), (0, 0, 0))
    press(square, *"kkkkkkk")
    np.testing.assert_allclose(square.clip[1], (-0.6, 0, -0.8), atol=1e-12)
    press(square, "k")
    assert square.clip is None


def test_the_colour_key_gets_past_data_that_cannot_be_shown():
    mesh = rp.Mesh(*Q, vertex_data={"force": 9 * Q[0], "x": Q[0][:, 0]})
    viewer = rp.view(mesh, from_above(), color="normal")
    press(viewer, "c")
    assert viewer.title.startswith("ValueError")
    press(viewer, "c")
    hover(viewer, 125, 110)
    assert "· x 0.500 ·" in viewer.title


def test_the_method_key_gets_past_a_method_that_fails(square, monkeypatch):
    def tried(scene, camera, method):
        if method == "id_buffer":
            raise rp.ContextError("it needs more than this device has")
        return method

    monkeypatch.setattr(controls, "tried_method", tried)
    press(square, "n", "n")
    assert square.method == "screen_space"


def test_a_removed_object_is_no_longer_chosen():
    viewer = rp.view(scene_of(Q, shift(), shift(z=-1), shift(z=-2)), from_above())
    press(viewer, "o")
    control(viewer, "SelectMultiple").index = 0, 1
    viewer.scene.remove(1)
    viewer.refresh()
    press(viewer, "x")
    assert viewer.hidden.tolist() == [0] and hover(viewer, 140, 120)["position"][2] == pytest.approx(-2)


def test_a_refresh_is_completed_when_an_array_of_values_no_longer_fits():
    viewer = rp.view(*Q, from_above(), color=[0.5, 1.5])
    click(viewer, 140, 120)
    viewer.scene.remove(0)
    viewer.refresh()
    assert not len(viewer.selection)
    for z in 0, 1:
        viewer.scene.add(rp.Mesh(*Q), shift(z=z))
    with pytest.warns(UserWarning, match="in grey.*2 meshes"):
        viewer.refresh()
    assert viewer.hit["position"][2] == pytest.approx(1)
    send(viewer, "pointer_leave")
    assert is_sharp_square(viewer.get_frame()) and np.ptp(viewer.get_frame()[100, 100]) == 0


def test_a_frozen_box_follows_its_object_while_the_queries_answer_the_same():
    scene, camera = scene_of(Q, shift(scale=0.5), shift(x=1.2, scale=0.2)), from_above((400, 400))
    viewer = rp.view(scene.profile(camera, (200, 210), cull="view"), camera, line_width=6)
    scene.set_transforms(1, shift(x=1.2, y=-1, scale=0.2))
    viewer.refresh()
    is_box = near(viewer.get_frame()[:, 300], np.multiply(frozen_pick.OBJECT_FAILED, 0.92))
    assert is_box[300] and not is_box[200]


def test_the_legend_says_when_no_box_got_a_query():
    scene = scene_of(Q)
    frozen = frozen_pick.FrozenPick(scene, scene.profile(from_above(), (100, 110), layers=0))
    assert "no box got a query" in [entry.text for entry in frozen.entries()]


def test_long_names_that_differ_at_the_end_are_told_apart():
    scene, camera = scene_of(Q), from_above((20, 20))
    result = {"object": scene.hit_map(camera)["object"]}
    results = {f"{'a picker of my own, ' * 4}version {number}": result for number in (1, 2)}
    viewer = rp.view(rp.compare(scene, camera, methods=[], results=results))
    for labels in viewer.title.split("\n")[-2:], control(viewer, "Errors of").options[:2]:
        assert [label[-9:] for label in labels] == ["version 1", "version 2"]
