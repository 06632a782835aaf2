"""The viewer in JupyterLab and Chromium, under real mouse events."""

import ast
import contextlib
import io
import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from base64 import b64decode

import nbformat
import numpy as np
import pytest
from jupyter_client import BlockingKernelClient
from PIL import Image
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90  # seconds before a wait counts as a failure

# Two boards of 8 x 8 unit cells, each cell cut along its rising diagonal. The camera has a 90 degree view
# from 5 above the first board, so the picture spans 10 units of it from top to bottom, and 12 of the second.
CELL = """\
import numpy as np
import raypick as rp
from raypick import scenes

cells = np.indices((8, 8)).reshape(2, -1).T[:, ::-1] - 4
corners = (cells[:, None] + [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]]).reshape(-1, 2)
board = rp.Mesh(np.pad(corners, ((0, 0), (0, 1))), np.arange(len(corners)))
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

SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}


def triangle_at(x, y):
    return int(2 * (8 * (y // 1 + 4) + x // 1 + 4) + (y % 1 > x % 1))


def until(read, good=bool):
    deadline = time.monotonic() + PATIENCE
    while not good(value := read()):
        assert time.monotonic() < deadline, f"gave up waiting; the last value was {value!r}"
        time.sleep(0.05)
    return value


def decoded(png):
    return Image.open(io.BytesIO(b64decode(png))).convert("RGB")


def read_json(folder, pattern):
    for path in folder.glob(pattern):
        with contextlib.suppress(ValueError):  # half written
            return json.loads(path.read_text())
    return None


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """(folder, address, token) of a JupyterLab on loopback that shares nothing with the user's own."""
    folder, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    kernel = {"argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]}
    files = {f"settings/{name}.jupyterlab-settings": values for name, values in SETTINGS.items()}
    files["data/kernels/tested/kernel.json"] = {**kernel, "display_name": "tested", "language": "python"}
    files["config/labconfig/page_config.json"] = {"buildCheck": False, "buildAvailable": False}
    for name, values in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(values))
    places = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    environment = {**os.environ, **{key: str(folder / name) for key, name in places.items()}}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    environment["JUPYTER_TOKEN"] = token
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
        )

    def started():
        assert server.poll() is None, (folder / "log").read_text()
        return read_json(folder / "runtime", "jpserver-*.json")

    try:
        yield folder, f"http://127.0.0.1:{until(started)['port']}", token
    finally:
        server.terminate()  # it stops its kernels
        try:
            server.wait(PATIENCE)
        finally:
            server.kill()


class Notebook:
    """A notebook of one cell that has been run, and a second line to its kernel."""

    def __init__(self, page, lab, cell):
        folder, address, token = lab
        self.page, self.path = page, folder / "viewer.ipynb"
        kernel = {"kernelspec": {"name": "tested", "display_name": "tested", "language": "python"}}
        nbformat.write(
            nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)], metadata=kernel), self.path
        )
        page.goto(f"{address}/lab/tree/{self.path.name}?token={token}")
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        page.wait_for_function(f"{kernel}?.status === 'idle' && {kernel}.connectionStatus === 'connected'")
        page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        self.command("notebook:run-all-cells")
        self.client = BlockingKernelClient()
        self.client.load_connection_file(folder / "runtime" / f"kernel-{page.evaluate(kernel + '.id')}.json")
        self.client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        self.devtools = page.context.new_cdp_session(page)
        self.picture = page.locator(".raypick-viewer img").first
        self.readout = page.locator(".raypick-viewer .renderview-top").first

    def command(self, name):
        self.page.evaluate("name => jupyterapp.commands.execute(name).then(() => {})", name)

    def run_again_at(self, ratio):
        """Under an emulated pixel ratio, as a running Chromium cannot change its real one."""
        metrics = {"width": 0, "height": 0, "deviceScaleFactor": ratio, "mobile": False}
        self.devtools.send("Emulation.setDeviceMetricsOverride", metrics)
        self.page.wait_for_function("ratio => Math.abs(devicePixelRatio - ratio) < 1e-6", arg=ratio)
        self.command("notebook:run-all-cells")

    def ask(self, expression):
        reply = self.client.execute(
            "", True, user_expressions={"it": expression}, reply=True, timeout=PATIENCE
        )
        answer = reply["content"]["user_expressions"]["it"]
        assert answer["status"] == "ok", answer
        return ast.literal_eval(answer["data"]["text/plain"])

    def wait_for(self, expression, expected):
        until(lambda: self.ask(expression), lambda value: value == expected)

    def wait_for_frame(self, width, height):
        self.page.wait_for_function(
            """([width, height]) => {
                const image = document.querySelector('.raypick-viewer img')
                return image?.naturalWidth === width && image.naturalHeight === height
            }""",
            arg=[width, height],
        )
        self.picture.evaluate("image => image.scrollIntoView({block: 'center'})")
        self.picture.hover(position={"x": 2, "y": 2})  # waits for the page to stop moving

    def place(self, x, y):
        """Where on the page a point of the first board is."""
        box = self.picture.bounding_box()
        unit = box["height"] / 10
        return box["x"] + box["width"] / 2 + x * unit, box["y"] + box["height"] / 2 - y * unit

    def colour(self, x, y):
        left, top = self.place(x, y)
        shot = decoded(self.devtools.send("Page.captureScreenshot")["data"])
        scale = shot.width / self.page.evaluate("innerWidth")
        return shot.getpixel((round(left * scale), round(top * scale)))

    def drag(self, start, end, button="left"):
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up(button=button)


@contextlib.contextmanager
def opened(lab, ratio, cell=CELL):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "this test needs Chromium on PATH; on Debian, run: apt-get install chromium"
    flags = [
        f"--force-device-scale-factor={ratio}",
        "--window-size=1000,800",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-gpu",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(no_viewport=True)
        page.set_default_timeout(PATIENCE * 1000)
        notebook = Notebook(page, lab, cell)
        try:
            yield notebook
        finally:
            notebook.client.stop_channels()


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
        mouse.move(*place(*path[0]))
        mouse.down()
        for point in path[1:]:
            mouse.move(*place(*point))
            notebook.page.wait_for_timeout(100)  # jupyter_rfb drops moves that follow each other at once
        mouse.up()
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
    until(lambda: notebook.colour(2.7, 1.2), is_yellow)
    assert not is_yellow(notebook.colour(2.2, 1.7))

    resize(notebook)
    notebook.wait_for_frame(400 * ratio, 360 * ratio)
    check_hover(notebook, [(3.9, -3.8), (0.5, 0.6)])


def test_python_reports_what_the_mouse_does(lab):
    """One page for all of it, as loading JupyterLab is the slow part."""
    with opened(lab, 1.5) as notebook:
        check_hover_and_resize(notebook, 1.5, resize_by_handle)
        check_selecting(notebook)
        check_tools(notebook)
        check_navigating(notebook)
        for ratio in (2, 1):
            notebook.run_again_at(ratio)
            check_hover_and_resize(notebook, ratio, resize_from_python)
        check_saved(notebook)
