"""Runs a notebook in JupyterLab and Chromium."""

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
from jupyter_client import BlockingKernelClient
from PIL import Image
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90  # seconds before a wait counts as a failure
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"

SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}

# Keeps the ids of the messages that the page has sent, until it has the kernel's last answer to each.
WATCH_MESSAGES = """kernel => {
    window.unanswered = new Set()
    kernel.anyMessage.connect((_, {msg, direction}) => {
        if (direction === 'send' && msg.header.msg_type === 'comm_msg') unanswered.add(msg.header.msg_id)
    })
    kernel.iopubMessage.connect((_, msg) => {
        if (msg.content.execution_state === 'idle') unanswered.delete(msg.parent_header.msg_id)
    })
}"""

# Holds back each of the page's messages, in both directions, by this many milliseconds.
DELAY_MESSAGES = """lag => {
    const {send} = WebSocket.prototype
    const {set} = Object.getOwnPropertyDescriptor(WebSocket.prototype, 'onmessage')
    WebSocket.prototype.send = function (data) {
        setTimeout(() => this.readyState === WebSocket.OPEN && send.call(this, data), lag)
    }
    Object.defineProperty(WebSocket.prototype, 'onmessage', {
        set (receive) { set.call(this, receive && (event => setTimeout(receive, lag, event))) }
    })
}"""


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


@contextlib.contextmanager
def running_lab(folder):
    """(folder, address, token) of a JupyterLab on loopback that shares nothing with the user's own."""
    token = secrets.token_hex()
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
        "--LanguageServerManager.autodetect=False",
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
    """A notebook of one cell that has been run, and a second line to its kernel.

    A question on that line can overtake the page's events, and its answer can come before the page's own.
    """

    def __init__(self, page, lab, cell):
        folder, address, token = lab
        self.page, self.path = page, folder / f"viewer-{secrets.token_hex(4)}.ipynb"
        kernel = {"kernelspec": {"name": "tested", "display_name": "tested", "language": "python"}}
        nbformat.write(
            nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)], metadata=kernel), self.path
        )
        page.goto(f"{address}/lab/tree/{self.path.name}?reset&token={token}")
        page.wait_for_function(f"{KERNEL}?.status === 'idle' && {KERNEL}.connectionStatus === 'connected'")
        page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        page.evaluate_handle(KERNEL).evaluate(WATCH_MESSAGES)
        self.command("notebook:run-all-cells")
        self.client = BlockingKernelClient()
        self.client.load_connection_file(folder / "runtime" / f"kernel-{page.evaluate(KERNEL + '.id')}.json")
        self.client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        self.devtools = page.context.new_cdp_session(page)
        self.picture = page.locator(".raypick-viewer img").first
        self.readout = page.locator(".raypick-viewer .renderview-top").first

    def command(self, name, **arguments):
        self.page.evaluate("all => jupyterapp.commands.execute(...all).then(() => {})", [name, arguments])

    def run(self, cell):
        """In place of the first cell."""
        model = "jupyterapp.shell.currentWidget.content.widgets[0].model.sharedModel"
        self.page.evaluate(f"source => {model}.setSource(source)", cell)
        self.command("notebook:run-all-cells")

    def settle(self):
        """Waits until the kernel has handled the page's events, and the page has its answers."""
        self.page.wait_for_function("unanswered.size === 0")

    def press(self, *labels):
        """What a click on a switch asks for depends on the state that the page shows."""
        for label in labels:
            self.settle()
            self.page.locator(".raypick-toolbar").get_by_role("button", name=label, exact=True).click()

    def choose(self, menu, option):
        """The open menu is the browser's own, and takes no events from a test."""
        self.settle()
        self.page.locator(
            f".raypick-toolbar .widget-dropdown:has(label:text-is('{menu}')) select"
        ).select_option(option)

    def run_again_at(self, ratio):
        """Under an emulated pixel ratio, as a running Chromium cannot change its real one."""
        metrics = {"width": 0, "height": 0, "deviceScaleFactor": ratio, "mobile": False}
        self.devtools.send("Emulation.setDeviceMetricsOverride", metrics)
        self.page.wait_for_function("ratio => Math.abs(devicePixelRatio - ratio) < 1e-6", arg=ratio)
        self.command("notebook:run-all-cells")

    def ask(self, expression):
        """Returns the value, or its text if it is no literal, as an array or NaN is not."""
        reply = self.client.execute(
            "", True, user_expressions={"it": expression}, reply=True, timeout=PATIENCE
        )
        answer = reply["content"]["user_expressions"]["it"]
        assert answer["status"] == "ok", answer
        text = answer["data"]["text/plain"]
        try:
            return ast.literal_eval(text)
        except (ValueError, SyntaxError):
            return text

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

    def trace(self, first, *rest):
        """Drags through points of the first board, and loses none of them."""
        self.page.mouse.move(*self.place(*first))
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*self.place(*point))
            # jupyter_rfb holds a move for 20 ms, and a newer one replaces it. The page's timers run in order.
            self.page.evaluate("new Promise(done => setTimeout(done, 25))")
        self.page.mouse.up()

    def drag(self, start, end, button="left"):
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up(button=button)


@contextlib.contextmanager
def opened(lab, ratio, cell, provoked=None):
    """Any error in the browser's console fails the test, unless it holds the text `provoked`."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "this test needs Chromium on PATH; on Debian, run: apt-get install chromium"
    flags = [
        f"--force-device-scale-factor={ratio}",
        "--window-size=1000,1100",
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
        if lag := os.environ.get("RAYPICK_TEST_LAG"):
            page.add_init_script(f"({DELAY_MESSAGES})({int(lag)})")
        faults = []
        page.on("pageerror", lambda error: faults.append(f"{error.message}\n{error.stack}"))
        page.on(
            "console", lambda line: line.type == "error" and faults.append(f"{line.text} {line.location}")
        )
        notebook = Notebook(page, lab, cell)
        try:
            yield notebook
        finally:
            notebook.client.stop_channels()
            # After another failure too, since these may be its cause.
            errors = [fault for fault in faults if provoked is None or provoked not in fault]
            assert not errors, "the browser's console has errors:\n" + "\n".join(errors)
