"""Write the C sources that are made at build time: the GL loader, and the shaders as strings.

usage: python tools/generate.py FOLDER
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from pathlib import Path

TOP = Path(__file__).resolve().parent.parent
GLSL = TOP / "glsl"
# It is in the package, where users can copy it as a start for a test of their own.
PAPERS_TEST = TOP / "python" / "raypick" / "moller_trumbore.glsl"
STAGES = (".vert", ".geom", ".frag")
EXTENSIONS = (
    "GL_ARB_robustness",
    "GL_KHR_debug",
    "EGL_EXT_device_enumeration",
    "EGL_EXT_device_query",
    "EGL_EXT_platform_base",
    "EGL_EXT_platform_device",
    "EGL_KHR_create_context",
    "EGL_MESA_platform_surfaceless",
)


def shader_files() -> list[Path]:
    return sorted(path for path in GLSL.iterdir() if path.suffix in STAGES)


def expand(path: Path) -> str:
    """A shader's text with its includes filled in, which core GLSL cannot do. A .h is from csrc."""
    text = path.read_text(encoding="ascii")

    def included(line: re.Match[str]) -> str:
        return expand((TOP / "csrc" if line[1].endswith(".h") else GLSL) / line[1])

    return re.sub(r'^#include "(.+)"$', included, text, flags=re.MULTILINE)


def shader_header(paths: list[Path]) -> bytes:
    """Bytes rather than literals, whose length C compilers limit."""
    texts = {path.name.replace(".", "_"): ",".join(map(str, expand(path).encode())) for path in paths}
    return "".join(f"static const char {name}[] = {{{text},0}};\n" for name, text in texts.items()).encode()


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def generate(folder: Path) -> None:
    """Afterwards `folder` holds include/ and src/gl.c."""
    write_if_changed(folder / "include" / "shaders.h", shader_header(shader_files()))
    write_if_changed(folder / "include" / "moller_trumbore.h", shader_header([PAPERS_TEST]))
    with tempfile.TemporaryDirectory() as scratch:
        # --reproducible uses the specifications that glad ships; --mx gives a table for each context.
        options = ["--quiet", "--reproducible", "--api", "gl:core=4.1,egl=1.5", "--out-path", scratch]
        subprocess.run(
            [sys.executable, "-m", "glad", *options, "--extensions", ",".join(EXTENSIONS), "c", "--mx"],
            check=True,
        )
        for path in [*Path(scratch).rglob("*.h"), Path(scratch, "src", "gl.c")]:
            write_if_changed(folder / path.relative_to(scratch), path.read_bytes())


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
