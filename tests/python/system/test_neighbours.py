"""Other libraries' GL contexts and more of our own, in one process; and the GLFW backend."""

import ctypes
import ctypes.util
import os
import signal
import threading

import pytest
from agreement import assert_agrees, camera_rays
from helpers import PICKING, pixels_of, random_scene
from isolation import isolated, x_server
from wall import CAMERA, GL, PIXEL, assert_gl_refused, assert_sees_wall, wall

import raypick as rp

BACKENDS = ["egl", "glfw"]
PINK = (255, 0, 255, 255)


@pytest.fixture(scope="module")
def display():
    with x_server() as name:
        yield name


def function(library, name, *arguments):
    found = getattr(ctypes.CDLL(library), name)
    found.restype, found.argtypes = ctypes.c_void_p, [ctypes.c_void_p] * len(arguments)
    return found(*arguments)


def current():
    """All that says which context this thread draws with."""
    egl = [function("libEGL.so.1", f"eglGetCurrent{what}") for what in ("Context", "Display")]
    glx = [function("libGL.so.1", f"glXGetCurrent{what}") for what in ("Context", "Drawable", "ReadDrawable")]
    return [*egl, *glx, ctypes.CDLL("libEGL.so.1").eglQueryAPI()]


class Moderngl:
    def __init__(self):
        import moderngl

        self.context = self.open(moderngl)
        self.buffer = self.context.buffer(b"the neighbour's own")
        self.target = self.context.simple_framebuffer((2, 2))
        self.target.use()

    def open(self, moderngl):
        return moderngl.create_context(standalone=True, backend="egl")

    def check(self):
        self.target.clear(1, 0, 1, 1)
        assert self.target.read(components=4) == bytes(PINK) * 4
        self.target.clear()
        assert self.buffer.read() == b"the neighbour's own"
        assert self.context.error == "GL_NO_ERROR"


class Glfw(Moderngl):
    def open(self, moderngl):
        import glfw

        assert glfw.init()
        glfw.window_hint(glfw.VISIBLE, False)
        self.window = glfw.create_window(8, 8, "neighbour", None, None)
        glfw.make_context_current(self.window)
        return moderngl.create_context(libgl="libGL.so.1", libx11="libX11.so.6")

    def check(self):
        import glfw

        super().check()
        assert ctypes.addressof(glfw.get_current_context().contents) == ctypes.addressof(self.window.contents)


class Vtk:
    def __init__(self):
        from vtkmodules.vtkRenderingCore import vtkRenderer
        from vtkmodules.vtkRenderingOpenGL2 import vtkXOpenGLRenderWindow

        self.window, renderer = vtkXOpenGLRenderWindow(), vtkRenderer()
        renderer.SetBackground(1, 0, 1)
        self.window.AddRenderer(renderer)
        self.window.SetSize(8, 8)
        self.window.SetMultiSamples(0)
        self.window.Render()

    def check(self):
        from vtkmodules.vtkCommonCore import vtkUnsignedCharArray

        assert self.window.IsCurrent()
        self.window.Render()
        pixel = vtkUnsignedCharArray()
        self.window.GetPixelData(3, 3, 3, 3, 1, pixel, 0)
        assert pixel.GetTuple(0) == PINK[:3]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("library", [Moderngl, Glfw, Vtk])
@isolated
def test_a_neighbour_stays_current_and_intact(display, library, backend):
    os.environ["DISPLAY"] = display
    neighbour = library()
    before = current()
    assert before[0] if library is Moderngl else before[2]

    def undisturbed():
        assert current() == before
        neighbour.check()

    rp.devices()
    context = rp.Context(backend)
    undisturbed()
    scene = wall(context=context)
    for method in GL:
        assert_sees_wall(scene, [method])
        undisturbed()
    for step in (scene.close, context.close, lambda: rp.Context(backend)):
        step()
        undisturbed()


@pytest.mark.parametrize("backend", BACKENDS)
@isolated
def test_nothing_stays_current_where_nothing_was(display, backend):
    os.environ["DISPLAY"] = display
    before = current()
    assert_sees_wall(scene := wall(context=rp.Context(backend)))
    assert current() == before
    Moderngl().check()
    assert_sees_wall(scene)


@pytest.mark.parametrize("backends", [("egl", "egl"), ("egl", "glfw"), ("glfw", "egl"), ("glfw", "glfw")])
@isolated
def test_closing_one_of_our_contexts_leaves_the_other(display, backends):
    os.environ["DISPLAY"] = display
    first, second = wall(context=rp.Context(backends[0])), rp.Scene(context=rp.Context(backends[1]))
    second.add(first.mesh(0), first.transform(0))
    for scene in (first, second, first):
        assert_sees_wall(scene)
    first.context.close()
    assert_gl_refused(first, "closed")
    first.mesh(0).set_vertices(first.mesh(0).vertices - [0, 0, 1])
    assert_sees_wall(second, distance=3)


@isolated
def test_the_glfw_backend_runs_every_method_from_any_thread(display):
    os.environ.update(DISPLAY=display, RAYPICK_BACKEND="glfw")
    scene = random_scene(1)
    opener = threading.Thread(target=lambda: scene.context)
    opener.start()
    opener.join()
    assert scene.context.info["backend"] == "glfw"
    camera = rp.Camera.fit(scene, size=(80, 60))
    for method in PICKING:
        assert_agrees(
            scene.pick(camera, pixels_of(camera), method=method), method, scene, camera_rays(camera)
        )


@isolated
def test_auto_takes_glfw_when_egl_has_no_driver(display, tmp_path):
    os.environ.update(DISPLAY=display, __EGL_VENDOR_LIBRARY_DIRS=str(tmp_path))
    assert_sees_wall(scene := wall())
    assert scene.context.info["backend"] == "glfw"


@pytest.mark.parametrize("backend", BACKENDS)
@isolated
def test_a_neighbours_glfw_terminate_leaves_us_working(display, backend):
    os.environ.update(DISPLAY=display, PYGLFW_LIBRARY=ctypes.util.find_library("glfw") or "")
    if not os.environ["PYGLFW_LIBRARY"]:  # then both of us take the one in PyPI's package
        del os.environ["PYGLFW_LIBRARY"]
    import glfw

    Glfw().check()
    assert_sees_wall(scene := wall(context=rp.Context(backend)))
    glfw.terminate()
    assert_sees_wall(scene)
    neighbour = Glfw()
    assert_sees_wall(scene)
    scene.context.close()
    neighbour.check()


def terminate_egl():
    """Shuts down the display of the first device, which is the one that raypick takes."""
    neighbour = Moderngl()
    egl_display = current()[1]
    neighbour.context.release()
    function("libEGL.so.1", "eglMakeCurrent", egl_display, None, None, None)
    assert function("libEGL.so.1", "eglTerminate", egl_display)


@isolated
def test_a_neighbours_egl_terminate_is_reported_and_never_a_miss():
    own, shared = wall(context=rp.Context("egl")), wall()
    assert_sees_wall(own)
    assert_sees_wall(shared)
    terminate_egl()
    assert_gl_refused(own, "lost")
    assert not own.context.info["usable"]
    with pytest.raises(rp.ContextError, match="lost"):
        shared.pick(CAMERA, PIXEL)
    assert_sees_wall(shared)
    own.context.close()
    assert_sees_wall(shared)


@isolated
def test_a_lost_context_is_not_taken_for_one_opened_since():
    """EGL's handles are addresses, and about one round in ten gets that of a destroyed context again."""
    fresh = []
    for _ in range(50):
        terminate_egl()
        lost, fresh = fresh, [rp.Scene(context=rp.Context("egl")) for _ in range(4)]
        for scene in lost[::2]:
            with pytest.raises(rp.ContextError, match="lost"):
                scene.pick(CAMERA, PIXEL)
        for scene in lost:
            scene.context.close()
        for scene in fresh:
            assert not scene.pick(CAMERA, PIXEL)["hit"]


@isolated
def test_a_signal_handler_that_interrupts_a_pick_draws_with_its_own_context():
    """From Python 3.12 on, the finalisers of the garbage collector run at the same point."""
    neighbour, scene, seen = Moderngl(), random_scene(1), []
    before = current()

    def note_context(*_):
        """Notes it only inside a pick, where raypick refuses a handler's calls."""
        try:
            scene.transform(0)
        except RuntimeError:
            seen.append(current())
        if len(seen) < 3:
            signal.setitimer(signal.ITIMER_REAL, 0.01)

    scene.pick(CAMERA, PIXEL, method="frmp")  # opens the context, so that only picks are interrupted
    signal.signal(signal.SIGALRM, note_context)
    signal.setitimer(signal.ITIMER_REAL, 0.01)
    for side in (200, 300, 450, 675, 1000, 1500, 2250, 3375):  # a short pick runs no handlers
        camera = rp.Camera.fit(scene, size=(side, side))
        hits = scene.hit_map(camera, method="frmp")
        if len(seen) == 3:
            break
    assert seen == [before] * 3
    neighbour.check()
    assert_agrees(hits, "frmp", scene, camera_rays(camera))
