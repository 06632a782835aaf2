"""A driver that really fails is reported, never as a miss. Lost contexts are in test_neighbours.py."""

import os
import resource

import psutil
import pytest
from helpers import cam, check
from isolation import isolated
from wall import CAMERA, PIXEL, assert_gl_refused, assert_sees_wall, wall

import raypick as rp


def software_context():
    return rp.Context("egl", next(device["index"] for device in rp.devices() if not device["hardware"]))


@isolated
def test_a_driver_that_cannot_compile_our_shaders_says_so():
    os.environ.update(
        MESA_GL_VERSION_OVERRIDE="4.1", MESA_GLSL_VERSION_OVERRIDE="330", MESA_SHADER_CACHE_DISABLE="1"
    )
    assert_gl_refused(wall(context=software_context()), "could not compile a shader")


@isolated
def test_a_driver_that_draws_nothing_says_so_every_time():
    """With this setting Mesa takes every call, and does none."""
    os.environ["GALLIUM_NOOP"] = "1"
    scene = wall(context=software_context())
    for _ in range(2):
        assert_gl_refused(scene, "driver")
    for xy in (PIXEL, [PIXEL] * 100):
        with pytest.raises(rp.ContextError, match=r"gets a test pick by 'frmp' wrong.*raypick check"):
            scene.pick(CAMERA, xy)


@isolated
def test_a_driver_that_runs_out_of_memory_says_so_and_recovers():
    """A software driver's targets lie in the process's address space, which is capped below their size."""
    scene, camera = wall(context=software_context()), cam(size=(4096, 4096))
    assert_sees_wall(scene)
    usual = resource.getrlimit(resource.RLIMIT_AS)
    for method in ("id_buffer", "screen_space"):
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (100 << 20), usual[1]))
        with pytest.raises((MemoryError, rp.ContextError), match=r"GL memory|the driver cannot draw"):
            scene.pick(camera, (2100, 2048), method=method)
        resource.setrlimit(resource.RLIMIT_AS, usual)
        assert_sees_wall(scene)
    check(scene.pick(camera, (2100, 2048), method="id_buffer"), "id_buffer", object=0, triangle=0)
