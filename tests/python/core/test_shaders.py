"""Every shader is valid GLSL 4.10 by Khronos's compiler, which is stricter than Mesa's."""

import os
import re
import runpy
import subprocess
from pathlib import Path

import pytest

import raypick as rp

TOP = Path(__file__).parents[3]
GENERATE = runpy.run_path(str(TOP / "tools" / "generate.py"))
VARIANTS = [
    [],
    ["-DALPHA_TEST"],
    ["-DONE_RAY", "-DCLIP_PLANES", "-DFILTER"],
    ["-DSCREEN_SPACE", "-DALPHA_TEST"],
    ["-DCHOSEN", "-DVIEW_SPACE", "-DSNAPPING", "-DPROJECTED_DEPTH"],
    ["-DCHOSEN", "-DGIVEN_TEST", "-DALPHA_TEST", "-DWEIGHTS_TARGET"],
]


@pytest.mark.parametrize("path", GENERATE["shader_files"](), ids=lambda path: path.name)
def test_glslang_accepts_every_variant(path):
    text = GENERATE["expand"](path)
    assert text.startswith("#version 410 core\n")
    for defines in VARIANTS:
        command = ["glslangValidator", "--stdin", "-S", path.suffix[1:], "-l", *defines]
        given = GENERATE["PAPERS_TEST"].read_text() if "bool intersect(vec3" in text else ""
        done = subprocess.run(command, input=text + given, text=True, capture_output=True, check=False)
        assert (done.returncode, "WARNING" in done.stdout) == (0, False), done.stdout


def test_no_shader_compares_gl_frontfacing():
    """Mesa's softpipe miscompiles that. Choosing by it is safe."""
    texts = [re.sub("//.*", "", GENERATE["expand"](path)) for path in GENERATE["shader_files"]()]
    assert {use for text in texts for use in re.findall(r".gl_FrontFacing..", text)} == {"(gl_FrontFacing ?"}


def test_instanced_draws_start_at_the_first_vertex():
    """Intel Macs add `first` to the index of per-instance attributes too."""
    texts = [path.read_text() for path in (TOP / "csrc" / "gl").rglob("*.c")]
    assert {
        first
        for text in texts
        for first in re.findall(r"gl(?:->|\.)DrawArraysInstanced\([^,]+,\s*([^,]+),", text)
    } == {"0"}


@pytest.mark.oldest_gl
def test_the_driver_is_capped_when_asked():
    version = rp.Scene().context.info["version"]
    assert version.startswith(os.environ.get("MESA_GL_VERSION_OVERRIDE", "4."))
