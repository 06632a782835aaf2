"""Machines without a usable OpenGL."""

import os
import sys
from pathlib import Path

import pytest
from helpers import CPU, DOWN
from isolation import isolated, run
from wall import CAMERA, LARGE_BATCH, PIXEL, assert_gl_refused, assert_sees_wall, wall

import raypick as rp


def work_without_gl(tried):
    scene = wall()
    assert_sees_wall(scene, CPU)
    assert (scene.cast(LARGE_BATCH, DOWN)["t"] == 2).all()
    assert scene.hit_map(CAMERA)["hit"].sum() == 25
    assert scene.select_objects(CAMERA, (0, 0, 10, 10)).tolist() == [0]
    assert (scene.render(CAMERA) < 255).any(axis=-1).sum() == 25
    assert not any(device["hardware"] for device in rp.devices())
    assert_gl_refused(scene, tried)
    with pytest.raises(rp.ContextError) as caught:
        rp.Context()
    for words in ("EGL: ", "GLFW: ", "install libegl1", "pip install glfw", "'cpu_bvh'"):
        assert words in str(caught.value)


def test_with_no_egl_library(tmp_path):
    for name in ("libEGL.so.1", "libglfw.so.3"):  # files that the loader finds first, and cannot load
        (tmp_path / name).touch()
    (tmp_path / "glfw.py").touch()
    search = os.pathsep.join(filter(None, [str(tmp_path), os.getenv("LD_LIBRARY_PATH")]))
    run(work_without_libraries, {"LD_LIBRARY_PATH": search}, folder=str(tmp_path))


def work_without_libraries(folder):
    sys.path.insert(0, folder)  # hides PyPI's glfw
    work_without_gl("libEGL.so.1 was not found.*libglfw.so.3.* was not found")
    assert rp.devices() == []


def test_with_no_egl_driver_and_no_display(tmp_path):
    hidden = {"__EGL_VENDOR_LIBRARY_DIRS": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}
    run(work_without_gl, hidden, tried="EGL: no driver is installed")


def test_with_a_driver_older_than_4_1(tmp_path):
    run(
        work_without_gl,
        {"MESA_GL_VERSION_OVERRIDE": "3.3", "XDG_RUNTIME_DIR": str(tmp_path)},
        tried="no OpenGL 4.1",
    )


@isolated
def test_importing_and_the_cpu_methods_load_no_gl_library():
    assert_sees_wall(wall(), CPU)
    maps = Path("/proc/self/maps").read_text()
    assert not any(name in maps for name in ("libEGL", "libGL", "libglfw"))


@isolated
def test_a_device_or_backend_that_is_not_there_is_named():
    with pytest.raises(rp.ContextError, match="no device 99"):
        rp.Context(device=99)
    for name, value, error, match in [
        ("RAYPICK_DEVICE", "99", rp.ContextError, "no device 99"),
        ("RAYPICK_DEVICE", "first", ValueError, "RAYPICK_DEVICE"),
        ("RAYPICK_BACKEND", "vulkan", ValueError, "RAYPICK_BACKEND"),
    ]:
        os.environ[name] = value
        with pytest.raises(error, match=match):
            wall().pick(CAMERA, PIXEL)
        del os.environ[name]
    assert_sees_wall(wall())
