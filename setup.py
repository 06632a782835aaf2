"""Builds the extension. Everything else is in pyproject.toml."""

import os
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Exact arithmetic needs every operation rounded on its own, whatever CFLAGS says.
# The last two only let loops vectorise.
GCC_FLAGS = ["-std=c11", "-O3", "-g0", "-Wall", "-Wextra", "-fvisibility=hidden", "-D_GNU_SOURCE", "-pthread"]
GCC_FLAGS += ["-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
# GCC for Windows aligns the stack to only 16 bytes, and unless patched spills AVX registers as if to 32.
MINGW_FLAGS = ["-Wa,-muse-unaligned-vector-move"]
MSVC_FLAGS = ["/std:c11", "/experimental:c11atomics", "/O2", "/fp:precise"]


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


class Build(build_ext):
    def build_extension(self, extension: Extension) -> None:
        generated = Path(self.build_temp, "generated")
        runpy.run_path("tools/generate.py")["generate"](generated)
        extension.sources = [*files("csrc", "*.c"), str(generated / "src" / "gl.c")]
        extension.include_dirs = ["csrc", "csrc/include", str(generated / "include"), numpy.get_include()]
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = MSVC_FLAGS
        else:
            mingw = "GCC" in sys.version and "Clang" not in sys.version and sys.platform == "win32"
            extension.extra_compile_args = GCC_FLAGS + MINGW_FLAGS * mingw
            extension.extra_link_args = ["-pthread"]
            extension.libraries = ["m", "dl"] if sys.platform == "linux" else ["m"]
            self.compile_in_parallel()
        super().build_extension(extension)

    def compile_in_parallel(self) -> None:
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_files([source], **options)[0], sources))

        self.compiler.compile = compile_each


DEPENDS = files("csrc", "*.h") + files("glsl", "*.*") + files("python", "*.glsl")
setup(
    ext_modules=[Extension("raypick._core", files("csrc", "*.c"), depends=DEPENDS)],
    cmdclass={"build_ext": Build},
)
