"""Other implementations of GL than llvmpipe."""

import json
import os
import sys

import pytest
from programs import BUILD, run

MESA = BUILD / "ports" / "mesa"
DRIVERS = {
    # Zink turns GL into Vulkan, which lavapipe runs.
    "zink": {
        "LIBGL_ALWAYS_SOFTWARE": "1",
        "GALLIUM_DRIVER": "zink",
        "MESA_LOADER_DRIVER_OVERRIDE": "zink",
        "LD_LIBRARY_PATH": f"{MESA}/usr/lib/x86_64-linux-gnu:{MESA}/lib/x86_64-linux-gnu",
        "VK_ICD_FILENAMES": ":".join(map(str, MESA.glob("usr/share/vulkan/icd.d/lvp_icd*.json"))),
    },
    # Softpipe interprets shaders. It claims only GL 3.3, but has all that we use.
    "softpipe": {
        "GALLIUM_DRIVER": "softpipe",
        "MESA_GL_VERSION_OVERRIDE": "4.1",
        "MESA_GLSL_VERSION_OVERRIDE": "410",
    },
}


def python(driver, *arguments):
    return run(
        sys.executable, *arguments, env=os.environ | DRIVERS[driver] | {"RAYPICK_TEST_RENDERER": driver}
    )


@pytest.mark.parametrize(("driver", "files"), [("zink", ["cases", "agreement"]), ("softpipe", ["cases"])])
def test_the_cases_and_agreement(driver, files):
    """Their conftest.py fails the run unless it is on that renderer."""
    output = python(driver, "-m", "pytest", "-q", *(f"tests/python/core/test_{name}.py" for name in files))
    assert f"renderer: {driver}" in output


def test_raypick_check_passes_on_zink():
    output = python("zink", "-m", "raypick", "check", "--json")
    report = json.loads(output[output.index("{") : output.rindex("}") + 1])
    assert report["passed"] and report["context"]["renderer"].startswith("zink")
    assert not report["context"]["hardware"]
