"""The viewer in JupyterLab and Chromium, under real mouse events."""

import io
import re

import nbformat
import numpy as np
import pytest
from browser import decoded, opened, running_lab, until
from PIL import Image
from playwright.sync_api import expect

# Two boards of 8 x 8 unit cells, each cell cut along its rising diagonal. The camera has a 90 degree view
# from 5 above the first board, so the picture spans 10 units of it from top to bottom, and 12 of the second.
CELL = """\
import numpy as np
import raypick as rp
from raypick import scenes

cells = np.indices((8, 8)).reshape(2, -1).T[:, ::-1] - 4
corners = (cells[:, None] + [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]]).reshape(-1, 2)
board = rp.Mesh(np.pad(corners, ((0, 0), (0, 1))), np.arange(len(corners)))
board.triangle_data["<u>$half$</u>"] = np.arange(128) % 2
scene = rp.Scene()
scene.add(board, name="<b>x</b>")
scene.add(board, scenes.placements([0, 0, -1])[0], name="under")
viewer = rp.view(scene, rp.Camera.perspective((0, 0, 5), (0, 0, 0), fov_y=90, size=(480, 300)))
clicks = []

@viewer.on_pick
def remember(hit):
    clicks.append((int(hit["object"]), int(hit["triangle"])))
    if hit["object"] == 1:
        raise RuntimeError("<i>too deep</i>")

viewer"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with running_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running


def triangle_at(x, y):
    return int(2 * (8 * (y // 1 + 4) + x // 1 + 4) + (y % 1 > x % 1))


def check_hover(notebook, points):
    for x, y in points:
        notebook.page.mouse.move(*notebook.place(x, y))
        # Within a tenth of a CSS pixel, so that an error of half a device pixel fails.
        until(
            lambda: notebook.ask("np.nan_to_num(viewer.hit['position']).tolist()"),
            lambda position, x=x, y=y: np.allclose(position, (x, y, 0), rtol=0, atol=0.003),
        )
        assert notebook.ask("viewer.hit[['object', 'triangle']].item()") == (0, triangle_at(x, y))
        expect(notebook.readout).to_contain_text(f"<b>x</b> · object 0 · triangle {triangle_at(x, y)} ·")


def hovered_colour(notebook, x, y):
    """Under an emulated pixel ratio the picture sometimes loses the mouse, so it is put there each time."""
    notebook.page.mouse.move(*notebook.place(x, y))
    return notebook.colour(x, y)


def is_yellow(colour):
    return colour[0] > colour[2] + 40 and colour[1] > colour[2] + 40


def check_selecting(notebook):
    page = notebook.page
    front, behind = triangle_at(2.7, 1.2), triangle_at(2.7 * 6 / 5, 1.2 * 6 / 5)
    for count, expected in enumerate([(0, front), (1, behind), (0, front)], 1):
        page.mouse.click(*notebook.place(2.7, 1.2))
        notebook.wait_for(
            "(len(clicks), clicks[-1:], viewer.selection.tolist())", (count, [expected], [expected])
        )
    expect(page.locator(".jp-OutputArea").first).to_contain_text("RuntimeError: <i>too deep</i>")

    page.keyboard.down("Shift")
    notebook.drag(notebook.place(-1.8, 0.2), notebook.place(-0.2, 0.8))
    page.keyboard.up("Shift")
    cells = [triangle_at(-1.2, 0.1), triangle_at(-0.2, 0.1)]
    notebook.wait_for("viewer.selection.tolist()", [(0, cell + half) for cell in cells for half in (0, 1)])
    expect(notebook.readout).to_contain_text("Selected 4 triangles of 1 object")


def check_tools(notebook):
    """The selection is the two cells from (-2, 0) to (0, 1)."""
    mouse, keyboard, place = notebook.page.mouse, notebook.page.keyboard, notebook.place

    def cells(*places):
        return sorted((0, triangle_at(x + 0.9, y + 0.1) + half) for x, y in places for half in (0, 1))

    def select(*path):
        keyboard.down("Shift")
        notebook.trace(*path)
        keyboard.up("Shift")

    keyboard.type("la")
    expect(notebook.readout).to_contain_text("Lasso · Add")
    select((1.1, 1.1), (2.9, 1.1), (2.9, 1.9), (1.9, 1.9), (1.9, 2.9), (1.1, 2.9))
    notebook.wait_for("viewer.selection.tolist()", cells((-2, 0), (-1, 0), (1, 1), (2, 1), (1, 2)))
    keyboard.type("ls")
    select((-0.9, 0.1), (1.9, 1.9))
    notebook.wait_for("viewer.selection.tolist()", cells((-2, 0), (2, 1), (1, 2)))
    until(lambda: notebook.colour(1.6, 2.3), lambda colour: colour[0] > colour[2] + 100)

    places = "viewer.landmarks['position'].round(2).tolist()"
    keyboard.type("sm")
    mouse.click(*place(-2.5, -1.25))
    keyboard.press("v")
    mouse.click(*place(2.1, -2.2))
    notebook.wait_for(places, [[-2.5, -1.25, 0], [2, -2, 0]])
    mouse.move(*place(-2.4, -1.2))
    notebook.wait_for("viewer.hit['position'].tolist()", [-2, -1, 0])
    keyboard.press("Delete")
    notebook.wait_for(places, [[2, -2, 0]])
    keyboard.press("Control+z")
    notebook.wait_for(places, [[-2.5, -1.25, 0], [2, -2, 0]])
    until(lambda: notebook.colour(-2.5, -1.25), lambda colour: colour[0] > colour[1] + 120)

    keyboard.type("m?")
    until(lambda: notebook.colour(-2.5, -1.25), lambda colour: colour[1] > 150)  # the list covers it
    keyboard.press("h")
    mouse.move(5, 500)  # the picture keeps the focus, so jupyter_rfb's own handlers get the letter
    keyboard.type("w")
    notebook.wait_for("viewer.wireframe", True)
    keyboard.type("w")
    notebook.wait_for("viewer.wireframe", False)
    assert notebook.page.locator(".jp-Cell").count() <= 2  # JupyterLab took none of the keys for its own


def check_navigating(notebook):
    def wait_for_eye(*eye):
        until(lambda: notebook.ask("viewer.camera.eye.tolist()"), lambda at: np.allclose(at, eye, atol=0.01))

    notebook.drag(notebook.place(0, 0), notebook.place(5, 0))  # half the height is a quarter turn
    wait_for_eye(-5.5, 0, -0.5)  # about the point midway between the boards
    notebook.page.keyboard.press("r")
    wait_for_eye(0, 0, 5)
    notebook.drag(notebook.place(1, 1), notebook.place(3, 2), "right")
    wait_for_eye(-2, -1, 5)
    notebook.page.mouse.wheel(0, -400)  # half way to the point (1, 1, 0) under the cursor
    wait_for_eye(-0.5, 0, 2.5)


def check_saved(notebook):
    def saved_size():
        notebook.command("docmanager:save")
        outputs = nbformat.read(notebook.path, 4).cells[0].outputs
        (png,) = (output.data["image/png"] for output in outputs if "image/png" in output.get("data", {}))
        return decoded(png).size

    size = notebook.ask("viewer.camera.size")
    until(saved_size, lambda saved: saved == size)
    still = notebook.page.get_by_alt_text("raypick viewer")
    expect(still).to_be_hidden()
    notebook.ask("viewer.close()")
    expect(still).to_be_visible()


def resize_by_handle(notebook):
    handle = notebook.page.locator(".renderview-resizer").bounding_box()
    x, y = handle["x"] + 8, handle["y"] + 8
    notebook.drag((x, y), (x - 80, y + 60))


def resize_from_python(notebook):
    """jupyter_rfb's handle starts from a wrong size under an emulated ratio."""
    notebook.ask("setattr(viewer, 'css_width', '400px') or setattr(viewer, 'css_height', '360px')")


def check_hover_and_resize(notebook, ratio, resize):
    notebook.wait_for_frame(480 * ratio, 300 * ratio)
    check_hover(notebook, [(-3.9, 3.8), (2.7, 1.2)])
    assert notebook.readout.locator("b").count() == 0
    until(lambda: hovered_colour(notebook, 2.7, 1.2), is_yellow)
    assert not is_yellow(notebook.colour(2.2, 1.7))

    resize(notebook)
    notebook.wait_for_frame(400 * ratio, 360 * ratio)
    check_hover(notebook, [(3.9, -3.8), (0.5, 0.6)])


def test_python_reports_what_the_mouse_does(lab):
    """One page for all of it, as loading JupyterLab is the slow part."""
    with opened(lab, 1.5, CELL) as notebook:
        check_hover_and_resize(notebook, 1.5, resize_by_handle)
        check_selecting(notebook)
        check_tools(notebook)
        check_navigating(notebook)
        for ratio in (2, 1):
            notebook.run_again_at(ratio)
            check_hover_and_resize(notebook, ratio, resize_from_python)
        check_saved(notebook)


# Keeps the page busy for longer than anywidget waits, just when it starts to load the viewer's script.
STALL_ON_LOADING = """() => {
    const addressOf = URL.createObjectURL
    URL.createObjectURL = blob => {
        const end = performance.now() + (blob.type === 'text/javascript' ? 2500 : 0)
        while (performance.now() < end);
        return addressOf(blob)
    }
}"""


def test_a_viewer_that_a_busy_page_loads_late_still_works(lab):
    with opened(lab, 1, "", provoked="[anywidget] Failed to initialize model") as notebook:
        notebook.page.evaluate(STALL_ON_LOADING)
        notebook.run(CELL.removesuffix("viewer") + "viewer.css_width = '400px'\nviewer")
        notebook.wait_for_frame(400, 300)
        check_hover(notebook, [(2.7, 1.2)])


def check_keys_before_any_click(notebook):
    """In command mode, JupyterLab's M makes the cell Markdown, and D D deletes it."""
    page = notebook.page
    notebook.wait_for_frame(480, 300)
    notebook.command("notebook:enter-command-mode")
    page.mouse.move(*notebook.place(1, 1), steps=2)
    expect(notebook.readout).to_contain_text("M for landmarks")
    page.keyboard.press("m")
    notebook.wait_for("viewer.tool", "landmark")
    page.keyboard.type("ddl")
    notebook.wait_for("viewer.tool", "lasso")

    # A new, empty cell has the focus after Shift-Enter. It keeps the keys until the mouse moves on the
    # viewer, and for good once it has text.
    notebook.command("notebook:insert-cell-below")
    notebook.command("notebook:enter-edit-mode")
    editor = page.locator(".jp-Cell .cm-content").nth(1)
    expect(editor).to_be_focused()
    notebook.wait_for_frame(480, 300)
    page.mouse.move(*notebook.place(2, 1), steps=2)
    page.keyboard.press("q")
    notebook.wait_for("viewer.tool", "select")
    page.mouse.move(5, 500)
    page.keyboard.press("b")
    page.mouse.move(*notebook.place(2, 1), steps=2)
    page.keyboard.press("m")
    expect(editor).to_have_text("bm")
    notebook.settle()
    assert notebook.ask("viewer.tool") == "select" and not page.locator(".jp-MarkdownCell").count()
    notebook.command("notebook:delete-cell")
    notebook.wait_for_frame(480, 300)


def check_tool_buttons(notebook):
    mouse, place, press = notebook.page.mouse, notebook.place, notebook.press
    objects = "viewer.selection['object'].tolist()"
    press("Rectangle")
    notebook.drag(place(0.2, 0.2), place(0.7, 0.7))
    notebook.wait_for(objects, [0, 0])
    press("Add", "Through")
    notebook.drag(place(1.1, 0.2), place(1.6, 0.7))
    notebook.wait_for(objects, [0, 0, 0, 0, 1, 1])
    press("Through", "Subtract", "Lasso")
    notebook.trace((0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9))
    notebook.wait_for(objects, [0, 0, 1, 1])

    press("Subtract", "Landmark", "Snap")
    mouse.click(*place(-2.1, 1.1))
    notebook.wait_for("viewer.landmarks['position'].tolist()", [[-2, 1, 0]])
    press("Measure")
    mouse.click(*place(-2.1, -2.1))
    mouse.click(*place(0.9, 2.1))
    notebook.wait_for("viewer.distance == 5", True)
    expect(notebook.readout).to_contain_text("Distance 5.000")

    press("Snap", "Freeze")
    mouse.click(*place(2.7, 1.2))
    expect(notebook.readout).to_contain_text("objects: 2 of 2 passed")
    notebook.drag(place(0, 0), place(2, 0))
    notebook.wait_for("bool(viewer.camera.eye[0] < -1)", True)
    press("Select", "Reset")
    notebook.wait_for("(viewer.profile, viewer.camera.eye.tolist())", (None, [0, 0, 5]))
    mouse.move(5, 500)
    notebook.page.keyboard.press("m")  # a button has the focus
    notebook.wait_for("viewer.tool", "landmark")
    press("Landmark")


def check_menus(notebook):
    page = notebook.page
    notebook.choose("Colour", "<u>$half$</u>")
    until(lambda: notebook.colour(-3.2, -3.8), lambda colour: colour[2] > colour[0] + 100)
    assert notebook.colour(-3.8, -3.2)[0] > 150  # the other label
    lit = sum(notebook.colour(-3.2, -3.8))
    notebook.press("Wireframe")
    notebook.wait_for("viewer.wireframe", True)
    until(lambda: min(sum(notebook.colour(x / 100, -3.8)) for x in (-303, -300, -297)) < 0.85 * lit)
    notebook.choose("Pick by", "depth")
    notebook.wait_for("viewer.method", "depth")
    page.mouse.move(*notebook.place(2.7, 1.2))
    notebook.wait_for("viewer.hit[['object', 'triangle']].item()", (0, -1))

    notebook.choose("Clip", "x")
    until(lambda: notebook.colour(3, -3) == (255, 255, 255))
    track = page.locator(".raypick-toolbar .noUi-base").bounding_box()
    left, y = track["x"], track["y"] + track["height"] / 2
    notebook.drag((left + track["width"] / 2, y), (left + track["width"] / 4, y))
    until(lambda: notebook.ask("viewer.clip[0, 0].item()"), lambda x: abs(x + 2) < 0.1)
    until(lambda: notebook.colour(-1, -3) == (255, 255, 255))
    notebook.choose("Clip", "off")
    notebook.wait_for("viewer.clip", None)

    titles = page.locator(".raypick-toolbar :is(button, select, .widget-slider):visible").evaluate_all(
        "all => all.map(each => each.closest('[title]')?.title)"
    )
    assert len(titles) == 19 and all(title.endswith(")") for title in titles)


def check_object_list(notebook):
    page, press, hidden = notebook.page, notebook.press, "viewer.hidden.tolist()"
    press("Objects")
    rows = page.locator(".raypick-objects option")
    expect(rows).to_have_count(2)
    rows.first.click()
    press("Hide")
    notebook.wait_for(hidden, [0])
    press("Isolate")
    notebook.wait_for(hidden, [1])
    page.get_by_placeholder("Search by name").click()
    page.keyboard.type("under")  # these are not the viewer's keys
    expect(rows).to_have_count(1)
    press("Next", "Previous", "Choose all", "Show")
    notebook.wait_for(hidden, [])
    press("Hide", "Go to")
    notebook.wait_for(f"({hidden}, bool(viewer.camera.eye[2] != 5), viewer.tool)", ([1], True, "select"))
    press("Show all", "Reset")
    notebook.wait_for(f"({hidden}, scene.visible(1))", ([], True))
    page.get_by_placeholder("Search by name").fill("")
    expect(rows.first).to_contain_text("<b>x</b>")
    assert not page.locator(".raypick-toolbar :is(b, u, .MathJax)").count()


def check_download(notebook):
    with notebook.page.expect_download() as download:
        notebook.press("Save PNG")
    with Image.open(download.value.path()) as saved:
        assert saved.size == (480, 300)
        assert int(np.sum(saved)) == notebook.ask("int(viewer.get_frame().sum())")


def check_themes(notebook):
    """Each button's text stands out from the button, in a screenshot."""
    for theme, is_dark in ("JupyterLab Dark", True), ("JupyterLab Light", False):
        notebook.command("apputils:change-theme", theme=theme)
        notebook.page.wait_for_function("name => document.body.dataset.jpThemeName === name", arg=theme)
        notebook.page.locator("#jupyterlab-splash").wait_for(state="detached")
        buttons = [notebook.page.get_by_role("button", name=name, exact=True) for name in ("Lasso", "Select")]
        plain, active, readout = (np.asarray(grey_shot(each)) for each in (*buttons, notebook.readout))
        assert min(map(np.ptp, (plain, active, readout))) > 90
        assert (np.median(plain) < 128) == (np.median(readout) < 128) == is_dark
        assert abs(np.median(plain) - np.median(active)) > 40


def grey_shot(element):
    return Image.open(io.BytesIO(element.screenshot())).convert("L")


def check_errors(notebook):
    """The boards are tilted, so that screen-space weights are wrong."""
    tilted = "rp.Camera.perspective((0, -4, 3), (0, 0, 0), fov_y=90, size=(480, 300))"
    notebook.run(CELL.removesuffix("viewer") + f"viewer = rp.view(rp.compare(scene, {tilted}))\nviewer")
    expect(notebook.readout).to_contain_text("cpu_bvh (truth)")
    notebook.wait_for_frame(480, 300)
    exact = notebook.colour(0.7, -2.3)
    notebook.choose("Errors of", "screen_space")
    until(lambda: notebook.colour(0.7, -2.3), lambda colour: colour[1] > exact[1] + 50)
    notebook.choose("Error", "pixel")
    notebook.page.mouse.move(*notebook.place(0.7, -2.3))
    expect(notebook.readout).to_contain_text(
        re.compile(r"pixel error.*screen_space.*e[-+]0[01].*depth", re.S)
    )
    last_line = notebook.readout.locator("span").bounding_box()
    box = notebook.readout.bounding_box()
    assert last_line["y"] + last_line["height"] <= box["y"] + box["height"]


def test_every_control_of_the_toolbar(lab):
    with opened(lab, 1, CELL) as notebook:
        check_keys_before_any_click(notebook)
        check_tool_buttons(notebook)
        check_menus(notebook)
        check_object_list(notebook)
        check_download(notebook)
        check_themes(notebook)
        check_errors(notebook)
